//! GTP-U (TS 29.281), with the PDU session container of TS 38.415.

use super::lve;
use crate::Bytes;

const G_PDU: u8 = 255;

pub fn packet(teid: u32, inner: &[u8]) -> Bytes {
    cat![[0x30, G_PDU], lve(inner)[..2], teid.to_be_bytes(), inner]
}

pub fn packet_with_qfi(teid: u32, qfi: u8, uplink: bool, inner: &[u8]) -> Bytes {
    const PDU_SESSION_CONTAINER: u8 = 0x85;
    let rest = cat![[0, 0, 0, PDU_SESSION_CONTAINER], [1, u8::from(uplink) << 4, qfi, 0], inner];
    cat![[0x34, G_PDU], lve(&rest)[..2], teid.to_be_bytes(), rest]
}
