//! Builds synthetic captures for the scenarios, the demo and the benchmarks.

/// Joins anything that is bytes: `cat![[0x07, 0x41], identity, "text"]`.
#[macro_export]
macro_rules! cat {
    ($($part:expr),* $(,)?) => { [$(AsRef::<[u8]>::as_ref(&$part)),*].concat() };
}

pub mod wire;
pub mod wrap;

pub use wire::{Capture, Frame, Interface};

pub type Bytes = Vec<u8>;
