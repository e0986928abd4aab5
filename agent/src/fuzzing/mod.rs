//! Entry points for the fuzz targets: each runs one stage, from a fresh state.

mod decoders;
mod nas;
mod stages;
mod whole;

pub use decoders::{decode, decode_http};
pub use nas::{Pdu, decipher_nas, read_nas, sealed_nas};
pub use stages::{Packet, payloads, read_file, reassemble};
pub use whole::{Step, analyse, correlate};

pub use crate::domain::{Origin, Protocol};
pub use crate::transport::{Content, Http, HttpStart, Payload};
