//! Chooses the hooks for an interface, and holds the programs there.

use std::slice;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use aya::programs::tc::{SchedClassifierLink, TcAttachOptions};
use aya::programs::xdp::XdpLink;
use aya::programs::{LinkOrder, SchedClassifier, TcAttachType, XdpMode};

use super::interface::{Interface, Kind};
use super::options::AttachMode;
use super::programs::Programs;
use super::{clsact, host};

/// The programs on one interface. Dropping it detaches them.
pub struct Tap {
    interface: Interface,
    /// `None` while the interface is gone.
    hooks: Option<Hooks>,
    last_seen: Instant,
}

#[derive(Default)]
struct Hooks {
    xdp: Option<XdpLink>,
    tc: Vec<SchedClassifierLink>,
    /// Outlives the filters that it stands for.
    claim: Option<clsact::Claim>,
    description: String,
}

impl Tap {
    pub fn attach(interface: Interface, mode: AttachMode, programs: &mut Programs) -> anyhow::Result<Self> {
        let hooks = Hooks::attach(&interface, mode, programs)?;
        Ok(Self { interface, hooks: Some(hooks), last_seen: Instant::now() })
    }

    pub fn announce(&self) {
        if let Some(hooks) = &self.hooks {
            tracing::info!("capturing on {}: {}", self.interface.name, hooks.description);
        }
    }

    /// Follows an interface that is deleted and made again, as a TUN device is when its UPF restarts.
    /// Says for how long frames may have passed unseen, if they may have.
    pub fn follow(&mut self, mode: AttachMode, programs: &mut Programs) -> Option<Duration> {
        let since_last = std::mem::replace(&mut self.last_seen, Instant::now()).elapsed();
        let index = self.interface.current_index();
        if self.hooks.is_some() && index == Some(self.interface.index) {
            return None;
        }
        if self.hooks.take().is_some() {
            tracing::warn!("{} has gone; capture there resumes when it returns", self.interface.name);
        }
        index?;
        let found = Interface::find_all(slice::from_ref(&self.interface.name)).ok()?.pop()?;
        let is_new = found != self.interface;
        self.interface = found;
        match Hooks::attach(&self.interface, mode, programs) {
            Ok(hooks) => self.hooks = Some(hooks),
            // Its programs were never loaded, and the privileges for that are gone.
            Err(error) if is_new && host::errno(&error) == Some(libc::EPERM) => {
                tracing::warn!("{} has returned as another kind of interface; restart coretap", self.interface.name)
            }
            Err(error) if is_new => tracing::warn!("{error:#}"),
            Err(_) => {}
        }
        self.announce();
        Some(since_last)
    }
}

impl Hooks {
    fn attach(interface: &Interface, mode: AttachMode, programs: &mut Programs) -> anyhow::Result<Self> {
        let (kind, name) = (interface.kind()?, &interface.name);
        let mut hooks = Self::default();
        let mut why_not_xdp = String::new();

        // Generic XDP is never chosen unasked: it copies many frames that TC reads in place, and turns off GRO.
        match (mode, kind) {
            (AttachMode::Auto, Kind::Ethernet) => match attach_xdp(interface, XdpMode::Driver, programs) {
                Ok(link) => hooks.xdp = Some(link),
                Err(error) => why_not_xdp = format!(" ({})", xdp_refusal(&error)),
            },
            (AttachMode::Auto | AttachMode::Tc, _) => {}
            (_, Kind::Ip) => bail!("{name} has no Ethernet header, which XDP needs; use --attach tc"),
            (AttachMode::Driver | AttachMode::Generic, _) => {
                let xdp_mode = if mode == AttachMode::Driver { XdpMode::Driver } else { XdpMode::Skb };
                match attach_xdp(interface, xdp_mode, programs) {
                    Ok(link) => hooks.xdp = Some(link),
                    Err(error) => bail!("cannot attach to {name}: {}; use --attach tc", xdp_refusal(&error)),
                }
            }
        }

        // Every packet on loopback leaves and then arrives, so one hook sees them all.
        let directions = [(TcAttachType::Egress, kind != Kind::Loopback), (TcAttachType::Ingress, hooks.xdp.is_none())];
        let program = programs.tc(kind)?;
        for (direction, _) in directions.into_iter().filter(|&(_, is_needed)| is_needed) {
            hooks.attach_tc(interface, direction, program).with_context(|| format!("cannot attach to {name}"))?;
        }

        let tc = if hooks.claim.is_some() { "TC (clsact)" } else { "TC (TCX)" };
        let ingress = match mode {
            _ if hooks.xdp.is_none() => tc,
            AttachMode::Generic => "generic XDP",
            _ => "driver XDP",
        };
        hooks.description = match kind {
            Kind::Loopback => format!("{ingress} in, which sees each loopback packet once"),
            _ => format!("{ingress} in, {tc} out{why_not_xdp}"),
        };
        Ok(hooks)
    }

    /// Goes first, since a later program may redirect or drop the frame.
    fn attach_tc(
        &mut self,
        interface: &Interface,
        direction: TcAttachType,
        program: &mut SchedClassifier,
    ) -> anyhow::Result<()> {
        let tcx =
            program.attach_with_options(&interface.name, direction, TcAttachOptions::TcxOrder(LinkOrder::first()));
        let link = match tcx.map_err(anyhow::Error::from) {
            Ok(id) => program.take_link(id)?,
            // TCX came in Linux 6.6.
            Err(error) if host::errno(&error) == Some(libc::EINVAL) => {
                let claim = match &mut self.claim {
                    Some(claim) => claim,
                    none => none.insert(clsact::Claim::new(interface)?),
                };
                claim.attach(interface, direction, program)?
            }
            Err(error) => return Err(error),
        };
        self.tc.push(link);
        Ok(())
    }
}

/// A link never replaces another program, and ends with the process that holds it.
fn attach_xdp(interface: &Interface, mode: XdpMode, programs: &mut Programs) -> anyhow::Result<XdpLink> {
    let program = programs.xdp(mode)?;
    let id = program.attach_to_if_index(interface.index, mode)?;
    Ok(program.take_link(id)?)
}

fn xdp_refusal(error: &anyhow::Error) -> String {
    match host::errno(error) {
        Some(libc::EBUSY | libc::EEXIST) => "another XDP program is attached".into(),
        Some(libc::EOPNOTSUPP) => "the driver offers no XDP".into(),
        _ => format!("XDP was refused: {}", error.root_cause()),
    }
}
