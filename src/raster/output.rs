//! What a picture is written to.

use std::fs::File;
use std::io::{self, BufWriter, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;

pub(super) trait Output: Write + Seek {
    /// Reads what was written. It comes straight after a seek.
    fn read_back(&mut self, into: &mut [u8]) -> io::Result<()>;

    /// Moves some bytes to a later place.
    fn move_back(&mut self, bytes: Range<usize>, to: usize) -> io::Result<()> {
        const PIECE: usize = 1 << 22;
        let mut buffer = Vec::new();
        for first in bytes.clone().step_by(PIECE).rev() {
            buffer.resize(PIECE.min(bytes.end - first), 0);
            self.seek(SeekFrom::Start(first as u64))?;
            self.read_back(&mut buffer)?;
            self.seek(SeekFrom::Start((first - bytes.start + to) as u64))?;
            self.write_all(&buffer)?;
        }
        Ok(())
    }
}

impl Output for BufWriter<File> {
    fn read_back(&mut self, into: &mut [u8]) -> io::Result<()> {
        self.get_mut().read_exact(into)
    }
}

impl Output for Cursor<Vec<u8>> {
    fn read_back(&mut self, into: &mut [u8]) -> io::Result<()> {
        self.read_exact(into)
    }
}
