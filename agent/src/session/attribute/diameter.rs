//! Diameter: names from S6a and Cx, addresses from Gx, and Rx sessions by address.

use super::{Age, Attribution};
use crate::message::diameter::{Application, Command, CreditRequest, Diameter};
use crate::message::{Message, Role};
use crate::session::key::{Key, Tenure};

impl Attribution<'_> {
    pub(super) fn handle_diameter(&mut self, message: &Message, diameter: &Diameter) {
        let asks = message.role == Role::Request;
        // The other applications start a session for each request.
        let lasts = matches!(diameter.application, Application::Gx | Application::Gy | Application::Rx);
        let session = diameter.session.filter(|_| lasts).map(Key::diameter);
        let begins = asks && diameter.credit_request == Some(CreditRequest::Initial);
        let is_known = session.is_some_and(|key| !begins && self.find(key));
        self.name(diameter.imsi);

        match (diameter.application, session) {
            (Application::Rx, _) if !is_known => self.begin_rx(diameter),
            (_, Some(key)) if !is_known => {
                let _ = diameter.msisdn.is_some_and(|msisdn| self.find(Key::msisdn(msisdn)));
                if self.who.is_none() {
                    self.await_name(&diameter.addresses, Tenure::Diameter.of(key));
                }
                self.select_served_session(&diameter.addresses);
            }
            (_, None) => self.find_by_identities(diameter),
            _ => {}
        }
        if let Some(key) = session {
            let group = Tenure::Diameter.of(key);
            self.group = Some(group);
            if !is_known {
                self.or_new();
                self.bind(key, group);
            }
            let ends = diameter.credit_request == Some(CreditRequest::Termination);
            if diameter.application == Application::Gx && !ends && self.imsi().is_some() {
                self.learn_addresses(
                    &diameter.addresses,
                    group.with(Tenure::Allocated),
                    if begins { Age::Fresh } else { Age::Any },
                );
            }
            if !asks && (ends || diameter.command == Command::SessionTermination) {
                self.release_group();
            }
        }
        if message.failures.is_empty() && diameter.application != Application::Rx {
            self.learn_subscription(message, diameter);
        }
    }

    fn find_by_identities(&mut self, diameter: &Diameter) {
        let _ = diameter.msisdn.is_some_and(|msisdn| self.find(Key::msisdn(msisdn)));
        let _ = diameter.parties.iter().any(|party| self.find_party(party));
        // A location query or a profile request may be about somebody who is not here at all.
        if matches!(diameter.command, Command::UserAuthorization | Command::MultimediaAuth | Command::ServerAssignment)
            && !diameter.parties.is_empty()
        {
            self.or_new();
        }
    }

    /// The P-CSCF knows the UE by its address, and may add an identity.
    fn begin_rx(&mut self, diameter: &Diameter) {
        let by_address = diameter.addresses.iter().any(|&address| self.find(Key::address(address)));
        let _ = diameter.parties.iter().any(|party| self.find_party(party));
        let _ = diameter.msisdn.is_some_and(|msisdn| self.find(Key::msisdn(msisdn)));
        self.or_new();
        if !by_address {
            diameter.addresses.iter().for_each(|&address| self.learn_contact(address));
        }
    }

    fn learn_subscription(&mut self, message: &Message, diameter: &Diameter) {
        self.learn_msisdn(diameter.msisdn);
        // A request repeats what the UE claims. Only the HSS can take an identity from another subscriber.
        let is_from_hss = message.role == Role::Answer || diameter.command == Command::PushNotification;
        for party in &diameter.parties {
            let holder = self.store.with_party(party);
            if is_from_hss || holder.is_none_or(|holder| holder.imsi.is_none()) {
                self.learn_party(party);
            }
        }
        diameter.vectors.iter().for_each(|vector| self.learn_vector(vector));

        let Some(subscriber) = self.subscriber() else { return };
        if let (Application::S6a, Some(plmn)) = (diameter.application, diameter.visited_plmn) {
            subscriber.visited_plmn = Some((plmn, message.origin.frame));
        }
        if let Some(registered) = diameter.profile.as_ref().and_then(|profile| profile.cs_registered) {
            subscriber.registration.set_cs(registered, &message.origin);
        }
    }
}
