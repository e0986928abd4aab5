//! The network interfaces of this process's namespace.

use std::ffi::CStr;
use std::io;
use std::os::fd::AsRawFd;

use anyhow::{Context, bail};

/// ARPHRD_RAWIP and ARPHRD_IP6GRE, which libc lacks.
const RAW_IP: u16 = 519;
const IP6_GRE: u16 = 823;

/// A host with containers has hundreds of interfaces, and an error is one line.
const MOST_LISTED: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    pub name: String,
    pub index: u32,
    /// An ARPHRD_ number.
    hardware: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ethernet,
    /// Has Ethernet headers, and shows each packet to both hooks.
    Loopback,
    /// Has no link header.
    Ip,
}

impl Interface {
    /// Each named interface, once.
    pub fn find_all(names: &[String]) -> anyhow::Result<Vec<Self>> {
        let present = Self::list().context("cannot list the interfaces")?;
        let mut found = Vec::new();
        for name in names {
            let Some(interface) = present.iter().find(|interface| interface.name == *name) else {
                let mut choices: Vec<_> = present.iter().take(MOST_LISTED).map(|other| other.name.as_str()).collect();
                if present.len() > MOST_LISTED {
                    choices.push("or another that `ip link` lists");
                }
                bail!("there is no interface {name}; give -i one or more of {}", choices.join(", "));
            };
            if !found.contains(interface) {
                found.push(interface.clone());
            }
        }
        Ok(found)
    }

    pub fn kind(&self) -> anyhow::Result<Kind> {
        Ok(match self.hardware {
            libc::ARPHRD_ETHER => Kind::Ethernet,
            libc::ARPHRD_LOOPBACK => Kind::Loopback,
            libc::ARPHRD_NONE
            | libc::ARPHRD_PPP
            | libc::ARPHRD_TUNNEL
            | libc::ARPHRD_TUNNEL6
            | libc::ARPHRD_SIT
            | libc::ARPHRD_IPGRE
            | IP6_GRE
            | RAW_IP => Kind::Ip,
            other => bail!("{} carries neither Ethernet nor bare IP (link type {other}); watch another", self.name),
        })
    }

    /// The index of the interface that has this one's name now.
    #[expect(unsafe_code, reason = "the standard library does not know interfaces")]
    pub fn current_index(&self) -> Option<u32> {
        let name = std::ffi::CString::new(self.name.as_str()).ok()?;
        // SAFETY: the name ends in a zero.
        Some(unsafe { libc::if_nametoindex(name.as_ptr()) }).filter(|&index| index != 0)
    }

    /// Asks the kernel and not /sys, which may show another namespace.
    #[expect(unsafe_code, reason = "the standard library does not know interfaces")]
    pub fn list() -> io::Result<Vec<Self>> {
        let mut interfaces = Vec::new();
        // SAFETY: the list and its names are valid until it is freed, and an index of zero ends it.
        unsafe {
            let list = libc::if_nameindex();
            if list.is_null() {
                return Err(io::Error::last_os_error());
            }
            for entry in (0..).map(|at| &*list.add(at)).take_while(|entry| entry.if_index != 0) {
                let name = CStr::from_ptr(entry.if_name);
                // An interface may go away meanwhile.
                if let Ok(hardware) = hardware_type(name) {
                    interfaces.push(Self { name: name.to_string_lossy().into(), index: entry.if_index, hardware });
                }
            }
            libc::if_freenameindex(list);
        }
        Ok(interfaces)
    }
}

#[expect(unsafe_code, reason = "an ioctl")]
fn hardware_type(name: &CStr) -> io::Result<u16> {
    // Any socket serves.
    let socket = std::os::unix::net::UnixDatagram::unbound()?;
    // SAFETY: zeros are a valid request, and this ioctl fills in its hardware address.
    unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name.iter_mut().zip(name.to_bytes()).for_each(|(to, &from)| *to = from as libc::c_char);
        match libc::ioctl(socket.as_raw_fd(), libc::SIOCGIFHWADDR as _, &raw mut request) {
            0 => Ok(request.ifr_ifru.ifru_hwaddr.sa_family),
            _ => Err(io::Error::last_os_error()),
        }
    }
}
