//! The file of a certificate or a checkpoint. docs/certificates.md gives the layout.

use std::io::{BufRead, Read, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, pod_collect_to_vec, pod_read_unaligned};

use super::{CertificateError, Proven};
use crate::Model;
use crate::base::array::Array;
use crate::base::checksum::Checksum;
use crate::base::output::write_atomically;
use crate::model::clusters::Clusters;

pub(super) const SIGNATURE: [u8; 8] = *b"\x89CRT\r\n\x1a\n";

/// The versions after the first.
pub(super) const WITH_CLUSTERS: u64 = 2;
pub(super) const COMPACT: u64 = 3;
pub(super) const COMPACT_WITH_GRID: u64 = 4;
const NEWEST: u64 = COMPACT_WITH_GRID;

/// The bytes of the checksum that ends the file.
pub(crate) const TRAILER: usize = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    signature: [u8; 8],
    pub(super) version: u64,
    fingerprint: u64,
    pub(super) multipliers: u64,
    pub(super) variables: u64,
    lower_bound: f64,
    energy: f64,
    pub(super) rise: f64,
}

impl Header {
    /// `counts` are those of the multipliers and of the variables.
    pub(super) fn new(fingerprint: u32, counts: [usize; 2], claim: Proven, rise: f64) -> Self {
        let (
            [multipliers, variables],
            Proven {
                lower_bound,
                energy,
            },
        ) = (counts.map(|count| count as u64), claim);
        let (signature, version, fingerprint) = (SIGNATURE, 1, fingerprint.into());
        Self {
            signature,
            version,
            fingerprint,
            multipliers,
            variables,
            lower_bound,
            energy,
            rise,
        }
    }

    pub(super) fn is_compact(&self) -> bool {
        self.version >= COMPACT
    }

    pub(super) fn fingerprint(&self) -> Result<u32, CertificateError> {
        u32::try_from(self.fingerprint).map_err(|_| damaged("a number is out of range"))
    }

    pub(super) fn claim(&self) -> Result<Proven, CertificateError> {
        let Self {
            lower_bound,
            energy,
            ..
        } = *self;
        if lower_bound.is_nan() || energy.is_nan() {
            return Err(damaged("a number is out of range"));
        }
        Ok(Proven {
            lower_bound,
            energy,
        })
    }
}

/// `content` is all between the header and the checksum.
pub(super) fn write(
    path: &Path,
    header: Header,
    content: &mut dyn BufRead,
) -> Result<(), CertificateError> {
    check_machine()?;
    write_atomically(path, |out| {
        let (mut checksum, mut all) = (Checksum::default(), bytes_of(&header).chain(content));
        while let bytes @ [_, ..] = all.fill_buf()? {
            let length = bytes.len();
            checksum = checksum.then(Checksum::of(bytes));
            out.write_all(bytes)?;
            all.consume(length);
        }
        Ok(out.write_all(&checksum.value().to_le_bytes())?)
    })
}

/// The counts of the pairs and the triplets, those, and the classes.
pub(super) fn encode(clusters: &Clusters) -> Vec<u8> {
    let counts = [clusters.pairs.len() as u32, clusters.triplets.len() as u32];
    let [pairs, triplets] = [cast_slice(&clusters.pairs), cast_slice(&clusters.triplets)];
    [bytes_of(&counts), pairs, triplets, &clusters.classes].concat()
}

fn decode(mut bytes: &[u8]) -> Option<Clusters> {
    let [pairs, triplets]: [u32; 2] = pod_read_unaligned(bytes.split_off(..8)?);
    let pairs = pod_collect_to_vec(bytes.split_off(..(pairs as usize).checked_mul(8)?)?);
    let triplets = pod_collect_to_vec(bytes.split_off(..(triplets as usize).checked_mul(12)?)?);
    Some(Clusters {
        pairs,
        triplets,
        classes: bytes.to_vec(),
    })
}

/// The parts of a file.
pub(super) struct Sections {
    pub(super) values: Array<f64>,
    pub(super) labels: Array<u32>,
    pub(super) clusters: Clusters,
}

/// `checksum_of` is given all but the [`TRAILER`].
pub(super) fn checked_header(
    bytes: &[u8],
    checksum_of: impl FnOnce(&[u8]) -> Checksum,
) -> Result<Header, CertificateError> {
    check_machine()?;
    if !bytes.starts_with(&SIGNATURE) {
        return Err(unreadable(
            "this is neither a certificate nor a checkpoint of inface",
        ));
    }
    let first = size_of::<Header>();
    let header: Header = pod_read_unaligned(
        bytes
            .get(..first)
            .ok_or_else(|| damaged("it is too short"))?,
    );
    if header.version > NEWEST {
        return Err(unreadable(&format!(
            "this is version {} of the format, and this program reads up to version {NEWEST}; \
             use a newer inface",
            header.version
        )));
    }
    let (summed, checksum) = bytes.split_at(bytes.len() - TRAILER);
    if header.version == 0 || checksum_of(summed).value().to_le_bytes() != checksum {
        return Err(damaged("its checksum does not match"));
    }
    Ok(header)
}

/// Those of a file that is not compact.
pub(super) fn sections(bytes: &Array<u8>, header: &Header) -> Result<Sections, CertificateError> {
    let (first, summed) = (size_of::<Header>(), &bytes[..bytes.len() - TRAILER]);
    let after = |start: usize, count: u64, size: u64| {
        usize::try_from(count.saturating_mul(size)).map_or(usize::MAX, |n| n.saturating_add(start))
    };
    let middle = after(first, header.multipliers, 8);
    let end = after(middle, header.variables, 4);
    let cut = || {
        let clusters = match (header.version, summed.get(end..)?) {
            (1, rest) => rest.is_empty().then(Clusters::default)?,
            (_, rest) => decode(rest)?,
        };
        let (values, labels) = (bytes.section(first..middle)?, bytes.section(middle..end)?);
        Some(Sections {
            values,
            labels,
            clusters,
        })
    };
    cut().ok_or_else(|| damaged("its counts do not fit its size"))
}

/// Fails if the model or the `values` are mapped from a file that was written to since.
pub(super) fn check_unchanged<T: Pod>(
    model: &Model,
    values: &Array<T>,
) -> Result<(), CertificateError> {
    let why = "another program wrote to the model or the certificate during the check";
    if model.is_stale() || values.is_stale() {
        Err(unreadable(why))
    } else {
        Ok(())
    }
}

fn unreadable(why: &str) -> CertificateError {
    CertificateError::Unreadable(why.into())
}

pub(super) fn damaged(why: &str) -> CertificateError {
    unreadable(&format!("the file is damaged or truncated ({why})"))
}

fn check_machine() -> Result<(), CertificateError> {
    let refusal = || unreadable("this needs a little-endian machine");
    cfg!(target_endian = "little")
        .then_some(())
        .ok_or_else(refusal)
}
