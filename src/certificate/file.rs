//! The file of a certificate or a checkpoint. docs/certificates.md gives the layout.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, pod_read_unaligned};

use super::{Certificate, CertificateError, Proven};
use crate::Multipliers;
use crate::array::Array;
use crate::output::write_atomically;

const SIGNATURE: [u8; 8] = *b"\x89CRT\r\n\x1a\n";
const VERSION: u64 = 1;

/// No sum of such multipliers overflows.
const LARGEST_MULTIPLIER: f64 = 1e200;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    signature: [u8; 8],
    version: u64,
    fingerprint: u64,
    multipliers: u64,
    variables: u64,
    lower_bound: f64,
    energy: f64,
    rise: f64,
}

impl Certificate {
    /// Writes the whole file, or leaves what was there.
    ///
    /// # Errors
    /// Those of the file system.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), CertificateError> {
        check_machine()?;
        let header = Header {
            signature: SIGNATURE,
            version: VERSION,
            fingerprint: self.fingerprint.into(),
            multipliers: self.multipliers.values.len() as u64,
            variables: self.labels.len() as u64,
            lower_bound: self.claim.lower_bound,
            energy: self.claim.energy,
            rise: self.multipliers.rise,
        };
        write_atomically(path.as_ref(), |out| {
            let mut checksum = crc32fast::Hasher::new();
            for part in
                [bytes_of(&header), cast_slice(&self.multipliers.values), cast_slice(&self.labels)]
            {
                checksum.update(part);
                out.write_all(part)?;
            }
            Ok(out.write_all(&checksum.finalize().to_le_bytes())?)
        })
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
        (&mut file).take(SIGNATURE.len() as u64).read_to_end(&mut bytes)?;
        if bytes == SIGNATURE {
            file.read_to_end(&mut bytes)?;
        }
        Self::parse(&bytes.into())
    }

    pub(crate) fn parse(bytes: &Array<u8>) -> Result<Self, CertificateError> {
        check_machine()?;
        let unreadable = |why: &str| CertificateError::Unreadable(why.into());
        let damaged = |why: &str| unreadable(&format!("the file is damaged or truncated ({why})"));
        if !bytes.starts_with(&SIGNATURE) {
            return Err(unreadable("this is neither a certificate nor a checkpoint of inface"));
        }
        let first = size_of::<Header>();
        let header: Header =
            pod_read_unaligned(bytes.get(..first).ok_or_else(|| damaged("it is too short"))?);
        if header.version > VERSION {
            return Err(unreadable(&format!(
                "this is version {} of the format, and this program reads version {VERSION}; \
                 use a newer inface",
                header.version
            )));
        }
        let (summed, checksum) = bytes.split_at(bytes.len() - 4);
        if header.version != VERSION || crc32fast::hash(summed).to_le_bytes() != checksum {
            return Err(damaged("its checksum does not match"));
        }
        let middle = usize::try_from(header.multipliers.saturating_mul(8))
            .map_or(usize::MAX, |size| size.saturating_add(first));
        let (values, labels) = (bytes.section::<f64>(first..middle))
            .zip(bytes.section::<u32>(middle..summed.len()))
            .filter(|(_, labels)| labels.len() as u64 == header.variables)
            .ok_or_else(|| damaged("its counts do not fit its size"))?;
        let usable = |value: &f64| value.abs() <= LARGEST_MULTIPLIER;
        let Header { lower_bound, energy, rise, .. } = header;
        let sound = values.iter().all(usable) && usable(&rise) && rise >= 0.0;
        let fingerprint = (u32::try_from(header.fingerprint).ok())
            .filter(|_| sound && !lower_bound.is_nan() && !energy.is_nan())
            .ok_or_else(|| damaged("a number is out of range"))?;
        Ok(Self {
            fingerprint,
            claim: Proven { lower_bound, energy },
            multipliers: Multipliers { values: Arc::new(values), rise },
            labels: labels.to_vec(),
        })
    }
}

fn check_machine() -> Result<(), CertificateError> {
    let refusal = || CertificateError::Unreadable("this needs a little-endian machine".into());
    cfg!(target_endian = "little").then_some(()).ok_or_else(refusal)
}
