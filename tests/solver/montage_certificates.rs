//! Certificates and warm starts of montages that are solved without tables.

use std::path::{Path, PathBuf};

use inface::certificate::{Certificate, CertificateError};
use inface::montage::{Cost, Montage, Options};
use inface::{Method, Model, Settings, Status};

use crate::distributed::{file, on_ranks};
use crate::distributed_montage::{blending, photographs, read_together, to_gap};

fn keeping(gap: f64) -> Settings {
    let mut settings = to_gap(gap);
    settings.keep_multipliers = true;
    settings
}

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests")
        .join(name)
}

fn golden_model() -> Model {
    let path = data("formats/data/version-2-montage.mrf");
    inface::formats::load(path, &Default::default())
        .unwrap()
        .model
}

#[test]
fn version_4_stays_readable_and_every_alteration_is_refused() {
    let (model, golden) = (golden_model(), data("solver/data/version-4.cert"));
    let certificate = Certificate::load(&golden).unwrap();
    let proven = certificate.verify(&model).unwrap();
    assert_eq!(
        (proven.lower_bound.ceil(), proven.energy),
        (1031.0, 1040.0),
        "HiGHS finds 1040"
    );
    let mut settings = to_gap(0.01);
    certificate.resume(&model, &mut settings).unwrap();
    assert!(inface::solve(&model, &settings).unwrap().lower_bound >= proven.lower_bound);

    let path = file("altered");
    let verdict = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        Certificate::load(&path).and_then(|file| file.verify(&model))
    };
    let bytes = std::fs::read(golden).unwrap();
    let with_checksum = |at: usize, new: &[u8]| {
        let mut changed = bytes.clone();
        changed[at..][..new.len()].copy_from_slice(new);
        let (summed, checksum) = changed.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(summed).to_le_bytes();
        changed
    };
    for at in (0..bytes.len() - 8).step_by(13) {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert!(
            verdict(&changed).is_err() && verdict(&bytes[..at]).is_err(),
            "{at}"
        );
        // Whatever a file with a right checksum holds, it proves nothing false.
        if let Ok(forged) = verdict(&with_checksum(at, &[bytes[at] ^ 0x40])) {
            assert!(
                forged.lower_bound <= 1040.0 && forged.energy >= 1040.0,
                "{at}"
            );
        }
    }
    for (at, word, phrase) in [
        (16, 1, "another model"),
        (24, 11, "counts"),
        (
            40,
            proven.lower_bound.next_up().to_bits(),
            "claims a lower bound",
        ),
        (40, f64::NAN.to_bits(), "out of range"),
        (48, 1039_f64.to_bits(), "claims an energy"),
        (64, 1, "another model"),
        (72, 1e99_f64.to_bits(), "claims a lower bound"),
        (72, f64::INFINITY.to_bits(), "damaged"),
        (80, 1039_f64.to_bits(), "another model"),
        (88, u64::MAX, "counts"),
    ] {
        let refusal = verdict(&with_checksum(at, &word.to_le_bytes()))
            .unwrap_err()
            .to_string();
        assert!(refusal.contains(phrase), "{at}: {refusal}");
    }
}

#[test]
fn compact_files_are_saved_as_they_were_loaded() {
    for name in ["solver/data/version-3.cert", "solver/data/version-4.cert"] {
        Certificate::load(data(name))
            .unwrap()
            .save(file("copy"))
            .unwrap();
        assert!(std::fs::read(file("copy")).unwrap() == std::fs::read(data(name)).unwrap());
    }
}

#[test]
fn messages_start_any_method_and_other_costs() {
    let paths = photographs([60, 30]);
    let model = Montage::open(&paths, &Options::default()).unwrap().1;
    let first = inface::solve(&model, &keeping(0.01)).unwrap();
    let multipliers = first.multipliers.as_ref().unwrap();
    assert!(multipliers.is_compact());
    for method in [Method::Auto, Method::Trws, Method::FwFace] {
        let mut settings = keeping(0.005);
        settings.method = method;
        settings.iteration_limit = Some(1);
        settings.warm_start = Some(multipliers.clone());
        let resumed = inface::solve(&model, &settings).unwrap();
        assert!(
            resumed.lower_bound >= first.lp_lower_bound - 1e-6,
            "{method:?}"
        );
        let proven = Certificate::new(&model, &resumed)
            .unwrap()
            .verify(&model)
            .unwrap();
        assert!(
            proven.lower_bound >= resumed.lower_bound - 1e-6,
            "{method:?}"
        );
    }
    assert_eq!(
        multipliers.edges(&model).unwrap().count(),
        model.summary().edges
    );
    assert!(multipliers.edges(&golden_model()).is_none());

    // The messages of dearer seams must not bring their bound along.
    let mut options = Options::default();
    options.cost = Cost::Edges;
    let dearer = Montage::open(&paths, &options).unwrap().1;
    let earlier = inface::solve(&dearer, &keeping(0.01)).unwrap();
    assert!(Some(earlier.lower_bound) > first.energy);
    let refusal = Certificate::new(&dearer, &earlier).unwrap().verify(&model);
    assert!(matches!(refusal, Err(CertificateError::OtherModel)));
    let mut settings = keeping(0.01);
    settings.warm_start = earlier.multipliers;
    let warm = inface::solve(&model, &settings).unwrap();
    assert!(warm.status == Status::Optimal && Some(warm.lower_bound) <= first.energy);
    assert!(warm.multipliers.unwrap().is_compact());
}

#[test]
fn a_run_that_has_no_messages_yet_has_a_certificate() {
    let model = golden_model();
    let mut settings = keeping(0.01);
    settings.iteration_limit = Some(0);
    let solution = inface::solve(&model, &settings).unwrap();
    let proven = Certificate::new(&model, &solution)
        .unwrap()
        .verify(&model)
        .unwrap();
    assert!((0.0..=1040.0).contains(&proven.lower_bound));
    assert_eq!(proven.energy, solution.energy.unwrap_or(f64::INFINITY));
}

#[test]
fn ranks_certify_and_resume_a_montage_that_wraps() {
    let (paths, options) = (photographs([90, 120]), blending(true));
    let [proof, again] = ["cert", "again"].map(file);
    let solved = on_ranks(3, |link| {
        let part = read_together(&paths, &options, link).1;
        let solution = inface::solve(&part.model, &keeping(0.02)).unwrap();
        part.save_state(&proof, &solution.multipliers.unwrap(), &solution.labels)
            .unwrap();
        (solution.lower_bound, solution.energy)
    });
    let model = Montage::open(&paths, &options).unwrap().1;
    let proven = Certificate::load(&proof).unwrap().verify(&model).unwrap();
    assert!(proven.lower_bound >= solved[0].0 && Some(proven.energy) == solved[0].1);

    on_ranks(2, |link| {
        let part = read_together(&paths, &options, link).1;
        let mut settings = keeping(0.02);
        settings.iteration_limit = Some(0);
        part.resume(&proof, &mut settings).unwrap();
        let solution = inface::solve(&part.model, &settings).unwrap();
        part.save_state(&again, &solution.multipliers.unwrap(), &solution.labels)
            .unwrap();
    });
    assert!(std::fs::read(again).unwrap() == std::fs::read(proof).unwrap());
}
