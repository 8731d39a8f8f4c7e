//! Public benchmark files.

use std::path::Path;

use crate::support::*;

/// Each file's energy, by an independent reader, when variable `v` has label `v` modulo its count.
const ENERGIES: [(&str, f64); 8] = [
    ("pdb1i24.uai.xz", 4722.964785108786),
    ("1cb6.LG.xz", 145627.24786099984),
    ("Segmentation_11.uai.gz", 1805.7985174140517),
    ("grid20x20.f10.uai", -44.75613454964193),
    ("inpainting-n4-inverse.h5", 572767.485773316),
    ("image-seg-3096.bmp.h5", 732.3236777071968),
    ("toyCRFfile.hdf5", -2.3),
    ("tsukuba-quadratic.h5", 4068266.0),
];

#[test]
#[ignore = "needs ../shared/data"]
fn benchmark_files_have_their_known_energies_also_after_conversion() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/models");
    for (name, energy) in ENERGIES {
        let model = open(folder.join(name)).unwrap().model;
        let label = |v: usize| (v % model.label_count(v).unwrap()) as u32;
        let labels: Vec<u32> = (0..model.variable_count()).map(label).collect();
        assert_close(&[model.energy(&labels).unwrap()], &[energy]);
        for name in ["m.mrf", "m.h5"] {
            let converted = load(name, saved(&model, name)).unwrap().model;
            assert_eq!(converted.energy(&labels), model.energy(&labels));
        }
    }
}
