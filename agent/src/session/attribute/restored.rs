//! Connections on S1 and N2 that began before a restart.

use std::net::IpAddr;
use std::time::Duration;

use super::Attribution;
use crate::domain::ConnectionId;
use crate::message::ran::Ran;
use crate::session::key::Key;

/// Few connections stay silent for longer, and with time it gets likelier that their ids have gone to another UE.
const LONGEST_SILENCE: Duration = Duration::from_secs(15 * 60);

impl Attribution<'_> {
    /// Finds a restored connection by its ids at the `core` node, and moves it to this run's association.
    pub(super) fn resume_radio(&mut self, ran: &Ran, core: Option<IpAddr>) -> bool {
        let Some((id, core)) = ran.core_ue_id.zip(core) else { return false };
        self.find(Key::core_ue(ran.system, id).at(core));
        let (now, link) = (self.now, self.origin.connection);
        let is_recent = self.subscriber().is_some_and(|subscriber| now.since(subscriber.renewed) < LONGEST_SILENCE);
        if let Some(radio) = self.radio()
            && is_recent
            && radio.link == ConnectionId::EARLIER_RUN
            && ran.ran_ue_id.is_none_or(|id| radio.ran_id == Some(id))
        {
            // The ids are learnt anew from this message, which binds them to the association.
            (radio.link, radio.ran_id, radio.core_id) = (link, None, None);
            return true;
        }
        (self.who, self.session, self.group) = (None, None, None);
        false
    }
}
