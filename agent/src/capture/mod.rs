//! Frames, from the kernel or from files.

pub mod file;
mod frame;
pub mod live;
mod ports;
mod wake;

pub use frame::{Frame, FrameSink, LinkType};
pub use ports::{PortSet, Ports};
pub use wake::Wake;
