//! Threads beside the capture's.
//!
//! A thread inherits its user and its capabilities, and Linux changes those for one thread at a time. So these start
//! only once capture runs, when privileges have been dropped, and then give up what re-attaching needs too.

use std::io;
use std::thread::{Builder, JoinHandle};

use rustix::thread::{CapabilitySet, CapabilitySets, capabilities, set_capabilities};

#[derive(Clone, Copy)]
pub enum Needs {
    Nothing,
    /// The same access to files as the thread that starts it.
    Files,
}

pub fn spawn(name: &str, needs: Needs, work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    Builder::new().name(name.into()).spawn(move || {
        // This fails only under a filter that forbids the call, and the thread then has what the process has.
        let _ = keep_only(match needs {
            Needs::Nothing => CapabilitySet::empty(),
            Needs::Files => CapabilitySet::DAC_OVERRIDE,
        });
        work();
    })
}

fn keep_only(wanted: CapabilitySet) -> rustix::io::Result<()> {
    let kept = capabilities(None)?.effective & wanted;
    set_capabilities(None, CapabilitySets { effective: kept, permitted: kept, inheritable: CapabilitySet::empty() })
}
