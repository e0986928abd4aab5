//! Feeds the merged stream to the same pipeline that a stand-alone agent runs.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;
use std::time::Duration;

use super::copies::Copies;
use super::coverage::{Coverage, gap};
use super::fetch::Event;
use super::index::{Round, Tap};
use super::links::Links;
use super::merge::Sink;
use super::share::Ledger;
use super::trouble::{Trouble, Troubles};
use crate::domain::{Digest, Notice, Origin, Protocol, Table, Timestamp, Undecoded};
use crate::fleet::partition::Partition;
use crate::fleet::redact::remove_keys;
use crate::fleet::wire::{self, Identity, Introduction, Item};
use crate::message::Message;
use crate::pipeline::Pipeline;

/// Claims that wait for their time. Past this, the earliest take effect at once.
const MOST_CLAIMS: usize = 4_000_000;

/// What the summary tells of the fleet.
#[derive(Default)]
pub struct Tally {
    pub troubles: Troubles,
    /// Messages that came after the others had gone on without them.
    pub late: u64,
    /// Messages that sidecars had no room to spool.
    pub overflow: u64,
}

/// All that is forgotten when the analysis starts again.
pub struct Intake {
    pub ledger: Rc<RefCell<Ledger>>,
    pub now: Timestamp,
    decipher: bool,
    links: Links,
    copies: Copies,
    coverage: Coverage,
    claims: BinaryHeap<Reverse<Identity>>,
    bundle: Vec<Message>,
}

impl Intake {
    pub fn new(max_skew: Duration, decipher: bool) -> Self {
        let (ledger, now, links, coverage, claims, bundle) = Default::default();
        Self { ledger, now, decipher, links, copies: Copies::new(max_skew), coverage, claims, bundle }
    }

    pub fn learn(&mut self, identity: Identity) {
        self.claims.push(Reverse(identity));
        if self.claims.len() > MOST_CLAIMS {
            self.claims.pop().iter().for_each(|Reverse(earliest)| self.ledger.borrow_mut().learn(earliest));
        }
    }

    fn apply_claims(&mut self, is_due: impl Fn(Timestamp) -> bool) {
        while self.claims.peek().is_some_and(|Reverse(identity)| is_due(identity.since)) {
            self.claims.pop().iter().for_each(|Reverse(identity)| self.ledger.borrow_mut().learn(identity));
        }
    }
}

pub struct Feed<'a, 'p> {
    pub intake: &'a mut Intake,
    pub pipeline: &'a mut Pipeline<'p>,
    pub tally: &'a mut Tally,
}

impl Feed<'_, '_> {
    fn advance(&mut self, time: Timestamp) {
        let Self { intake, pipeline, .. } = self;
        let now = intake.now.max(time);
        (intake.now, intake.ledger.borrow_mut().now) = (now, now);
        pipeline.set_time(now);
        intake.apply_claims(|since| since < now);
        intake.coverage.handle_time(now, &mut intake.links, |loss| pipeline.handle_notice(loss, false));
    }

    fn counts_the_rest(&self) -> bool {
        self.intake.ledger.borrow().writes(None)
    }

    /// These tables hide no signalling, so no finding is withheld.
    fn count_shed(&mut self, table: Table, entries: u64) {
        if entries > 0 {
            *self.pipeline.summary_mut().shed.entry(table).or_default() += entries;
        }
    }

    /// What could not be read may have been anything, up to `until`.
    fn lose(&mut self, trouble: Trouble, until: Timestamp) {
        self.tally.troubles.note(trouble);
        self.pipeline.handle_notice(Notice::Dropped { frames: 0, since: self.intake.now, until }, false);
    }

    /// Makes a sidecar's frame and connection the fleet's. True if another sidecar sees that connection too.
    fn locate(&mut self, tap: Tap, origin: &mut Origin, protocol: Option<Protocol>) -> bool {
        origin.frame = origin.frame.on(tap.host);
        self.intake.links.unify(tap.source, origin, protocol, self.intake.now)
    }

    fn handle_bundle(&mut self, tap: Tap, event: &Event, digest: Digest, bundle: &mut Vec<Message>) {
        let Some(&Message { mut origin, protocol, .. }) = bundle.first() else { return };
        let (local, now) = ((tap.source, origin.connection), self.intake.now);
        let is_shared = self.locate(tap, &mut origin, Some(protocol));
        let is_late = event.time < now;
        if is_late {
            self.pipeline.handle_notice(gap((origin, protocol)), false);
        }
        self.pipeline.catch_up();
        self.intake.apply_claims(|since| since <= now);

        let Intake { ledger, copies, links, decipher, .. } = &mut *self.intake;
        let original = copies.original(digest, tap.source, origin.time);
        // A late message on a link that another sidecar taps has been analysed, though too long ago to tell.
        if original.is_some() || (is_late && is_shared) {
            original.iter().for_each(|original| links.pair(original.local, local));
            let attributed = original.map(|original| original.attributed).unwrap_or_default();
            let subscriber = attributed.subscriber.and_then(|id| self.pipeline.state_mut().0.subscriber(id));
            let mut ledger = ledger.borrow_mut();
            let home = ledger.tie(tap.source, event.home, subscriber, attributed.home);
            self.pipeline.summary_mut().duplicates += u64::from(ledger.writes(home));
            return;
        }

        let messages = bundle.len() as u64;
        bundle.iter_mut().for_each(|message| message.origin = origin);
        bundle.first_mut().filter(|_| !*decipher).into_iter().for_each(remove_keys);
        ledger.borrow_mut().at_hand = Some((tap.source, event.home, origin.frame));
        self.pipeline.handle_bundle(bundle);
        let attributed = std::mem::take(&mut ledger.borrow_mut().attributed);
        if is_late && ledger.borrow().writes(attributed.home) {
            self.tally.late += messages;
        }
        if !copies.remember(digest, local, attributed, origin.time, now) {
            self.count_shed(Table("fleet-copies"), 1);
        }
    }

    fn handle_notice(&mut self, tap: Tap, mut notice: Notice, is_late: bool) {
        let place = match &mut notice {
            Notice::Gap { origin, protocol, .. } | Notice::Undecoded { origin: Some(origin), protocol, .. } => {
                Some((origin, *protocol))
            }
            Notice::Alive { origin, protocol } | Notice::Closed { origin, protocol, .. } => {
                Some((origin, Some(*protocol)))
            }
            _ => None,
        };
        if let Some((origin, protocol)) = place {
            self.locate(tap, origin, protocol);
        }
        // That a link was alive some time ago does not show that it is now.
        if !(is_late && matches!(notice, Notice::Alive { .. })) {
            self.pipeline.handle_notice(notice, self.counts_the_rest());
        }
    }

    fn introduce(&mut self, Introduction { imsi, addresses, names }: &Introduction) {
        let (home, mut ledger) = (Partition::of(*imsi), self.intake.ledger.borrow_mut());
        if !ledger.owned.contains(home) {
            ledger.receive(self.pipeline.state_mut().0.introduce(*imsi, addresses, names, self.intake.now), home);
        }
    }

    fn dismiss_guests(&mut self) {
        let (sessions, mut ledger) = (self.pipeline.state_mut().0, self.intake.ledger.borrow_mut());
        while let Some(id) = ledger.poll_guest() {
            if sessions.subscriber(id).is_some_and(|guest| ledger.is_guest(guest)) {
                sessions.dismiss(id);
            }
        }
    }
}

impl Sink for Feed<'_, '_> {
    fn begin_round(&mut self, round: &Round, trouble: Option<Trouble>) {
        let Self { intake, pipeline, .. } = self;
        let now = intake.now.max(round.from);
        pipeline.set_time(now);
        intake.coverage.begin_round(round, now, &mut intake.links, |loss| pipeline.handle_notice(loss, false));
        self.advance(round.from);
        trouble.into_iter().for_each(|trouble| self.lose(trouble, round.until));
        let mut ledger = self.intake.ledger.borrow_mut();
        ledger.is_heard |= round.tap.is_live || !ledger.owned.contains(Partition::REST);
    }

    fn handle_event(&mut self, round: &Round, event: &Event) {
        self.advance(event.time);
        let mut bundle = std::mem::take(&mut self.intake.bundle);
        match wire::read_item(&event.item, event.time, &round.names, &mut bundle) {
            Ok(Item::Bundle(digest)) => self.handle_bundle(round.tap, event, digest, &mut bundle),
            Ok(Item::Notice(notice)) => self.handle_notice(round.tap, notice, event.time < self.intake.now),
            Ok(Item::Introduction(introduction)) => self.introduce(&introduction),
            Err(unreadable) => self.lose(unreadable.into(), self.intake.now),
        }
        self.intake.bundle = bundle;
        self.pipeline.catch_up();
    }

    fn end_round(&mut self, round: &Round) {
        self.advance(round.until);
        self.intake.coverage.end_round(round, &mut self.intake.links);
        self.dismiss_guests();
        let shed = std::mem::take(&mut self.intake.ledger.borrow_mut().shed);
        self.count_shed(Table("fleet-identities"), shed);
        self.pipeline.catch_up();
        if !self.counts_the_rest() {
            return;
        }
        let summary = self.pipeline.summary_mut();
        summary.frames += u64::from(round.counts.frames);
        self.tally.overflow += u64::from(round.counts.overflow);
        for &(reason, protocol, count) in &round.counts.undecoded {
            let total = match reason {
                Undecoded::Duplicate => &mut summary.duplicates,
                _ => summary.undecoded.entry((reason, protocol)).or_default(),
            };
            *total += u64::from(count);
        }
    }
}
