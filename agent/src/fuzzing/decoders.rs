//! The decoders, and every field of what they decode.

use std::hint::black_box;
use std::net::{Ipv4Addr, SocketAddr};

use crate::decode::{Decoder, Explained, fields};
use crate::domain::{Origin, Protocol};
use crate::message::Message;
use crate::transport::{Content, Http, HttpStart, Payload};

pub fn decode(protocol: Protocol, bytes: &[u8]) {
    decode_all([Payload { origin: origin(true), content: Content::Bytes(protocol, bytes) }]);
}

/// The requests and responses of one connection.
pub fn decode_http<'a>(messages: impl Iterator<Item = Http<'a>>) {
    decode_all(messages.map(|http| Payload {
        origin: origin(matches!(http.start, HttpStart::Request { .. })),
        content: Content::Http(http),
    }));
}

fn decode_all<'a>(payloads: impl IntoIterator<Item = Payload<'a>>) {
    let (mut decoder, mut messages) = (Decoder::new(true), Vec::new());
    for payload in payloads {
        // Most input is malformed, and what precedes the damage is shown all the same.
        let _ = decoder.decode(&payload, &mut messages);
        messages.drain(..).for_each(|message| show(&message));
    }
}

pub(super) fn show(message: &Message) {
    black_box(Explained(message).to_string());
    fields::of(message.protocol).for_each(|field| drop(black_box((field.get)(message))));
}

pub(super) fn origin(forward: bool) -> Origin {
    let end = |is_first: bool| SocketAddr::from((Ipv4Addr::new(192, 0, 2, 1 + u8::from(is_first)), 7777));
    Origin {
        time: Default::default(),
        frame: Default::default(),
        src: end(forward),
        dst: end(!forward),
        connection: Default::default(),
        forward,
        tunnel: None,
    }
}
