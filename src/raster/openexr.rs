//! OpenEXR, in which Hugin hands over layers of high dynamic range. Its alpha is premultiplied.

use std::collections::BTreeMap;
use std::io::{self, Seek, Write};
use std::ops::Range;

use exr::block::chunk::{Chunk, CompressedBlock, CompressedScanLineBlock};
use exr::block::writer::ChunksWriter;
use exr::block::{BlockIndex, UncompressedBlock};
use exr::math::Vec2;
use exr::meta::attribute::{self, ChannelDescription, ChannelList, IntegerBounds, LineOrder};
use exr::meta::{BlockDescription, MetaData};
use rayon::prelude::*;

use super::Fallible;
use super::drawing::Drawing;
use super::header::{Header, Keep, Strip};
use super::input::Input;
use super::items::Item;
use super::pixels::{Bands, Pixels};
use super::samples::{SampleType, widen_halves};
use super::strips::{Chunks, Layout};
use crate::base::erased::Erase;

/// Deflate's best ratio, on samples of two bytes that were shortened by runs before.
const MOST_SAMPLES_A_BYTE: u64 = 1 << 15;

fn damaged(error: exr::error::Error) -> String {
    match error {
        exr::error::Error::NotSupported(what) => {
            format!(
                "this kind of OpenEXR is not read ({what}); save it as RGB with ZIP compression"
            )
        }
        error => format!("the OpenEXR data is damaged or cut short ({error})"),
    }
}

/// The plane of each channel: colours come first, then any others, and alpha last.
fn planes(channels: &ChannelList) -> Vec<usize> {
    let rank = |&channel: &usize| match channels.list[channel].name.as_slice() {
        b"R" => 0,
        b"G" => 1,
        b"B" => 2,
        b"Y" => 3,
        b"A" => 5,
        _ => 4,
    };
    let mut order: Vec<usize> = (0..channels.list.len()).collect();
    order.sort_by_key(rank);
    let mut planes = order.clone();
    (order.iter().enumerate()).for_each(|(plane, &channel)| planes[channel] = plane);
    planes
}

fn has(channels: &ChannelList, name: &[u8]) -> bool {
    channels.list.iter().any(|own| own.name.as_slice() == name)
}

pub(super) fn header(input: &Input) -> Fallible<Header> {
    let reader = exr::block::read(input.open()?, false).map_err(damaged)?;
    let [part] = reader.headers() else {
        return Err("OpenEXR with several parts is not read; save each as a file".into());
    };
    let channels = &part.channels;
    let count = channels.list.len() - usize::from(has(channels, b"A"));
    let is_whole = |own: &&ChannelDescription| own.sample_type == attribute::SampleType::U32;
    let refusal = match count {
        _ if part.deep => Some("deep data"),
        _ if has(channels, b"RY") => Some("luminance and chroma"),
        _ if channels.list.iter().any(|own| is_whole(&own)) => Some("channels of whole numbers"),
        1..=Bands::MOST => None,
        _ => Some("this number of channels"),
    };
    if let Some(what) = refusal {
        return Err(format!("OpenEXR with {what} is not read; save it as RGB").into());
    }
    let bands = Bands {
        count,
        samples: SampleType::F32,
    };
    let size = [part.layer_size.0, part.layer_size.1];
    let mut header = Header::new(
        size,
        bands,
        input.len() * MOST_SAMPLES_A_BYTE / count as u64,
    )?;
    let Vec2(left, top) = part.own_attributes.layer_position;
    header.metadata.offset = Some([left.into(), top.into()]);
    header.metadata.grey = ![b"R", b"G", b"B"].iter().all(|name| has(channels, *name));
    let window = part.shared_attributes.display_window;
    header.full_size = (window.position == Vec2(0, 0)).then_some([window.size.0, window.size.1]);
    for (channel, band) in channels.list.iter().zip(planes(channels)) {
        let name = channel.name.to_string();
        if !matches!(&*name, "R" | "G" | "B" | "Y" | "A") {
            (header.metadata.items).push(Item::of_band(band, Item::DESCRIPTION, &name));
        }
    }
    Ok(header)
}

pub(super) fn decode(
    input: &Input,
    header: &Header,
    wanted: Range<usize>,
    keep: &Keep<'_>,
) -> Fallible<()> {
    let reader = exr::block::read(input.open()?, false).map_err(damaged)?;
    let file = reader.meta_data().clone();
    let part = &file.headers[0];
    if [part.layer_size.0, part.layer_size.1] != header.size {
        return Err("its size has changed".into());
    }
    let strip_rows = (header.strip_rows()).next_multiple_of(part.max_block_pixel_size().1.max(1));
    let wanted = wanted.start / strip_rows..wanted.end.div_ceil(strip_rows);
    let is_wanted = |_: &MetaData, _, block: BlockIndex| {
        block.level == Vec2(0, 0) && wanted.contains(&(block.pixel_position.1 / strip_rows))
    };
    let mut strips: BTreeMap<usize, Vec<Chunk>> = wanted.clone().map(|at| (at, vec![])).collect();
    for chunk in reader.filter_chunks(false, is_wanted).map_err(damaged)? {
        let chunk = chunk.map_err(damaged)?;
        let tile = (part.get_block_data_indices(&chunk.compressed_block)).map_err(damaged)?;
        let place = (part.get_absolute_block_pixel_coordinates(tile)).map_err(damaged)?;
        let strip = strips.get_mut(&(place.position.1 as usize / strip_rows));
        strip.ok_or(MISPLACED)?.push(chunk);
    }
    let decode = |(strip, chunks): (usize, Vec<Chunk>)| {
        let top = strip * strip_rows;
        let rows = top..header.size[1].min(top + strip_rows);
        let pixels = decode_strip(&file, header, rows, chunks)?;
        keep(Strip { top, pixels })
    };
    let outcomes: Vec<_> = Vec::from_iter(strips)
        .into_par_iter()
        .map(decode)
        .collect_vec();
    outcomes.into_iter().collect()
}

const MISPLACED: &str = "a block of the OpenEXR data is missing or misplaced";

fn decode_strip(
    file: &MetaData,
    header: &Header,
    rows: Range<usize>,
    chunks: Vec<Chunk>,
) -> Fallible<Pixels> {
    let channels = &file.headers[0].channels;
    let planes = planes(channels);
    let width = header.size[0];
    let mut pixels = Pixels::new(header.bands, true, width * rows.len());
    pixels.make_opaque(0..pixels.len());
    let mut filled = 0;
    for chunk in chunks {
        let block = UncompressedBlock::decompress_chunk(chunk, file, false).map_err(damaged)?;
        let (Vec2(left, top), Vec2(across, down)) =
            (block.index.pixel_position, block.index.pixel_size);
        if top + down > rows.end || left + across > width || block.index.level != Vec2(0, 0) {
            return Err(MISPLACED.into());
        }
        filled += across * down;
        for line in block.lines(channels) {
            let channel = line.location.channel;
            let first = (line.location.position.1 - rows.start) * width + left;
            let (plane, place) = ([Some(planes[channel])], first..first + across);
            match channels.list[channel].sample_type {
                attribute::SampleType::F16 => {
                    pixels.unpack(&widen_halves(line.value), &plane, place)
                }
                _ => pixels.unpack(line.value, &plane, place),
            }
        }
    }
    if filled != pixels.len() {
        return Err(MISPLACED.into());
    }
    pixels.limit_alpha();
    pixels.erase_not_numbers(header.bands.count > 3);
    pixels.divide_by_alpha();
    Ok(pixels)
}

/// In 32 bits, with ZIP compression.
pub(super) fn write(
    drawing: &Drawing<'_>,
    alpha: bool,
    chunks: Chunks<'_>,
    out: impl Write + Seek,
) -> io::Result<()> {
    const BLOCK_ROWS: usize = 16;
    let [width, height] = drawing.size;
    let layout = Layout::whole(drawing, alpha, SampleType::F32);
    let headers = [part(drawing, &layout)?];
    let planes = planes(&headers[0].channels);
    let block = |index: usize| {
        let rows = index * BLOCK_ROWS..height.min((index + 1) * BLOCK_ROWS);
        let mut pixels = layout.pixels(&layout.draw(drawing, 0..width, rows.clone()));
        pixels.multiply_by_alpha();
        let mut data = Vec::new();
        for first in (0..pixels.len()).step_by(width) {
            (planes.iter())
                .for_each(|&plane| data.extend(pixels.plane(plane, first..first + width)));
        }
        let index = BlockIndex {
            layer: 0,
            pixel_position: Vec2(0, rows.start),
            pixel_size: Vec2(width, rows.len()),
            level: Vec2(0, 0),
        };
        let chunk = UncompressedBlock { index, data }.compress_to_chunk(&headers);
        match chunk.map_err(into_io)?.compressed_block {
            CompressedBlock::ScanLine(block) => Ok(block.compressed_pixels_le),
            _ => unreachable!("the header asks for scan lines"),
        }
    };
    let shape = [height, BLOCK_ROWS, 1];
    if !chunks.are_written() {
        return chunks.in_order(shape, &block, &mut |_| Ok(()));
    }
    let top = headers[0].own_attributes.layer_position.1;
    let written = exr::block::write(out, headers[..].into(), true, |_, writer| {
        let mut index = 0;
        let outcome = chunks.in_order(shape, &block, &mut |compressed_pixels_le| {
            let chunk = Chunk {
                layer_index: 0,
                compressed_block: CompressedBlock::ScanLine(CompressedScanLineBlock {
                    y_coordinate: top + (index * BLOCK_ROWS) as i32,
                    compressed_pixels_le,
                }),
            };
            index += 1;
            writer.write_chunk(index - 1, chunk).map_err(into_io)
        });
        outcome.map_err(exr::error::Error::Io)
    });
    written.map_err(into_io)
}

fn into_io(error: exr::error::Error) -> io::Error {
    match error {
        exr::error::Error::Io(error) => error,
        other => io::Error::other(other),
    }
}

/// As with enblend, the data window is the canvas, and the display window reaches the origin.
fn part(drawing: &Drawing<'_>, layout: &Layout<'_>) -> io::Result<exr::meta::header::Header> {
    let colors: &[&str] = match layout.has_colors(drawing) {
        true => &["R", "G", "B"],
        false => &["Y"],
    };
    let others = (colors.len()..layout.bands.len()).map(|band| format!("band{:05}", band + 1));
    let mut names: Vec<String> = colors
        .iter()
        .map(|&name| name.into())
        .chain(others)
        .collect();
    names.extend(layout.alpha.then(|| "A".into()));
    names.sort();
    let channel = |name: &String| ChannelDescription::named(&**name, attribute::SampleType::F32);
    let channels = names.iter().map(channel).collect();
    let offset = drawing.metadata.offset.unwrap_or_default();
    let [left, top] = offset.map(|at| i32::try_from(at).map_err(io::Error::other));
    let position = Vec2(left?, top?);
    let [width, height] = [0, 1].map(|axis| offset[axis].max(0) as usize + drawing.size[axis]);
    let size = Vec2(drawing.size[0], drawing.size[1]);
    let mut part = exr::meta::header::Header::new("".into(), size, channels)
        .with_position(position)
        .with_display_window(IntegerBounds::new(
            Vec2(position.0.min(0), position.1.min(0)),
            Vec2(width, height),
        ))
        .with_encoding(
            attribute::Compression::ZIP16,
            BlockDescription::ScanLines,
            LineOrder::Increasing,
        );
    part.own_attributes.layer_name = None;
    Ok(part)
}
