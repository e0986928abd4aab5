//! Facts about the capture itself. They travel in the same stream as the messages.

use serde::{Deserialize, Serialize};

use super::{Origin, Protocol, Qfi, Timestamp, Tunnel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// Bytes that were sent from `origin.src` to `origin.dst`, some time after `since`, are not in the capture.
    /// Reported as soon as it shows, by a skipped sequence number or by an acknowledgement of unseen data.
    Gap { origin: Origin, protocol: Option<Protocol>, since: Timestamp },
    /// The capture lost this many frames, of unknown kind, between `since` and `until`.
    Dropped { frames: u64, since: Timestamp, until: Timestamp },
    /// A connection showed life without a message: an SCTP heartbeat or SACK, a bare TCP ACK, an HTTP/2 PING.
    /// At most one a second for each direction.
    Alive { origin: Origin, protocol: Protocol },
    /// An association or connection ended, or was restarted. `aborted` tells ABORT and RST from an orderly close.
    Closed { origin: Origin, protocol: Protocol, aborted: bool },
    /// Something that is, or may be, signalling gave no message. `origin` is there if its addresses were readable.
    Undecoded { reason: Undecoded, protocol: Option<Protocol>, origin: Option<Origin> },
    /// A table was full, and forgot its oldest entry.
    Shed(Table),
    /// User traffic on a QoS flow. Only with `watch_qfi`.
    Flow(FlowTraffic),
}

/// The GTP-U packets that one tunnel carried with one QFI, since the last such notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FlowTraffic {
    pub tunnel: Tunnel,
    pub qfi: Qfi,
    pub downlink: bool,
    pub packets: u64,
    /// Of the last packet.
    pub time: Timestamp,
}

/// Why something gave no message. Ordinary user traffic is not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Undecoded {
    CipheredNas,
    Tls,
    EncryptedEsp,
    /// The snap length cut the frame.
    Truncated,
    /// Fragments of an IP packet or an SCTP message, or part of a message in a TCP stream, whose rest never came.
    Incomplete,
    Malformed,
    /// An SCTP payload of a protocol that coretap does not read.
    UnknownPayload,
    UnknownLinkType,
    /// A message past the size limit, or wrappings past the nesting limit.
    TooLarge,
    /// A second copy of a frame, or a retransmission. Nothing is lost.
    Duplicate,
}

impl Undecoded {
    /// The name in the summary record.
    pub fn key(self) -> &'static str {
        match self {
            Self::CipheredNas => "ciphered-nas",
            Self::Tls => "tls",
            Self::EncryptedEsp => "encrypted-esp",
            Self::Truncated => "truncated",
            Self::Incomplete => "incomplete",
            Self::Malformed => "malformed",
            Self::UnknownPayload => "unknown-payload",
            Self::UnknownLinkType => "unknown-link-type",
            Self::TooLarge => "too-large",
            Self::Duplicate => "duplicate",
        }
    }
}

/// The name of a bounded table, as the summary and the manual give it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Table(pub &'static str);
