//! How network functions head and order a ladder's columns.

use crate::message::Function;

impl Function {
    pub fn heading(self) -> &'static str {
        match self {
            Self::PfcpControl => "SMF",
            Self::Sip => "SIP",
            _ => self.name().unwrap_or("Node"),
        }
    }

    /// From left to right, as the standards draw them. Those of equal rank stand in order of appearance,
    /// which for the services of 5GS is the order in which they call each other.
    pub fn rank(self) -> u8 {
        use Function::*;
        match self {
            Ue => 0,
            Enb | Gnb => 1,
            Mme | Amf => 2,
            Dra => 3,
            Vlr | Hss | Smsc => 4,
            Sgw => 5,
            SgwU => 6,
            Pgw | Smf | PfcpControl => 7,
            Upf => 8,
            Scp | Sepp | Ausf | Udm | Udr | Pcf | Nrf | Nssf | Bsf | Chf | Smsf | Nef | Af => 9,
            GtpPeer | Unknown => 9,
            Ocs => 10,
            Pcrf => 11,
            Pcscf => 12,
            Cscf | Icscf => 13,
            Scscf => 14,
            ApplicationServer | Sip => 15,
        }
    }

    pub fn speaks_sbi(self) -> bool {
        use Function::*;
        matches!(self, Amf | Smf | Ausf | Udm | Udr | Pcf | Nrf | Nssf | Bsf | Chf | Smsf | Nef)
    }

    /// Whether this says what the node is. Those of which it does not are told apart by address alone.
    pub fn is_known(self) -> bool {
        !matches!(self, Self::Sip | Self::Unknown)
    }
}
