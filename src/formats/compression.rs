//! gzip, xz and bzip2.

use std::io::{BufWriter, ErrorKind, IntoInnerError, Read, Write};

use super::error::{Fault, Result, fault, printable, refuse};

/// The most bytes that a stream, a compressed file or a compressed dataset may yield.
pub(super) const MAX_UNPACKED: u64 = 4 << 30;

/// Deflate shrinks nothing by more than this factor.
pub(super) const MAX_DEFLATE_RATIO: u64 = 1032;

/// The most memory that an xz header may ask for; `xz -9` needs 65 MiB.
const MAX_XZ_KIB: u32 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Xz,
    Bzip2,
}

impl Compression {
    pub(super) fn from_extension(extension: &str) -> Option<Self> {
        match extension {
            "gz" => Some(Self::Gzip),
            "xz" => Some(Self::Xz),
            "bz2" => Some(Self::Bzip2),
            _ => None,
        }
    }

    pub(super) fn from_signature(bytes: &[u8]) -> Result<Option<Self>> {
        Ok(match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [b'P', b'K', 3, 4, ..] => refuse!("this is a zip archive; extract the file first"),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                refuse!("zstd is not supported, only gz, xz and bz2; decompress the file first")
            }
            _ => None,
        })
    }

    /// Compresses into `out` what `write` writes.
    pub(super) fn pack(
        self,
        out: &mut dyn Write,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Gzip => buffered(
                flate2::write::GzEncoder::new(out, Default::default()),
                write,
            )?
            .finish(),
            Self::Xz => {
                buffered(lzma_rust2::XzWriter::new(out, Default::default())?, write)?.finish()
            }
            Self::Bzip2 => {
                buffered(bzip2::write::BzEncoder::new(out, Default::default()), write)?.finish()
            }
        }?;
        Ok(())
    }

    pub(super) fn unpack(self, packed: &[u8]) -> Result<Vec<u8>> {
        let (name, reader): (_, Box<dyn Read>) = match self {
            Self::Gzip => (
                "gzip",
                Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            ),
            Self::Xz => (
                "xz",
                Box::new(lzma_rust2::XzReader::new_mem_limit(
                    packed, true, MAX_XZ_KIB,
                )),
            ),
            Self::Bzip2 => (
                "bzip2",
                Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            ),
        };
        read_limited(reader, MAX_UNPACKED).map_err(|fault| match fault {
            Fault::Io(error) if error.kind() != ErrorKind::OutOfMemory => {
                let cause = printable(&error.to_string());
                fault!("the {name} data is damaged or truncated ({cause}); get a fresh copy")
            }
            other => other,
        })
    }
}

/// Spares an encoder the many small writes of formatted text.
fn buffered<W: Write>(encoder: W, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<W> {
    let mut out = BufWriter::new(encoder);
    write(&mut out)?;
    Ok(out.into_inner().map_err(IntoInnerError::into_error)?)
}

pub(super) fn read_limited(reader: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if reader.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        refuse!(
            "it yields more than {limit} bytes, the limit for compressed files and streams; \
             save it as a plain file, which has no limit"
        );
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::read_limited;

    #[test]
    fn an_endless_stream_stops_at_the_limit() {
        assert_eq!(read_limited(&[7u8; 100][..], 100).unwrap(), [7; 100]);
        let fault = read_limited(std::io::repeat(7), 100).unwrap_err();
        assert!(format!("{fault:?}").contains("more than 100 bytes"));
    }
}
