//! The compressions of a strip or tile, and the predictors that go before them.

use std::io::{self, Read, Write};

use super::lzw;
use crate::raster::pixels::with_word;
use crate::raster::{Compression, Fallible};

/// A compression that is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Lossless(Compression),
    Zstandard,
    Jpeg,
}

impl Method {
    pub(super) fn of_code(code: usize) -> Fallible<Self> {
        let name = match code {
            1 => return Ok(Self::Lossless(Compression::None)),
            5 => return Ok(Self::Lossless(Compression::Lzw)),
            7 => return Ok(Self::Jpeg),
            8 | 32946 => return Ok(Self::Lossless(Compression::Deflate)),
            32773 => return Ok(Self::Lossless(Compression::PackBits)),
            50000 | 34926 => return Ok(Self::Zstandard),
            2..=4 => "CCITT fax",
            6 => "old-style JPEG",
            33003..=33005 | 34712 => "JPEG 2000",
            34661 => "JBIG",
            34676 | 34677 => "LogLuv",
            34887 => "LERC",
            34925 => "LZMA",
            34933 => "PNG",
            34927 | 50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => "unknown",
        };
        Err(format!(
            "{name} compression (code {code}) is not supported; save it with LZW or Deflate"
        )
        .into())
    }

    /// The most bytes that one byte can stand for.
    pub(super) fn best_ratio(self) -> usize {
        match self {
            Self::Lossless(Compression::None) => 1,
            Self::Lossless(Compression::PackBits) => 64,
            Self::Lossless(Compression::Deflate) => 1032,
            Self::Lossless(Compression::Lzw) => 4096,
            Self::Zstandard | Self::Jpeg => 1 << 15,
        }
    }
}

pub(super) fn code(compression: Compression) -> u16 {
    match compression {
        Compression::None => 1,
        Compression::Lzw => 5,
        Compression::Deflate => 8,
        Compression::PackBits => 32773,
    }
}

/// Fills `into`. Data beyond it is ignored, as writers pad a last strip.
pub(super) fn expand(
    compression: Compression,
    mut packed: &[u8],
    into: &mut [u8],
) -> io::Result<()> {
    match compression {
        Compression::None => packed.read_exact(into),
        Compression::Deflate => {
            let mut decoder = flate2::bufread::ZlibDecoder::new(packed);
            decoder.read_exact(into)?;
            // Reaches the checksum.
            decoder.read(&mut [0]).map(drop)
        }
        Compression::Lzw => lzw::expand(packed, into),
        Compression::PackBits => {
            expand_runs(packed, into).ok_or(io::ErrorKind::UnexpectedEof.into())
        }
    }
}

pub(super) fn expand_zstandard(packed: &[u8], into: &mut [u8]) -> io::Result<()> {
    ruzstd::decoding::StreamingDecoder::new(packed)
        .map_err(io::Error::other)?
        .read_exact(into)
}

fn expand_runs(mut packed: &[u8], mut into: &mut [u8]) -> Option<()> {
    while !into.is_empty() {
        let head = *packed.split_off_first()? as i8;
        if head == i8::MIN {
            continue;
        }
        let length = (usize::from(head.unsigned_abs()) + 1).min(into.len());
        let run = into.split_off_mut(..length)?;
        match head {
            0.. => run.copy_from_slice(packed.split_off(..length)?),
            _ => run.fill(*packed.split_off_first()?),
        }
    }
    Some(())
}

pub(super) fn compress(
    compression: Compression,
    bytes: Vec<u8>,
    row_bytes: usize,
) -> io::Result<Vec<u8>> {
    match compression {
        Compression::None => Ok(bytes),
        Compression::Deflate => {
            let mut encoder =
                flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(4));
            encoder.write_all(&bytes)?;
            encoder.finish()
        }
        Compression::Lzw => Ok(lzw::compress(&bytes)),
        Compression::PackBits => {
            let mut packed = Vec::new();
            bytes
                .chunks(row_bytes)
                .for_each(|row| pack_runs(row, &mut packed));
            Ok(packed)
        }
    }
}

fn pack_runs(mut row: &[u8], packed: &mut Vec<u8>) {
    const LONGEST: usize = 128;
    while let Some(&first) = row.first() {
        let ahead = &row[..row.len().min(LONGEST)];
        let mut length = ahead.iter().take_while(|&&byte| byte == first).count();
        if length >= 3 {
            packed.extend([(1 - length as isize) as u8, first]);
        } else {
            let next_run = ahead
                .windows(3)
                .position(|three| three[0] == three[1] && three[1] == three[2]);
            length = next_run.unwrap_or(ahead.len());
            packed.push(length as u8 - 1);
            packed.extend(&ahead[..length]);
        }
        row = &row[length..];
    }
}

/// Turns each sample of some rows, in the machine's byte order, into its difference from the same
/// channel of the pixel before.
pub(super) fn predict(rows: &mut [u8], row_bytes: usize, sample_bytes: usize, channels: usize) {
    let mut original = Vec::new();
    for row in rows.chunks_exact_mut(row_bytes) {
        row.clone_into(&mut original);
        with_word!(sample_bytes, Word => {
            let samples = row.as_chunks_mut().0.iter_mut().skip(channels);
            for (own, &before) in samples.zip(original.as_chunks().0) {
                *own = Word::from_ne_bytes(*own).wrapping_sub(Word::from_ne_bytes(before)).to_ne_bytes();
            }
        });
    }
}

/// The inverse of [`predict`], for one row.
pub(super) fn undo_predictor(row: &mut [u8], sample_bytes: usize, channels: usize) {
    /// The sums stay in registers.
    fn of_bytes<const CHANNELS: usize>(row: &mut [u8]) {
        let mut sums = [0_u8; CHANNELS];
        for pixel in row.as_chunks_mut::<CHANNELS>().0 {
            sums = std::array::from_fn(|channel| sums[channel].wrapping_add(pixel[channel]));
            *pixel = sums;
        }
    }
    match (sample_bytes, channels) {
        (1, 1) => of_bytes::<1>(row),
        (1, 3) => of_bytes::<3>(row),
        (1, 4) => of_bytes::<4>(row),
        _ => with_word!(sample_bytes, Word => {
            let samples = row.as_chunks_mut().0;
            for at in channels..samples.len() {
                let [own, before] = [at, at - channels].map(|at| Word::from_ne_bytes(samples[at]));
                samples[at] = own.wrapping_add(before).to_ne_bytes();
            }
        }),
    }
}

/// Undoes the predictor for floating point, which sorts a row's bytes by significance before it
/// takes their differences. The result is in the machine's byte order.
pub(super) fn undo_float_predictor(row: &mut [u8], sample_bytes: usize, channels: usize) {
    undo_predictor(row, 1, channels);
    let planes = row.to_vec();
    for (rank, plane) in planes.chunks_exact(row.len() / sample_bytes).enumerate() {
        let place = if cfg!(target_endian = "big") {
            rank
        } else {
            sample_bytes - 1 - rank
        };
        row.chunks_exact_mut(sample_bytes)
            .zip(plane)
            .for_each(|(sample, &byte)| sample[place] = byte);
    }
}
