//! The fields of SGsAP.

use crate::message::sgsap::Service;

fields! {
    Sgsap(sgsap);
    /// What a page or a service request is for: `call` or `sms`.
    cs_service: Text = sgsap.service.map(|service| if service == Service::Sms { "sms" } else { "call" });
    /// The location area; in a Location Update Request, the new one.
    lai: Text = sgsap.lai;
}
