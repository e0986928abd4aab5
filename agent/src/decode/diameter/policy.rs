//! Rx (TS 29.214): the media of a call, and what became of its bearer.

use super::avp;
use crate::decode::most;
use crate::decode::sip;
use crate::message::diameter::{Application, Command, Diameter, MediaComponent, Rx};
use crate::message::{Cause, CauseSpace};

const AUDIO: u32 = 0;
const RELEASE_OF_BEARER: u32 = 4;
const FAILED_RESOURCES_ALLOCATION: u32 = 9;
const INSUFFICIENT_BEARER_RESOURCES: u32 = 2;

pub fn read(rx: &mut Rx, code: avp::Code, value: &[u8]) {
    let component = || avp::find_number(value, avp::MEDIA_COMPONENT_NUMBER);
    match code {
        avp::MEDIA_COMPONENT_DESCRIPTION if rx.media.len() < most::COMPONENTS => {
            let audio = avp::find_number(value, avp::MEDIA_TYPE).map(|media| media == AUDIO);
            rx.media.extend(component().map(|number| MediaComponent { number, audio }));
        }
        avp::FLOWS if rx.flows.len() < most::COMPONENTS => rx.flows.extend(component()),
        avp::AF_CHARGING_IDENTIFIER => rx.charging_id = sip::charging_id(value),
        avp::SERVICE_URN => rx.emergency = sip::is_emergency_service(value) || sip::is_emergency_urn(value),
        _ => {}
    }
}

/// Reads the Specific-Action or Abort-Cause of a request. In an AAR, the same actions only subscribe to events.
pub fn read_event(diameter: &mut Diameter, code: avp::Code, value: &[u8]) {
    let (Application::Rx, Some(number)) = (diameter.application, avp::number(value)) else { return };
    let known = &mut diameter.rx.bearer_failure;
    let space = match (diameter.command, code, number) {
        (Command::ReAuth, avp::SPECIFIC_ACTION, FAILED_RESOURCES_ALLOCATION) => CauseSpace::RxAction,
        (Command::ReAuth, avp::SPECIFIC_ACTION, RELEASE_OF_BEARER) if known.is_none() => CauseSpace::RxAction,
        (Command::AbortSession, avp::ABORT_CAUSE, INSUFFICIENT_BEARER_RESOURCES) => CauseSpace::RxAbort,
        _ => return,
    };
    *known = Some(Cause { space, code: number });
}
