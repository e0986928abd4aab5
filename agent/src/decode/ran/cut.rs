//! Holds a message's lists to their caps. An IE may come many times over, so its own bounds do not.

use crate::decode::most;
use crate::message::ran::{Procedure, Ran};

/// Engines take what is not listed for gone, so a message that is cut is damaged.
pub fn to_caps(ran: &mut Ran) {
    if let Some(node) = ran.node.as_mut().filter(|_| ran.procedure != Procedure::Reset) {
        node.reset = None;
    }
    if !ran.is_cut() {
        return;
    }
    ran.damaged = true;
    ran.resources.truncate(most::RESOURCES);
    ran.allowed_slices.truncate(most::SLICES);
    if let Some(node) = &mut ran.node {
        node.slices.iter_mut().for_each(|slices| slices.truncate(most::NODE_SLICES));
        node.reset.iter_mut().for_each(|named| named.truncate(most::RESET_CONNECTIONS));
    }
}
