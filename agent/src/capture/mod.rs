//! Frames, from the kernel or from files.

pub mod file;
mod frame;
pub mod live;
mod ports;

pub use frame::{Frame, FrameSink, LinkType};
pub use ports::{PortSet, Ports};
