//! `--publish`: sends what this host decodes to the correlators.

mod round;
mod route;
mod sender;
mod spool;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use self::round::{Addressee, Round};
use self::route::Router;
use self::spool::{Delivered, Spool};
use super::nats::Endpoint;
use super::options::Publishing;
use super::redact::redact;
use super::wire::{self, Introduction, SourceId};
use super::{random_id, wall_clock};
use crate::config::UsageError;
use crate::domain::{Host, Notice, Undecoded};
use crate::message::sip::{Method, Party};
use crate::message::{Body, Message, Role};
use crate::output::Summary;
use crate::pipeline::{Pipeline, Position, Publisher};
use crate::session::Seen;

/// How long a live round lasts, and so how often the heartbeat comes at most.
const ROUND: Duration = Duration::from_millis(100);
/// A pipe whose packets are no older than this comes from a live capture.
const PRESENT: Duration = Duration::from_secs(10);

/// Makes the pipeline a sidecar, if the flags ask for that. Its own analysis goes on as before.
pub fn publish(options: &Publishing, is_live: bool, pipeline: &mut Pipeline<'_>) -> anyhow::Result<()> {
    let Some(url) = &options.publish else { return Ok(()) };
    if pipeline.output().pseudonyms().are_on() {
        let why = "--publish sends real identities, which the correlator needs; give --pseudonymize to that instead";
        return Err(UsageError(why.into()).into());
    }
    let endpoint = Endpoint::new(url, &options.access)?;
    let sidecar = Sidecar::new(options, SourceId(random_id()?), is_live);
    sender::start(endpoint, Arc::clone(&sidecar.spool))?;
    pipeline.publish(Box::new(sidecar));
    Ok(())
}

fn own_host_name() -> String {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    Some(name.trim()).filter(|name| Host::is_valid(name)).unwrap_or("unnamed").to_owned()
}

struct Sidecar {
    spool: Arc<Spool>,
    patience: Duration,
    with_keys: bool,
    /// The frames come from the kernel, and not from a file or a pipe.
    is_capture: bool,
    is_live: bool,
    router: Router,
    round: Round,
    began: Instant,
    /// Of earlier rounds.
    frames: u64,
    messages: u64,
    overflow: u64,
}

impl Sidecar {
    fn new(options: &Publishing, source: SourceId, is_live: bool) -> Self {
        Self {
            spool: Arc::new(Spool::new(options.publish_spool)),
            patience: options.access.nats_timeout.0,
            with_keys: options.publish_keys,
            is_capture: is_live,
            is_live,
            router: Router::default(),
            round: Round::first(source, options.host_name.clone().unwrap_or_else(own_host_name)),
            began: Instant::now(),
            frames: 0,
            messages: 0,
            overflow: 0,
        }
    }

    /// A source's time never goes back, so a clock that is set back begins a new source.
    fn advance(&mut self, position: &Position<'_>) {
        let time = position.clock.packet_time(position.clock.now());
        if self.round.until().is_some_and(|until| time < until) {
            self.close_round(position, true);
            (self.round, self.router) = (self.round.successor(), Router::default());
        } else if self.round.is_full() {
            self.close_round(position, false);
        }
        self.round.extend(time);
    }

    /// A recording can wait for room in the spool. Live traffic cannot, and what does not fit is counted.
    fn close_round(&mut self, position: &Position<'_>, is_last: bool) {
        let now = position.clock.packet_time(position.clock.now());
        self.spool.take_identities().iter().for_each(|identity| self.router.learn(identity, now));
        self.round.counts.frames = (position.frames - self.frames).try_into().unwrap_or(u32::MAX);
        let mut parcel = self.round.close(&mut self.router, position.sessions, self.is_live, is_last);
        self.router.handle_time(now);
        let counts = &parcel.manifest.counts;
        self.messages += u64::from(counts.messages);
        (self.frames, self.began) = (position.frames, Instant::now());

        if !self.is_live {
            self.spool.wait_for_room(&parcel, self.patience);
        } else if !self.spool.has_room(&parcel) {
            if self.overflow == 0 {
                tracing::warn!("the spool is full and messages are being dropped; raise --publish-spool");
            }
            self.overflow += u64::from(counts.messages);
            self.round.counts.overflow = counts.overflow.saturating_add(counts.messages);
            if !is_last {
                return;
            }
            // The correlators are still told of the end, and of the loss.
            parcel = self.round.close(&mut self.router, position.sessions, true, true);
        }
        self.spool.push(parcel);
    }

    fn unsent(&self, delivered: Delivered) -> u64 {
        self.messages - self.overflow - delivered.messages
    }

    fn push_notice(&mut self, notice: &Notice, position: &Position<'_>) {
        let now = position.clock.now();
        self.round.push(Addressee::Everyone, |names, out| wire::write_notice(notice, now, names, out));
    }

    fn introduce_parties(&mut self, carrier: &Seen<'_>, position: &Position<'_>) {
        let invites = matches!(&carrier.message.body, Body::Sip(sip) if sip.method == Method::Invite);
        let Some(call) = carrier.call.filter(|_| invites && carrier.message.role == Role::Request) else { return };
        for party in [call.caller, call.callee].into_iter().filter_map(|id| position.sessions.subscriber(id?)) {
            let Some(imsi) = party.imsi else { continue };
            let addresses = position.sessions.addresses_of(party).collect();
            let names = party.msisdn.map(Party::Number).into_iter().chain(party.ims_identities().iter().cloned());
            let introduction = Introduction { imsi, addresses, names: names.collect() };
            self.round.push(Addressee::OfNext, |_, out| wire::write_introduction(introduction, out));
        }
    }
}

impl Publisher for Sidecar {
    fn handle_bundle(&mut self, bundle: &[Message], position: &Position<'_>) {
        let (sessions, now) = (position.sessions, position.clock.now());
        let Some(first) = bundle.first().or(sessions.unopened().first()) else { return };
        let (origin, protocol) = (first.origin, first.protocol);
        self.advance(position);
        let (concern, announces_link) = match sessions.seen(bundle).next() {
            Some(carrier) => {
                self.introduce_parties(&carrier, position);
                self.router.concern(&carrier, self.round.until().unwrap_or(now))
            }
            None => (self.router.concern_of(sessions.concerned().map(|subscriber| subscriber.id)), false),
        };

        let redacted = bundle.iter().chain(sessions.unopened()).map(|message| redact(message, self.with_keys));
        let fits = self.round.push(Addressee::Concerned(concern), |names, out| {
            wire::write_bundle(redacted, now, names, out);
        });
        if fits {
            self.round.counts.messages += bundle.len() as u32;
        } else {
            let notice =
                Notice::Undecoded { reason: Undecoded::TooLarge, protocol: Some(protocol), origin: Some(origin) };
            self.push_notice(&notice, position);
        }
        if announces_link {
            self.push_notice(&Notice::Alive { origin, protocol }, position);
        }
    }

    fn handle_notice(&mut self, notice: &Notice, position: &Position<'_>) {
        use Undecoded::{Duplicate, EncryptedEsp, Tls, UnknownLinkType, UnknownPayload};
        // A loss can be reported before the first frame has set the clock.
        if position.clock.now().0 == 0 {
            return;
        }
        self.advance(position);
        match *notice {
            Notice::Undecoded {
                reason: reason @ (Duplicate | EncryptedEsp | Tls | UnknownLinkType | UnknownPayload),
                protocol,
                ..
            } => self.round.count(reason, protocol),
            _ => self.push_notice(notice, position),
        }
    }

    fn handle_idle(&mut self, position: &Position<'_>) {
        if position.clock.now().0 == 0 {
            return;
        }
        self.advance(position);
        let (time, wall) = (self.round.until().unwrap_or_default(), wall_clock());
        self.is_live |= time.0.abs_diff(wall.0) < PRESENT.as_nanos() as u64;
        let is_due = match self.is_capture {
            // Heartbeats alone are not worth spooling.
            true => self.began.elapsed() >= ROUND && (self.spool.is_empty() || !self.round.is_empty()),
            // A pipe may not call again until it has more, so what it has brought goes now.
            false => position.frames > self.frames,
        };
        if is_due {
            self.close_round(position, false);
        }
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        let delivered = self.spool.delivered();
        vec![
            ("published", delivered.messages),
            ("bytes", delivered.bytes),
            ("overflow", self.overflow),
            ("unsent", self.unsent(delivered)),
        ]
    }

    fn is_closed(&self) -> bool {
        self.spool.has_failed()
    }

    fn finish(mut self: Box<Self>, position: &Position<'_>, summary: &mut Summary) -> anyhow::Result<()> {
        self.advance(position);
        self.close_round(position, true);
        self.spool.wait_until_at_most(0, self.patience);
        summary.fleet = self.counts();
        if self.spool.has_failed() {
            let trouble = self.spool.trouble().unwrap_or_else(|| "NATS does not answer".into());
            return Err(anyhow!("{trouble}; {} messages were not published", self.unsent(self.spool.delivered())));
        }
        Ok(())
    }
}
