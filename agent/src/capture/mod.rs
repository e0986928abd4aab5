//! Frames, from the kernel or from files.

pub mod file;
mod frame;
pub mod live;
mod note;
mod ports;
mod wake;

pub use frame::{Frame, FrameSink, LinkType};
pub use note::{BLOCK_TYPE as NOTE_BLOCK, Note};
pub use ports::{PortSet, Ports};
pub use wake::Wake;
