//! How subscribers are divided among correlators.

use serde::{Deserialize, Serialize};

use crate::domain::{Digest, Imsi};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u8")]
pub struct Partition(u8);

impl Partition {
    /// Part of the format. It keeps a partition of 50 million subscribers well within one correlator's table.
    pub const COUNT: usize = 32;
    /// Also holds what concerns no subscriber, or one whose IMSI no correlator knows.
    pub const REST: Self = Self(0);

    pub fn of(imsi: Imsi) -> Self {
        Self((Digest::default().with(imsi.packed()).0 % Self::COUNT as u64) as u8)
    }

    pub fn all() -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl TryFrom<u8> for Partition {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        (usize::from(number) < Self::COUNT).then_some(Self(number)).ok_or("no such partition")
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Partitions(u32);

impl Partitions {
    pub fn contains(self, partition: Partition) -> bool {
        self.0 & 1 << partition.0 != 0
    }

    pub fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Partition> {
        Partition::all().filter(move |&partition| self.contains(partition))
    }
}

impl FromIterator<Partition> for Partitions {
    fn from_iter<I: IntoIterator<Item = Partition>>(partitions: I) -> Self {
        Self(partitions.into_iter().fold(0, |bits, partition| bits | 1 << partition.0))
    }
}
