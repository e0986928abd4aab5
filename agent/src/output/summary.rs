//! The counts that close a run.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::capture::live::Counters;
use crate::domain::{Protocol, Table, Undecoded};
use crate::engine::{Kind, ProcedureStats, Record, Severity};

/// Named counts that another thread adds to.
pub type SharedCounts = Arc<[(&'static str, AtomicU64)]>;

#[derive(Debug, Default)]
pub struct Summary {
    pub frames: u64,
    /// By `Protocol as usize`.
    pub messages: [u64; Protocol::ALL.len()],
    /// By reason, and by the protocol that it hid.
    pub undecoded: BTreeMap<(Undecoded, Option<Protocol>), u64>,
    pub duplicates: u64,
    /// Subscribers whose IMSI is known, and the rest.
    pub subscribers: u64,
    pub unidentified: u64,
    /// Messages that concern one subscriber, and those of them whose IMSI was known in the end.
    pub ue_messages: u64,
    pub attributed: u64,
    pub findings: BTreeMap<Severity, u64>,
    pub actions: u64,
    /// Records that rested on a missing message where the capture could not vouch for its absence.
    pub withheld: u64,
    pub dropped: u64,
    pub gaps: u64,
    pub shed: BTreeMap<Table, u64>,
    /// Entries of subscribers' own lists that made way for later ones.
    pub superseded: u64,
    pub procedures: Vec<ProcedureStats>,
    pub kernel: Option<Counters>,
    /// Records that were lost, by sink.
    pub undelivered: BTreeMap<&'static str, u64>,
    /// How the redirects ended, under `--enforce`.
    pub enforcement: Option<SharedCounts>,
    /// The counts of a sidecar that publishes, or of a correlator.
    pub fleet: Vec<(&'static str, u64)>,
}

impl Summary {
    pub fn count(&mut self, record: &Record) {
        match record.kind {
            Kind::Action => self.actions += 1,
            Kind::Finding(severity) => *self.findings.entry(severity).or_default() += 1,
        }
    }

    /// The protocols that were seen.
    pub fn messages(&self) -> impl Iterator<Item = (Protocol, u64)> {
        Protocol::ALL.into_iter().zip(self.messages).filter(|&(_, count)| count > 0)
    }

    pub fn enforcement(&self) -> Option<impl Iterator<Item = (&'static str, u64)>> {
        Some(self.enforcement.as_ref()?.iter().map(|(outcome, count)| (*outcome, count.load(Ordering::Relaxed))))
    }

    pub fn undecoded_by_reason(&self) -> BTreeMap<Undecoded, u64> {
        let mut reasons = BTreeMap::new();
        for (&(reason, _), count) in &self.undecoded {
            *reasons.entry(reason).or_default() += count;
        }
        reasons
    }

    /// For each thing that the capture could not show, a sentence on what that hid and what to do.
    pub fn blind_spots(&self) -> Vec<String> {
        let mut lines: Vec<_> =
            self.undecoded_by_reason().into_iter().map(|(reason, count)| self.explain(reason, count)).collect();
        if self.dropped > 0 {
            lines.push(format!("The capture dropped {}.", plural(self.dropped, "frame")));
        }
        if self.gaps > 0 {
            lines.push(format!(
                "Sequence numbers show {} in the capture: frames were lost, or one direction is not tapped.",
                plural(self.gaps, "gap")
            ));
        }
        for (table, &count) in &self.shed {
            lines.push(format!("The table of {} was full, and forgot {count}.", table.0));
        }
        if self.withheld > 0 {
            lines.push(format!(
                "{} withheld: a message was missing, but its interface was not fully visible at the time.",
                plural(self.withheld, "finding")
            ));
        }
        lines
    }

    fn explain(&self, reason: Undecoded, count: u64) -> String {
        let hidden = self.undecoded.keys().filter(|key| key.0 == reason).filter_map(|key| Some(key.1?.to_string()));
        let hidden = hidden.collect::<Vec<_>>().join(", ");
        let which = if hidden.is_empty() { hidden } else { format!(" ({hidden})") };
        let count = |noun| plural(count, noun);
        match reason {
            Undecoded::CipheredNas => format!(
                "Ciphering hid {}: accepts, rejects, new GUTIs and session set-up. \
                 --decipher reads them if the capture holds the authentication on S6a or SBI.",
                count("NAS message")
            ),
            Undecoded::Tls => {
                format!("TLS hid the signalling in {}{which}. Capture where it is in the clear.", count("segment"))
            }
            Undecoded::EncryptedEsp => format!(
                "Encryption hid {}, and so any SIP between UE and P-CSCF. Capture behind the P-CSCF too.",
                count("ESP packet")
            ),
            Undecoded::Truncated => format!("The snap length cut {}{which}. Capture with -s 0.", count("frame")),
            Undecoded::Incomplete => format!("Fragments or segments were missing from {}{which}.", count("message")),
            Undecoded::Malformed => format!("Could not read {}{which}.", count("malformed message")),
            Undecoded::UnknownPayload => format!("Skipped {} of other protocols.", count("SCTP message")),
            Undecoded::UnknownLinkType => format!("Skipped {} of an unknown link type.", count("frame")),
            Undecoded::TooLarge => {
                format!("Refused all or part of {}{which} past a limit on size or nesting.", count("message"))
            }
            Undecoded::Duplicate => format!("Skipped {}.", count("duplicate")),
        }
    }
}

pub fn plural(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
