//! Diameter: S6a, Gx, Rx, Cx, Sh, SGd and Gy.

use serde::{Deserialize, Serialize};

use crate::domain::{Apn, Digest, Imsi, List, Msisdn, Plmn, Text, UeAddress};

use super::sip::Party;
use super::{AuthVector, Cause};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Application {
    Base,
    S6a,
    Gx,
    Rx,
    Cx,
    Sh,
    Sgd,
    Gy,
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Command {
    UpdateLocation,
    CancelLocation,
    AuthenticationInformation,
    InsertSubscriberData,
    Purge,
    CreditControl,
    ReAuth,
    Aa,
    AbortSession,
    SessionTermination,
    UserAuthorization,
    ServerAssignment,
    LocationInfo,
    MultimediaAuth,
    UserData,
    ProfileUpdate,
    PushNotification,
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CreditRequest {
    Initial,
    Update,
    Termination,
    Event,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Diameter {
    pub application: Application,
    pub command: Command,
    /// Part of it could not be read, so a field that is absent proves nothing.
    pub damaged: bool,
    /// Of the Session-Id.
    pub session: Option<Digest>,
    /// Result-Code or Experimental-Result-Code, success included.
    pub result: Option<Cause>,
    /// From User-Name (an IMSI, or an IMPI or NAI built from one), Subscription-Id, 3GPP-IMSI or user data.
    pub imsi: Option<Imsi>,
    /// The subscriber's own number, never that of the other party or of a node.
    pub msisdn: Option<Msisdn>,
    /// The subscriber's own IMS identities: User-Name, Public-Identity, Subscription-Id, and those in a Cx profile.
    pub parties: List<Party, 2>,
    pub addresses: List<UeAddress, 2>,
    pub apn: Option<Apn>,
    pub credit_request: Option<CreditRequest>,
    pub visited_plmn: Option<Plmn>,
    /// ULA-Flags: MME Registered for SMS.
    pub registered_for_sms: bool,
    pub usage_type: Option<u32>,
    pub vectors: List<AuthVector, 1>,
    pub rx: Rx,
    /// What Sh user data says.
    pub profile: Option<Box<Profile>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Rx {
    pub media: List<MediaComponent, 2>,
    /// Why a RAR or ASR says that a bearer failed: Specific-Action 9 or 4, or Abort-Cause 2.
    pub bearer_failure: Option<Cause>,
    /// The component numbers in Flows. Empty means all.
    pub flows: List<u32, 2>,
    /// Of the AF-Charging-Identifier, equal to `sip::Sip::charging_id` for the same call.
    pub charging_id: Option<Digest>,
    /// Service-URN names an emergency service.
    pub emergency: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MediaComponent {
    pub number: u32,
    /// `None` if the description has no Media-Type.
    pub audio: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Profile {
    /// The active MMTel services, by element name without prefix, `operator-` parts included.
    /// `None` if the data holds no whole MMTel profile.
    pub services: Option<Vec<Text>>,
    /// From CSUserState or CSLocationInformation.
    pub cs_registered: Option<bool>,
}
