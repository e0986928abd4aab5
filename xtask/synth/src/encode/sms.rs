//! One short message, in its three layers (TS 24.011, TS 23.040).

use super::{lv, tbcd};
use crate::Bytes;

/// The message's text, which must never reach coretap's output.
pub const TEXT: &str = "private words";
pub const SERVICE_CENTRE: &str = "15559990001";
const RECIPIENT: &str = "15559990002";
const INTERNATIONAL: u8 = 0x91;

/// An SMS-SUBMIT, as SGd carries it.
pub fn submit() -> Bytes {
    const EIGHT_BIT: u8 = 0x04;
    cat![[0x01, 1, RECIPIENT.len() as u8, INTERNATIONAL], tbcd(RECIPIENT), [0, EIGHT_BIT], lv(TEXT.as_bytes())]
}

/// The CP messages that send it, as NAS and SGs carry them, each with whether it goes uplink.
pub fn exchange() -> [(bool, Bytes); 4] {
    let rp_data = cat![[0x00, 1, 0], lv(&cat![[INTERNATIONAL], tbcd(SERVICE_CENTRE)]), lv(&submit())];
    let rp_ack = [0x03, 1];
    [
        (true, cat![[0x09, 0x01], lv(&rp_data)]),
        (false, vec![0x89, 0x04]),
        (false, cat![[0x89, 0x01], lv(&rp_ack)]),
        (true, vec![0x09, 0x04]),
    ]
}
