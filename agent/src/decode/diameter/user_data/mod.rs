//! The XML in User-Data: a Cx profile (TS 29.228 annex E), or Sh data (TS 29.328 annex D).

mod services;
#[cfg(test)]
mod tests;
mod xml;

use services::Repository;
use xml::{Document, Node};

use super::identity;
use crate::decode::sip::party;
use crate::domain::Imsi;
use crate::message::diameter::{Application, Diameter, Profile};

/// Takes what precedes any damage, but never a partial list of services.
pub fn read(diameter: &mut Diameter, bytes: &[u8]) {
    let mut document = Document::new(bytes);
    let mut profile = Profile::default();
    let (mut cs_state, mut cs_located) = (None, false);
    while let Some(node) = document.next() {
        let Node::Open(element) = node else { continue };
        match element.name() {
            b"PrivateID" => identity::add_private(diameter, document.text().as_bytes()),
            b"Identity" | b"IMSPublicIdentity" => {
                // A wildcarded identity stands for a range of users.
                let uri = Some(document.text()).filter(|uri| !uri.contains('!'));
                identity::add_party(diameter, uri.and_then(|uri| party::of_uri(uri.as_bytes())));
            }
            b"MSISDN" => identity::add_msisdn(diameter, party::number(document.text().as_bytes())),
            b"IMSI" => identity::add_imsi(diameter, Imsi::parse(document.text())),
            b"CSUserState" => cs_state = cs_registered(&document.text()),
            b"CSLocationInformation" => cs_located = !document.text().is_empty(),
            b"RepositoryData" => {
                if let Some(services) = Repository::read(&mut document) {
                    services.add_to(profile.services.get_or_insert_default());
                }
            }
            // These hold the identities of others, or ones that the subscriber no longer has.
            b"InitialFilterCriteria" | b"IFCs" | b"AllIdentities" | b"DeletedIdentities" => document.skip_element(),
            _ => {}
        }
    }
    if diameter.application == Application::Sh {
        profile.cs_registered = cs_state.or(cs_located.then_some(true));
        diameter.profile = Some(Box::new(profile));
    }
}

/// TS 29.328 table D.1. The fourth state, "not provided from VLR", says nothing.
fn cs_registered(state: &str) -> Option<bool> {
    match state {
        "0" | "CAMELBusy" | "2" | "AssumedIdle" => Some(true),
        "1" | "NetworkDeterminedNotReachable" => Some(false),
        _ => None,
    }
}
