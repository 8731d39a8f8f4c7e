//! Lays out directories for writing, in the machine's byte order.

use std::collections::BTreeMap;

use bytemuck::Pod;

use super::tags;

#[derive(Clone)]
struct Field {
    kind: u16,
    bytes: Vec<u8>,
}

/// A directory that is being filled in.
#[derive(Clone)]
pub(super) struct Fields {
    big: bool,
    by_tag: BTreeMap<u16, Field>,
    exif: Option<Box<Self>>,
}

impl Fields {
    pub(super) fn new(big: bool) -> Self {
        Self {
            big,
            by_tag: BTreeMap::new(),
            exif: None,
        }
    }

    /// Its EXIF directory.
    pub(super) fn exif(&mut self) -> &mut Self {
        self.exif.get_or_insert_with(|| Self::new(self.big).into())
    }

    /// A tag without values is left out.
    pub(super) fn add<T: Pod>(&mut self, tag: u16, kind: u16, values: &[T]) {
        if !values.is_empty() {
            let bytes = bytemuck::cast_slice(values).to_vec();
            self.by_tag.insert(tag, Field { kind, bytes });
        }
    }

    pub(super) fn text(&mut self, tag: u16, text: &str) {
        if !text.is_empty() {
            self.add(tag, tags::ASCII, format!("{text}\0").as_bytes());
        }
    }

    pub(super) fn shorts(&mut self, tag: u16, values: &[u16]) {
        self.add(tag, tags::SHORT, values);
    }

    pub(super) fn long(&mut self, tag: u16, value: usize) {
        self.add(tag, tags::LONG, &[value as u32]);
    }

    /// The nearest fraction of two 32-bit numbers, as a continued fraction finds it.
    pub(super) fn rational(&mut self, tag: u16, value: f64) {
        let limit = f64::from(u32::MAX);
        let mut rest = value.clamp(0.0, limit);
        let mut before = [0.0, 1.0];
        let mut fraction = [1.0, 0.0];
        while (fraction[0] - value * fraction[1]).abs() > 1e-13 * fraction[0] {
            let next = [0, 1].map(|part| rest.floor() * fraction[part] + before[part]);
            if !next.iter().all(|&part| part <= limit) {
                break;
            }
            before = std::mem::replace(&mut fraction, next);
            rest = rest.fract().recip();
        }
        self.add(tag, tags::RATIONAL, &fraction.map(|part| part as u32));
    }

    /// Offsets or counts.
    pub(super) fn words(&mut self, tag: u16, values: impl IntoIterator<Item = usize>) {
        let bytes: Vec<u8> = values
            .into_iter()
            .flat_map(|value| word(self.big, value))
            .collect();
        self.add(tag, if self.big { tags::LONG8 } else { tags::LONG }, &bytes);
    }

    /// A file's first bytes.
    pub(super) fn header(big: bool, first_directory: usize) -> Vec<u8> {
        let order = if cfg!(target_endian = "big") {
            b"MM"
        } else {
            b"II"
        };
        let version: &[u16] = if big { &[43, 8, 0] } else { &[42] };
        [
            order,
            bytemuck::cast_slice(version),
            &word(big, first_directory),
        ]
        .concat()
    }

    /// Some pages, one after another, for a place in the file that is even.
    pub(super) fn chain(pages: &[Self], start: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (number, page) in pages.iter().enumerate() {
            let at = start + bytes.len();
            let is_last = number + 1 == pages.len();
            let next = if is_last {
                0
            } else {
                at + page.bytes(0, 0).len()
            };
            bytes.extend(page.bytes(at, next));
        }
        bytes
    }

    /// The entries, then the values that do not fit them. Everything starts on an even byte.
    fn bytes(&self, start: usize, next: usize) -> Vec<u8> {
        if let Some(exif) = &self.exif {
            let mut own = self.clone();
            own.exif = None;
            own.words(tags::EXIF_DIRECTORY, [0]);
            let end = start + own.bytes(start, next).len();
            own.words(tags::EXIF_DIRECTORY, [end]);
            return [own.bytes(start, next), exif.bytes(end, 0)].concat();
        }
        let word = |value: usize| word(self.big, value);
        let word_bytes = word(0).len();
        let count = self.by_tag.len();
        let mut directory = match self.big {
            true => word(count),
            false => (count as u16).to_ne_bytes().into(),
        };
        let end = start + directory.len() + count * (4 + 2 * word_bytes) + word_bytes;
        let mut values: Vec<u8> = Vec::new();
        for (tag, Field { kind, bytes }) in &self.by_tag {
            directory.extend(
                [tag, kind]
                    .into_iter()
                    .flat_map(|number| number.to_ne_bytes()),
            );
            directory.extend(word(bytes.len() / tags::value_bytes(*kind).unwrap_or(1)));
            if bytes.len() <= word_bytes {
                directory.extend(bytes.iter().chain(&[0; 8]).take(word_bytes));
            } else {
                directory.extend(word(end + values.len()));
                values.extend(bytes.iter().chain(&[0][..bytes.len() % 2]));
            }
        }
        [directory, word(next), values].concat()
    }
}

/// An offset or a count.
fn word(big: bool, value: usize) -> Vec<u8> {
    if big {
        (value as u64).to_ne_bytes().into()
    } else {
        (value as u32).to_ne_bytes().into()
    }
}
