//! What the decoders' tests share: they look at a message through its fields.

use serde_json::{Map, Value};

use super::Shape;
use crate::decode::{Decoder, Malformed};
use crate::domain::{ConnectionId, FrameNumber, Origin, Protocol, Timestamp};
use crate::message::Message;
use crate::transport::{Content, Payload};

pub fn origin() -> Origin {
    between("192.0.2.1:1000", "192.0.2.2:2000")
}

pub fn between(src: &str, dst: &str) -> Origin {
    Origin {
        time: Timestamp::default(),
        frame: FrameNumber(1),
        src: src.parse().unwrap(),
        dst: dst.parse().unwrap(),
        connection: ConnectionId(1),
        forward: src < dst,
        tunnel: None,
    }
}

/// The messages in one payload, and whether it was whole.
pub fn decode(protocol: Protocol, origin: Origin, bytes: &[u8]) -> (Vec<Message>, Result<(), Malformed>) {
    let mut out = Vec::new();
    let whole = Decoder::new(false).decode(&Payload { origin, content: Content::Bytes(protocol, bytes) }, &mut out);
    (out, whole)
}

/// The only message in a well-formed payload.
#[track_caller]
pub fn only(protocol: Protocol, bytes: &[u8]) -> Message {
    let (mut messages, whole) = decode(protocol, origin(), bytes);
    assert_eq!((messages.len(), whole), (1, Ok(())));
    messages.remove(0)
}

/// Every field that the message has, each checked against its declared shape.
pub fn view(message: &Message) -> Value {
    let mut view = Map::new();
    for field in super::of(message.protocol) {
        let Some(value) = (field.get)(message) else { continue };
        let list_of = |is: fn(&Value) -> bool| value.as_array().is_some_and(|items| items.iter().all(is));
        let fits = match field.shape {
            Shape::Flag => value == true,
            Shape::Boolean => value.is_boolean(),
            Shape::Number => value.is_u64(),
            Shape::Text => value.is_string(),
            Shape::Numbers => list_of(Value::is_u64),
            Shape::Texts => list_of(Value::is_string),
        };
        assert!(fits, "{} is {value}, which is no {:?}", field.name, field.shape);
        view.insert(field.name.to_owned(), value);
    }
    view.into()
}

/// Asserts that the message has these fields. Null stands for one that it lacks.
#[track_caller]
pub fn assert_fields(message: &Message, expected: Value) {
    let view = view(message);
    for (name, value) in expected.as_object().unwrap() {
        assert!(super::of(message.protocol).any(|field| field.name == name), "there is no field {name}");
        assert_eq!(view[name], *value, "{name} in {view}");
    }
}

/// Decodes every truncation of each sample, and seeded mutations of it. Any panic fails the test.
pub fn assert_survives_damage(protocol: Protocol, samples: &[Vec<u8>]) {
    const ROUNDS: usize = 2000;
    /// Bytes that mean something to a length, a flag or a text grammar.
    const TELLING: &[u8] = b"\x00\x01\x04\x7f\x80\xff\r\n \"\\<>[]%;,:@=&/";
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    let mut below = move |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % limit
    };
    let read = |bytes: &[u8]| decode(protocol, origin(), bytes).0.iter().map(view).count();
    for sample in samples {
        assert!(read(sample) > 0, "a sample is not {protocol}");
        for length in 0..sample.len() {
            read(&sample[..length]);
        }
        let mut survivors = 0;
        for round in 0..ROUNDS {
            let mut bytes = sample.clone();
            for _ in 0..=below(6) {
                let place = below(bytes.len());
                match below(8) {
                    0 => bytes.insert(place, TELLING[below(TELLING.len())]),
                    1 => bytes[place..].rotate_left(1),
                    2..5 => bytes[place] = TELLING[below(TELLING.len())],
                    _ => bytes[place] = below(256) as u8,
                }
            }
            // Now and then, noise from some point on.
            if round % 8 == 0 {
                let start = below(bytes.len());
                bytes[start..].fill_with(|| below(256) as u8);
            }
            survivors += read(&bytes).min(1);
        }
        assert!(survivors > ROUNDS / 10, "only {survivors} mutations got past the header");
    }
}
