//! Finds the sections of a `.mrf` file, after checking its checksum.

use std::io::ErrorKind;
use std::ops::Range;

use bytemuck::{Pod, pod_read_unaligned};

use super::{Directory, Header, KNOWN_TAGS, Section, Tag, Tagged, VERSION, check_machine, packing};
use crate::base::array::Array;
use crate::base::checksum::Checksum;
use crate::formats::error::{Fault, Result, fault, refuse};
use crate::model::Grid;

pub(super) fn damaged(evidence: &str) -> Fault {
    fault!("the file is damaged or truncated ({evidence}); copy it again, or make it anew")
}

/// `checksum_of` is given all but the file's own checksum.
pub(super) fn read_directory(
    bytes: &[u8],
    checksum_of: impl FnOnce(&[u8]) -> Checksum,
) -> Result<(Directory, TaggedSections)> {
    check_machine()?;
    let too_short = || damaged("it is too short");
    let header: Header =
        pod_read_unaligned(bytes.get(..size_of::<Header>()).ok_or_else(too_short)?);
    if header.version > VERSION {
        refuse!(
            "this is version {} of the .mrf format, and this program reads up to version {VERSION}; \
             use a newer inface",
            header.version
        );
    }
    let (summed, checksum) = bytes.split_last_chunk().ok_or_else(too_short)?;
    if header.version == 0
        || u64::from(checksum_of(summed).value()) != u64::from_le_bytes(*checksum)
    {
        return Err(damaged("its checksum does not match"));
    }
    let (rest, tagged) = match header.version {
        1 => (summed, TaggedSections(Vec::new())),
        _ => TaggedSections::split_off(summed).ok_or_else(too_short)?,
    };
    if let Some(unknown) = tagged
        .0
        .iter()
        .find(|entry| !KNOWN_TAGS.contains(&entry.tag))
    {
        let name = unknown.tag.trim_ascii().escape_ascii();
        refuse!("this program does not know the .mrf section `{name}`; use a newer inface");
    }
    let start = rest
        .len()
        .checked_sub(size_of::<Directory>())
        .ok_or_else(too_short)?;
    Ok((pod_read_unaligned(&rest[start..]), tagged))
}

/// The sections that a file has beyond those of version 1.
pub(super) struct TaggedSections(Vec<Tagged>);

impl TaggedSections {
    /// The bytes before the entries and their count, and the entries.
    fn split_off(bytes: &[u8]) -> Option<(&[u8], Self)> {
        let (bytes, count) = bytes.split_last_chunk()?;
        let size = (u64::from_le_bytes(*count) as usize).checked_mul(size_of::<Tagged>())?;
        let (rest, entries) = bytes.split_at(bytes.len().checked_sub(size)?);
        Some((rest, Self(bytemuck::pod_collect_to_vec(entries))))
    }

    pub(super) fn find(&self, tag: Tag) -> Option<Section> {
        self.0
            .iter()
            .find(|entry| entry.tag == tag)
            .map(|entry| entry.section)
    }

    /// Empty if the file has no such section.
    pub(super) fn section<T: Pod>(&self, bytes: &Array<u8>, tag: Tag) -> Result<Array<T>> {
        self.find(tag)
            .map_or_else(|| Ok(Array::default()), |found| section(bytes, found))
    }
}

impl Directory {
    pub(super) fn grid(&self) -> Option<Grid> {
        let [width, height] = self.grid.map(|extent| extent as usize);
        (self.grid != [0, 0]).then_some(Grid { width, height })
    }
}

impl Section {
    /// The number of items.
    pub(super) fn len<T>(self) -> usize {
        (if self.unpacked_size == 0 {
            self.size
        } else {
            self.unpacked_size
        }) as usize
            / size_of::<T>()
    }
}

pub(super) fn section<T: Pod>(bytes: &Array<u8>, section: Section) -> Result<Array<T>> {
    items(bytes, section, 0..section.len::<T>())
}

/// Some items of a section, without touching the others.
pub(super) fn items<T: Pod>(
    bytes: &Array<u8>,
    section: Section,
    wanted: Range<usize>,
) -> Result<Array<T>> {
    let range = section.offset as usize..section.offset.saturating_add(section.size) as usize;
    let misplaced = || damaged("a section does not fit the file");
    let stored = bytes.get(range.clone()).ok_or_else(misplaced)?;
    if section.unpacked_size == 0 {
        let fits = stored.len().is_multiple_of(size_of::<T>())
            && wanted.start.max(wanted.end) <= section.len::<T>();
        let at = |item: usize| range.start + item * size_of::<T>();
        let items = fits.then(|| bytes.section(at(wanted.start)..at(wanted.end)));
        return items.flatten().ok_or_else(misplaced);
    }
    match packing::unpack(stored, section.unpacked_size, wanted) {
        Ok(items) => Ok(items.into()),
        Err(error) if error.kind() == ErrorKind::OutOfMemory => Err(error.into()),
        Err(_) => Err(damaged("a packed section does not expand")),
    }
}
