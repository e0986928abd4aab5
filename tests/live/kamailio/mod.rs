//! Debian's Kamailio with the files in `deploy/kamailio`, between two SIPp.

mod enforcing;
mod programs;
