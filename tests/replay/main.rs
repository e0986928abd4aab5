//! End-to-end tests: the built program on synthetic captures.

mod api;
mod cli;
mod config;
mod core_protocols;
mod delivery;
mod diagnosis;
mod encodings;
mod extract;
mod files;
mod fleet;
mod limits;
mod properties;
mod pseudonyms;
mod qfi;
mod radio_protocols;
mod report;
mod robustness;
mod rules;
mod scenarios;
mod snapshot;
mod streams;
mod subscribers;
mod support;
mod trace;
mod wrappings;
