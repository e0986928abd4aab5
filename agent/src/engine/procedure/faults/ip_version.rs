//! IPv4v6 is requested, and one version is granted with no cause (TS 24.301 6.2.2, TS 24.501 6.4.1.3).

use crate::domain::{FrameNumber, List, SessionType, System};
use crate::engine::{Context, PerSubscriber, Rule, Severity};
use crate::message::Message;
use crate::message::nas::{Kind, Nas};
use crate::session::SubscriberId;

pub static DOWNGRADED: Rule = Rule::finding(
    "procedure/silent-downgrade",
    Severity::Warning,
    "IPv4v6 was requested, and another type granted with no cause.",
);

/// A UE asks for fewer sessions at once.
const MOST_ASKED: usize = 4;

/// Pairs a request with its answer: the PTI, and in 5GS the PDU session id.
type Procedure = (System, Option<u8>, u8);

/// The requests for IPv4v6 that await an answer.
#[derive(Default)]
pub struct IpVersion(PerSubscriber<List<(Procedure, FrameNumber), 2>>);

impl IpVersion {
    pub fn handle_nas(&mut self, message: &Message, nas: &Nas, subscriber: SubscriberId, cx: &mut Context<'_>) {
        let asks = match nas.kind {
            Kind::PdnConnectivityRequest | Kind::SessionEstablishmentRequest => true,
            Kind::ActivateDefaultBearerRequest | Kind::SessionEstablishmentAccept => false,
            Kind::PdnConnectivityReject | Kind::SessionEstablishmentReject => false,
            _ => return,
        };
        let session = nas.session.pdu_session_id.filter(|_| nas.system == System::FiveGs).map_or(0, |id| id.0);
        let procedure = (nas.system, nas.session.pti, session);
        let asked = self.take(subscriber, procedure);
        match (asked, nas.session.session_type) {
            (_, Some(SessionType::Ipv4v6)) if asks => {
                let waiting = self.0.get_or_default(subscriber);
                if waiting.len() == MOST_ASKED {
                    waiting.remove(0);
                }
                waiting.push((procedure, asked.unwrap_or(message.origin.frame)));
            }
            (Some(asked), Some(granted @ (SessionType::Ipv4 | SessionType::Ipv6)))
                if !asks && nas.cause.is_none() && !nas.damaged =>
            {
                let (version, cause) = if granted == SessionType::Ipv4 { ("IPv4", 50) } else { ("IPv6", 51) };
                let apn = nas.session.apn.as_ref().map_or(String::new(), |apn| format!(" on {apn}"));
                let text = format!(
                    "The UE asked for IPv4v6{apn}, and was silently downgraded to {version}: the {} gives no cause. \
                     Without cause {cause} ({version} only allowed) the UE cannot tell whether to ask for the other \
                     version.",
                    message.name
                );
                let record = DOWNGRADED.record(subscriber, text).frames([asked, message.origin.frame]);
                cx.emit(record.field("requested", SessionType::Ipv4v6.name()).field("granted", granted.name()));
            }
            _ => {}
        }
    }

    fn take(&mut self, subscriber: SubscriberId, procedure: Procedure) -> Option<FrameNumber> {
        let waiting = self.0.get_mut(subscriber)?;
        let (_, frame) = waiting.remove(waiting.iter().position(|&(known, _)| known == procedure)?);
        if waiting.is_empty() {
            self.0.remove(subscriber);
        }
        Some(frame)
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        self.0.merge(from, into, |known, newer| *known = newer);
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.0.remove(subscriber);
    }
}
