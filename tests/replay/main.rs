//! End-to-end tests: the built program on synthetic captures.

mod core_protocols;
mod files;
mod radio_protocols;
mod scenarios;
mod streams;
mod support;
mod wrappings;
