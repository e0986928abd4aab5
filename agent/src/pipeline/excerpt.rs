//! Reads an excerpt: one subscriber's frames, with notes on how well the whole capture saw each link.
//!
//! Its holes were cut on purpose, so the notes tell of loss and the sequence numbers do not.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use super::Pipeline;
use super::analysis::Analysis;
use crate::capture::{FrameSink, Note};
use crate::domain::{BoundedMap, ConnectionId, FrameNumber, Notice, Origin, Protocol, Timestamp, Undecoded};
use crate::engine::Subjects;
use crate::transport::{Dependency, Payload, PayloadSink};

/// Far more than one subscriber uses. A link that is forgotten is not vouched for.
const MOST_LINKS: usize = 1 << 16;

pub struct Excerpt {
    links: BoundedMap<(Protocol, [SocketAddr; 2]), ConnectionId>,
    /// The next frame may show a hole that the whole capture had too.
    follows_loss: bool,
    /// When the whole capture ended, once the last note has said so.
    end: Option<Timestamp>,
}

impl Excerpt {
    fn origin(&self, protocol: Protocol, ends: Option<[SocketAddr; 2]>, time: Timestamp) -> Origin {
        let elsewhere = ConnectionId(u64::MAX - protocol as u64);
        let connection = ends.and_then(|ends| self.links.get(&link(protocol, ends))).map_or(elsewhere, |&id| id);
        let [src, dst] = ends.unwrap_or([(Ipv4Addr::UNSPECIFIED, 0).into(); 2]);
        Origin { time, frame: FrameNumber::default(), src, dst, connection, forward: true, tunnel: None }
    }
}

fn link(protocol: Protocol, [one, other]: [SocketAddr; 2]) -> (Protocol, [SocketAddr; 2]) {
    (protocol, [one.min(other), one.max(other)])
}

impl Pipeline<'_> {
    pub(super) fn read_note(&mut self, note: Note) {
        let named = |name: &str| Protocol::ALL.into_iter().find(|protocol| protocol.key() == name);
        match note {
            Note::Begin { imsis, records } => {
                self.leave_excerpt();
                let links = BoundedMap::new(MOST_LINKS, Duration::MAX);
                self.excerpt = Some(Excerpt { links, follows_loss: false, end: None });
                self.analysis.engines.confine(Some(Subjects::new(&imsis, &records)));
            }
            Note::Heard { time, protocol, ends } => {
                let Some((origin, protocol)) = self.locate(time, named(&protocol), ends) else { return };
                for forward in [true, false] {
                    self.analysis.handle_notice(Notice::Alive { origin: Origin { forward, ..origin }, protocol });
                }
                self.analysis.catch_up();
            }
            Note::Lost { time, protocol, ends } => {
                let place = self.locate(time, protocol.as_deref().and_then(named), ends);
                let now = self.analysis.clock.now();
                self.analysis.handle_notice(match place {
                    Some((origin, protocol)) => Notice::Gap { origin, protocol: Some(protocol), since: now },
                    None => Notice::Dropped { frames: 0, since: now, until: now },
                });
                self.excerpt.iter_mut().for_each(|excerpt| excerpt.follows_loss = true);
            }
            Note::End { time } => {
                self.handle_idle(Timestamp(time));
                self.transport.finish(&mut Onward(&mut self.analysis, &mut self.excerpt));
                self.excerpt.iter_mut().for_each(|excerpt| excerpt.end = Some(Timestamp(time)));
            }
        }
    }

    /// A frame comes, within an excerpt or after one.
    #[cold]
    pub(super) fn expect_frame(&mut self) {
        match &mut self.excerpt {
            Some(Excerpt { end: None, follows_loss, .. }) => self.transport.close_holes(!std::mem::take(follows_loss)),
            _ => self.leave_excerpt(),
        }
    }

    /// Another capture has been joined on. What the excerpt's scraps left waiting must not be missed in it.
    fn leave_excerpt(&mut self) {
        let Some(excerpt) = self.excerpt.take() else { return };
        self.set_down_since(excerpt.end.unwrap_or(self.analysis.clock.packet_time(self.analysis.clock.now())));
        self.analysis.engines.confine(None);
        self.transport.close_holes(false);
    }

    /// Moves on to the time of a note, and finds its link.
    fn locate(
        &mut self,
        time: u64,
        protocol: Option<Protocol>,
        ends: Option<[SocketAddr; 2]>,
    ) -> Option<(Origin, Protocol)> {
        self.advance(Timestamp(time));
        Some((self.excerpt.as_ref()?.origin(protocol?, ends, self.analysis.clock.now()), protocol?))
    }
}

/// Takes what transport finds on to the analysis, less the holes of an excerpt.
pub struct Onward<'a, 'b>(pub &'a mut Analysis<'b>, pub &'a mut Option<Excerpt>);

impl PayloadSink for Onward<'_, '_> {
    #[inline]
    fn handle_payload(&mut self, payload: &Payload<'_>) {
        if let Some(excerpt) = self.1 {
            let Origin { src, dst, connection, time, .. } = payload.origin;
            let _ = excerpt.links.insert(link(payload.content.protocol(), [src, dst]), connection, time);
        }
        self.0.handle_payload(payload);
    }

    #[inline]
    fn handle_notice(&mut self, notice: Notice) {
        let is_hole = matches!(notice, Notice::Gap { .. } | Notice::Undecoded { reason: Undecoded::Incomplete, .. });
        if !(is_hole && self.1.is_some()) {
            self.0.handle_notice(notice);
        }
    }

    #[inline]
    fn handle_dependency(&mut self, dependency: Dependency) {
        self.0.observers.iter_mut().for_each(|observer| observer.handle_dependency(dependency));
    }
}
