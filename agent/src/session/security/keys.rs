//! A subscriber's keys, and the search for the security context that a message's MAC proves.

use std::collections::VecDeque;

use oxirush_security::identity::Supi;
use oxirush_security::nas_5gs::{self, KAmf, KAusf, KSeaf};
use oxirush_security::nas_eps::{self, KAsme};
use oxirush_security::{IntegrityAlgorithm, NasCount};

use super::Envelope;
use super::context::{Context, Deciphered};
use crate::domain::{Imsi, Plmn, System};
use crate::message::Secret;
use crate::message::nas::{Algorithms, Kind, Nas};
use crate::message::ran::Direction;

/// An MME fetches at most five vectors at a time (TS 29.272 7.3.14), and may still be using one from before.
/// The oldest makes way; a context that is in use keeps its own key.
const MAX_VECTORS: usize = 8;

/// How often the sequence number of a known context may have overflowed unseen: 4,096 messages lost in a row.
const UNSEEN_OVERFLOWS: u16 = 16;

/// A context is mapped with the COUNT of a message that we may not have seen, or that was never sent as NAS.
const UNSEEN_MESSAGES: u32 = 4;

/// Handovers within EPS, since the UE was last idle, that a handover to 5GS may follow. Each moves the NH key on.
const MAX_HOPS: usize = 16;

#[derive(Debug, Default)]
pub struct Keys {
    /// KASME, KAUSF or KSEAF, the newest first. Only a MAC can tell which, and which of them is in use.
    vectors: VecDeque<Secret>,
    imsi: Option<Imsi>,
    serving: Option<Plmn>,
    /// Zero is the only value defined so far.
    abba: [u8; 2],
    /// The last that was proven, by `System`.
    contexts: [Option<Context>; 2],
    /// The uplink COUNTs of the last two EPS messages from which the radio's keys may have been derived.
    radio_counts: [u32; 2],
    /// Messages that nothing opened, since the last news that could change that.
    misses: u32,
}

/// A KASME or KAMF that may be in use, and the COUNTs from which it would go on.
type Candidate = (Secret, [u32; 2]);

impl Keys {
    /// True if the oldest vector made way.
    pub fn learn(&mut self, key: &Secret) -> bool {
        if self.vectors.contains(key) {
            return false;
        }
        let is_full = self.vectors.len() == MAX_VECTORS;
        self.vectors.truncate(MAX_VECTORS - 1);
        self.vectors.push_front(key.clone());
        self.misses = 0;
        is_full
    }

    pub fn identify(&mut self, imsi: Option<Imsi>, serving: Option<Plmn>) {
        let known = (imsi.or(self.imsi), serving.or(self.serving));
        if known != (self.imsi, self.serving) {
            (self.imsi, self.serving) = known;
            self.misses = 0;
        }
    }

    pub fn observe(&mut self, nas: &Nas) {
        use Kind::*;
        self.abba = nas.mobility.abba.unwrap_or(self.abba);
        if matches!(nas.kind, AuthenticationRequest | SecurityModeCommand | TauRequest | RegistrationRequest) {
            self.misses = 0;
        }
        // A Command counts in the context that it begins.
        if nas.kind != SecurityModeCommand
            && let (Some(direction), Some(sequence)) = (nas.direction, nas.sequence)
            && let Some(context) = &mut self.contexts[nas.system as usize]
        {
            let is_short = nas.system == System::Eps && nas.kind == ServiceRequest;
            context.follow(direction, sequence, if is_short { 5 } else { 8 });
            let starts_radio = matches!(
                nas.kind,
                ServiceRequest | ExtendedServiceRequest | TauRequest | AttachRequest | SecurityModeComplete
            );
            if nas.system == System::Eps && starts_radio {
                self.radio_counts = [context.counts[Direction::Uplink as usize], self.radio_counts[0]];
            }
        }
    }

    pub fn absorb(&mut self, newer: Self) -> u64 {
        let superseded = newer.vectors.iter().rev().map(|key| u64::from(self.learn(key))).sum();
        self.identify(newer.imsi, newer.serving);
        for (context, newer) in self.contexts.iter_mut().zip(newer.contexts) {
            *context = newer.or(context.take());
        }
        superseded
    }

    pub fn decipher(&mut self, envelope: &Envelope<'_>, commanded: Option<Algorithms>) -> Option<Deciphered> {
        let current = self.contexts[envelope.sealed.system as usize].as_mut();
        let cipher = commanded.map(|algorithms| algorithms.ciphering);
        let opened = current.and_then(|context| context.open(envelope, 0, cipher)).or_else(|| {
            // A search takes up to some hundred MACs, so a subscriber whose key we lack gets ever fewer of them.
            self.misses = self.misses.saturating_add(1);
            self.misses.is_power_of_two().then(|| self.search(envelope, commanded))?
        })?;
        self.misses = 0;
        Some(opened)
    }

    fn search(&mut self, envelope: &Envelope<'_>, commanded: Option<Algorithms>) -> Option<Deciphered> {
        use IntegrityAlgorithm::*;
        let system = envelope.sealed.system;
        let cipher = commanded.map(|algorithms| algorithms.ciphering);
        let algorithms: &[_] = match commanded {
            Some(Algorithms { integrity: 0, ciphering: 0 }) if envelope.header.mac == 0 => return None,
            Some(Algorithms { integrity: 0, .. }) if envelope.header.mac == 0 => &[Null],
            _ => &[Aes, Snow3g, Zuc],
        };

        let current = self.contexts[system as usize].iter();
        let current = current.map(|context| ((context.root.clone(), context.counts), UNSEEN_OVERFLOWS));
        let native = self.vectors.iter().flat_map(|key| self.roots(system, key)).map(|root| ((root, [0, 0]), 1));
        let derived = std::iter::once_with(|| self.derived(system)).flatten().map(|candidate| (candidate, 0));
        let (context, opened) = current.chain(native).chain(derived).find_map(|((root, counts), unseen)| {
            algorithms.iter().find_map(|&integrity| {
                let mut context = Context::new(system, root.clone(), integrity, counts);
                context.open(envelope, unseen, cipher).map(|opened| (context, opened))
            })
        })?;
        if !envelope.sealed.echoed {
            self.contexts[system as usize] = Some(context);
        }
        Some(opened)
    }

    /// The KASME that `key` is, or the KAMFs that it gives as a KSEAF and as a KAUSF (TS 33.501 A.6 and A.7).
    fn roots(&self, system: System, key: &Secret) -> impl Iterator<Item = Secret> + use<> {
        let kamf = |kseaf: KSeaf| {
            let imsi = self.imsi?.to_string();
            let kamf = nas_5gs::derive_kamf(&kseaf, &Supi::imsi(&imsi).ok()?, &self.abba).ok()?;
            Some(Secret::new(*kamf.as_octets()))
        };
        let kseaf = |serving| nas_5gs::derive_kseaf(&KAusf::new(key.expose()), network_name(serving).as_bytes()).ok();
        let roots = match system {
            System::Eps => [Some(key.clone()), None],
            System::FiveGs => [kamf(KSeaf::new(key.expose())), self.serving.and_then(kseaf).and_then(kamf)],
        };
        roots.into_iter().flatten()
    }

    /// What a move between the systems, or to another AMF, makes of a proven context (TS 33.501 A.13 to A.15).
    fn derived(&self, system: System) -> Vec<Candidate> {
        let recent = |context: &Context, direction: Direction| {
            let highest = context.counts[direction as usize];
            (0..=UNSEEN_MESSAGES).filter_map(move |more| NasCount::new(highest.saturating_add(more)).ok())
        };
        let mut candidates = Vec::new();
        let mut add = |key: &[u8; 32], counts| candidates.push((Secret::new(*key), counts));
        if let Some(source) = &self.contexts[System::FiveGs as usize] {
            let kamf = KAmf::new(source.root.expose());
            for (uplink, downlink) in recent(source, Direction::Uplink).zip(recent(source, Direction::Downlink)) {
                if system == System::Eps {
                    add(nas_5gs::derive_mapped_kasme_idle(&kamf, uplink).as_octets(), source.counts);
                    add(nas_5gs::derive_mapped_kasme_handover(&kamf, downlink).as_octets(), source.counts);
                } else {
                    add(nas_5gs::derive_kamf_prime_idle(&kamf, uplink).as_octets(), [0, 0]);
                    add(nas_5gs::derive_kamf_prime_handover(&kamf, downlink).as_octets(), [0, 0]);
                }
            }
        }
        if let (System::FiveGs, Some(source)) = (system, &self.contexts[System::Eps as usize]) {
            let kasme = KAsme::new(source.root.expose());
            for uplink in recent(source, Direction::Uplink) {
                add(nas_5gs::derive_mapped_kamf_idle(&kasme, uplink).as_octets(), [0, 0]);
            }
            for count in self.radio_counts.into_iter().filter_map(|count| NasCount::new(count).ok()) {
                let first = nas_eps::derive_nh(&kasme, &nas_eps::derive_kenb(&kasme, count));
                for hop in
                    std::iter::successors(Some(first), |hop| Some(nas_eps::derive_nh(&kasme, hop))).take(MAX_HOPS)
                {
                    add(nas_5gs::derive_mapped_kamf_handover(&kasme, &hop).as_octets(), [0, 0]);
                }
            }
        }
        candidates
    }
}

/// The serving network name (TS 24.501 9.12.1), whose MNC always has three digits.
fn network_name(plmn: Plmn) -> String {
    let digits: String = plmn.digits().map(|digit| char::from(b'0' + digit)).collect();
    let (mcc, mnc) = digits.split_at(3);
    format!("5G:mnc{mnc:0>3}.mcc{mcc}.3gppnetwork.org")
}
