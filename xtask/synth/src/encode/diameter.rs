//! Diameter (RFC 6733) and its 3GPP applications: `USER_NAME.of(imsi)`, `ULA_FLAGS.number(2)`.

use std::net::IpAddr;

use super::when;
use crate::wire::octets;
use crate::{Allocation, Bytes, Interface};

pub const VENDOR_3GPP: u32 = 10_415;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Application(pub u32, pub Interface);

pub const GY: Application = Application(4, Interface::Gy);
pub const CX: Application = Application(16_777_216, Interface::Cx);
pub const SH: Application = Application(16_777_217, Interface::Sh);
pub const RX: Application = Application(16_777_236, Interface::Rx);
pub const GX: Application = Application(16_777_238, Interface::Gx);
pub const S6A: Application = Application(16_777_251, Interface::S6a);
pub const SGD: Application = Application(16_777_313, Interface::Sgd);

pub const CAPABILITIES_EXCHANGE: u32 = 257;
pub const RE_AUTH: u32 = 258;
pub const AA: u32 = 265;
pub const CREDIT_CONTROL: u32 = 272;
pub const ABORT_SESSION: u32 = 274;
pub const SESSION_TERMINATION: u32 = 275;
pub const DEVICE_WATCHDOG: u32 = 280;
pub const USER_AUTHORIZATION: u32 = 300;
pub const SERVER_ASSIGNMENT: u32 = 301;
pub const MULTIMEDIA_AUTH: u32 = 303;
pub const USER_DATA: u32 = 306;
pub const UPDATE_LOCATION: u32 = 316;
pub const CANCEL_LOCATION: u32 = 317;
pub const AUTHENTICATION_INFORMATION: u32 = 318;
pub const INSERT_SUBSCRIBER_DATA: u32 = 319;
pub const MO_FORWARD_SHORT_MESSAGE: u32 = 8_388_645;
pub const MT_FORWARD_SHORT_MESSAGE: u32 = 8_388_646;

/// Header flags.
pub const REQUEST: u8 = 0x80;
pub const PROXIABLE: u8 = 0x40;

/// CC-Request-Type.
pub const INITIAL: u32 = 1;
pub const UPDATE: u32 = 2;
pub const TERMINATION: u32 = 3;
/// ULA-Flags.
pub const MME_REGISTERED_FOR_SMS: u32 = 0x02;
/// Specific-Action.
pub const RELEASE_OF_BEARER: u32 = 4;
pub const FAILED_RESOURCES_ALLOCATION: u32 = 9;
/// Abort-Cause.
pub const BEARER_RELEASED: u32 = 0;
pub const INSUFFICIENT_BEARER_RESOURCES: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub enum Avp {
    Ietf(u32),
    Tgpp(u32),
}
use Avp::{Ietf, Tgpp};

pub const USER_NAME: Avp = Ietf(1);
pub const FRAMED_IP_ADDRESS: Avp = Ietf(8);
pub const CALLED_STATION_ID: Avp = Ietf(30);
pub const FRAMED_IPV6_PREFIX: Avp = Ietf(97);
pub const HOST_IP_ADDRESS: Avp = Ietf(257);
pub const AUTH_APPLICATION_ID: Avp = Ietf(258);
pub const SESSION_ID: Avp = Ietf(263);
pub const ORIGIN_HOST: Avp = Ietf(264);
pub const VENDOR_ID: Avp = Ietf(266);
pub const RESULT_CODE: Avp = Ietf(268);
pub const PRODUCT_NAME: Avp = Ietf(269);
pub const AUTH_SESSION_STATE: Avp = Ietf(277);
pub const DESTINATION_REALM: Avp = Ietf(283);
pub const RE_AUTH_REQUEST_TYPE: Avp = Ietf(285);
pub const TERMINATION_CAUSE: Avp = Ietf(295);
pub const ORIGIN_REALM: Avp = Ietf(296);
pub const EXPERIMENTAL_RESULT: Avp = Ietf(297);
pub const EXPERIMENTAL_RESULT_CODE: Avp = Ietf(298);
pub const CC_REQUEST_NUMBER: Avp = Ietf(415);
pub const CC_REQUEST_TYPE: Avp = Ietf(416);
pub const SUBSCRIPTION_ID: Avp = Ietf(443);
pub const SUBSCRIPTION_ID_DATA: Avp = Ietf(444);
pub const SUBSCRIPTION_ID_TYPE: Avp = Ietf(450);
pub const SERVICE_CONTEXT_ID: Avp = Ietf(461);
pub const ABORT_CAUSE: Avp = Tgpp(500);
pub const AF_CHARGING_IDENTIFIER: Avp = Tgpp(505);
pub const FLOWS: Avp = Tgpp(510);
pub const SPECIFIC_ACTION: Avp = Tgpp(513);
pub const MEDIA_COMPONENT_DESCRIPTION: Avp = Tgpp(517);
pub const MEDIA_COMPONENT_NUMBER: Avp = Tgpp(518);
pub const MEDIA_TYPE: Avp = Tgpp(520);
pub const VISITED_NETWORK_IDENTIFIER: Avp = Tgpp(600);
pub const PUBLIC_IDENTITY: Avp = Tgpp(601);
pub const SERVER_NAME: Avp = Tgpp(602);
pub const CX_USER_DATA: Avp = Tgpp(606);
pub const SIP_NUMBER_AUTH_ITEMS: Avp = Tgpp(607);
pub const SERVER_ASSIGNMENT_TYPE: Avp = Tgpp(614);
pub const USER_IDENTITY: Avp = Tgpp(700);
pub const MSISDN: Avp = Tgpp(701);
pub const SH_USER_DATA: Avp = Tgpp(702);
pub const DATA_REFERENCE: Avp = Tgpp(703);
pub const SERVICE_INDICATION: Avp = Tgpp(704);
pub const CHARGING_RULE_INSTALL: Avp = Tgpp(1001);
pub const CHARGING_RULE_REMOVE: Avp = Tgpp(1002);
pub const CHARGING_RULE_DEFINITION: Avp = Tgpp(1003);
pub const CHARGING_RULE_NAME: Avp = Tgpp(1005);
pub const QOS_INFORMATION: Avp = Tgpp(1016);
pub const CHARGING_RULE_REPORT: Avp = Tgpp(1018);
pub const PCC_RULE_STATUS: Avp = Tgpp(1019);
pub const QOS_CLASS_IDENTIFIER: Avp = Tgpp(1028);
pub const RULE_FAILURE_CODE: Avp = Tgpp(1031);
pub const RAT_TYPE: Avp = Tgpp(1032);
pub const SUBSCRIPTION_DATA: Avp = Tgpp(1400);
pub const ULR_FLAGS: Avp = Tgpp(1405);
pub const ULA_FLAGS: Avp = Tgpp(1406);
pub const VISITED_PLMN_ID: Avp = Tgpp(1407);
pub const AUTHENTICATION_INFO: Avp = Tgpp(1413);
pub const E_UTRAN_VECTOR: Avp = Tgpp(1414);
pub const NETWORK_ACCESS_MODE: Avp = Tgpp(1417);
pub const RAND: Avp = Tgpp(1447);
pub const XRES: Avp = Tgpp(1448);
pub const AUTN: Avp = Tgpp(1449);
pub const KASME: Avp = Tgpp(1450);
pub const UE_USAGE_TYPE: Avp = Tgpp(1680);
pub const USER_IDENTIFIER: Avp = Tgpp(3102);
pub const SC_ADDRESS: Avp = Tgpp(3300);
pub const SM_RP_UI: Avp = Tgpp(3301);

impl Avp {
    /// Of text or octets.
    pub fn of(self, value: impl AsRef<[u8]>) -> Bytes {
        let value = value.as_ref();
        let (code, flags, vendor) = match self {
            Ietf(code) => (code, 0x40, &[][..]),
            Tgpp(code) => (code, 0xc0, &VENDOR_3GPP.to_be_bytes()[..]),
        };
        let length = (8 + vendor.len() + value.len()) as u32;
        cat![
            code.to_be_bytes(),
            [flags],
            length.to_be_bytes()[1..],
            vendor,
            value,
            [0; 3][..value.len().wrapping_neg() % 4]
        ]
    }

    pub fn number(self, value: u32) -> Bytes {
        self.of(value.to_be_bytes())
    }

    pub fn group(self, avps: &[Bytes]) -> Bytes {
        self.of(avps.concat())
    }

    pub fn address(self, address: IpAddr) -> Bytes {
        self.of(cat![[0, if address.is_ipv4() { 1 } else { 2 }], octets(address)])
    }
}

/// `id` is both the hop-by-hop and the end-to-end identifier.
pub fn message(flags: u8, command: u32, application: u32, id: u32, avps: &[Bytes]) -> Bytes {
    let avps = avps.concat();
    let header = [1 << 24 | (20 + avps.len() as u32), u32::from(flags) << 24 | command, application, id, id];
    cat![header.map(u32::to_be_bytes).as_flattened(), avps]
}

pub fn success() -> Bytes {
    RESULT_CODE.number(2001)
}

pub fn experimental_result(code: u32) -> Bytes {
    EXPERIMENTAL_RESULT.group(&[VENDOR_ID.number(VENDOR_3GPP), EXPERIMENTAL_RESULT_CODE.number(code)])
}

pub fn subscription_ids(imsi: &str, msisdn: &str) -> Bytes {
    let id = |kind, data| SUBSCRIPTION_ID.group(&[SUBSCRIPTION_ID_TYPE.number(kind), SUBSCRIPTION_ID_DATA.of(data)]);
    cat![id(1, imsi), id(0, msisdn)]
}

pub fn framed_addresses(Allocation { kind, ipv4, ipv6 }: Allocation) -> Bytes {
    let prefix = FRAMED_IPV6_PREFIX.of(cat![[0, 64], ipv6[..8]]);
    cat![when(kind.has_ipv4(), FRAMED_IP_ADDRESS.of(ipv4)), when(kind.has_ipv6(), prefix)]
}

/// `media` is an SDP media type.
pub fn media_component(number: u32, media: &str) -> Bytes {
    let kinds = ["audio", "video", "data", "application", "control", "text", "message"];
    let kind = kinds.iter().position(|kind| *kind == media).map_or(u32::MAX, |kind| kind as u32);
    MEDIA_COMPONENT_DESCRIPTION.group(&[MEDIA_COMPONENT_NUMBER.number(number), MEDIA_TYPE.number(kind)])
}

/// Sh user data that holds an MMTel profile. Each service is its element's name, and whether it is active.
pub fn mmtel_profile(services: &[(&str, bool)]) -> Bytes {
    let services: String = services.iter().map(|(name, active)| format!(r#"<ss:{name} active="{active}"/>"#)).collect();
    SH_USER_DATA.of(format!(
        "<?xml version=\"1.0\"?><Sh-Data><RepositoryData><ServiceIndication>MMTEL-Services</ServiceIndication>\
         <SequenceNumber>1</SequenceNumber><ServiceData>\
         <ss:simservs xmlns:ss=\"http://uri.etsi.org/ngn/params/xml/simservs/xcap\">{services}</ss:simservs>\
         </ServiceData></RepositoryData></Sh-Data>"
    ))
}
