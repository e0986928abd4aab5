//! The network functions that name a ladder's columns.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Function {
    Ue,
    Enb,
    Gnb,
    Mme,
    Amf,
    Vlr,
    Hss,
    Sgw,
    SgwU,
    Pgw,
    Smf,
    Upf,
    Pcrf,
    Ocs,
    Smsc,
    Dra,
    Pcscf,
    Icscf,
    Scscf,
    ApplicationServer,
    /// A SIP node of which no more is known.
    Sip,
    Scp,
    Sepp,
    Ausf,
    Udm,
    Udr,
    Pcf,
    Nrf,
    Nssf,
    Bsf,
    Chf,
    Smsf,
    Nef,
    Af,
    /// The control side of PFCP, which is an SMF, a PGW or an SGW.
    PfcpControl,
    #[default]
    Unknown,
}

impl Function {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ue => "UE",
            Self::Enb => "eNB",
            Self::Gnb => "gNB",
            Self::Mme => "MME",
            Self::Amf => "AMF",
            Self::Vlr => "VLR",
            Self::Hss => "HSS",
            Self::Sgw => "SGW",
            Self::SgwU => "SGW-U",
            Self::Pgw => "PGW",
            Self::Smf | Self::PfcpControl => "SMF",
            Self::Upf => "UPF",
            Self::Pcrf => "PCRF",
            Self::Ocs => "OCS",
            Self::Smsc => "SMSC",
            Self::Dra => "DRA",
            Self::Pcscf => "P-CSCF",
            Self::Icscf => "I-CSCF",
            Self::Scscf => "S-CSCF",
            Self::ApplicationServer => "AS",
            Self::Sip => "SIP",
            Self::Scp => "SCP",
            Self::Sepp => "SEPP",
            Self::Ausf => "AUSF",
            Self::Udm => "UDM",
            Self::Udr => "UDR",
            Self::Pcf => "PCF",
            Self::Nrf => "NRF",
            Self::Nssf => "NSSF",
            Self::Bsf => "BSF",
            Self::Chf => "CHF",
            Self::Smsf => "SMSF",
            Self::Nef => "NEF",
            Self::Af => "AF",
            Self::Unknown => "Node",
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
            Scp | Sepp | Ausf | Udm | Udr | Pcf | Nrf | Nssf | Bsf | Chf | Smsf | Nef | Af | Unknown => 9,
            Ocs => 10,
            Pcrf => 11,
            Pcscf => 12,
            Icscf => 13,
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
