//! Ties messages to subscribers and answers to requests, and keeps what every engine needs to know of both.

mod attribute;
mod exchange;
mod fields;
mod fleet;
mod index;
mod key;
mod latest;
mod limits;
mod pdn;
mod registration;
pub mod saved;
mod security;
mod store;
mod subscriber;
mod transaction;
mod visibility;

pub use attribute::Call;
pub use fields::fields;
pub use limits::Limits;
pub use pdn::{Session, SessionState};
pub use registration::CsVoice;
#[cfg(feature = "fuzzing")]
pub use security::Security;
pub use store::Change;
pub use subscriber::{CallState, Side, Subscriber, SubscriberId};
pub use transaction::{Request, TransactionId};
pub use visibility::{SILENCE, Scope, View, is_loss};

use std::net::IpAddr;
use std::time::Duration;

use self::attribute::{Attribution, Tables};
use self::exchange::Exchange;
use self::key::Key;
use self::store::Subscribers;
use self::transaction::{Context, Match, Transactions};
use self::visibility::Visibility;
use crate::decode::most;
use crate::domain::{BoundedMap, Digest, Notice, Table, Timestamp, Tunnel, UeAddress, Undecoded};
use crate::message::sip::Party;
use crate::message::{Body, Message, Role, sgsap};

/// A message, with all that is known of it. The subscriber's state already includes the whole bundle.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    pub message: &'a Message,
    /// The carrier first, then the NAS within it.
    pub bundle: &'a [Message],
    pub subscriber: Option<&'a Subscriber>,
    /// The PDN connection or PDU session that the message concerns, if that is known.
    pub session: Option<&'a Session>,
    /// For SIP within a call. `subscriber` is one of its parties.
    pub call: Option<&'a Call>,
    /// The request that this answers.
    pub request: Option<&'a Request>,
    /// The transaction that this opens.
    pub opens: Option<TransactionId>,
    /// It repeats a request or an answer, as senders over UDP do.
    pub repeat: bool,
}

impl<'a> Seen<'a> {
    /// The outermost message: for NAS, the S1AP, NGAP, SBI or GTPv2 message that carried it.
    pub fn carrier(&self) -> &'a Message {
        self.bundle.first().unwrap_or(self.message)
    }

    /// Whether it answers, over UDP, a request that the capture lacks.
    pub fn reveals_loss(&self) -> bool {
        self.request.is_none() && !self.repeat && answers_over_udp(self.message)
    }
}

fn answers_over_udp(message: &Message) -> bool {
    message.role == Role::Answer && transaction::repeats_over_udp(message.protocol)
}

/// What was found out about one message of the current bundle.
#[derive(Clone, Copy)]
struct Outcome {
    session: Option<pdn::Serial>,
    matched: Match,
    opens: Option<TransactionId>,
}

pub struct Sessions {
    subscribers: Subscribers,
    tables: Tables,
    transactions: Transactions,
    visibility: Visibility,
    /// When each MME or VLR last took part in an SGs reset.
    sgs_resets: BoundedMap<IpAddr, Timestamp>,
    notices: Vec<Notice>,
    who: Option<SubscriberId>,
    call: Option<Digest>,
    outcomes: Vec<Outcome>,
    opened: Vec<Message>,
    unopened: Vec<Message>,
}

impl Sessions {
    pub fn new(limits: Limits) -> Self {
        Self {
            subscribers: Subscribers::new(limits),
            tables: Tables::new(limits),
            transactions: Transactions::new(limits),
            visibility: Visibility::new(limits),
            sgs_resets: BoundedMap::new(10_000, Duration::MAX),
            notices: Vec::new(),
            who: None,
            call: None,
            outcomes: Vec::new(),
            opened: Vec::new(),
            unopened: Vec::new(),
        }
    }

    /// Takes in a carrier and its NAS. Sealed NAS is replaced by its content, or removed and counted.
    pub fn handle_bundle(&mut self, bundle: &mut Vec<Message>, now: Timestamp) {
        self.outcomes.clear();
        self.unopened.clear();
        self.transactions.lately_answered.clear();
        let Some(carrier) = bundle.first() else { return };
        let (origin, protocol, role) = (carrier.origin, carrier.protocol, carrier.role);
        let link_lost = self.visibility.hear(&origin, protocol, now);
        if let Body::Sgsap(sgsap::Sgsap { kind: sgsap::Kind::ResetIndication, .. }) = carrier.body {
            for node in [origin.src.ip(), origin.dst.ip()] {
                self.notices.extend(self.sgs_resets.insert(node, now, now).map(|_| Notice::Shed(Table("sgs-resets"))));
            }
        }

        // Where the protocol numbers its transactions, an answer belongs to whoever its request did.
        let numbered = carrier.transaction.is_some();
        let exchange = Exchange::of(carrier, carrier);
        let matched =
            if numbered { match_exchange(&mut self.transactions, exchange, carrier, now) } else { Match::None };
        let inherited = match matched {
            Match::Repeat(context) | Match::Answers(context, _) => context,
            Match::None => Context::default(),
        };
        // Over UDP, an answer to nothing is the only sign of loss.
        if matches!(matched, Match::None) && answers_over_udp(carrier) {
            self.visibility.lose(&origin, Some(protocol), now);
        }

        let mut attribution = Attribution::new(&mut self.subscribers, &mut self.tables, origin, inherited, now);
        attribution.link_lost = link_lost;
        if !matches!(matched, Match::Repeat(_)) {
            attribution.handle_carrier(bundle);
        }
        let context = attribution.context();
        let mut place = 0;
        while let Some(message) = bundle.get(place) {
            match &message.body {
                Body::SealedNas(_) => {
                    if bundle.len() >= most::BUNDLED || !attribution.open(message, &mut self.opened) {
                        let (protocol, origin) = (Some(message.protocol), Some(origin));
                        self.notices.push(Notice::Undecoded { reason: Undecoded::CipheredNas, protocol, origin });
                        self.unopened.push(message.clone());
                    }
                    // It is nearly always the last, and then each message moves only once.
                    self.opened.extend(bundle.drain(place + 1..));
                    bundle.truncate(place);
                    bundle.append(&mut self.opened);
                    continue;
                }
                Body::Nas(nas) => attribution.handle_nas(message, nas, &bundle[0]),
                _ => {}
            }
            self.outcomes.push(Outcome { session: attribution.context().session, matched: Match::None, opens: None });
            place += 1;
        }
        // An answer may be the first to name the subscriber of its request.
        let request_uncounted =
            matches!(matched, Match::Answers(..)) && role == Role::Answer && inherited.subscriber.is_none();
        attribution.finish(bundle.len() + usize::from(request_uncounted));
        (self.who, self.call) = (attribution.context().subscriber, attribution.call);

        for (place, (message, outcome)) in bundle.iter().zip(&mut self.outcomes).enumerate() {
            let exchange = if place == 0 { exchange } else { Exchange::of(message, &bundle[0]) };
            outcome.matched = if place == 0 && numbered {
                matched
            } else {
                match_exchange(&mut self.transactions, exchange, message, now)
            };
            let context = Context::new(self.who, outcome.session, context.group);
            let is_new = !matches!(outcome.matched, Match::Repeat(_));
            outcome.opens = exchange.asks.filter(|&id| is_new && self.transactions.begin(id, message, context, now));
        }
    }

    /// The messages of the bundle that was just handled.
    pub fn seen<'a>(&'a self, bundle: &'a [Message]) -> impl Iterator<Item = Seen<'a>> {
        let subscriber = self.who.and_then(|id| self.subscribers.get(id));
        bundle.iter().zip(&self.outcomes).map(move |(message, outcome)| Seen {
            message,
            bundle,
            subscriber,
            session: subscriber.zip(outcome.session).and_then(|(subscriber, serial)| subscriber.sessions.get(serial)),
            call: self.call.and_then(|id| self.tables.call(id)),
            request: match outcome.matched {
                Match::Answers(_, place) => self.transactions.lately_answered.get(place as usize),
                _ => None,
            },
            opens: outcome.opens,
            repeat: matches!(outcome.matched, Match::Repeat(_)),
        })
    }

    pub fn handle_notice(&mut self, notice: &Notice, now: Timestamp) {
        self.visibility.handle_notice(notice, now);
    }

    /// Expires what has waited too long.
    pub fn handle_time(&mut self, now: Timestamp) {
        self.subscribers.handle_time(now);
        self.tables.handle_time(now, &mut self.notices);
        self.transactions.handle_time(now, &mut self.notices);
        self.visibility.handle_time(now, &mut self.notices);
    }

    /// Whether there is a notice or a change to poll.
    pub fn has_news(&self) -> bool {
        !self.notices.is_empty() || !self.subscribers.changes.is_empty()
    }

    pub fn poll_notice(&mut self) -> Option<Notice> {
        self.notices.pop()
    }

    /// Merges and evictions since the last call, in order.
    pub fn poll_changes(&mut self) -> Vec<Change> {
        std::mem::take(&mut self.subscribers.changes)
    }

    /// The subscriber with this id, or the one that it was merged into.
    pub fn subscriber(&self, id: SubscriberId) -> Option<&Subscriber> {
        self.subscribers.get(id)
    }

    /// The subscriber with this IMSI, number or IMS identity.
    pub fn by_party(&self, party: &Party) -> Option<&Subscriber> {
        self.subscribers.with_party(party)
    }

    /// The subscriber who has this address now.
    pub fn by_address(&self, address: UeAddress) -> Option<&Subscriber> {
        self.subscribers.holder(Key::address(address))
    }

    /// How many subscribers are held, with an IMSI and without.
    pub fn population(&self) -> (usize, usize) {
        self.subscribers.population()
    }

    /// How many entries of subscribers' own lists have made way for later ones.
    pub fn superseded(&self) -> u64 {
        self.subscribers.superseded
    }

    /// In order of first appearance.
    pub fn subscribers(&self) -> Vec<&Subscriber> {
        self.subscribers.all()
    }

    /// Whose user plane a tunnel carries.
    pub fn tunnel_owner(&self, tunnel: Tunnel) -> Option<(&Subscriber, Option<&Session>)> {
        let (holder, binding) = self.subscribers.binding(Key::user_plane(tunnel))?;
        Some((holder, binding.session.and_then(|serial| holder.sessions.get(serial))))
    }

    /// The request, while no final answer has come.
    pub fn open_request(&self, id: TransactionId) -> Option<&Request> {
        self.transactions.open(id)
    }

    /// How well `scope` has been seen from `since` until now.
    pub fn view(&self, scope: Scope, since: Timestamp) -> View {
        self.visibility.view(scope, since)
    }

    /// `None` if it was never seen, or if an SGs reset has put it in doubt (TS 29.118 5.7).
    pub fn cs_voice(&self, subscriber: &Subscriber) -> Option<CsVoice> {
        let reset = match subscriber.registration.vlr {
            Some(vlr) => self.sgs_resets.get(&vlr),
            None => self.sgs_resets.iter().next_back().map(|(_, time)| time),
        };
        subscriber.registration.cs.filter(|cs| !cs.registered || reset.is_none_or(|&reset| reset < cs.time))
    }
}

fn match_exchange(transactions: &mut Transactions, exchange: Exchange, message: &Message, now: Timestamp) -> Match {
    let is_final = message.role != Role::Provisional;
    let answered = exchange.answers.map(|id| transactions.handle_answer(id, message.protocol, is_final, now));
    let repeated = exchange.asks.map(|id| transactions.handle_request(id, message));
    answered.or(repeated).unwrap_or(Match::None)
}
