//! Knows when a sidecar is not vouching for its links: it is silent, late, stopped, or has lost rounds.

use std::collections::BTreeMap;
use std::time::Duration;

use super::index::{Round, Tap};
use super::links::Links;
use crate::domain::{Notice, Origin, Protocol, Timestamp};
use crate::fleet::wire::SourceId;

/// Deadlines are seconds long, so looking this often finds every lapse in time.
const PERIOD: Duration = Duration::from_millis(100);
/// By then the session stage no longer takes a silent link for tapped.
const MEMORY: Duration = Duration::from_secs(600);

struct Cover {
    tap: Tap,
    /// The end of the latest round that has begun.
    until: Timestamp,
    /// Once it has lapsed: a link of each protocol that it tapped.
    lapse: Option<Vec<(Origin, Protocol)>>,
}

#[derive(Default)]
pub struct Coverage {
    covers: BTreeMap<SourceId, Cover>,
    next_look: Timestamp,
}

pub fn gap((origin, protocol): (Origin, Protocol)) -> Notice {
    Notice::Gap { origin, protocol: Some(protocol), since: origin.time }
}

impl Coverage {
    pub fn begin_round(&mut self, round: &Round, now: Timestamp, links: &mut Links, mut lose: impl FnMut(Notice)) {
        let (tap, until) = (round.tap, round.until);
        match self.covers.insert(tap.source, Cover { tap, until, lapse: None }) {
            Some(cover) if cover.lapse.is_some() || cover.until < round.from => {
                links.of(tap.source).map(gap).for_each(lose)
            }
            // Nobody knows what it missed before it started. Its predecessor on that host is gone for good.
            None if tap.is_live => {
                lose(Notice::Dropped { frames: 0, since: now, until: now });
                let is_replaced =
                    |_: &SourceId, it: &mut Cover| it.tap.host.name() == tap.host.name() && it.lapse.is_some();
                self.covers.extract_if(.., is_replaced).for_each(|(source, _)| links.forget(source));
            }
            _ => {}
        }
    }

    /// A recording that ends has lost nothing, as when files are replayed together.
    pub fn end_round(&mut self, round: &Round, links: &mut Links) {
        if round.is_last && !round.tap.is_live {
            self.covers.remove(&round.tap.source);
            links.forget(round.tap.source);
        }
    }

    /// A link that is not heard again proves nothing anyway. A protocol may be heard elsewhere, so its loss is renewed.
    pub fn handle_time(&mut self, now: Timestamp, links: &mut Links, mut lose: impl FnMut(Notice)) {
        if now < self.next_look {
            return;
        }
        self.next_look = now + PERIOD;
        self.covers.retain(|&source, cover| {
            if cover.until < now {
                let samples = cover.lapse.get_or_insert_with(|| {
                    links.of(source).map(gap).for_each(&mut lose);
                    let by_protocol: BTreeMap<_, _> = links.of(source).map(|link| (link.1, link)).collect();
                    by_protocol.into_values().collect()
                });
                samples.iter().copied().map(gap).for_each(&mut lose);
            }
            let is_remembered = now.since(cover.until) < MEMORY;
            if !is_remembered {
                links.forget(source);
            }
            is_remembered
        });
    }
}
