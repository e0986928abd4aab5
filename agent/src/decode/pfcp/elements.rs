//! Information elements (TS 29.244 clause 8): their framing, and the simple ones' values.

use std::net::IpAddr;

use crate::decode::{Malformed, Reader};
use crate::domain::{Imsi, Msisdn, Qfi, Seid, Teid, Tunnel, UeAddress};

pub const CREATE_PDR: u16 = 1;
pub const PDI: u16 = 2;
pub const CREATE_FAR: u16 = 3;
pub const FORWARDING_PARAMETERS: u16 = 4;
pub const CREATE_QER: u16 = 7;
pub const CREATED_PDR: u16 = 8;
pub const UPDATE_PDR: u16 = 9;
pub const UPDATE_FAR: u16 = 10;
pub const UPDATE_FORWARDING_PARAMETERS: u16 = 11;
pub const UPDATE_QER: u16 = 14;
pub const REMOVE_PDR: u16 = 15;
pub const REMOVE_QER: u16 = 18;
pub const CAUSE: u16 = 19;
pub const F_TEID: u16 = 21;
pub const PDR_ID: u16 = 56;
pub const F_SEID: u16 = 57;
pub const OUTER_HEADER_CREATION: u16 = 84;
pub const UE_IP_ADDRESS: u16 = 93;
pub const QER_ID: u16 = 109;
pub const PDN_TYPE: u16 = 113;
pub const QFI: u16 = 124;
pub const CREATE_TRAFFIC_ENDPOINT: u16 = 127;
pub const CREATED_TRAFFIC_ENDPOINT: u16 = 128;
pub const UPDATE_TRAFFIC_ENDPOINT: u16 = 129;
pub const USER_ID: u16 = 141;
pub const APN_DNN: u16 = 159;
pub const UPDATED_PDR: u16 = 256;

/// The type and value of each element of a message or a group, up to the first that overruns it.
pub struct Elements<'a>(Reader<'a>);

impl<'a> Elements<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Reader::new(bytes))
    }

    /// Whether iteration reached the end.
    pub fn finish(self) -> Result<(), Malformed> {
        if self.0.is_empty() { Ok(()) } else { Err(Malformed) }
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = (u16, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let mut rest = self.0;
        let element = (rest.u16().ok()?, rest.lv_e().ok()?);
        self.0 = rest;
        Some(element)
    }
}

/// An IPv4 address and then an IPv6 one, each if its flag is set. The zero address is a placeholder.
fn addresses(mut reader: Reader<'_>, has_v4: bool, has_v6: bool) -> impl Iterator<Item = IpAddr> {
    let v4 = has_v4.then(|| reader.array::<4>().map(IpAddr::from));
    let v6 = has_v6.then(|| reader.array::<16>().map(IpAddr::from));
    [v4, v6].into_iter().flatten().flatten().filter(|address| !address.is_unspecified())
}

/// 8.2.37.
pub fn f_seid(value: &[u8]) -> Option<impl Iterator<Item = (IpAddr, Seid)>> {
    const V6: u8 = 0x01;
    const V4: u8 = 0x02;
    let mut reader = Reader::new(value);
    let (flags, seid) = (reader.u8().ok()?, reader.u64().ok().filter(|&seid| seid != 0)?);
    Some(addresses(reader, flags & V4 != 0, flags & V6 != 0).map(move |address| (address, Seid(seid))))
}

/// 8.2.3. `None` if it asks the UPF to choose.
pub fn f_teid(value: &[u8]) -> Option<impl Iterator<Item = Tunnel>> {
    const CHOOSE: u8 = 0x04;
    let (&flags, rest) = value.split_first().filter(|&(flags, _)| flags & CHOOSE == 0)?;
    tunnels(flags, rest)
}

/// 8.2.56. `None` unless the header to create is that of GTP-U.
pub fn outer_header(value: &[u8]) -> Option<impl Iterator<Item = Tunnel>> {
    let (&[description, _], rest) = value.split_first_chunk()?;
    tunnels(description, rest)
}

fn tunnels(flags: u8, rest: &[u8]) -> Option<impl Iterator<Item = Tunnel>> {
    const V4: u8 = 0x01;
    const V6: u8 = 0x02;
    let mut reader = Reader::new(rest);
    let teid = Teid(reader.u32().ok().filter(|&teid| teid != 0)?);
    Some(addresses(reader, flags & V4 != 0, flags & V6 != 0).map(move |address| Tunnel { address, teid }))
}

/// 8.2.62. An address that the UPF is to choose is left out, though some senders set its flag too.
pub fn ue_addresses(value: &[u8]) -> Option<impl Iterator<Item = UeAddress>> {
    const V6: u8 = 0x01;
    const V4: u8 = 0x02;
    const CHOOSE_V4: u8 = 0x10;
    const CHOOSE_V6: u8 = 0x20;
    let mut reader = Reader::new(value);
    let flags = reader.u8().ok()?;
    Some(addresses(reader, flags & (V4 | CHOOSE_V4) == V4, flags & (V6 | CHOOSE_V6) == V6).filter_map(UeAddress::new))
}

pub fn qfi(value: &[u8]) -> Option<Qfi> {
    value.first().map(|octet| Qfi(octet & 0x3f))
}

/// 8.2.101: a flag for each identity, and then those that are present, each behind its length.
pub fn user_id(value: &[u8]) -> (Option<Imsi>, Option<Msisdn>) {
    let mut reader = Reader::new(value);
    let flags = reader.u8().unwrap_or(0);
    let mut intact = true;
    let [imsi, _imei, msisdn, _nai, supi, gpsi] = std::array::from_fn(|bit| {
        let field = (intact && flags >> bit & 1 != 0).then(|| reader.lv());
        intact &= field != Some(Err(Malformed));
        field.and_then(Result::ok).unwrap_or_default()
    });
    // Some SMFs write the IMSI as text, which is too long to be taken for TBCD.
    let imsi = Imsi::from_tbcd(imsi).or_else(|| Imsi::parse(supi.strip_prefix(b"imsi-").unwrap_or(imsi)));
    (imsi, Msisdn::from_tbcd(msisdn).or_else(|| Msisdn::parse(gpsi.strip_prefix(b"msisdn-")?)))
}
