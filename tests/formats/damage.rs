//! Randomly damaged files give an error or a usable model, and never a panic.

use fastrand::Rng;

use crate::mrf::reseal;
use crate::support::*;

/// Loads many damaged copies of `bytes`; `repair` has the last word on each.
fn survives(name: &str, bytes: &[u8], repair: fn(&mut [u8])) {
    let (scratch, mut rng, mut refused) = (Scratch::new(), Rng::with_seed(7), 0);
    let filled: Vec<usize> = (0..bytes.len()).filter(|&at| bytes[at] != 0).collect();
    for _ in 0..400 {
        let mut damaged = bytes.to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = (filled[rng.usize(..filled.len())] + rng.usize(..4)) % bytes.len();
            damaged[at] = if rng.bool() {
                rng.u8(..)
            } else {
                bytes[rng.usize(..bytes.len())]
            };
        }
        repair(&mut damaged);
        match open(scratch.file(name, damaged)) {
            Ok(loaded) => {
                let energy = loaded
                    .model
                    .energy(&vec![0; loaded.model.variable_count()])
                    .unwrap();
                assert!(energy > -INF, "{name}: {energy}");
            }
            Err(error) => {
                assert!(!error.to_string().contains(char::is_control), "{error:?}");
                refused += 1;
            }
        }
    }
    assert!(refused > 40, "{name}: the damage hardly reached the reader");
}

#[test]
fn text() {
    for (name, text) in TEXTS {
        survives(name, text.as_bytes(), |_| {});
    }
}

#[test]
fn hdf5() {
    survives(
        "m.h5",
        &std::fs::read(fixture("every-type.h5")).unwrap(),
        |_| {},
    );
}

#[test]
fn mrf() {
    survives(
        "m.mrf",
        &std::fs::read(fixture("version-1.mrf")).unwrap(),
        reseal,
    );
}
