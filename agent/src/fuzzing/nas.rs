//! NAS with its security. No mutation finds a right MAC, so a PDU can ask to be ciphered and signed first.

use oxirush_security::identity::Supi;
use oxirush_security::{CipheringAlgorithm, IntegrityAlgorithm, NasCount, nas_5gs, nas_eps};

use super::decoders::{origin, show};
use crate::decode::{Decoder, nas};
use crate::domain::{Imsi, System};
use crate::message::ran::Direction;
use crate::message::{AuthVector, Body, Message, Secret};
use crate::session::Security;
use crate::transport::Payload;

/// A KASME in EPS, and a KSEAF in 5GS.
const KEY: [u8; 32] = [1; 32];
const IMSI: &str = "001010000000001";

pub struct Pdu<'a> {
    pub five_gs: bool,
    pub uplink: bool,
    /// The ciphering and integrity algorithms, from 0 to 3, and the COUNT to protect it with.
    pub protection: Option<(u8, u8, u16)>,
    pub bytes: &'a [u8],
}

/// The PDUs of one subscriber whose key is unknown. None is ciphered first.
pub fn read_nas<'a>(pdus: impl Iterator<Item = Pdu<'a>>) {
    read_all(Security::default(), pdus.map(|pdu| Pdu { protection: None, ..pdu }));
}

/// The PDUs of one subscriber whose key is known. The search for a context makes this far slower than `read_nas`.
pub fn decipher_nas<'a>(pdus: impl Iterator<Item = Pdu<'a>>) {
    let mut security = Security::default();
    security.learn(&AuthVector { challenge: None, key: Some(Secret::new(KEY)) });
    security.identify(Imsi::parse(IMSI), "001-01".parse().ok());
    read_all(security, pdus);
}

fn read_all<'a>(mut security: Security, pdus: impl Iterator<Item = Pdu<'a>>) {
    for pdu in pdus {
        let system = if pdu.five_gs { System::FiveGs } else { System::Eps };
        let direction = if pdu.uplink { Direction::Uplink } else { Direction::Downlink };
        let (protected, mut messages) = (pdu.protected(), Vec::new());
        let bytes = protected.as_deref().unwrap_or(pdu.bytes);
        let _ = nas::decode(system, &origin(pdu.uplink), Some(direction), bytes, &mut messages);
        messages.iter().for_each(|message| read(&mut security, message));
    }
}

fn read(security: &mut Security, message: &Message) {
    if let Body::Nas(nas) = &message.body {
        security.observe(nas);
        return show(message);
    }
    let mut opened = Vec::new();
    security.open(message, &mut opened);
    opened.iter().for_each(|message| read(security, message));
}

/// Hands on each PDU in `payload` whose header calls it ciphered.
pub fn sealed_nas(payload: &Payload<'_>, mut each: impl FnMut(Pdu<'_>)) {
    let mut messages = Vec::new();
    let _ = Decoder::new(false).decode(payload, &mut messages);
    for message in &messages {
        if let Body::SealedNas(sealed) = &message.body {
            let (five_gs, uplink) = (sealed.system == System::FiveGs, sealed.direction == Some(Direction::Uplink));
            each(Pdu { five_gs, uplink, protection: None, bytes: &sealed.bytes });
        }
    }
}

impl Pdu<'_> {
    fn protected(&self) -> Option<Vec<u8>> {
        const EPS_CIPHERED: &[u8] = &[0x27];
        const FIVE_GS_CIPHERED: &[u8] = &[0x7e, 2];
        let (cipher, integrity, count) = self.protection?;
        let cipher = CipheringAlgorithm::try_from(cipher).ok()?;
        let integrity = IntegrityAlgorithm::try_from(integrity).ok()?;
        let (count, way) = (NasCount::new(count.into()).ok()?, u8::from(!self.uplink).try_into().ok()?);
        let mut signed = [&[count.sequence_number()], self.bytes].concat();
        let (header, mac) = if self.five_gs {
            let root = nas_5gs::derive_kamf(&nas_5gs::KSeaf::new(&KEY), &Supi::imsi(IMSI).ok()?, &[0, 0]).ok()?;
            let (access, key) = (nas_5gs::NasConnection::ThreeGpp, nas_5gs::derive_knas_int(&root, integrity));
            nas_5gs::nas_cipher(&nas_5gs::derive_knas_enc(&root, cipher), count, access, way, &mut signed[1..], cipher);
            (FIVE_GS_CIPHERED, nas_5gs::nas_mac(&key, count, access, way, &signed, integrity))
        } else {
            let root = nas_eps::KAsme::new(&KEY);
            let key = nas_eps::derive_knas_int(&root, integrity);
            nas_eps::nas_cipher(&nas_eps::derive_knas_enc(&root, cipher), count, way, &mut signed[1..], cipher);
            (EPS_CIPHERED, nas_eps::nas_mac(&key, count, way, &signed, integrity))
        };
        Some([header, &mac.to_be_bytes(), &signed].concat())
    }
}
