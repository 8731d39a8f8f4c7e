//! Packed sections: the differences of consecutive 64-bit words, deflated in blocks.

use std::io::{self, Write};
use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use crate::base::blocks::{self, Blocks};
use crate::base::erased::Erase;
use crate::base::{array, parallel};
use crate::formats::compression::MAX_DEFLATE_RATIO;

/// The words in a block.
const BLOCK: usize = 1 << 15;

pub(super) fn pack(words: &[u64], out: impl Write) -> io::Result<()> {
    let differences = |block: usize| {
        let (words, mut previous) = (words[block * BLOCK..].iter().take(BLOCK), 0);
        let steps = words.map(|&word| word.wrapping_sub(std::mem::replace(&mut previous, word)));
        steps
            .map(u64::to_le_bytes)
            .collect::<Vec<_>>()
            .into_flattened()
    };
    blocks::write(words.len().div_ceil(BLOCK), differences, out)
}

/// The `wanted` items, of one word each, of a section that expands to `size` bytes.
pub(super) fn unpack<T: Pod>(packed: &[u8], size: u64, wanted: Range<usize>) -> io::Result<Vec<T>> {
    let (count, invalid) = (size as usize / 8, || {
        io::Error::from(io::ErrorKind::InvalidData)
    });
    let plausible = size.is_multiple_of(8) && size / MAX_DEFLATE_RATIO <= packed.len() as u64;
    let fits = size_of::<T>() == 8 && wanted.start <= wanted.end && wanted.end <= count;
    let blocks = Blocks::new(packed, count.div_ceil(BLOCK));
    let blocks = blocks.filter(|_| plausible && fits).ok_or_else(invalid)?;

    let mut items: Vec<T> = array::try_zeroed(wanted.len()).ok_or(io::ErrorKind::OutOfMemory)?;
    let touched = wanted.start / BLOCK..wanted.end.div_ceil(BLOCK);
    let own = |block: usize| wanted.start.max(block * BLOCK)..wanted.end.min((block + 1) * BLOCK);
    let words: &mut [[u8; 8]] = bytemuck::cast_slice_mut(&mut items);
    let parts = parallel::split(words, touched.clone().map(|block| own(block).len()));
    let expand = |steps: &mut Vec<[u8; 8]>, (block, words): (usize, &mut [[u8; 8]])| {
        steps.resize(BLOCK.min(count - block * BLOCK), [0; 8]);
        blocks.expand(block, steps.as_flattened_mut())?;
        let mut word = 0_u64;
        for step in steps.iter_mut() {
            word = word.wrapping_add(u64::from_le_bytes(*step));
            *step = word.to_le_bytes();
        }
        words.copy_from_slice(&steps[own(block).start - block * BLOCK..][..words.len()]);
        Some(())
    };
    let parts: Vec<_> = touched.zip(parts).collect();
    parts
        .into_par_iter()
        .erased()
        .try_for_each_init(Vec::new, expand)
        .ok_or_else(invalid)?;
    Ok(items)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_of_words_comes_back() {
        let mut rng = fastrand::Rng::with_seed(0);
        let words: Vec<u64> = (0..2 * BLOCK + 5)
            .map(|_| rng.u64(..) >> rng.u8(..64))
            .collect();
        let mut packed = Vec::new();
        pack(&words, &mut packed).unwrap();
        let unpack = |range| unpack::<u64>(&packed, 8 * words.len() as u64, range);
        for range in [
            0..words.len(),
            0..0,
            7..7,
            3..BLOCK,
            BLOCK - 1..2 * BLOCK + 1,
        ] {
            assert_eq!(unpack(range.clone()).unwrap(), words[range]);
        }
        assert!(unpack(0..words.len() + 1).is_err());
    }
}
