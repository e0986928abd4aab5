//! The flags of `coretap run` that concern capture.

#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// Interface to watch; repeat for several
    #[arg(short, long = "interface", value_name = "IFACE", required = true)]
    pub interfaces: Vec<String>,
    /// The hook for arriving frames; leaving frames always use TC
    #[arg(long, value_name = "MODE", default_value = "auto")]
    pub attach: AttachMode,
    /// Room for frames that wait for the agent: a power of two, in KiB, MiB or GiB
    #[arg(long, value_name = "SIZE", default_value = "16MiB", value_parser = ring_size)]
    pub ring_size: u32,
    /// Never sleep: spend a whole core on the lowest delay from frame to action
    #[arg(long)]
    pub busy_poll: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum AttachMode {
    /// XDP in the driver where that is possible, and TC elsewhere
    Auto,
    /// XDP in the driver
    Driver,
    /// XDP in the network stack
    Generic,
    /// TC, which leaves the XDP hook free for others
    Tc,
}

/// The smallest that holds an offload bundle of 64 KiB.
const SMALLEST_RING: u32 = 128 << 10;
const LARGEST_RING: u32 = 1 << 30;

fn ring_size(text: &str) -> Result<u32, &'static str> {
    let bytes = crate::config::value::size(text).ok().and_then(|bytes| u32::try_from(bytes).ok());
    bytes
        .filter(|bytes| bytes.is_power_of_two() && (SMALLEST_RING..=LARGEST_RING).contains(bytes))
        .ok_or("write a power of two from 128KiB to 1GiB, such as 64MiB")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_size_is_a_power_of_two_with_a_unit() {
        assert_eq!(["128KiB", "64m", "1 GiB", "262144"].map(ring_size), [1 << 17, 1 << 26, 1 << 30, 1 << 18].map(Ok));
        for bad in ["", "MiB", "3MiB", "64KiB", "2GiB", "8GiB", "16MB", "-1", "16é"] {
            assert!(ring_size(bad).is_err(), "{bad}");
        }
    }
}
