//! The `coretap` program. Its contract is the command line and the records; the library exports only the entry point.
//!
//! Data flows one way, and a stage imports only those before it:
//! `domain`, `capture`, `transport`, `message`, `decode`, `session`, `engine`, `output`.

mod capture;
mod decode;
mod domain;
mod message;
mod session;
mod transport;

/// Runs the command that the process arguments name.
pub fn main() -> std::process::ExitCode {
    std::process::ExitCode::SUCCESS
}
