//! The shapes in which S1AP and NGAP use aligned PER (X.691), read in place.

use std::net::IpAddr;

use oxirush_aper::{Octets, Reader};

use crate::decode::Malformed;
use crate::domain::{Plmn, Teid, Text, Tunnel};

pub type Result<T = ()> = std::result::Result<T, Malformed>;

pub struct Per<'a>(Reader<'a>);

/// What a SEQUENCE says of itself before its first field.
struct Preamble<const N: usize> {
    additions: bool,
    present: [bool; N],
    extensions: bool,
}

impl<'a> Per<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Reader::new(bytes))
    }

    #[inline]
    pub fn bit(&mut self) -> Result<bool> {
        self.0.bit().or(Err(Malformed))
    }

    /// A BIT STRING or OCTET STRING of a fixed size up to 16 bits, which is not aligned.
    #[inline]
    pub fn bits(&mut self, count: usize) -> Result<u16> {
        self.0.bits(count).map(|bits| bits as u16).or(Err(Malformed))
    }

    /// A BIT STRING of a fixed size above 16 bits, which is aligned.
    pub fn skip_long_bits(&mut self, count: usize) -> Result {
        self.0.align();
        self.0.bits(count).map(drop).or(Err(Malformed))
    }

    /// An OCTET STRING of a fixed size above two octets.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.0.octet_array().or(Err(Malformed))
    }

    #[inline]
    pub fn octets(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.octets(count).or(Err(Malformed))
    }

    /// An open type, or an OCTET STRING of any size. It is copied only if it comes in fragments, from 16 KiB on.
    #[inline]
    pub fn open(&mut self) -> Result<Octets<'a>> {
        self.0.open_type().or(Err(Malformed))
    }

    /// INTEGER (lower..upper), or the size of a list, or the index of a CHOICE with no extension marker.
    #[inline]
    pub fn integer(&mut self, lower: u64, upper: u64) -> Result<u64> {
        self.0.unsigned(lower, upper).or(Err(Malformed))
    }

    /// INTEGER (lower..upper, ...).
    pub fn extensible(&mut self, lower: u64, upper: u64) -> Result<u64> {
        self.0.unsigned_extensible(lower, upper).or(Err(Malformed))
    }

    /// An identifier that is INTEGER (0..upper, ...).
    pub fn id(&mut self, upper: u8) -> Result<u8> {
        self.extensible(0, upper.into())?.try_into().or(Err(Malformed))
    }

    /// The index of an ENUMERATED or CHOICE that has `root` values before its extension marker, known to us or not.
    #[inline]
    pub fn index(&mut self, root: u32) -> Result<u32> {
        if !self.bit()? {
            return Ok(self.integer(0, (root - 1).into())? as u32);
        }
        let addition = self.0.small().ok().and_then(|addition| u32::try_from(addition).ok());
        addition.and_then(|addition| addition.checked_add(root)).ok_or(Malformed)
    }

    /// Reads a field only if the preamble announced it.
    pub fn optional<T>(&mut self, present: bool, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        present.then(|| read(self)).transpose()
    }

    /// SEQUENCE (SIZE (1..most)) OF.
    pub fn list(&mut self, most: u64, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        (0..self.integer(1, most)?).try_for_each(|_| item(self))
    }

    /// A SEQUENCE OF that may have 64K items or more, and so may come in fragments.
    pub fn long_list(&mut self, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        loop {
            let (count, more) = self.0.length().or(Err(Malformed))?;
            (0..count).try_for_each(|_| item(self))?;
            if !more {
                return Ok(());
            }
        }
    }

    #[inline]
    fn preamble<const N: usize>(&mut self) -> Result<Preamble<N>> {
        let bits = self.bits(N + 2)?;
        let present = std::array::from_fn(|field| bits >> (N - field) & 1 == 1);
        Ok(Preamble { additions: bits >> (N + 1) == 1, present, extensions: bits & 1 == 1 })
    }

    /// Enters a SEQUENCE whose end is not needed, and tells which optional fields other than iE-Extensions it has.
    #[inline]
    pub fn enter<const N: usize>(&mut self) -> Result<[bool; N]> {
        Ok(self.preamble()?.present)
    }

    /// A whole SEQUENCE. `fields` is told which optional ones are there, and reads all but iE-Extensions.
    #[inline]
    pub fn sequence<const N: usize, T>(&mut self, fields: impl FnOnce(&mut Self, [bool; N]) -> Result<T>) -> Result<T> {
        self.extended_sequence(fields, |_, _, _| Ok(()))
    }

    /// As `sequence`, and `extension` may amend the result from each of the iE-Extensions.
    #[inline]
    pub fn extended_sequence<const N: usize, T>(
        &mut self,
        fields: impl FnOnce(&mut Self, [bool; N]) -> Result<T>,
        mut extension: impl FnMut(&mut T, u16, &mut Per<'_>) -> Result,
    ) -> Result<T> {
        let preamble = self.preamble()?;
        let mut result = fields(self, preamble.present)?;
        if preamble.extensions {
            self.list(u16::MAX.into(), |per| {
                let (id, value) = per.field()?;
                extension(&mut result, id, &mut Per::new(&value))
            })?;
        }
        if preamble.additions {
            self.0.skip_additions().or(Err(Malformed))?;
        }
        Ok(result)
    }

    /// A ProtocolIE-Field: its id and its value.
    #[inline]
    pub fn field(&mut self) -> Result<(u16, Octets<'a>)> {
        let &[high, low, _criticality] = self.octets(3)? else { return Err(Malformed) };
        Ok((u16::from_be_bytes([high, low]), self.open()?))
    }

    /// `count` fields in a row. One whose value is damaged is an error, but only after the rest have been read.
    pub fn fields(&mut self, count: u64, mut visit: impl FnMut(u16, &[u8]) -> Result) -> Result {
        let mut result = Ok(());
        for _ in 0..count {
            let &[high, low, _criticality] = self.octets(3)? else { return Err(Malformed) };
            let long;
            let value = match *self.0.rest() {
                // Nearly every length takes one octet.
                [length @ ..0x80, ..] => &self.octets(1 + usize::from(length))?[1..],
                _ => {
                    long = self.open()?;
                    &long[..]
                }
            };
            result = visit(u16::from_be_bytes([high, low]), value).and(result);
        }
        result
    }

    /// A message or transfer that is a ProtocolIE-Container.
    pub fn container(&mut self, visit: impl FnMut(u16, &[u8]) -> Result) -> Result {
        let _additions = self.bit()?;
        let count = self.integer(0, u16::MAX.into())?;
        self.fields(count, visit)
    }

    /// `None` if its digits are not decimal, which spoils nothing that follows.
    pub fn plmn(&mut self) -> Result<Option<Plmn>> {
        self.array().map(Plmn::from_ran)
    }

    /// A TransportLayerAddress and the GTP-TEID after it. Of a node with both kinds of address, the IPv4 one.
    pub fn tunnel(&mut self) -> Result<Option<Tunnel>> {
        let address = self.0.bit_string_extensible(1, 160).or(Err(Malformed))?;
        let address = match address.len() {
            32 | 160 => address.as_octets().first_chunk::<4>().copied().map(IpAddr::from),
            128 => address.as_octets().first_chunk::<16>().copied().map(IpAddr::from),
            _ => None,
        };
        let teid = Teid(u32::from_be_bytes(self.array()?));
        Ok(address.map(|address| Tunnel { address, teid }))
    }

    /// A node's name. Real ones stray from the alphabet of PrintableString, so that is not checked.
    pub fn name(&mut self) -> Result<Text> {
        const LONGEST: usize = 150;
        let name = self.0.octet_string_extensible(1, LONGEST).or(Err(Malformed))?;
        Ok(String::from_utf8_lossy(&name).chars().take(LONGEST).collect())
    }
}
