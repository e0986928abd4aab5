//! What was collected: each subscriber's messages and notes.

use std::cmp::Reverse;
use std::net::IpAddr;
use std::rc::Rc;

use super::label::Label;
use super::note::{Note, Notes};
use super::roles::{Cast, End};
use super::subject::Subject;
use super::timeline::Timeline;
use crate::domain::{FrameNumber, Timestamp};
use crate::engine::Severity;
use crate::output::Pseudonyms;

pub struct Stories {
    /// The worst first.
    pub(super) all: Vec<Story>,
    pub(super) notes: Notes,
    pub(super) cast: Cast,
    pub(super) timeline: Timeline,
    /// Stories for which there was no room at all.
    pub(super) forgotten: u64,
    pub(super) pseudonyms: Pseudonyms,
}

impl Stories {
    /// Whether the selector matched anyone.
    pub fn has_wanted(&self) -> bool {
        self.all.iter().any(|story| story.wanted)
    }

    /// The earliest of a story's gravest alerts.
    pub(super) fn worst_note(&self, story: &Story) -> Option<&Note> {
        let alerts = story.notes.iter().map(|&place| &self.notes.all[place]).filter(|note| note.is_alert());
        alerts.min_by_key(|note| (Reverse(note.severity()), note.time))
    }
}

/// One bundle: a message, and any NAS within it.
pub struct Row {
    pub frame: FrameNumber,
    pub time: Timestamp,
    pub ends: [End; 2],
    pub label: Rc<Label>,
    /// The decoded fields, as JSON.
    pub fields: Option<Box<str>>,
    /// How many rows just before this one were left out.
    pub omitted: u32,
    /// It is evidence of an alert, and so among the last to be left out.
    pub pinned: bool,
}

#[derive(Default)]
pub struct Story {
    pub subject: Subject,
    /// In the order of their frames.
    pub rows: Vec<Row>,
    /// How many rows after the last one were left out.
    pub omitted: u32,
    /// Places in `Notes::all`.
    pub notes: Vec<usize>,
    pub notes_omitted: u64,
    /// These count what was left out too.
    pub messages: u64,
    pub alerts: u64,
    /// The severity of its gravest alert.
    pub worst: Option<Severity>,
    pub first_frame: FrameNumber,
    pub last_frame: FrameNumber,
    /// The address from which its UE last spoke SIP.
    pub sip_address: Option<IpAddr>,
    /// The selector matched it.
    pub wanted: bool,
}

impl Story {
    pub fn name(&self) -> String {
        self.subject.name().unwrap_or_else(|| format!("Unknown UE at frame {}", self.first_frame))
    }

    /// Puts it in its place, which is nearly always the end.
    pub fn insert(&mut self, mut row: Row) {
        let place = self.rows.iter().rposition(|known| known.frame <= row.frame).map_or(0, |place| place + 1);
        if place == self.rows.len() {
            row.omitted = std::mem::take(&mut self.omitted);
        }
        self.rows.insert(place, row);
    }

    /// Leaves out the oldest rows, evidence last, until `keep` remain.
    pub fn thin(&mut self, keep: usize) {
        for spares_evidence in [true, false] {
            let (mut excess, mut omitted) = (self.rows.len().saturating_sub(keep), 0u32);
            self.rows.retain_mut(|row| {
                let stays = excess == 0 || (spares_evidence && row.pinned);
                omitted = omitted.saturating_add(row.omitted).saturating_add(u32::from(!stays));
                excess -= usize::from(!stays);
                if stays {
                    row.omitted = std::mem::take(&mut omitted);
                }
                stays
            });
            self.omitted = self.omitted.saturating_add(omitted);
        }
        self.rows.shrink_to_fit();
    }

    pub fn pin(&mut self, frames: &[FrameNumber]) {
        for frame in frames {
            let first = self.rows.partition_point(|row| row.frame < *frame);
            self.rows[first..].iter_mut().take_while(|row| row.frame == *frame).for_each(|row| row.pinned = true);
        }
    }

    /// Takes over what was told under another name.
    pub fn absorb(&mut self, other: Self) {
        self.rows.extend(other.rows);
        self.rows.sort_by_key(|row| row.frame);
        self.omitted = self.omitted.saturating_add(other.omitted);
        self.notes.extend(other.notes);
        self.notes.sort_unstable();
        self.notes.dedup();
        self.notes_omitted += other.notes_omitted;
        self.messages += other.messages;
        self.alerts += other.alerts;
        self.worst = self.worst.max(other.worst);
        self.first_frame = self.first_frame.min(other.first_frame);
        self.last_frame = self.last_frame.max(other.last_frame);
        self.sip_address = self.sip_address.or(other.sip_address);
        self.wanted |= other.wanted;
    }

    pub fn omitted_rows(&self) -> u64 {
        self.rows.iter().map(|row| row.omitted).chain([self.omitted]).map(u64::from).sum()
    }

    /// Sorts the worst first, and of equals those with a name.
    pub fn order(&self) -> impl Ord + use<> {
        let has_imsi = self.subject.identity().is_some_and(|identity| identity.imsi.is_some());
        let is_nodes = matches!(self.subject, Subject::Nodes);
        (Reverse(self.worst), is_nodes, Reverse(self.alerts), !has_imsi, self.first_frame, self.last_frame)
    }
}
