//! AVPs (RFC 6733 4): their framing, and the codes of those that are read.

use crate::decode::Malformed;

/// An AVP code, which has its meaning from its vendor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub vendor: u32,
    pub number: u32,
}

const fn ietf(number: u32) -> Code {
    Code { vendor: 0, number }
}

const fn tgpp(number: u32) -> Code {
    Code { vendor: 10415, number }
}

pub const USER_NAME: Code = ietf(1);
pub const FRAMED_IP_ADDRESS: Code = ietf(8);
pub const CALLED_STATION_ID: Code = ietf(30);
pub const FRAMED_IPV6_PREFIX: Code = ietf(97);
pub const SESSION_ID: Code = ietf(263);
pub const RESULT_CODE: Code = ietf(268);
pub const EXPERIMENTAL_RESULT: Code = ietf(297);
pub const EXPERIMENTAL_RESULT_CODE: Code = ietf(298);
pub const CC_REQUEST_TYPE: Code = ietf(416);
pub const SUBSCRIPTION_ID: Code = ietf(443);
pub const SUBSCRIPTION_ID_DATA: Code = ietf(444);
pub const SUBSCRIPTION_ID_TYPE: Code = ietf(450);
pub const SERVICES_CREDIT_CONTROL: Code = ietf(456);
pub const SERVICE_SELECTION: Code = ietf(493);

pub const IMSI: Code = tgpp(1);
pub const ABORT_CAUSE: Code = tgpp(500);
pub const AF_CHARGING_IDENTIFIER: Code = tgpp(505);
pub const FLOWS: Code = tgpp(510);
pub const SPECIFIC_ACTION: Code = tgpp(513);
pub const MEDIA_COMPONENT_DESCRIPTION: Code = tgpp(517);
pub const MEDIA_COMPONENT_NUMBER: Code = tgpp(518);
pub const MEDIA_TYPE: Code = tgpp(520);
pub const SERVICE_URN: Code = tgpp(525);
pub const PUBLIC_IDENTITY: Code = tgpp(601);
pub const CX_USER_DATA: Code = tgpp(606);
pub const USER_IDENTITY: Code = tgpp(700);
pub const MSISDN: Code = tgpp(701);
pub const SH_USER_DATA: Code = tgpp(702);
pub const SERVICE_INFORMATION: Code = tgpp(873);
pub const PS_INFORMATION: Code = tgpp(874);
pub const CHARGING_RULE_REPORT: Code = tgpp(1018);
pub const RULE_FAILURE_CODE: Code = tgpp(1031);
pub const PDP_ADDRESS: Code = tgpp(1227);
pub const SUBSCRIPTION_DATA: Code = tgpp(1400);
pub const ULA_FLAGS: Code = tgpp(1406);
pub const VISITED_PLMN_ID: Code = tgpp(1407);
pub const AUTHENTICATION_INFO: Code = tgpp(1413);
pub const E_UTRAN_VECTOR: Code = tgpp(1414);
pub const RAND: Code = tgpp(1447);
pub const KASME: Code = tgpp(1450);
pub const UE_USAGE_TYPE: Code = tgpp(1680);
pub const USER_IDENTIFIER: Code = tgpp(3102);

/// Without the vendor.
const HEADER: usize = 8;
const VENDOR_FLAG: u8 = 0x80;

/// The code and value of each AVP of a message or a group, up to the first that overruns it.
pub struct Avps<'a>(&'a [u8]);

impl<'a> Avps<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Whether iteration reached the end.
    pub fn finish(self) -> Result<(), Malformed> {
        if self.0.is_empty() { Ok(()) } else { Err(Malformed) }
    }
}

impl<'a> Iterator for Avps<'a> {
    type Item = (Code, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let header = u64::from_be_bytes(*self.0.first_chunk()?);
        let (number, flags, length) = ((header >> 32) as u32, (header >> 24) as u8, header as usize & 0xff_ffff);
        let mut value = self.0.get(HEADER..length)?;
        let mut vendor = 0;
        if flags & VENDOR_FLAG != 0 {
            (vendor, value) = value.split_first_chunk().map(|(vendor, rest)| (u32::from_be_bytes(*vendor), rest))?;
        }
        // Some senders leave out the padding of a group's last AVP.
        self.0 = self.0.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some((Code { vendor, number }, value))
    }
}

/// The value of the first such AVP in a group.
pub fn find(group: &[u8], wanted: Code) -> Option<&[u8]> {
    Avps::new(group).find(|&(code, _)| code == wanted).map(|(_, value)| value)
}

/// An Unsigned32 or an Enumerated.
pub fn number(value: &[u8]) -> Option<u32> {
    value.try_into().ok().map(u32::from_be_bytes)
}

pub fn find_number(group: &[u8], wanted: Code) -> Option<u32> {
    find(group, wanted).and_then(number)
}
