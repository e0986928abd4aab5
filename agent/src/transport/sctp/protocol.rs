//! Which protocol an SCTP message is of: by its payload protocol identifier, then its ports, then its content.

use crate::capture::{PortSet, Ports};
use crate::domain::{Protocol, Undecoded};
use crate::transport::packet::Layer;
use crate::transport::recognise;

const PPID_S1AP: u32 = 18;
const PPID_DIAMETER: u32 = 46;
const PPID_NGAP: u32 = 60;
/// Diameter and NGAP within DTLS.
const PPIDS_OF_DTLS: [u32; 2] = [47, 66];
/// Protocols that look like S1AP and NGAP: RUA, HNBAP, SBc-AP, NBAP, X2AP, LCS-AP, M2AP, M3AP, XnAP, F1AP and E1AP.
const PPIDS_OF_LOOKALIKES: [u32; 11] = [19, 20, 24, 25, 27, 29, 43, 44, 61, 62, 64];

const S1AP_PORT: u16 = 36412;
const NGAP_PORT: u16 = 38412;
const SGSAP_PORT: u16 = 29118;
/// LCS-AP, SBc-AP, X2AP, M2AP, M3AP, XnAP, E1AP and F1AP.
const PORTS_OF_LOOKALIKES: [u16; 8] = [9082, 29168, 36422, 36443, 36444, 38422, 38462, 38472];

pub struct Classifier {
    diameter: PortSet,
    sip: PortSet,
}

impl Classifier {
    pub fn new(ports: &Ports) -> Self {
        Self { diameter: ports.diameter.clone(), sip: ports.sip.clone() }
    }

    pub fn by_ports(&self, ports: [u16; 2]) -> Option<Protocol> {
        let registered = |port| match port {
            S1AP_PORT => Some(Protocol::S1ap),
            NGAP_PORT => Some(Protocol::Ngap),
            SGSAP_PORT => Some(Protocol::Sgsap),
            _ => None,
        };
        let configured = |port| match (self.diameter.contains(port), self.sip.contains(port)) {
            (true, _) => Some(Protocol::Diameter),
            (_, is_sip) => is_sip.then_some(Protocol::Sip),
        };
        // Some of the registered ports lie in the ephemeral range, and the lower port is more often the server's.
        let [low, high] = [ports[0].min(ports[1]), ports[0].max(ports[1])];
        registered(low).or_else(|| configured(low)).or_else(|| registered(high)).or_else(|| configured(high))
    }

    /// `usual` is the protocol of the association's earlier messages.
    pub fn classify(
        &self,
        ppid: u32,
        ports: [u16; 2],
        usual: Option<Protocol>,
        message: Layer<'_>,
    ) -> Result<Protocol, Undecoded> {
        // The sockets interface leaves the byte order to the application, and many get it wrong.
        match ppid.min(ppid.swap_bytes()) {
            PPID_S1AP => Ok(Protocol::S1ap),
            PPID_NGAP => Ok(Protocol::Ngap),
            PPID_DIAMETER => Ok(Protocol::Diameter),
            ppid if PPIDS_OF_DTLS.contains(&ppid) => Err(Undecoded::Tls),
            ppid if PPIDS_OF_LOOKALIKES.contains(&ppid) => Err(Undecoded::UnknownPayload),
            _ if is_tls_record(message) => Err(Undecoded::Tls),
            _ => usual.or_else(|| self.without_ppid(ports, message)).ok_or(Undecoded::UnknownPayload),
        }
    }

    fn without_ppid(&self, ports: [u16; 2], message: Layer<'_>) -> Option<Protocol> {
        let may_be_radio = !ports.iter().any(|port| PORTS_OF_LOOKALIKES.contains(port));
        // Content that is certain comes before a port, which a client may have by chance.
        recognise::self_describing(message)
            .or_else(|| self.by_ports(ports))
            .or_else(|| recognise::radio_or_sgs(message).filter(|_| may_be_radio))
    }
}

/// A record of TLS 1.0 to 1.3 or of DTLS. No SGsAP message of these types begins with an element 0x03 or 0xfe.
fn is_tls_record(message: Layer<'_>) -> bool {
    matches!(message.bytes, [20..=23, 0x03, 0x01..=0x04, ..] | [20..=23, 0xfe, 0xfd | 0xff, ..])
}
