//! TIFF's LZW, for whole chunks in memory.
//!
//! Hugin writes it and asks for it, and with the `weezl` crate it took a third of the time of
//! `inface-blend`. On a layer of a panorama this reads 700 MB/s and writes 230, where version 0.2 of
//! that crate reads 250 and writes 50. The tests hold both directions against the crate.

use std::io;

const CLEAR: usize = 256;
const END: usize = 257;
const FIRST_STRING: usize = 258;
const NARROWEST: u32 = 9;
const WIDEST: u32 = 12;
const CODES: usize = 1 << WIDEST;

/// Fills `into`. Data beyond it is ignored.
pub(super) fn expand(packed: &[u8], into: &mut [u8]) -> io::Result<()> {
    // Before TIFF 5, codes were packed from the low bit on. The first is always a clear code.
    match packed {
        [0, second, ..] if second & 1 == 1 => expand_as::<true>(packed, into),
        _ => expand_as::<false>(packed, into),
    }
}

/// Most strings are shorter, and are copied in one move.
const MOVE: usize = 16;

fn expand_as<const IS_OLD: bool>(packed: &[u8], into: &mut [u8]) -> io::Result<()> {
    // The single bytes, then the output, then room for one move.
    let mut text: Vec<u8> = (0..=u8::MAX).collect();
    text.resize(FIRST_STRING + into.len() + MOVE, 0);
    let end = FIRST_STRING + into.len();
    // A code's string starts here. It is one byte longer than the way to the next code's start.
    let mut starts = [0; CODES + 1];
    for (code, start) in starts[..FIRST_STRING].iter_mut().enumerate() {
        *start = code;
    }

    let mut written = FIRST_STRING;
    let mut next = FIRST_STRING;
    let mut width = NARROWEST;
    let mut bit = 0;
    while written < end {
        let code = read_code::<IS_OLD>(packed, bit, width).ok_or(io::ErrorKind::UnexpectedEof)?;
        bit += width as usize;
        if code == CLEAR {
            next = FIRST_STRING;
            width = NARROWEST;
            continue;
        }
        if code == END {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        if code >= next {
            return Err(io::Error::other("invalid code in LZW stream"));
        }

        // The string that is written now, with the byte after it, gets the next code.
        if next <= CODES {
            starts[next] = written;
            next += 1;
            width += u32::from(next == (1 << width) + usize::from(IS_OLD) && width < WIDEST);
        }

        let start = starts[code];
        let length = starts[code + 1] - start + usize::from(code >= FIRST_STRING);
        if length <= MOVE && start + length <= written {
            text.copy_within(start..start + MOVE, written);
        } else {
            // The last byte may be the first one that this copy writes.
            let length = length.min(end - written);
            text.copy_within(start..start + length - 1, written);
            text[written + length - 1] = text[start + length - 1];
        }
        written += length;
    }
    into.copy_from_slice(&text[FIRST_STRING..end]);
    Ok(())
}

#[inline(always)]
fn read_code<const IS_OLD: bool>(packed: &[u8], bit: usize, width: u32) -> Option<usize> {
    let rest = packed.get(bit / 8..)?;
    let bytes = match rest.first_chunk() {
        Some(&bytes) => bytes,
        None if bit + width as usize > 8 * packed.len() => return None,
        None => std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)),
    };
    let code = match IS_OLD {
        true => (u32::from_le_bytes(bytes) >> (bit % 8)) & ((1 << width) - 1),
        false => (u32::from_be_bytes(bytes) << (bit % 8)) >> (u32::BITS - width),
    };
    Some(code as usize % CODES)
}

/// The codes between two clear codes. Readers then stay below the last two.
const RUN: usize = CODES - 2 - FIRST_STRING;

/// A string that finds its place in the hash table taken replaces the other. That spares a search,
/// and makes a photograph up to 3% larger.
const PLACES: usize = 1 << 15;

pub(super) fn compress(mut bytes: &[u8]) -> Vec<u8> {
    let mut writer = CodeWriter::default();
    writer.packed.reserve(bytes.len() / 2);
    let mut table = Box::new([0; PLACES]);
    let mut codes = [0; CODES];
    writer.put(CLEAR as u16, NARROWEST);
    loop {
        let count = find_codes(&mut bytes, &mut table, &mut codes);
        codes[count] = if bytes.is_empty() { END } else { CLEAR } as u16;
        for (at, &code) in codes[..=count].iter().enumerate() {
            writer.put(code, (FIRST_STRING + at).ilog2() + 1);
        }
        if bytes.is_empty() {
            return writer.finish();
        }
    }
}

/// Takes strings off the front of `bytes` until the codes run out, and returns how many. Whether a
/// string goes on cannot be predicted, so no branch depends on it.
fn find_codes(bytes: &mut &[u8], table: &mut [u32; PLACES], codes: &mut [u16; CODES]) -> usize {
    use std::hint::select_unpredictable as select;
    let Some(&first) = bytes.first() else {
        return 0;
    };
    table.fill(0);
    let mut string = u32::from(first);
    let mut count = 0;
    for (at, &byte) in bytes.iter().enumerate().skip(1) {
        // A place and a last byte tell the rest of the string, so an entry is that byte and the code.
        let byte = u32::from(byte);
        let place = (string ^ (byte.wrapping_mul(0x9e37_79b1) >> 17)) as usize % PLACES;
        let tag = (byte + 1) << WIDEST;
        let entry = table[place];
        let is_known = ((entry ^ tag) as usize) < CODES;
        table[place] = select(is_known, entry, tag | (FIRST_STRING + count) as u32);
        codes[count % CODES] = string as u16;
        count += usize::from(!is_known);
        string = select(is_known, entry ^ tag, byte);
        if count == RUN {
            *bytes = &bytes[at..];
            return count;
        }
    }
    *bytes = &[];
    codes[count] = string as u16;
    count + 1
}

/// Packs codes from the high bit on.
#[derive(Default)]
struct CodeWriter {
    packed: Vec<u8>,
    /// Its lowest `count` bits are still to be written.
    pending: u64,
    count: u32,
}

impl CodeWriter {
    #[inline(always)]
    fn put(&mut self, code: u16, width: u32) {
        self.pending = self.pending << width | u64::from(code);
        self.count += width;
        if self.count >= u32::BITS {
            self.count -= u32::BITS;
            let word = (self.pending >> self.count) as u32;
            self.packed.extend(word.to_be_bytes());
        }
    }

    fn finish(mut self) -> Vec<u8> {
        let word = (self.pending << (u32::BITS - self.count)) as u32;
        let length = self.count.div_ceil(8) as usize;
        self.packed.extend(&word.to_be_bytes()[..length]);
        self.packed
    }
}

#[cfg(test)]
mod tests {
    use weezl::BitOrder;
    use weezl::decode::Decoder;
    use weezl::encode::Encoder;

    use super::*;

    /// Noise, runs and repeats, of lengths around those at which codes widen and run out.
    fn samples() -> impl Iterator<Item = Vec<u8>> {
        let mut rng = fastrand::Rng::with_seed(5);
        let lengths = (0..20).chain(250..260).chain(3830..3990).chain([200_000]);
        let kinds = lengths.flat_map(|length| [0, 1, 7, 255].map(|top| (length, top)));
        kinds.map(move |(length, top)| (0..length).map(|_| rng.u8(..=top)).collect())
    }

    fn expanded(packed: &[u8], length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        expand(packed, &mut bytes).map(|()| bytes)
    }

    #[test]
    fn another_decoder_reads_what_is_written() {
        for bytes in samples() {
            let mut decoder = Decoder::with_tiff_size_switch(BitOrder::Msb, 8);
            assert_eq!(decoder.decode(&compress(&bytes)).unwrap(), bytes);
        }
    }

    #[test]
    fn both_styles_of_another_encoder_are_read_in_whole_or_in_part() {
        for bytes in samples() {
            let new = Encoder::with_tiff_size_switch(BitOrder::Msb, 8);
            for mut encoder in [new, Encoder::new(BitOrder::Lsb, 8)] {
                let packed = encoder.encode(&bytes).unwrap();
                for length in [bytes.len(), bytes.len() * 2 / 3] {
                    assert_eq!(expanded(&packed, length).unwrap(), bytes[..length]);
                }
                assert!(expanded(&packed, bytes.len() + 1).is_err());
            }
        }
    }

    #[test]
    fn damage_gives_an_error_or_what_another_decoder_reads() {
        let mut rng = fastrand::Rng::with_seed(6);
        for bytes in samples().filter(|bytes| bytes.len() > 20) {
            let mut packed = compress(&bytes);
            assert!(expanded(&packed[..packed.len() / 2], bytes.len()).is_err());
            let at = rng.usize(2..packed.len());
            packed[at] ^= 1 << rng.u8(..8);
            if let Ok(ours) = expanded(&packed, bytes.len()) {
                let mut theirs = Vec::new();
                let mut decoder = Decoder::with_tiff_size_switch(BitOrder::Msb, 8);
                let _ = decoder.into_vec(&mut theirs).decode_all(&packed);
                assert!(theirs.starts_with(&ours));
            }
        }
    }
}
