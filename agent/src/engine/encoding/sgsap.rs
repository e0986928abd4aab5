//! SGsAP (TS 29.118).

use std::str::FromStr;

use crate::config::value::from_text;
use crate::domain::{Imsi, Lai, Plmn};

const LOCATION_UPDATE_REQUEST: u8 = 0x09;
const IMSI: u8 = 0x01;
const LOCATION_AREA: u8 = 0x04;
const MME_NAME: u8 = 0x09;
const UPDATE_TYPE: u8 = 0x0a;

/// The name by which a VLR knows an MME (TS 23.003 19.4.2.4).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MmeName(String);

impl MmeName {
    /// The element has a fixed length (9.4.13), which is one more than this.
    const LENGTH: usize = 54;

    /// `node` is the MME's group and code, as in a GUTI.
    pub fn new(plmn: Plmn, node: u32) -> Self {
        let (plmn, group, code) = (plmn.to_string(), node >> 8 & 0xffff, node & 0xff);
        let (mcc, mnc) = plmn.split_once('-').unwrap_or_default();
        Self(format!("mmec{code:02x}.mmegi{group:04x}.mme.epc.mnc{mnc:0>3}.mcc{mcc}.3gppnetwork.org"))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn labels(&self) -> Vec<u8> {
        self.0.split('.').flat_map(|label| [label.len() as u8].into_iter().chain(label.bytes())).collect()
    }
}

impl FromStr for MmeName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let is_label = |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        if name.len() == Self::LENGTH && name.split('.').all(is_label) {
            return Ok(Self(name.into()));
        }
        Err(format!(
            "{name:?} is not an MME name, which has {} characters, as in \
             \"mmec01.mmegi8001.mme.epc.mnc001.mcc001.3gppnetwork.org\"",
            Self::LENGTH
        ))
    }
}

from_text!(MmeName);

/// EPS location update type (9.4.2).
#[derive(Clone, Copy, Debug)]
pub enum UpdateType {
    ImsiAttach = 1,
    Normal = 2,
}

/// SGsAP-LOCATION-UPDATE-REQUEST (8.11), with its mandatory elements.
pub fn location_update_request(imsi: Imsi, mme: &MmeName, kind: UpdateType, lai: Lai) -> Vec<u8> {
    let elements = [
        (IMSI, mobile_identity(imsi)),
        (MME_NAME, mme.labels()),
        (UPDATE_TYPE, vec![kind as u8]),
        (LOCATION_AREA, location_area(lai)),
    ];
    let elements = elements.into_iter().flat_map(|(tag, value)| [tag, value.len() as u8].into_iter().chain(value));
    [LOCATION_UPDATE_REQUEST].into_iter().chain(elements).collect()
}

/// TS 24.008 10.5.1.4.
fn mobile_identity(imsi: Imsi) -> Vec<u8> {
    const TYPE_IMSI: u8 = 1;
    let digits = imsi.to_string();
    let odd = u8::from(digits.len() % 2 == 1) << 3;
    let nibbles: Vec<_> = [odd | TYPE_IMSI].into_iter().chain(digits.bytes().map(|digit| digit & 0xf)).collect();
    packed(&nibbles)
}

/// TS 24.008 10.5.1.3.
fn location_area(lai: Lai) -> Vec<u8> {
    let mut nibbles: Vec<_> = lai.plmn.digits().collect();
    // The third digit of the MNC, or a filler, follows the MCC.
    nibbles.resize(6, 0xf);
    nibbles[3..].rotate_right(1);
    [packed(&nibbles), lai.lac.to_be_bytes().into()].concat()
}

/// Two to an octet, the low one first.
fn packed(nibbles: &[u8]) -> Vec<u8> {
    nibbles.chunks(2).map(|pair| pair.get(1).unwrap_or(&0xf) << 4 | pair[0]).collect()
}
