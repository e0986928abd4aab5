//! A clock, and the links between nodes: opened on first use, acknowledged, and kept alive.

mod link;
mod node;
mod send;

use std::time::Duration;

pub use node::{Kind, Node, Nodes};
pub use send::{DiameterSession, Request};

use crate::wire::START;
use crate::{Bytes, Capture, Frame, Interface, Ue};
use link::Link;

/// How long a stack holds back an acknowledgement, in the hope of data to send with it.
const ACK_DELAY: Duration = Duration::from_millis(200);

#[derive(Clone, Debug)]
pub struct Network {
    /// What has been sent so far.
    pub capture: Capture,
    pub now: Duration,
    /// The time from one frame to the next.
    pub pace: Duration,
    /// How often each link is probed during a wait.
    pub keep_alive: Duration,
    /// The nodes that serve each new subscriber.
    pub nodes: Nodes,
    /// How many subscribers there are. The next one's IMSI ends in one more.
    pub subscribers: u32,
    /// How many ids have been given. Set these back to give the same ones again.
    pub ids: u32,
    pub ue_ids: u32,
    links: Vec<Link>,
    probed: Duration,
    /// The IMSI that the next message concerns.
    subject: Option<String>,
}

impl Default for Network {
    fn default() -> Self {
        Self {
            capture: Capture::default(),
            now: START,
            pace: Duration::from_millis(1),
            keep_alive: Duration::from_secs(5),
            nodes: Nodes::numbered(1),
            subscribers: 0,
            links: Vec::new(),
            probed: START,
            subject: None,
            ids: 0,
            ue_ids: 0,
        }
    }
}

impl Network {
    pub fn new() -> Self {
        Self::default()
    }

    /// A network that shares no node, subscriber or id with [`Network::new`], so that their captures can be merged.
    pub fn elsewhere() -> Self {
        Self { nodes: Nodes::numbered(9), subscribers: 200, ids: 1 << 31, ue_ids: 1 << 23, ..Self::new() }
    }

    /// A new subscriber, switched off. The first has IMSI 001010000000001.
    pub fn subscriber(&mut self) -> Ue {
        self.subscribers += 1;
        Ue::new(self.subscribers, self.nodes)
    }

    /// Says whom the next message, and any answer to it, truly concerns.
    pub fn about(&mut self, imsi: &str) -> &mut Self {
        self.subject = Some(imsi.into());
        self
    }

    /// A TEID, TMSI or such that looks arbitrary, is not zero, and has not been given before.
    pub fn fresh_id(&mut self) -> u32 {
        self.ids += 1;
        self.ids.wrapping_mul(0x9e37_79b1)
    }

    /// An S1AP or NGAP id. They count up, within the 24 bits that an eNB has.
    pub fn fresh_ue_id(&mut self) -> u32 {
        self.ue_ids = self.ue_ids % 0xff_ffff + 1;
        self.ue_ids
    }

    /// Lets time pass. Owed acknowledgements go out, and every link is probed each `keep_alive`.
    pub fn wait(&mut self, seconds: impl Into<f64>) {
        let end = self.now + Duration::from_secs_f64(seconds.into());
        self.now = end.min(self.now + ACK_DELAY);
        self.acknowledge_all();
        while self.probed + self.keep_alive <= end {
            self.now = self.now.max(self.probed + self.keep_alive);
            self.probe_all();
        }
        self.now = self.now.max(end);
    }

    /// Plays `steps` while the tap is off. At the start, that gives a capture that begins in mid-stream; later, a loss.
    pub fn unseen<T>(&mut self, steps: impl FnOnce(&mut Self) -> T) -> T {
        self.acknowledge_all();
        let seen = self.capture.frames.len();
        let result = steps(self);
        self.acknowledge_all();
        self.capture.frames.truncate(seen);
        result
    }

    /// Adds a frame made elsewhere.
    pub fn frame(&mut self, interface: Interface, bytes: Bytes) {
        let imsi = self.subject.take();
        self.record(interface, imsi, [bytes]);
    }

    /// After a wait every link is probed once more, since a capture ends at its last frame and not at the clock.
    pub fn finish(mut self) -> Capture {
        if self.capture.frames.last().is_some_and(|last| self.now > last.time + ACK_DELAY) {
            self.probe_all();
        }
        self.acknowledge_all();
        self.capture
    }

    fn probe_all(&mut self) {
        self.probed = self.now;
        (0..self.links.len()).for_each(|link| self.probe(link));
        self.acknowledge_all();
    }

    fn record(&mut self, interface: Interface, imsi: Option<String>, frames: impl IntoIterator<Item = Bytes>) {
        for bytes in frames {
            self.capture.frames.push(Frame { time: self.now, bytes, interface, imsi: imsi.clone() });
            self.now += self.pace;
        }
    }
}
