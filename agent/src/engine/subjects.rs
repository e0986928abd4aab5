//! Whom an excerpt is about. Its frames also hold scraps of other subscribers, from which nothing follows.

use std::collections::HashSet;

use super::{Engines, Record};
use crate::domain::{Digest, Imsi};

pub struct Subjects {
    imsis: HashSet<Imsi>,
    /// Their records that name no IMSI.
    records: HashSet<Digest>,
}

impl Subjects {
    pub fn new(imsis: &[String], records: &[String]) -> Self {
        let id = |hex: &String| u64::from_str_radix(hex, 16).ok().map(Digest);
        Self { imsis: imsis.iter().filter_map(Imsi::parse).collect(), records: records.iter().filter_map(id).collect() }
    }

    pub(super) fn include(&self, record: &Record) -> bool {
        record.imsi.is_some_and(|imsi| self.imsis.contains(&imsi)) || self.records.contains(&record.id)
    }
}

impl Engines {
    /// From now on, records about anybody else are withheld. `None` ends that.
    pub fn confine(&mut self, subjects: Option<Subjects>) {
        self.shared.subjects = subjects;
    }
}
