//! What travels through NATS. All that is read here is untrusted.
//!
//! A sidecar publishes in *rounds*. A round is a *slice* for each partition that has something in it, a slice for
//! everyone, and then a *manifest* that lists them. Any change to these types, or to those of `message` and `domain`
//! within them, needs a new `VERSION`.

mod item;
mod names;

pub use item::{Introduction, Item, read_item, write_bundle, write_introduction, write_notice};
pub use names::{Dictionary, Names};

use serde::{Deserialize, Serialize};

use super::partition::Partition;
use crate::domain::{Protocol, Timestamp, Undecoded};

const MAGIC: [u8; 2] = *b"CT";
const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("it is in version {0} of the format, and this coretap reads version {VERSION}: upgrade it")]
    Newer(u8),
    #[error("it is damaged, or not from coretap")]
    Damaged,
}

/// One run of one sidecar. It is random, since several may go by one host name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SourceId(pub u64);

/// Messages that a sidecar takes for one subscriber's, without knowing the IMSI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Thread {
    Subscriber(u64),
    /// A SIP dialog, or one message.
    Passing(u64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub source: SourceId,
    pub host: String,
    /// Packet time is the present, and not that of a recording.
    pub is_live: bool,
    /// Counts from 0. One that is skipped was lost.
    pub number: u64,
    pub from: Timestamp,
    /// The heartbeat: the sidecar has published all that it saw up to this packet time.
    pub until: Timestamp,
    pub is_last: bool,
    pub counts: Counts,
    /// The names of messages and tables, which items give by their place here.
    pub names: Vec<String>,
    /// Whom each slice is for, and its sequence number in the stream.
    pub slices: Vec<(Option<Partition>, u64)>,
}

/// What happened in a round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub frames: u32,
    pub messages: u32,
    /// Messages of earlier rounds, for which the spool had no room.
    pub overflow: u32,
    /// Only those that hide no loss. The others are items.
    pub undecoded: Vec<(Undecoded, Option<Protocol>, u32)>,
}

/// Entries follow it to the end of the slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SliceHead {
    pub source: SourceId,
    pub number: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Entry<'a> {
    /// Its place in the round, equal in each slice that holds it.
    pub ordinal: u32,
    /// Nanoseconds since `Manifest::from`.
    pub offset: u64,
    pub home: Home,
    pub item: &'a [u8],
}

/// Whose an item is, as far as its sidecar knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Home {
    Partition(Partition),
    Unknown(Thread),
}

/// In the key-value store: from `since`, a thread is known to be of this partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Identity {
    pub since: Timestamp,
    pub source: SourceId,
    pub thread: Thread,
    pub partition: Partition,
}

/// The whole of a NATS message, or its beginning.
pub fn seal(value: &impl Serialize) -> Vec<u8> {
    let mut out = vec![MAGIC[0], MAGIC[1], VERSION];
    append(value, &mut out);
    out
}

/// The value that `seal` wrote, and what follows it.
pub fn open<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<(T, &'a [u8]), Unreadable> {
    match bytes.strip_prefix(&MAGIC) {
        Some([VERSION, rest @ ..]) => take(rest),
        Some(&[version, ..]) if version > VERSION => Err(Unreadable::Newer(version)),
        _ => Err(Unreadable::Damaged),
    }
}

pub fn append(value: &impl Serialize, out: &mut Vec<u8>) {
    // Only a sequence of unknown length can fail, and no type here has one.
    let _ = postcard::serialize_with_flavor(value, Append(out));
}

pub fn take<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<(T, &'a [u8]), Unreadable> {
    postcard::take_from_bytes(bytes).map_err(|_| Unreadable::Damaged)
}

struct Append<'a>(&'a mut Vec<u8>);

impl postcard::ser_flavors::Flavor for Append<'_> {
    type Output = ();

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}
