//! Loads the embedded eBPF object.

use anyhow::{Context, anyhow};
use aya::maps::{Map, MapData, PerCpuArray, RingBuf};
use aya::programs::{ProgramError, SchedClassifier, Xdp, XdpMode};
use aya::{Ebpf, EbpfLoader};
use aya_log::EbpfLogger;
use coretap_ebpf_shared::{Counter, MAX_FLOWS, port};

use super::flows::FlowMap;
use super::host;
use super::interface::Kind;
use crate::capture::Ports;

/// Built by `cargo xtask build-ebpf`.
static OBJECT: &[u8] = aya::include_bytes_aligned!("../../../../agent-ebpf/object/coretap.o");

/// RFC 3948.
const ESP_IN_UDP: u16 = 4500;
/// RFC 6951.
const SCTP_IN_UDP: u16 = 9899;
/// RFC 8926.
const GENEVE: u16 = 6081;

/// Each program goes to the kernel when it is first needed.
pub struct Programs(Ebpf);

/// What the programs write.
pub struct Maps {
    pub ring: RingBuf<MapData>,
    pub flows: Option<FlowMap>,
    pub counters: KernelCounters,
    /// Passes on what the programs have logged.
    pub flush_log: Box<dyn FnMut()>,
}

impl Programs {
    pub fn load(ports: &Ports, ring_size: u32) -> anyhow::Result<(Self, Maps)> {
        let mut object = EbpfLoader::new()
            .btf(None)
            .override_global("PORTS", port_table(ports).as_slice(), true)
            .override_global("WATCH_QFI", &u8::from(ports.watch_qfi), true)
            .map_max_entries("FRAMES", ring_size)
            .map_max_entries("FLOWS", if ports.watch_qfi { MAX_FLOWS } else { 1 })
            .load(OBJECT)
            .map_err(|error| match anyhow::Error::from(error) {
                error if host::errno(&error) == Some(libc::ENOMEM) => {
                    anyhow!("the kernel has no memory for a ring of {} KiB; lower --ring-size", ring_size >> 10)
                }
                error => error.context("cannot create the eBPF maps"),
            })?;
        let mut log = EbpfLogger::init(&mut object)?;
        let mut take = |name| object.take_map(name).with_context(|| format!("the eBPF object has no map {name}"));
        let (ring, counters) = (take("FRAMES")?.try_into()?, KernelCounters(take("COUNTERS")?.try_into()?));
        let flows = match ports.watch_qfi.then(|| take("FLOWS")).transpose()? {
            Some(Map::HashMap(map)) => Some(FlowMap::new(map)),
            _ => None,
        };
        Ok((Self(object), Maps { ring, flows, counters, flush_log: Box::new(move || log.flush()) }))
    }

    pub fn xdp(&mut self, mode: XdpMode) -> anyhow::Result<&mut Xdp> {
        let name = if mode == XdpMode::Skb { "coretap_generic" } else { "coretap_xdp" };
        let program: &mut Xdp = self.program(name)?.try_into()?;
        loaded(program.load())?;
        Ok(program)
    }

    pub fn tc(&mut self, kind: Kind) -> anyhow::Result<&mut SchedClassifier> {
        let name = if kind == Kind::Ip { "coretap_tc_ip" } else { "coretap_tc" };
        let program: &mut SchedClassifier = self.program(name)?.try_into()?;
        loaded(program.load())?;
        Ok(program)
    }

    fn program(&mut self, name: &str) -> anyhow::Result<&mut aya::programs::Program> {
        self.0.program_mut(name).with_context(|| format!("the eBPF object has no program {name}"))
    }
}

/// Keeps the verifier's output out of the error, which is one line.
fn loaded(outcome: Result<(), ProgramError>) -> anyhow::Result<()> {
    match outcome {
        Ok(()) | Err(ProgramError::AlreadyLoaded) => Ok(()),
        Err(ProgramError::LoadError { io_error, verifier_log }) => {
            verifier_log.to_string().lines().for_each(|line| tracing::debug!("verifier: {line}"));
            let (release, advice) = (host::kernel_release(), host::KERNEL_ADVICE);
            Err(io_error).context(format!("Linux {release} rejected the eBPF program; {advice}"))
        }
        Err(error) => Err(error.into()),
    }
}

pub struct KernelCounters(PerCpuArray<MapData, u64>);

impl KernelCounters {
    /// Summed over the CPUs.
    pub fn get(&self, counter: Counter) -> anyhow::Result<u64> {
        Ok(self.0.get(&(counter as u32), 0).context("cannot read the kernel's counters")?.iter().sum())
    }
}

fn port_table(ports: &Ports) -> Vec<u8> {
    let mut table = vec![0; size_of::<port::Table>()];
    table[port::index(ESP_IN_UDP)] = port::ESP;
    table[port::index(SCTP_IN_UDP)] = port::UDP_SIGNALLING;
    table[port::index(GENEVE)] = port::GENEVE;
    for (set, used_for) in [
        (&ports.diameter, port::TCP_SIGNALLING),
        (&ports.sbi, port::TCP_SIGNALLING),
        (&ports.gtp_c, port::UDP_SIGNALLING),
        (&ports.pfcp, port::UDP_SIGNALLING),
        (&ports.sip, port::SIP),
        (&ports.gtp_u, port::GTP_U),
        (&ports.vxlan, port::VXLAN),
    ] {
        set.iter().for_each(|number| table[port::index(number)] |= used_for);
    }
    table
}
