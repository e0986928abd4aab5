//! HTTP is recognised as of no interest.

use super::{framer::*, header::Side, hint::Hint, report::Report};

#[derive(Clone, Copy)]
pub enum Version {
    One,
    Two,
}
pub struct Http;
pub fn probe_frame(_: &[u8]) -> Probe {
    Probe::No
}
pub fn probe_text(_: &[u8], _: bool) -> (Version, Probe) {
    (Version::One, Probe::No)
}
impl Http {
    pub fn new(_: Version, _: Hint) -> Self {
        Self
    }
    pub fn is_sbi(&self) -> bool {
        false
    }
    pub fn is_web(&self) -> bool {
        true
    }
    pub fn is_waiting(&self) -> bool {
        false
    }
    pub fn weight(&self) -> usize {
        0
    }
    pub fn probe(&self, _: &[u8]) -> Probe {
        Probe::No
    }
    pub fn step(&mut self, _: &[u8], _: usize, _: &mut Report<'_>) -> Step {
        Step::More
    }
    pub fn suspect_loss(&mut self, _: Side) {}
    pub fn lose_unit(&mut self, _: &[u8], _: &mut Report<'_>) -> bool {
        false
    }
    pub fn lose_place(&mut self, _: &[u8], _: &mut Report<'_>) -> bool {
        false
    }
    pub fn give_up_older(&mut self, _: crate::domain::Timestamp, _: &mut Report<'_>) {}
}
