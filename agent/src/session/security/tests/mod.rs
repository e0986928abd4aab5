mod deciphering;
mod null_cipher;
mod vectors;

use coretap_synth::encode::{nas_5gs as g, nas_eps as e, noise};
use coretap_synth::{Bytes, cat};

use super::*;
use crate::decode::nas::tests::{GUTI, names, origin};
use crate::message::Secret;
use crate::message::ran::Direction::{self, Downlink, Uplink};
use System::{Eps, FiveGs};

impl Security {
    /// Takes a NAS PDU as the session stage does, and names what could be read of it.
    fn read(&mut self, system: System, direction: Direction, pdu: &[u8]) -> Vec<&'static str> {
        let (mut decoded, mut readable) = (Vec::new(), Vec::new());
        nas::decode(system, &origin(), Some(direction), pdu, &mut decoded).unwrap();
        for message in decoded {
            let first = readable.len();
            match message.body {
                Body::SealedNas(_) => assert_eq!(self.open(&message, &mut readable), readable.len() > first),
                _ => readable.push(message),
            }
            readable[first..].iter().for_each(|message| self.observe(nas::tests::body(message)));
        }
        names(&readable)
    }

    fn reads(&mut self, system: System, direction: Direction, pdu: &[u8]) -> bool {
        !self.read(system, direction, pdu).is_empty()
    }

    fn learn_key(&mut self, key: [u8; 32]) {
        self.learn(&AuthVector { challenge: None, key: Some(Secret::new(key)) });
    }
}

fn hex(text: &str) -> Bytes {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap()).collect()
}

#[test]
fn a_subscriber_without_keys_costs_little() {
    assert!(size_of::<Security>() <= 32);
}
