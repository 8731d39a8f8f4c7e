//! Opens a `.mrf` file in place, after checking all of it.

use std::io::ErrorKind;

use bytemuck::{Pod, pod_read_unaligned};

use super::{Directory, Header, Section, VERSION, check_machine, packing};
use crate::Model;
use crate::array::Array;
use crate::formats::error::{Fault, Result, fault, refuse};
use crate::model::{Grid, Parts};

pub(in crate::formats) fn read(bytes: &Array<u8>, attachment: &mut Array<u8>) -> Result<Model> {
    check_machine()?;
    let directory = read_directory(bytes)?;
    let [width, height] = directory.grid.map(|extent| extent as usize);
    *attachment = section(bytes, directory.attachment)?;
    let parts = Parts {
        label_start: section(bytes, directory.label_start)?,
        unary: section(bytes, directory.unary)?,
        constant: directory.constant,
        grid: (directory.grid != [0, 0]).then_some(Grid { width, height }),
        ends: section(bytes, directory.ends)?,
        of_edge: section(bytes, directory.of_edge)?,
        pool: section(bytes, directory.pool)?,
        codes: section(bytes, directory.codes)?,
        penalty: directory.penalty,
    };
    Model::from_parts(parts).map_err(damaged)
}

fn damaged(evidence: &str) -> Fault {
    fault!("the file is damaged or truncated ({evidence}); copy it again, or make it anew")
}

fn read_directory(bytes: &[u8]) -> Result<Directory> {
    let too_short = || damaged("it is too short");
    let header: Header =
        pod_read_unaligned(bytes.get(..size_of::<Header>()).ok_or_else(too_short)?);
    if header.version > VERSION {
        refuse!(
            "this is version {} of the .mrf format, and this program reads version {VERSION}; \
             use a newer inface",
            header.version
        );
    }
    let (summed, checksum) = bytes.split_last_chunk().ok_or_else(too_short)?;
    let start = summed.len().checked_sub(size_of::<Directory>()).ok_or_else(too_short)?;
    if header.version != VERSION
        || u64::from(crc32fast::hash(summed)) != u64::from_le_bytes(*checksum)
    {
        return Err(damaged("its checksum does not match"));
    }
    Ok(pod_read_unaligned(&summed[start..]))
}

fn section<T: Pod>(bytes: &Array<u8>, section: Section) -> Result<Array<T>> {
    let range = section.offset as usize..section.offset.saturating_add(section.size) as usize;
    let misplaced = || damaged("a section does not fit the file");
    if section.unpacked_size == 0 {
        return bytes.section(range).ok_or_else(misplaced);
    }
    match packing::unpack(bytes.get(range).ok_or_else(misplaced)?, section.unpacked_size) {
        Ok(items) => Ok(items.into()),
        Err(error) if error.kind() == ErrorKind::OutOfMemory => Err(error.into()),
        Err(_) => Err(damaged("a packed section does not expand")),
    }
}
