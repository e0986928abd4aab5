//! Whom a story is about.

use serde_json::Value;

use super::words::safe;
use crate::output::Pseudonyms;
use crate::session::{self, Subscriber};

#[derive(Debug, Default)]
pub enum Subject {
    Subscriber(Identity),
    /// A SIP call of which neither party is a subscriber here.
    Call(String),
    /// Setup, heartbeats, and whatever else could be tied to no subscriber.
    #[default]
    Nodes,
}

/// Fit for a terminal.
#[derive(Debug, Default)]
pub struct Identity {
    pub imsi: Option<String>,
    pub msisdn: Option<String>,
    pub addresses: Vec<String>,
    /// Its IMS identities, and then its temporary ones.
    pub aliases: Vec<String>,
    pub call_ids: Vec<String>,
}

impl Identity {
    pub fn of(subscriber: &Subscriber, pseudonyms: &Pseudonyms) -> Self {
        let fields = pseudonyms.json(session::fields(subscriber));
        let text = |value: &Value| value.as_str().map(safe);
        let items = |name: &str| fields[name].as_array().into_iter().flatten();
        let temporary = [("GUTI", "guti"), ("5G-GUTI", "guti_5g"), ("S-TMSI", "s_tmsi")];
        let temporary = temporary.iter().filter_map(|(kind, name)| Some(format!("{kind} {}", text(&fields[name])?)));
        Self {
            imsi: text(&fields["imsi"]),
            msisdn: text(&fields["msisdn"]),
            addresses: items("addresses").filter_map(text).collect(),
            aliases: items("ims_identities").filter_map(text).chain(temporary).collect(),
            call_ids: items("calls").filter_map(|call| text(&call["call_id"])).collect(),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.imsi.iter().chain(&self.msisdn).chain(&self.addresses).chain(&self.aliases).chain(&self.call_ids)
    }
}

impl Subject {
    /// `None` for a UE that went by connection and tunnel ids alone.
    pub fn name(&self) -> Option<String> {
        match self {
            Self::Subscriber(identity) => (identity.imsi.as_ref().map(|imsi| format!("IMSI {imsi}")))
                .or_else(|| identity.msisdn.as_ref().map(|msisdn| format!("MSISDN {msisdn}")))
                .or_else(|| identity.aliases.first().cloned())
                .or_else(|| identity.addresses.last().map(|address| format!("UE at {address}"))),
            Self::Call(id) => Some(format!("Call-ID {id}")),
            Self::Nodes => Some("No subscriber".into()),
        }
    }

    pub fn identity(&self) -> Option<&Identity> {
        if let Self::Subscriber(identity) = self { Some(identity) } else { None }
    }

    /// The number and the addresses, less whichever gave the name.
    pub fn also(&self) -> Vec<String> {
        let Some(identity) = self.identity() else { return Vec::new() };
        let number = identity.msisdn.iter().filter(|_| identity.imsi.is_some());
        let name = self.name().unwrap_or_default();
        let addresses = identity.addresses.iter().filter(|address| name.strip_prefix("UE at ") != Some(address));
        number.map(|msisdn| format!("MSISDN {msisdn}")).chain(addresses.cloned()).collect()
    }
}
