//! The `coretap` program. Its contract is the command line and the records; the library exports only the entry point.
//!
//! Data flows one way, and a stage imports only those before it: `domain`, `config`, `capture`, `transport`,
//! `message`, `decode`, `session`, `engine`, `output`. `pipeline` joins them, and `cli` starts it.
//! `api`, `enforce`, `evidence`, `snapshot` and `story` observe the pipeline.

mod api;
mod capture;
mod cli;
mod config;
mod decode;
mod domain;
mod enforce;
mod engine;
mod evidence;
mod fleet;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod message;
mod output;
mod pipeline;
mod session;
mod snapshot;
mod story;
mod transport;

pub use cli::main;
