//! Reads a directory: the tags of one page.

use super::tags::{self, value_bytes};
use crate::raster::input::{Reader, read_at};
use crate::raster::{Fallible, text};

pub(super) struct Directory<'a> {
    reader: &'a mut dyn Reader,
    pub(super) big_endian: bool,
    /// The bytes of an offset: 4, or 8 in BigTIFF.
    word: usize,
    /// Each is a tag, a type, a count, and the values or their offset.
    entries: Vec<u8>,
    offset: u64,
    next: u64,
}

impl<'a> Directory<'a> {
    pub(super) fn first(reader: &'a mut dyn Reader) -> Fallible<Self> {
        let mut this = Self {
            reader,
            big_endian: false,
            word: 4,
            entries: Vec::new(),
            offset: 0,
            next: 0,
        };
        let start = this.read(0, 4)?;
        this.big_endian = start[0] == b'M';
        this.word = if this.unsigned(&start[2..]) == 43 {
            8
        } else {
            4
        };
        let offset = this.read(this.word as u64, this.word as u64)?;
        this.next = this.unsigned(&offset);
        if !this.advance()? {
            return Err("the TIFF file has no picture".into());
        }
        Ok(this)
    }

    /// Goes on to the next page, if there is one.
    pub(super) fn advance(&mut self) -> Fallible<bool> {
        if self.next == 0 {
            return Ok(false);
        }
        self.go_to(self.next).map(|()| true)
    }

    /// Where it is in the file.
    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    pub(super) fn go_to(&mut self, offset: u64) -> Fallible<()> {
        let count_bytes = if self.word == 8 { 8 } else { 2 };
        let count = self.read(offset, count_bytes)?;
        let length = self
            .unsigned(&count)
            .saturating_mul(self.entry_bytes() as u64);
        self.entries = self.read(offset + count_bytes, length)?;
        self.offset = offset;
        let next = self.read(offset + count_bytes + length, self.word as u64);
        self.next = next.map_or(0, |next| self.unsigned(&next));
        Ok(())
    }

    pub(super) fn has(&self, tag: u16) -> bool {
        self.entry(tag).is_some()
    }

    /// A tag's text up to its first zero; empty if it is missing.
    pub(super) fn text(&mut self, tag: u16) -> Fallible<String> {
        let bytes = self.bytes(tag)?;
        let own = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
        Ok(text::decode(own).trim().to_owned())
    }

    /// The bytes of a tag's values; none if it is missing.
    pub(super) fn bytes(&mut self, tag: u16) -> Fallible<Vec<u8>> {
        Ok(self.field(tag)?.1)
    }

    /// A tag's values, whatever their type; none if it is missing.
    pub(super) fn numbers(&mut self, tag: u16) -> Fallible<Vec<f64>> {
        let (kind, bytes) = self.field(tag)?;
        let signed = |bytes: &[u8]| {
            let spare = 64 - 8 * bytes.len();
            ((self.unsigned(bytes) << spare) as i64 >> spare) as f64
        };
        let number = |bytes: &[u8]| match kind {
            tags::RATIONAL => self.unsigned(&bytes[..4]) as f64 / self.unsigned(&bytes[4..]) as f64,
            tags::SIGNED_RATIONAL => signed(&bytes[..4]) / signed(&bytes[4..]),
            tags::FLOAT => f32::from_bits(self.unsigned(bytes) as u32).into(),
            tags::DOUBLE => f64::from_bits(self.unsigned(bytes)),
            tags::SIGNED_BYTE | tags::SIGNED_SHORT | tags::SIGNED_LONG | tags::SIGNED_LONG8 => {
                signed(bytes)
            }
            _ => self.unsigned(bytes) as f64,
        };
        Ok(bytes
            .chunks_exact(value_bytes(kind).unwrap_or(1))
            .map(number)
            .collect())
    }

    pub(super) fn number(&mut self, tag: u16) -> Fallible<Option<f64>> {
        Ok(self.numbers(tag)?.first().copied())
    }

    pub(super) fn wholes(&mut self, tag: u16) -> Fallible<Vec<usize>> {
        Ok(self
            .numbers(tag)?
            .into_iter()
            .map(|number| number as usize)
            .collect())
    }

    pub(super) fn whole(&mut self, tag: u16) -> Fallible<Option<usize>> {
        Ok(self.number(tag)?.map(|number| number as usize))
    }

    /// The values of two tags, if both are there.
    pub(super) fn pair(&mut self, [first, second]: [u16; 2]) -> Fallible<Option<[usize; 2]>> {
        Ok(self.whole(first)?.zip(self.whole(second)?).map(Into::into))
    }

    fn entry(&self, tag: u16) -> Option<&[u8]> {
        let mut entries = self.entries.chunks_exact(self.entry_bytes());
        entries.find(|entry| self.unsigned(&entry[..2]) == u64::from(tag))
    }

    /// A tag's type and the bytes of its values.
    fn field(&mut self, tag: u16) -> Fallible<(u16, Vec<u8>)> {
        let Some(entry) = self.entry(tag) else {
            return Ok((tags::BYTE, Vec::new()));
        };
        let kind = self.unsigned(&entry[2..4]) as u16;
        let (count, place) = entry[4..].split_at(self.word);
        let each = value_bytes(kind)
            .ok_or_else(|| format!("TIFF tag {tag} has the unknown type {kind}"))?;
        let length = self.unsigned(count).saturating_mul(each as u64);
        match place.get(..length as usize) {
            Some(inline) => Ok((kind, inline.to_vec())),
            None => Ok((kind, self.read(self.unsigned(place), length)?)),
        }
    }

    fn entry_bytes(&self) -> usize {
        4 + 2 * self.word
    }

    fn read(&mut self, offset: u64, length: u64) -> Fallible<Vec<u8>> {
        let mut bytes = Vec::new();
        read_at(self.reader, offset, length, &mut bytes)?;
        Ok(bytes)
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        let push = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
        if self.big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        }
    }
}
