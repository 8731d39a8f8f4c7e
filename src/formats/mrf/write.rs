//! Streams a model's arrays to a `.mrf` file.

use std::io::{self, Write};

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

use super::{
    ALIGNMENT, ALLOWED, COSTS, Directory, Header, PRESENT, SCOPE_ENDS, SCOPES, SEAM_CODES,
    SEAM_FORM, SIGNATURE, Section, TABLE_OF, TABLES, TUPLES, Tag, Tagged, VERSION, check_machine,
    packing,
};
use crate::Model;
use crate::formats::error::Result;
use crate::model::{Implicit, Topology};

pub(in crate::formats) fn write(
    model: &Model,
    attachment: &[u8],
    out: &mut dyn Write,
) -> Result<()> {
    check_machine()?;
    let mut stream = Stream {
        out,
        position: 0,
        checksum: crc32fast::Hasher::new(),
        tagged: Vec::new(),
    };
    let version = if model.has_factors() || !model.has_tables() {
        VERSION
    } else {
        1
    };
    stream.write_all(bytes_of(&Header {
        signature: SIGNATURE,
        version,
    }))?;
    let directory = match model.implicit() {
        Some(implicit) => write_seams(implicit, attachment, &mut stream)?,
        None => write_arrays(model, attachment, &mut stream)?,
    };
    stream.section(&[directory], false)?;
    if version > 1 {
        let tagged = std::mem::take(&mut stream.tagged);
        stream.write_all(cast_slice(&tagged))?;
        stream.write_all(&(tagged.len() as u64).to_le_bytes())?;
    }
    Ok(stream
        .out
        .write_all(&u64::from(stream.checksum.finalize()).to_le_bytes())?)
}

/// The codes are computed as they are written, so they are never all in memory.
fn write_seams(
    implicit: &Implicit,
    attachment: &[u8],
    stream: &mut Stream<'_>,
) -> io::Result<Directory> {
    let attachment = stream.section(attachment, false)?;
    let costs = &*implicit.costs;
    stream.tagged_section(PRESENT, &implicit.present.words())?;
    stream.tagged_section(ALLOWED, &costs.allowed().words())?;
    stream.tagged_section(
        SEAM_FORM,
        &[u16::from(costs.wraps()), costs.largest() as u16],
    )?;
    let mut section = stream.section::<u16>(&[], false)?;
    implicit
        .codes()
        .try_for_each(|codes| stream.write_all(cast_slice(&codes)))?;
    section.size = stream.position - section.offset;
    stream.tagged.push(Tagged {
        tag: SEAM_CODES,
        section,
    });
    let grid = implicit.present.size().map(|extent| extent as u64);
    Ok(Directory {
        attachment,
        grid,
        ..Zeroable::zeroed()
    })
}

fn write_arrays(
    model: &Model,
    attachment: &[u8],
    stream: &mut Stream<'_>,
) -> io::Result<Directory> {
    let (of_edge, pool, codes, penalty) = model.terms().arrays();
    let (grid, ends) = match model.topology() {
        Topology::Grid(grid) => ([grid.width as u64, grid.height as u64], &[][..]),
        Topology::List(ends) => ([0, 0], &ends[..]),
    };
    // A montage's indices and unary costs are nearly all alike, yet rival its seams in size.
    let packs = !codes.is_empty();
    let directory = Directory {
        label_start: stream.section(model.label_start(), packs)?,
        unary: stream.section(model.unaries(), packs)?,
        ends: stream.section(ends, false)?,
        of_edge: stream.section(of_edge, packs)?,
        pool: stream.section(pool, false)?,
        codes: stream.section(codes, false)?,
        attachment: stream.section(attachment, false)?,
        grid,
        constant: model.constant(),
        penalty,
    };
    if model.has_factors() {
        let factors = model.factor_arrays();
        stream.tagged_section(SCOPE_ENDS, &factors.scope_end)?;
        stream.tagged_section(SCOPES, &factors.scopes)?;
        stream.tagged_section(TABLE_OF, &factors.table_of)?;
        stream.tagged_section(TABLES, &factors.tables)?;
        stream.tagged_section(TUPLES, &factors.labels)?;
        stream.tagged_section(COSTS, &factors.costs)?;
    }
    Ok(directory)
}

/// Counts and sums the bytes that pass.
struct Stream<'a> {
    out: &'a mut dyn Write,
    position: u64,
    checksum: crc32fast::Hasher,
    tagged: Vec<Tagged>,
}

impl Stream<'_> {
    fn tagged_section<T: Pod>(&mut self, tag: Tag, items: &[T]) -> io::Result<()> {
        let section = self.section(items, false)?;
        self.tagged.push(Tagged { tag, section });
        Ok(())
    }

    /// Only items of one word can be `packed`.
    fn section<T: Pod>(&mut self, items: &[T], packed: bool) -> io::Result<Section> {
        let offset = self.position.next_multiple_of(ALIGNMENT);
        self.write_all(&[0; ALIGNMENT as usize][..(offset - self.position) as usize])?;
        let unpacked_size = if packed { size_of_val(items) as u64 } else { 0 };
        match unpacked_size {
            0 => self.write_all(cast_slice(items))?,
            _ => packing::pack(cast_slice(items), &mut *self)?,
        }
        Ok(Section {
            offset,
            size: self.position - offset,
            unpacked_size,
        })
    }
}

impl Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.out.write(bytes)?;
        self.checksum.update(&bytes[..written]);
        self.position += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
