//! End-to-end tests: the built program on synthetic captures.

mod cli;
mod config;
mod core_protocols;
mod diagnosis;
mod files;
mod qfi;
mod radio_protocols;
mod robustness;
mod rules;
mod scenarios;
mod streams;
mod subscribers;
mod support;
mod wrappings;
