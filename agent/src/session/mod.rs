//! Ties messages to subscribers.

mod security;

#[derive(Clone, Copy, Debug)]
pub struct SubscriberId;

pub struct Subscriber {
    pub imsi: Option<crate::domain::Imsi>,
    pub messages: u64,
}

pub fn open(sealed: &crate::message::Message, out: &mut Vec<crate::message::Message>) -> bool {
    security::Security::default().open(sealed, out)
}
