//! The readers of `.mrf`, a montage's attachment, OpenGM's HDF5, certificates and checkpoints.

#![no_main]

use inface::certificate::Certificate;
use inface::formats::{self, LoadOptions};
use inface::fuzzing::Specimen;
use inface::montage::Montage;
use inface::{Method, ModelBuilder, Term};
use inface_fuzz::bounds::check_certificate;
use inface_fuzz::{Scratch, accepted, check_loaded};

libfuzzer_sys::fuzz_target!(init: inface_fuzz::use_one_thread(), |bytes: &[u8]| {
    let file = Scratch::holding("binary", &resealed(bytes));
    accepted(formats::load_labels(&file.0));
    if let Some(certificate) = accepted(Certificate::load(&file.0)) {
        let specimen = triangle();
        Method::ALL.iter().for_each(|&method| check_certificate(&specimen, &certificate, method));
    }
    if let Some(loaded) = accepted(formats::load(&file.0, &LoadOptions::default()))
        && let Some(labels) = check_loaded(&loaded)
        && let Some(montage) = accepted(Montage::from_attachment(loaded.attachment(), &loaded.model))
    {
        montage.composite(&labels).unwrap();
        montage.seams(&labels).unwrap();
        accepted(montage.labels(&montage.photographs(&labels).unwrap()));
    }
});

/// Gives our own files the right checksum, or no mutation would get past it.
fn resealed(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let width = match bytes.first_chunk() {
        Some(b"\x89MRF") => 8,
        Some(b"\x89CRT") => 4,
        _ => 0,
    };
    if let Some(end) = bytes.len().checked_sub(width) {
        let (summed, checksum) = bytes.split_at_mut(end);
        checksum.copy_from_slice(&u64::from(crc32fast::hash(summed)).to_le_bytes()[..width]);
    }
    bytes
}

/// The model of the certificate in `tests/solver/data`, which seeds the corpus.
fn triangle() -> Specimen {
    let mut builder = ModelBuilder::new();
    (0..3).for_each(|_| _ = builder.add_variable(&[0.0, 0.125]).unwrap());
    for (u, v) in [(0, 1), (1, 2), (0, 2)] {
        builder
            .add_term(
                u,
                v,
                Term::Potts {
                    same: 1.0,
                    different: 0.0,
                },
            )
            .unwrap();
    }
    Specimen {
        model: builder.build().unwrap(),
        optimum: 1.125,
        scale: 1.0,
        magnitude: 4.0,
    }
}
