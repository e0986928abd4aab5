//! The two ends of a connection, as the key of a table.

use std::net::{IpAddr, SocketAddr};

/// The same in both directions. Every packet hashes and compares one, so it is plain numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Path(u128, u128, u32);

impl Path {
    /// Also whether `src` is the lower end.
    #[inline]
    pub fn between(src: SocketAddr, dst: SocketAddr) -> (Self, bool) {
        let [from, to] = [(src.port(), bits(src.ip())), (dst.port(), bits(dst.ip()))];
        let (low, high) = if from < to { (from, to) } else { (to, from) };
        (Self(low.1, high.1, u32::from(low.0) << 16 | u32::from(high.0)), from < to)
    }
}

fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(v4) => 0xffff << 32 | u128::from(v4.to_bits()),
        IpAddr::V6(v6) => v6.to_bits(),
    }
}
