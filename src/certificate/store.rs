//! Saving and loading, in whichever version of the file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::compact::Compact;
use super::file::{SIGNATURE, checked_header};
use super::plain::Plain;
use super::{Certificate, CertificateError, Content};
use crate::base::array::Array;
use crate::base::checksum::Checksum;

impl Certificate {
    /// Writes the whole file, or leaves what was there.
    ///
    /// # Errors
    /// Those of the file system.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), CertificateError> {
        match &self.content {
            Content::Plain(plain) => plain.save(path.as_ref(), self.claim),
            Content::Compact(compact) => compact.save(path.as_ref(), self.claim),
        }
    }

    /// Reads a certificate or a checkpoint. The file is mapped, so no program may change it in
    /// place while the certificate or its multipliers live; replacing or deleting it is safe.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or comes from a newer version.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, CertificateError> {
        let mut file = File::open(path)?;
        if let Some(mapped) = Array::map(&file).ok().filter(|mapped| !mapped.is_empty()) {
            return Self::parse(&mapped);
        }
        let mut bytes = Vec::new();
        // What does not start like a certificate may have no end.
        (&mut file)
            .take(SIGNATURE.len() as u64)
            .read_to_end(&mut bytes)?;
        if bytes == SIGNATURE {
            file.read_to_end(&mut bytes)?;
        }
        Self::parse(&bytes.into())
    }

    pub(crate) fn parse(bytes: &Array<u8>) -> Result<Self, CertificateError> {
        let header = checked_header(bytes, Checksum::of)?;
        let content = match header.is_compact() {
            true => Content::Compact(Compact::parse(bytes, &header)?),
            false => Content::Plain(Plain::parse(bytes, &header)?),
        };
        Ok(Self {
            claim: header.claim()?,
            content,
        })
    }
}
