//! Debian's Kamailio with the files in `deploy/kamailio`, between two SIPp.

mod asking;
mod enforcing;
mod programs;
