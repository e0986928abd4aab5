//! Finds out whether and how capture would work, without attaching to any interface of the host.
//!
//! A trial would disturb traffic: some drivers reset their queues for XDP, and a clsact qdisc would stay behind.

mod netlink;

use std::{slice, thread};

use anyhow::{bail, ensure};
use aya::programs::{SchedClassifier, TcAttachType, XdpMode};

use super::attach::Tap;
use super::host;
use super::interface::{Interface, Kind};
use super::options::AttachMode;
use super::programs::Programs;
use crate::capture::Ports;

/// The programs are the same for every size.
const TRIAL_RING: u32 = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Warning,
    Failed,
}

#[derive(Debug)]
pub struct Check {
    /// `kernel`, `privileges`, `programs`, `tc` or `interface`.
    pub name: &'static str,
    pub interface: Option<String>,
    pub status: Status,
    pub text: String,
}

impl Check {
    fn new(name: &'static str, outcome: anyhow::Result<(Status, String)>) -> Self {
        let (status, text) = outcome.unwrap_or_else(|error| (Status::Failed, format!("{:#}", host::explain(error))));
        Self { name, interface: None, status, text }
    }
}

/// Checks the host, and the interfaces named or else all of them.
pub fn examine(names: &[String], mode: AttachMode, ports: &Ports) -> anyhow::Result<Vec<Check>> {
    let privileges = host::check_privileges().map(|()| (Status::Ok, "enough to load and attach programs".into()));
    let mut checks = vec![Check::new("kernel", kernel()), Check::new("privileges", privileges)];
    let mut has_tcx = !host::is_older_than((6, 6));
    if checks.iter().all(|check| check.status != Status::Failed) {
        match load(ports, mode) {
            Ok(mut programs) => {
                // Some distributions have it in older kernels.
                has_tcx = SchedClassifier::query_tcx("lo", TcAttachType::Egress).is_ok() || has_tcx;
                checks.push(Check::new("programs", Ok((Status::Ok, "the kernel accepts them".into()))));
                checks.push(Check::new("tc", tc_hook(has_tcx, &mut programs)));
            }
            Err(error) => checks.push(Check::new("programs", Err(error))),
        }
    }

    let all: Vec<_> = Interface::list()?.into_iter().map(|interface| interface.name).collect();
    for name in if names.is_empty() { &all } else { names } {
        let mut check = Check { interface: Some(name.clone()), ..Check::new("interface", hooks(name, mode, has_tcx)) };
        // Nobody has asked to capture on it.
        if names.is_empty() && check.status == Status::Failed {
            check.status = Status::Warning;
        }
        checks.push(check);
    }
    Ok(checks)
}

fn kernel() -> anyhow::Result<(Status, String)> {
    host::check_kernel()?;
    let release = host::kernel_release();
    Ok(match host::is_older_than((6, 1)) {
        true => (Status::Warning, format!("Linux {release} is older than 6.1, the oldest that is tested")),
        false => (Status::Ok, format!("Linux {release}")),
    })
}

fn load(ports: &Ports, mode: AttachMode) -> anyhow::Result<Programs> {
    let (mut programs, _maps) = Programs::load(ports, TRIAL_RING)?;
    programs.tc(Kind::Ethernet)?;
    programs.tc(Kind::Ip)?;
    match mode {
        AttachMode::Auto | AttachMode::Driver => _ = programs.xdp(XdpMode::Driver)?,
        AttachMode::Generic => _ = programs.xdp(XdpMode::Skb)?,
        AttachMode::Tc => {}
    }
    Ok(programs)
}

/// clsact comes in modules that a kernel may lack, so it is tried in a network namespace that has no traffic.
fn tc_hook(has_tcx: bool, programs: &mut Programs) -> anyhow::Result<(Status, String)> {
    if has_tcx {
        return Ok((Status::Ok, "TCX".into()));
    }
    let trial = || {
        if !enter_empty_namespace() {
            return Ok((Status::Warning, "clsact, untried; it needs the modules sch_ingress and cls_bpf".into()));
        }
        for interface in Interface::find_all(&["lo".into()])? {
            Tap::attach(interface, AttachMode::Tc, programs)?;
        }
        Ok((Status::Ok, "clsact".into()))
    };
    thread::scope(|scope| scope.spawn(trial).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// For the calling thread alone. It takes `CAP_SYS_ADMIN`.
#[expect(unsafe_code, reason = "the standard library has no namespaces")]
fn enter_empty_namespace() -> bool {
    // SAFETY: no pointer is passed.
    unsafe { libc::unshare(libc::CLONE_NEWNET) == 0 }
}

/// Foresees what `Tap::attach` would choose, in the words of its announcement.
fn hooks(name: &String, mode: AttachMode, has_tcx: bool) -> anyhow::Result<(Status, String)> {
    let interface = Interface::find_all(slice::from_ref(name))?.remove(0);
    let (kind, state) = (interface.kind()?, netlink::link_state(interface.index)?);
    let offers_xdp = if kind == Kind::Loopback { Some(false) } else { netlink::driver_offers_xdp(interface.index) };
    let obstacle = match mode {
        _ if state.has_xdp_program => Some("another XDP program is attached"),
        AttachMode::Auto | AttachMode::Driver if offers_xdp == Some(false) => Some("the driver offers no XDP"),
        _ => None,
    };
    ensure!(
        has_tcx || kind == Kind::Loopback || !netlink::has_ingress_qdisc(interface.index),
        "its ingress qdisc has no egress hook; replace that with clsact, or use Linux 6.6 or later"
    );

    let tc = if has_tcx { "TC (TCX)" } else { "TC (clsact)" };
    let (ingress, remark) = match (mode, kind, obstacle) {
        (AttachMode::Tc, ..) | (AttachMode::Auto, Kind::Ip | Kind::Loopback, _) => (tc, None),
        (AttachMode::Auto, _, Some(obstacle)) => (tc, Some(obstacle)),
        (_, Kind::Ip, _) => bail!("it has no Ethernet header, which XDP needs; use --attach tc"),
        (.., Some(obstacle)) => bail!("{obstacle}; use --attach tc"),
        (AttachMode::Generic, ..) => ("generic XDP", None),
        _ if offers_xdp.is_some() => ("driver XDP", None),
        (AttachMode::Auto, ..) => ("driver XDP", Some("or TC in; this kernel does not say if the driver has XDP")),
        (AttachMode::Driver, ..) => ("driver XDP", Some("if the driver has XDP; this kernel does not say")),
    };
    let text = match (kind, remark) {
        (Kind::Loopback, _) => format!("{ingress} in, which sees each loopback packet once"),
        (_, None) => format!("{ingress} in, {tc} out"),
        (_, Some(remark)) => format!("{ingress} in, {tc} out ({remark})"),
    };
    Ok(if state.is_up { (Status::Ok, text) } else { (Status::Warning, format!("{text}; it is down")) })
}
