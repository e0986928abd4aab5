//! One NAS security context: its keys, its algorithms and its COUNTs (TS 33.401 8, TS 33.501 6.4).

use std::fmt;

// 5GS has the same algorithms as EPS, so its keys are held in these types too.
use oxirush_security::nas_eps::{KNasEnc, KNasInt};
use oxirush_security::{Bearer, CipheringAlgorithm, IntegrityAlgorithm, NasCount, nas_5gs, nas_eps};

use super::Envelope;
use crate::decode::nas::Likeness;
use crate::domain::{List, System};
use crate::message::Secret;
use crate::message::nas::Algorithms;
use crate::message::ran::Direction;

/// As `Sealed::bytes`.
pub type Plaintext = List<u8, 256>;

pub struct Deciphered {
    pub plaintext: Plaintext,
    pub algorithms: Algorithms,
}

const CIPHERS: [CipheringAlgorithm; 4] =
    [CipheringAlgorithm::Null, CipheringAlgorithm::Snow3g, CipheringAlgorithm::Aes, CipheringAlgorithm::Zuc];

pub struct Context {
    system: System,
    /// KASME or KAMF.
    pub root: Secret,
    integrity: (IntegrityAlgorithm, KNasInt),
    /// `None` until a message has shown which cipher it is.
    cipher: Option<(CipheringAlgorithm, KNasEnc)>,
    /// The highest so far, by `Direction`.
    pub counts: [u32; 2],
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("counts", &self.counts).finish_non_exhaustive()
    }
}

impl Context {
    pub fn new(system: System, root: Secret, integrity: IntegrityAlgorithm, counts: [u32; 2]) -> Self {
        let key = match system {
            System::Eps => nas_eps::derive_knas_int(&nas_eps::KAsme::new(root.expose()), integrity),
            System::FiveGs => {
                KNasInt::new(nas_5gs::derive_knas_int(&nas_5gs::KAmf::new(root.expose()), integrity).as_octets())
            }
        };
        Self { system, root, integrity: (integrity, key), cipher: None, counts }
    }

    fn cipher_key(&self, cipher: CipheringAlgorithm) -> KNasEnc {
        let root = self.root.expose();
        match self.system {
            System::Eps => nas_eps::derive_knas_enc(&nas_eps::KAsme::new(root), cipher),
            System::FiveGs => KNasEnc::new(nas_5gs::derive_knas_enc(&nas_5gs::KAmf::new(root), cipher).as_octets()),
        }
    }

    /// Follows a message that needed no deciphering, and that gave the low `bits` of its COUNT.
    pub fn follow(&mut self, direction: Direction, sequence: u8, bits: u32) {
        let count = &mut self.counts[direction as usize];
        let step = u32::from(sequence).wrapping_sub(*count) % (1 << bits);
        // A step of more than half the range is a message from the past.
        if step < 1 << (bits - 1) {
            *count = count.saturating_add(step);
        }
    }

    /// Deciphers `envelope` if its MAC is right under this context, with a COUNT that has overflowed unseen at most
    /// `unseen` times. `commanded` is the cipher that a Security Mode Command chose.
    pub fn open(&mut self, envelope: &Envelope<'_>, unseen: u16, commanded: Option<u8>) -> Option<Deciphered> {
        let directions = match &envelope.sealed.direction {
            Some(direction) => std::slice::from_ref(direction),
            None => &[Direction::Uplink, Direction::Downlink],
        };
        directions.iter().find_map(|&direction| {
            let count = self.counts_near(direction, envelope.header.sequence, unseen);
            let inputs = count.map(|count| Inputs::new(self.system, count, direction));
            let inputs = inputs.into_iter().find(|inputs| self.is_signed(envelope, inputs))?;
            let plaintext = self.decipher(envelope, &inputs, commanded)?;
            let highest = &mut self.counts[direction as usize];
            // A proven COUNT far below ours means that ours was wrong, and not that the message is late.
            *highest =
                if highest.saturating_sub(inputs.count) < 128 { inputs.count.max(*highest) } else { inputs.count };
            let algorithms =
                Algorithms { ciphering: self.cipher.as_ref()?.0.into(), integrity: self.integrity.0.into() };
            Some(Deciphered { plaintext, algorithms })
        })
    }

    /// The COUNTs that end in `sequence`, the likeliest first.
    fn counts_near(&self, direction: Direction, sequence: u8, unseen: u16) -> impl Iterator<Item = u32> + use<> {
        let highest = self.counts[direction as usize];
        let nearest = (highest.saturating_add(128).saturating_sub(sequence.into()) >> 8) as u16;
        let later = (0..=unseen).map(move |more| nearest.wrapping_add(more));
        let earlier = nearest.checked_sub(1).filter(|_| unseen > 0);
        later.chain(earlier).map(move |overflow| NasCount::from_parts(overflow, sequence).get())
    }

    fn is_signed(&self, envelope: &Envelope<'_>, inputs: &Inputs) -> bool {
        let (algorithm, key) = &self.integrity;
        let Inputs { count, bearer, direction } = *inputs;
        oxirush_security::nia_mac(key, count, bearer, direction, envelope.header.signed, *algorithm)
            == envelope.header.mac
    }

    /// The MAC covers the ciphertext, and so proves key and COUNT but not the cipher. That is the one in use or the one
    /// commanded, unless a Command was missed: then it is the one that gives the best NAS.
    fn decipher(&mut self, envelope: &Envelope<'_>, inputs: &Inputs, commanded: Option<u8>) -> Option<Plaintext> {
        let attempt = |(algorithm, key): (CipheringAlgorithm, KNasEnc)| {
            let mut text = Plaintext::from_slice(envelope.ciphertext);
            oxirush_security::nea_cipher(&key, inputs.count, inputs.bearer, inputs.direction, &mut text, algorithm);
            (envelope.likeness(&text), (algorithm, key), text)
        };
        let expected = commanded.and_then(|code| code.try_into().ok()).or(self.cipher.as_ref().map(|cipher| cipher.0));
        let keyed = |algorithm| match &self.cipher {
            Some(cipher) if cipher.0 == algorithm => cipher.clone(),
            _ => (algorithm, self.cipher_key(algorithm)),
        };
        // Null integrity proves nothing, so there the structure alone must vouch for the key.
        let unsigned = self.integrity.0 == IntegrityAlgorithm::Null;
        let is_exact = |likeness: Likeness| match likeness {
            Likeness::Exact { .. } => !unsigned || self.cipher.is_some() || likeness.is_convincing(),
            Likeness::Loose | Likeness::Foreign => false,
        };

        let (_, cipher, plaintext) = match expected.map(keyed).map(attempt) {
            Some(first) if is_exact(first.0) => first,
            _ if unsigned => return None,
            first => {
                let best = CIPHERS.into_iter().map(keyed).map(attempt).max_by_key(|tried| tried.0);
                best.filter(|best| is_exact(best.0)).or(first.filter(|first| first.0 == Likeness::Loose))?
            }
        };
        self.cipher = Some(cipher);
        Some(plaintext)
    }
}

/// What the algorithms take besides the key and the message.
#[derive(Clone, Copy)]
struct Inputs {
    count: u32,
    bearer: Bearer,
    direction: oxirush_security::Direction,
}

impl Inputs {
    fn new(system: System, count: u32, direction: Direction) -> Self {
        const EPS_BEARER: Bearer = match Bearer::new(0) {
            Ok(bearer) => bearer,
            Err(_) => unreachable!(),
        };
        let bearer = match system {
            System::Eps => EPS_BEARER,
            System::FiveGs => nas_5gs::NasConnection::ThreeGpp.into(),
        };
        let direction = match direction {
            Direction::Uplink => oxirush_security::Direction::Uplink,
            Direction::Downlink => oxirush_security::Direction::Downlink,
        };
        Self { count, bearer, direction }
    }
}
