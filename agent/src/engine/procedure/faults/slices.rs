//! Sets the slices of the UE, its subscription, the RAN and the AMF side by side when they fail to meet.

use std::net::IpAddr;

use serde_json::Value;

use crate::domain::{BoundedMap, ConnectionId, FrameNumber, List, Protocol, Slice};
use crate::engine::context::Context;
use crate::engine::procedure::chain::Step;
use crate::engine::procedure::{DETAILS, NODE_LIFETIME};
use crate::engine::{PerSubscriber, Record};
use crate::message::nas::{Kind, Nas};
use crate::message::ran::{Direction, Procedure, Ran};
use crate::message::sbi::Sbi;
use crate::message::{Body, Cause, CauseSpace, Message};
use crate::session::{Seen, SubscriberId};

const NO_SLICES_AVAILABLE: Cause = Cause { space: CauseSpace::FiveGmm, code: 62 };
/// One that is forgotten has its slices shown as not seen.
const MOST_NODES: usize = 100_000;
/// Twice what a UE may be configured with (TS 24.501 9.11.3.37). The rest of a longer list is counted.
const MOST_LISTED: usize = 32;

/// The slices that one message listed.
#[derive(Clone)]
struct Listed {
    slices: List<Slice, 2>,
    unlisted: usize,
    frame: FrameNumber,
}

impl Listed {
    fn new(all: impl IntoIterator<Item = Slice>, message: &Message) -> Self {
        let mut listed = Self { slices: List::new(), unlisted: 0, frame: message.origin.frame };
        for slice in all {
            match listed.slices.contains(&slice) {
                true => {}
                false if listed.slices.len() < MOST_LISTED => listed.slices.push(slice),
                false => listed.unlisted += 1,
            }
        }
        listed
    }
}

#[derive(Default)]
struct OfSubscriber {
    requested: Option<Listed>,
    subscribed: Option<Listed>,
}

pub struct Slices {
    subscribers: PerSubscriber<OfSubscriber>,
    ran_nodes: BoundedMap<ConnectionId, Listed>,
    /// By address, since an AMF that refuses one RAN node has told its slices only to others.
    amfs: BoundedMap<IpAddr, Listed>,
}

impl Default for Slices {
    fn default() -> Self {
        Self {
            subscribers: PerSubscriber::default(),
            ran_nodes: BoundedMap::new(MOST_NODES, NODE_LIFETIME),
            amfs: BoundedMap::new(MOST_NODES, NODE_LIFETIME),
        }
    }
}

impl Slices {
    pub fn handle_ran(&mut self, message: &Message, ran: &Ran, cx: &mut Context<'_>) {
        let Some(slices) = ran.node.as_ref().and_then(|node| node.slices.as_ref()) else { return };
        let (origin, listed) = (&message.origin, Listed::new(slices.iter().copied(), message));
        let has_shed = match ran.direction {
            Some(Direction::Uplink) => self.ran_nodes.put(origin.connection, listed, origin.time),
            Some(Direction::Downlink) => self.amfs.put(origin.src.ip(), listed, origin.time),
            None => false,
        };
        if has_shed {
            cx.shed(DETAILS);
        }
    }

    pub fn handle_nas(&mut self, message: &Message, nas: &Nas, subscriber: SubscriberId) {
        match (nas.kind, &nas.mobility.slices) {
            (Kind::RegistrationRequest, Some(slices)) => {
                let requested = Listed::new(slices.iter().map(|mapped| mapped.slice), message);
                self.subscribers.get_or_default(subscriber).requested = Some(requested);
            }
            (Kind::RegistrationRequest | Kind::RegistrationAccept, _) => {
                let Some(known) = self.subscribers.get_mut(subscriber) else { return };
                known.requested = None;
                if known.subscribed.is_none() {
                    self.forget(subscriber);
                }
            }
            _ => {}
        }
    }

    pub fn handle_sbi(&mut self, message: &Message, sbi: &Sbi, subscriber: SubscriberId) {
        if let Some(slices) = &sbi.subscribed_slices {
            self.subscribers.get_or_default(subscriber).subscribed = Some(Listed::new(slices.iter().copied(), message));
        }
    }

    pub fn explain(&mut self, seen: &Seen<'_>, step: &mut Step, records: &mut [Record]) {
        let (message, origin) = (seen.message, &seen.message.origin);
        let mut sides = Vec::new();
        match &message.body {
            Body::Nas(_) if step.cause == Some(NO_SLICES_AVAILABLE) => {
                let own = seen.subscriber.and_then(|subscriber| self.subscribers.get_mut(subscriber.id));
                sides.push(("Requested", "requested_slices", own.as_ref().and_then(|own| own.requested.clone())));
                sides.push(("Subscribed", "subscribed_slices", own.and_then(|own| own.subscribed.clone())));
            }
            Body::Ran(ran) if ran.procedure == Procedure::Setup && message.protocol == Protocol::Ngap => {}
            _ => return,
        }
        sides.push(("RAN", "ran_slices", self.ran_nodes.get(&origin.connection).cloned()));
        sides.push(("AMF", "amf_slices", self.amfs.get(&origin.src.ip()).cloned()));

        for (side, field, listed) in &sides {
            step.meaning += &format!(" {side} slices: {}.", listed.as_ref().map_or("not seen".into(), words));
            step.frames.extend(listed.as_ref().map(|listed| listed.frame));
            let value: Value =
                listed.as_ref().map(|listed| listed.slices.iter().map(Slice::to_string).collect::<Value>()).into();
            records.iter_mut().for_each(|record| record.fields.push(((*field).into(), value.clone())));
        }
        let all = || sides.iter().filter_map(|(_, _, listed)| listed.as_ref()).flat_map(|listed| &listed.slices);
        let is_listed = |slice| all().any(|&listed| listed == slice);
        if let Some(sst) = all()
            .map(|slice| slice.sst())
            .find(|&sst| [None, Some(0)].map(|sd| Slice::new(sst, sd)).into_iter().all(is_listed))
        {
            step.meaning +=
                &format!(" An absent SD is not SD 0: SST {sst} without an SD and with SD 000000 are two slices.");
        }
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.subscribers.merge(from, into, |known, newer| {
            known.requested = newer.requested;
            known.subscribed = newer.subscribed.or(known.subscribed.take());
        });
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.subscribers.remove(subscriber);
    }
}

fn words(listed: &Listed) -> String {
    let spell = |slice: &Slice| match slice.to_string().split_once('-') {
        Some((sst, sd)) => format!("SST {sst} SD {sd}"),
        None => format!("SST {} (no SD)", slice.sst()),
    };
    let mut names: Vec<_> = listed.slices.iter().map(spell).collect();
    names.extend((listed.unlisted > 0).then(|| format!("{} more", listed.unlisted)));
    if names.is_empty() { "none".into() } else { names.join(", ") }
}
