//! Ties messages to subscribers.

mod security;
