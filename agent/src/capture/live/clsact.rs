//! TC filters, for kernels without TCX.
//!
//! A filter outlives an agent that is killed. It goes on passing every frame, and the next agent on that interface
//! removes it. To tell such a filter from a running agent's, each agent holds an abstract socket named after its
//! filters' handle: the kernel frees the name when the process ends, and scopes it to the network namespace.

use std::ops::RangeInclusive;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use anyhow::{Context, bail};
use aya::programs::tc::{self, NlOptions, SchedClassifierLink, TcAttachOptions, TcError, TcHandle};
use aya::programs::{Link, SchedClassifier, TcAttachType};

use super::interface::Interface;

/// Agents that can share an interface. Each start looks for the leftovers of this many.
const MAX_AGENTS: u16 = 8;

/// The upper half of our filters' handles. Others count theirs from 1.
const HANDLE_MARK: u16 = 0xc07e;

/// The lowest runs first. A priority is closed to us if a filter of another kind or protocol has it.
const PRIORITIES: RangeInclusive<u16> = 1..=8;

/// The right to one handle on one interface.
pub struct Claim {
    handle: TcHandle,
    _name: UnixDatagram,
}

impl Claim {
    /// Also removes the filters of agents that have died.
    pub fn new(interface: &Interface) -> anyhow::Result<Self> {
        match tc::qdisc_add_clsact(&interface.name) {
            Ok(()) => {}
            Err(TcError::NetlinkError(error)) if error.raw_os_error() == Some(libc::EEXIST) => {}
            Err(error) => return Err(error).context("no clsact qdisc; load the modules sch_ingress and cls_bpf"),
        }
        let mut first = None;
        for claim in (0..MAX_AGENTS).filter_map(|number| Self::take(interface, number)) {
            for direction in [TcAttachType::Ingress, TcAttachType::Egress] {
                for _ in PRIORITIES.filter(|&priority| claim.remove(interface, direction, priority)) {
                    tracing::info!("removed a filter that a killed agent left on {}", interface.name);
                }
            }
            first.get_or_insert(claim);
        }
        first.with_context(|| format!("{MAX_AGENTS} agents watch it already; stop one"))
    }

    fn take(interface: &Interface, number: u16) -> Option<Self> {
        let name = SocketAddr::from_abstract_name(format!("coretap/{}/{number}", interface.index)).ok()?;
        Some(Self { handle: TcHandle::new(HANDLE_MARK, number), _name: UnixDatagram::bind_addr(&name).ok()? })
    }

    /// False if there was no such filter.
    fn remove(&self, interface: &Interface, direction: TcAttachType, priority: u16) -> bool {
        SchedClassifierLink::attached(&interface.name, direction, priority, self.handle, None)
            .is_ok_and(|filter| filter.detach().is_ok())
    }

    /// Egress must come before ingress.
    pub fn attach(
        &self,
        interface: &Interface,
        direction: TcAttachType,
        program: &mut SchedClassifier,
    ) -> anyhow::Result<SchedClassifierLink> {
        let mut attach = |priority| {
            let options = TcAttachOptions::Netlink(NlOptions { priority, handle: self.handle, classid: None });
            program.attach_with_options(&interface.name, direction, options)
        };
        let id =
            PRIORITIES.skip(1).fold(attach(*PRIORITIES.start()), |id, priority| id.or_else(|_| attach(priority)))?;
        let link = program.take_link(id)?;

        // The older ingress qdisc takes clsact's place, and files an egress filter under ingress without complaint.
        if direction == TcAttachType::Egress && self.remove(interface, TcAttachType::Ingress, link.priority()?) {
            bail!("its ingress qdisc has no egress hook; replace that with clsact, or use Linux 6.6 or later");
        }
        Ok(link)
    }
}
