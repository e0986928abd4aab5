//! SIP (RFC 3261, TS 24.229).

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::domain::{Digest, Imsi, List, Msisdn, Text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Method {
    Register,
    Invite,
    Ack,
    Cancel,
    Bye,
    Prack,
    Update,
    Subscribe,
    Notify,
    Message,
    Options,
    Info,
    Publish,
    Refer,
    #[default]
    Other,
}

/// Who a URI or private identity names, reduced so that its spellings compare equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Party {
    /// A user part of 14 or 15 digits in a `3gppnetwork.org` domain whose MCC it begins with (TS 23.003 13.3, 13.4B).
    Imsi(Imsi),
    /// A tel URI, or a SIP URI whose user part is a number.
    Number(Msisdn),
    /// `user@host`, the host in lower case, with no scheme, port or parameters.
    Name(Text),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CallId(pub Text<64>);

impl Default for CallId {
    fn default() -> Self {
        Self(Text::new())
    }
}

/// Which user a serving node acts for (RFC 5502).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SessionCase {
    Originating,
    Terminating,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sip {
    /// Of the request line, or in a response of the CSeq.
    pub method: Method,
    /// `None` in a request.
    pub status: Option<u16>,
    /// Empty if the message lacks one, and is then an indication with no transaction.
    pub call_id: CallId,
    pub cseq: u32,
    pub from: Option<Party>,
    pub to: Option<Party>,
    /// Of the tags.
    pub from_tag: Option<Digest>,
    pub to_tag: Option<Digest>,
    /// The Request-URI's user, and its host if that is an address.
    pub target: Option<Party>,
    pub target_address: Option<IpAddr>,
    /// The Request-URI is an emergency service URN, or a 380 says that the call is an emergency.
    pub emergency: bool,
    /// P-Asserted-Identity, or else P-Preferred-Identity; in the 200 to a REGISTER, P-Associated-URI.
    pub asserted: List<Party, 1>,
    /// The Authorization header's username.
    pub private: Option<Party>,
    /// P-Called-Party-ID.
    pub called: Option<Party>,
    /// P-Served-User.
    pub served: Option<(Party, Option<SessionCase>)>,
    /// The host of the first Contact, if that is an address.
    pub contact: Option<IpAddr>,
    /// How many Via entries there are: 1 on the hop next to the sender of the request.
    pub hops: u8,
    /// The host of the bottom Via, if that is an address.
    pub first_hop: Option<IpAddr>,
    /// The hosts of the topmost and the bottom Record-Route, and of the bottom Path, where they are addresses.
    pub top_record_route: Option<IpAddr>,
    pub bottom_record_route: Option<IpAddr>,
    pub path: Option<IpAddr>,
    /// The Contact's `expires`, or else the Expires header.
    pub expires: Option<u32>,
    /// Of the `icid-value` in P-Charging-Vector.
    pub charging_id: Option<Digest>,
    /// The media types of the SDP, in lower case, less those with port 0.
    pub media: List<Text<16>, 2>,
}
