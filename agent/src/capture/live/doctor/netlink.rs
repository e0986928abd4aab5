//! Asks the kernel about an interface. Nothing here changes one.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{FromRawFd, OwnedFd};

/// The sizes of `nlmsghdr`, `ifinfomsg`, `tcmsg` and `genlmsghdr`.
const HEADER: usize = 16;
const LINK_HEADER: usize = 16;
const TC_HEADER: usize = 20;
const GENERIC_HEADER: usize = 4;

/// From linux/if_link.h, linux/pkt_sched.h and linux/netdev.h.
const IFLA_XDP_ATTACHED: u16 = 2;
const TC_H_INGRESS: u32 = 0xffff_fff1;
const NETDEV_CMD_DEV_GET: u8 = 1;
const NETDEV_A_DEV_IFINDEX: u16 = 1;
const NETDEV_A_DEV_XDP_FEATURES: u16 = 3;
const NETDEV_XDP_ACT_BASIC: u64 = 1;

pub struct LinkState {
    pub is_up: bool,
    pub has_xdp_program: bool,
}

pub fn link_state(index: u32) -> io::Result<LinkState> {
    let request = [0, index, 0, 0].map(u32::to_ne_bytes).concat();
    let answer = ask(libc::NETLINK_ROUTE, libc::RTM_GETLINK, &request)?;
    let flags = answer.get(8..).and_then(<[u8]>::first_chunk).map_or(0, |&flags| libc::c_int::from_ne_bytes(flags));
    let xdp = find(&answer, LINK_HEADER, libc::IFLA_XDP).and_then(|xdp| find(xdp, 0, IFLA_XDP_ATTACHED));
    Ok(LinkState { is_up: flags & libc::IFF_UP != 0, has_xdp_program: xdp.is_some_and(|mode| mode != [0]) })
}

/// Whether the older ingress qdisc has the place of clsact.
pub fn has_ingress_qdisc(index: u32) -> bool {
    let request = [0, index, 0, TC_H_INGRESS, 0].map(u32::to_ne_bytes).concat();
    let answer = ask(libc::NETLINK_ROUTE, libc::RTM_GETQDISC, &request).unwrap_or_default();
    find(&answer, TC_HEADER, libc::TCA_KIND) == Some(b"ingress\0")
}

/// `None` before Linux 6.3, where only attaching would tell.
pub fn driver_offers_xdp(index: u32) -> Option<bool> {
    let generic = |family, command: u8, kind: u16, value: &[u8]| {
        let attribute = [(4 + value.len() as u16).to_ne_bytes(), kind.to_ne_bytes()];
        ask(libc::NETLINK_GENERIC, family, &[&[command, 1, 0, 0], attribute.as_flattened(), value].concat()).ok()
    };
    let (control, name) = (libc::GENL_ID_CTRL as u16, libc::CTRL_ATTR_FAMILY_NAME as u16);
    let family = generic(control, libc::CTRL_CMD_GETFAMILY as u8, name, b"netdev\0")?;
    let family = u16::from_ne_bytes(*find(&family, GENERIC_HEADER, libc::CTRL_ATTR_FAMILY_ID as u16)?.first_chunk()?);
    let device = generic(family, NETDEV_CMD_DEV_GET, NETDEV_A_DEV_IFINDEX, &index.to_ne_bytes())?;
    let features = u64::from_ne_bytes(*find(&device, GENERIC_HEADER, NETDEV_A_DEV_XDP_FEATURES)?.first_chunk()?);
    Some(features & NETDEV_XDP_ACT_BASIC != 0)
}

/// The body of the first answer. That is empty if the kernel only acknowledged the request.
fn ask(protocol: libc::c_int, kind: u16, body: &[u8]) -> io::Result<Vec<u8>> {
    // A qdisc is sent only to those who ask for an echo.
    let flags = (libc::NLM_F_REQUEST | libc::NLM_F_ACK | libc::NLM_F_ECHO) as u16;
    let length = (HEADER + body.len()).next_multiple_of(4);
    let mut message = [&(length as u32).to_ne_bytes()[..], &kind.to_ne_bytes(), &flags.to_ne_bytes()].concat();
    message.resize(HEADER, 0);
    message.extend(body);
    message.resize(length, 0);

    let mut socket = socket(protocol)?;
    socket.write_all(&message)?;
    let mut answer = vec![0; 1 << 16];
    let length = socket.read(&mut answer)?;
    let (header, body) = answer[..length].split_at_checked(HEADER).ok_or(io::ErrorKind::InvalidData)?;
    if header[4..6] != (libc::NLMSG_ERROR as u16).to_ne_bytes() {
        return Ok(body.to_vec());
    }
    match body.first_chunk().map(|&code| i32::from_ne_bytes(code)) {
        Some(code @ ..0) => Err(io::Error::from_raw_os_error(code.saturating_neg())),
        _ => Ok(Vec::new()),
    }
}

#[expect(unsafe_code, reason = "the standard library has no netlink sockets")]
fn socket(protocol: libc::c_int) -> io::Result<File> {
    // SAFETY: no pointer is passed, and the descriptor is new, so nothing else owns it.
    unsafe {
        match libc::socket(libc::AF_NETLINK, libc::SOCK_RAW | libc::SOCK_CLOEXEC, protocol) {
            ..0 => Err(io::Error::last_os_error()),
            descriptor => Ok(OwnedFd::from_raw_fd(descriptor).into()),
        }
    }
}

/// The value of an attribute among those that begin at `start`.
fn find(body: &[u8], start: usize, wanted: u16) -> Option<&[u8]> {
    let mut rest = body.get(start..)?;
    loop {
        let &[a, b, c, d] = rest.first_chunk()?;
        let length = usize::from(u16::from_ne_bytes([a, b]));
        let value = rest.get(4..length)?;
        if u16::from_ne_bytes([c, d]) & libc::NLA_TYPE_MASK as u16 == wanted {
            return Some(value);
        }
        rest = rest.get(length.next_multiple_of(4)..)?;
    }
}
