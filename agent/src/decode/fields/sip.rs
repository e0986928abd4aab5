//! The fields of SIP.

use super::value::{flag, list};
use crate::decode::sip::method_name;
use crate::message::sip::SessionCase;

fields! {
    Sip(sip);
    /// The method in upper case; in a response, that of its request. Absent if it is not a standard one.
    method: Text = method_name(sip.method);
    /// The Call-ID.
    call_id: Text = &sip.call_id.0;
    /// The number in CSeq.
    cseq: Number = sip.cseq;
    /// To has a tag. A request with one is within a dialog, and so an INVITE without one begins a call.
    in_dialog: Flag = flag(sip.to_tag.is_some());
    /// The party in From.
    from: Text = sip.from.as_ref();
    /// The party in To.
    to: Text = sip.to.as_ref();
    /// The party in the Request-URI.
    target: Text = sip.target.as_ref();
    /// The parties in P-Asserted-Identity, or else P-Preferred-Identity; in the 200 to a REGISTER, P-Associated-URI.
    identities: Texts = list(&sip.asserted);
    /// The party that the Authorization header names.
    private_identity: Text = sip.private.as_ref();
    /// The party in P-Called-Party-ID.
    called_party: Text = sip.called.as_ref();
    /// The party in P-Served-User.
    served_user: Text = sip.served.as_ref().map(|(party, _)| party);
    /// The session case in P-Served-User: `originating` or `terminating`.
    session_case: Text = sip.served.as_ref().and_then(|(_, case)| *case).map(session_case);
    /// The Request-URI is an emergency service, or a 380 says that the call is an emergency.
    emergency: Flag = flag(sip.emergency);
    /// The address in the first Contact.
    contact: Text = sip.contact;
    /// The number of Via entries: 1 next to the sender of the request.
    hops: Number = sip.hops;
    /// The address in the topmost Record-Route.
    record_route: Text = sip.top_record_route;
    /// The address in the bottom Path: the P-CSCF of a registration.
    path_address: Text = sip.path;
    /// In seconds, from the first Contact or else from Expires.
    expires: Number = sip.expires;
    /// The media types in the SDP, such as `audio`, less those with port 0.
    media: Texts = list(&sip.media);
}

fn session_case(case: SessionCase) -> &'static str {
    match case {
        SessionCase::Originating => "originating",
        SessionCase::Terminating => "terminating",
    }
}
