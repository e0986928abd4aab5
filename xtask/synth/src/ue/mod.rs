//! A subscriber, and the procedures that concern it. Each procedure is a few public steps, so that a scenario can copy
//! its body and vary one, or stop half way. Every field is public for the same reason.

mod bearers;
mod call;
mod cs;
mod eps;
mod fivegs;
mod handover;
mod idle_moves;
mod ims;
mod pdn;
mod pdu_session;
mod radio;
mod session;

pub use bearers::PendingBearer;
pub use call::{Call, Direction};
pub use eps::Attach;
pub use handover::Relocation;
pub use idle_moves::ContextRequest;
pub use session::Session;

use crate::encode::noise;
use crate::{Area, Bytes, Guti, Network, Node, Nodes, Plmn, Slice};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Eps,
    FiveGs,
}

/// What the Security Mode Command selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cipher {
    Null = 0,
    /// Named as AES. The ciphertext is noise that no key opens.
    Opaque = 2,
}

/// A UE's signalling connection on S1 or N2.
#[derive(Clone, Copy, Debug)]
pub struct Connection {
    pub system: System,
    /// The eNB or gNB, and its id for the UE.
    pub ran: Node,
    pub ran_id: u32,
    /// The MME or AMF, and its id.
    pub core: Node,
    pub core_id: u32,
}

#[derive(Clone, Debug)]
pub struct Ue {
    pub number: u32,
    pub imsi: String,
    pub msisdn: String,
    pub home: Plmn,
    /// Where it is. The PLMN is the serving one.
    pub tai: Area,
    /// The location area that the MME maps `tai` to.
    pub lai: Area,
    pub nodes: Nodes,
    pub cipher: Cipher,
    /// It uses a SUCI that only the UDM can read.
    pub conceals: bool,
    /// It can use 5GS, so in EPS its bearers come with their mapping.
    pub n1_mode: bool,
    /// Its PDN connections are charged over Gy.
    pub prepaid: bool,
    /// What it requests, and what it is subscribed to.
    pub slices: Vec<Slice>,
    pub subscribed_slices: Vec<Slice>,
    /// Given on S6a.
    pub usage_type: Option<u32>,
    /// The MMTel profile given on Sh: each service's element name, and whether it is active.
    pub services: Vec<(&'static str, bool)>,

    /// The last one given, in either system.
    pub guti: Option<Guti>,
    /// `None` while idle.
    pub connection: Option<Connection>,
    /// NAS security is in use.
    pub secured: bool,
    /// The next NAS sequence numbers: uplink and downlink.
    pub counts: [u8; 2],
    /// It has an SGs association.
    pub cs_registered: bool,
    /// The control TEIDs of the MME and the SGW.
    pub s11: [u32; 2],
    /// The sessions that the network holds.
    pub sessions: Vec<Session>,
}

impl Ue {
    pub(crate) fn new(number: u32, nodes: Nodes) -> Self {
        Self {
            number,
            imsi: format!("00101{number:010}"),
            // No number has area code 555.
            msisdn: format!("1555{number:07}"),
            home: Plmn::HOME,
            tai: Area { plmn: Plmn::HOME, code: 7 },
            lai: Area { plmn: Plmn::HOME, code: 100 },
            nodes,
            cipher: Cipher::Null,
            conceals: false,
            n1_mode: true,
            prepaid: false,
            slices: vec![Slice::sst(1)],
            subscribed_slices: vec![Slice::sst(1)],
            usage_type: None,
            services: vec![("originating-identity-presentation", true)],
            guti: None,
            connection: None,
            secured: false,
            counts: [0; 2],
            cs_registered: false,
            s11: [0; 2],
            sessions: Vec::new(),
        }
    }

    /// Makes it a subscriber of another network, with an IMSI to match.
    pub fn of(self, home: Plmn) -> Self {
        let imsi = format!("{}{}{:0width$}", home.mcc, home.mnc, self.number, width = 12 - home.mnc.len());
        Self { home, imsi, ..self }
    }

    /// Puts it in a serving network.
    pub fn served_by(self, plmn: Plmn) -> Self {
        Self { tai: Area { plmn, ..self.tai }, lai: Area { plmn, ..self.lai }, ..self }
    }

    pub fn supi(&self) -> String {
        format!("imsi-{}", self.imsi)
    }

    pub fn current_guti(&self) -> Guti {
        self.guti.expect("a UE that has registered")
    }

    /// Gives it a new GUTI from an MME or AMF. Nothing is sent.
    pub fn reallocate_guti(&mut self, net: &mut Network, core: Node) -> Guti {
        *self.guti.insert(Guti { plmn: self.tai.plmn, node: core.id, tmsi: net.fresh_id() })
    }

    /// Stands for every key of this subscriber. It must never reach coretap's output.
    pub fn key(&self) -> Bytes {
        noise(self.number, 32)
    }
}

/// A fresh RAND, AUTN and RES.
fn challenge(net: &mut Network) -> [Bytes; 3] {
    [16; 3].map(|length| noise(net.fresh_id(), length))
}
