//! What an excerpt says of the capture that it was cut from. This is a stored format: see docs/evidence.md.
//!
//! Without its notes an excerpt looks like a capture that lost nearly everything. Each note is a pcapng block of a
//! type for local use. Other programs skip it, and leave it out when they rewrite the file, so a note never
//! outlives the frames that it vouches for.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

pub const BLOCK_TYPE: u32 = 0x8000_4354;
const SIGNATURE: &str = "coretap/";
const VERSION: &str = "1 ";

/// Times are nanoseconds since the Unix epoch, and protocols have their names in records.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "note", rename_all = "kebab-case")]
pub enum Note {
    /// The frames that follow tell the whole story of these subscribers, and of nobody else.
    /// `records` has the ids of their findings and actions that came before an IMSI was known.
    Begin { imsis: Vec<String>, records: Vec<String> },
    /// The link between `ends`, or without them another link of the protocol, was tapped in both directions.
    Heard { time: u64, protocol: String, ends: Option<[SocketAddr; 2]> },
    /// The capture lost something there, or without a protocol anywhere.
    Lost { time: u64, protocol: Option<String>, ends: Option<[SocketAddr; 2]> },
    /// The capture went on until this time.
    End { time: u64 },
}

#[derive(Debug, PartialEq, Eq)]
pub enum NoNote {
    /// Another program uses the same type of block.
    Foreign,
    /// It is damaged, or from a later release.
    Unreadable,
}

impl Note {
    /// The body of its block.
    pub fn to_bytes(&self) -> serde_json::Result<Vec<u8>> {
        let mut bytes = format!("{SIGNATURE}{VERSION}{}", serde_json::to_string(self)?).into_bytes();
        bytes.resize(bytes.len().next_multiple_of(4), b' ');
        Ok(bytes)
    }

    pub fn parse(body: &[u8]) -> Result<Self, NoNote> {
        let versioned = body.strip_prefix(SIGNATURE.as_bytes()).ok_or(NoNote::Foreign)?;
        let json = versioned.strip_prefix(VERSION.as_bytes()).ok_or(NoNote::Unreadable)?;
        serde_json::from_slice(json).map_err(|_| NoNote::Unreadable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_note_of_our_own_version_is_read() {
        assert_eq!(Note::parse(br#"coretap/1 {"note":"end","time":7}  "#), Ok(Note::End { time: 7 }));
        assert_eq!(Note::parse(br#"coretap/12 {"note":"end","time":7} "#), Err(NoNote::Unreadable));
        assert_eq!(Note::parse(b"something else"), Err(NoNote::Foreign));
    }
}
