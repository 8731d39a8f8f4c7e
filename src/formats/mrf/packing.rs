//! Packed sections: the differences of consecutive 64-bit words, deflated.

use std::io::{self, Read, Write};

use bytemuck::Pod;
use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;

use crate::formats::compression::MAX_DEFLATE_RATIO;

/// Words handled at a time.
const BLOCK: usize = 1 << 13;

pub(super) fn pack(words: &[u64], out: impl Write) -> io::Result<()> {
    let mut encoder = DeflateEncoder::new(out, Compression::new(2));
    let (mut differences, mut previous) = (Vec::new(), 0);
    for block in words.chunks(BLOCK) {
        differences.clear();
        differences.extend(
            block.iter().map(|&word| word.wrapping_sub(std::mem::replace(&mut previous, word))),
        );
        encoder.write_all(bytemuck::cast_slice(&differences))?;
    }
    encoder.finish().map(drop)
}

/// Fails unless `packed` expands to exactly `size` bytes, in items of one word each.
pub(super) fn unpack<T: Pod>(packed: &[u8], size: u64) -> io::Result<Vec<T>> {
    let plausible = size.is_multiple_of(8) && size / MAX_DEFLATE_RATIO <= packed.len() as u64;
    if size_of::<T>() != 8 || !plausible {
        return Err(io::ErrorKind::InvalidData.into());
    }
    let (count, mut items) = (size as usize / 8, Vec::new());
    items.try_reserve_exact(count)?;
    let (mut decoder, mut block, mut word) =
        (DeflateDecoder::new(packed), vec![0_u64; BLOCK], 0_u64);
    while items.len() < count {
        let differences = &mut block[..BLOCK.min(count - items.len())];
        decoder.read_exact(bytemuck::cast_slice_mut(differences))?;
        items.extend(differences.iter().map(|&difference| {
            word = word.wrapping_add(difference);
            bytemuck::cast::<u64, T>(word)
        }));
    }
    match decoder.read(&mut [0])? {
        0 => Ok(items),
        _ => Err(io::ErrorKind::InvalidData.into()),
    }
}
