//! Builds synthetic captures for the scenarios, the demo and the benchmarks.
//!
//! It shares no code with the agent's decoders, and gives the same bytes every time. Addresses are from the
//! documentation ranges and networks are test PLMNs.
//!
//! | layer | use it to |
//! |---|---|
//! | [`Ue`] | play whole procedures, or the steps that they are made of |
//! | [`Network`] | send any message between any two [`Node`]s, and let time pass |
//! | [`encode`] | make a message from its IEs |
//! | [`wire`], [`wrap`] | make frames by hand |
//!
//! # A scenario
//!
//! Find the procedure that is nearest to the story, copy its few steps, and change the one that goes wrong. This is
//! [`Ue::attach`] with a VLR that refuses:
//!
//! ```
//! use coretap_synth::encode::{nas_eps, sgsap};
//! use coretap_synth::{Attach, Network, Scenario};
//! use serde_json::json;
//!
//! const CONGESTION: u8 = 22;
//! let mut net = Network::new();
//! let mut ue = net.subscriber();
//! ue.request_attach(&mut net, Attach::Combined);
//! ue.authenticate(&mut net);
//! ue.update_location(&mut net, false);
//! ue.create_session(&mut net, 1);
//! ue.request_cs_registration(&mut net, sgsap::IMSI_ATTACH);
//! ue.reject_cs_registration(&mut net, CONGESTION);
//! ue.accept_attach(&mut net, nas_eps::EPS_ONLY, &[nas_eps::emm_cause(CONGESTION)]);
//! net.wait(12);
//!
//! let scenario = Scenario::new("vlr-congested", "The VLR refuses a combined attach.", net)
//!     .present(json!({"rule": "procedure/failed", "protocol": "sgsap", "cause": CONGESTION, "imsi": ue.imsi}))
//!     .absent(json!({"rule": "procedure/unanswered"}));
//! assert!(scenario.capture.frames.iter().any(|frame| frame.imsi.as_ref() == Some(&ue.imsi)));
//! ```
//!
//! Add it to `all()` in its engine's module of [`scenarios`]. Then `cargo run -p coretap-synth [ENGINE]` writes its
//! folder under `tests/scenarios`, and the demo. Commit both: a test compares them with what the builder makes.
//! If the demo conflicts in a merge, run that again.
//!
//! # Good to know
//!
//! - Links open on first use, with their handshake and S1 or NG Setup. For another setup, call [`Network::ng_setup`] or
//!   [`Network::s1_setup`] first. For a capture that begins late, use [`Network::unseen`].
//! - Frames are a millisecond apart. Only [`Network::wait`] lets more time pass, and it keeps every link alive, so that
//!   silence on an interface means something.
//! - A UE's fields say how it behaves (`cipher`, `slices`, `services`) and who serves it (`nodes.mme = Node::new(Kind::Mme, 2)`).
//! - Sessions are numbered from 1, EBIs from 5, and each session's QFIs from 1.
//! - Where no step fits, [`Ue::uplink`], [`Ue::downlink`], [`Ue::core_asks`], [`Ue::ask_sgw`], [`Ue::ask_smf`] and their
//!   like send any message with the right ids. To leave a [`Request`] unanswered, drop it.
//! - Each [`Frame`] records its interface and the subscriber that it truly concerns. [`Capture::without`] removes an
//!   interface, and [`Capture::merged`] with [`bystanders`] mixes strangers in.

/// Joins anything that is bytes: `cat![[0x07, 0x41], identity, "text"]`.
#[macro_export]
macro_rules! cat {
    ($($part:expr),* $(,)?) => { [$(AsRef::<[u8]>::as_ref(&$part)),*].concat() };
}

pub mod encode;
mod load;
mod network;
pub mod scenarios;
mod ue;
mod values;
pub mod wire;
pub mod wrap;

pub use load::{BUSY, Load, bystanders, load};
pub use network::{DiameterSession, Kind, Network, Node, Nodes, Request};
pub use scenarios::Scenario;
pub use ue::{
    Attach, Call, Cipher, Connection, ContextRequest, Direction, PendingBearer, Relocation, Session, System, Ue,
};
pub use values::{Allocation, Area, Bearer, Guti, MmeCapability, Plmn, SessionType, Slice, Tunnel};
pub use wire::{Capture, Frame, Interface};

pub type Bytes = Vec<u8>;
