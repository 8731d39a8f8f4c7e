//! The checker of messages against that of tables, on small seeded montages.

use std::sync::Arc;

use fastrand::Rng;

use super::check::montage::{self, MessageValues};
use super::check::{self, with_whole_costs};
use super::{Certificate, CertificateError};
use crate::model::{CodedParts, Span, Spans};
use crate::relaxation::{ModelRows, MontageMessages, StoredMessages};
use crate::seams::Scale;
use crate::{Model, Multipliers, Settings};

/// Overlapping rectangles with holes, forbidden labels and random costs. Every third one wraps.
fn montage(seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    let size = [rng.usize(3..150), rng.usize(1..50)];
    let mut rectangles = |count: u16, parts: usize| {
        let mut side = |whole: usize| {
            let length = rng.usize(1..=whole.div_ceil(parts));
            let start = rng.usize(..whole + length);
            start.saturating_sub(length)..whole.min(start + length)
        };
        let shapes: Vec<_> = (0..count).map(|_| size.map(&mut side)).collect();
        Spans::from_fn(size, |y, row| {
            let met = (0..)
                .zip(&shapes)
                .filter(|(_, [_, rows])| rows.contains(&y));
            row.extend(met.map(|(at, [columns, _])| Span::new(at % 4 * 3, columns.clone())));
        })
    };
    let present = rectangles(7, 2);
    let allowed = present.narrowed(&rectangles(6, 6));
    let wraps = seed.is_multiple_of(3);
    let mut codes = Vec::new();
    let mut labels = Vec::new();
    // The tiles of a file, as docs/formats.md gives them.
    for top in (0..size[1]).step_by(16) {
        for left in (0..size[0]).step_by(64) {
            let columns = left..size[0].min(left + 64);
            let rows = top..size[1].min(top + 16);
            labels.clear();
            present.labels_in(left..columns.end + 1, top..rows.end + 1, &mut labels);
            if wraps && columns.end == size[0] {
                present.labels_in(0..1, rows.clone(), &mut labels);
            }
            let count = labels.len() * labels.len().saturating_sub(1) * columns.len() * rows.len();
            codes.extend((0..count).map(|_| rng.u16(1..=900)));
        }
    }
    let parts = CodedParts {
        present,
        allowed,
        wraps,
        largest: 900,
        codes: codes.into(),
    };
    Model::from_coded(parts, crate::base::peers::Territory::whole(size[1])).unwrap()
}

fn messages_of(model: &Model, unit: f64, value: impl FnMut() -> i32) -> StoredMessages {
    let count = StoredMessages::count(&*model.implicit().unwrap().costs, 0);
    let values: Vec<i32> = std::iter::repeat_with(value).take(count).collect();
    StoredMessages {
        level: 0,
        unit,
        values: values.into(),
    }
}

/// What the checker of messages finds, without the step for whole costs.
fn check_messages(model: &Model, messages: &StoredMessages, labelling: &Spans) -> super::Proven {
    let values = MessageValues {
        unit: messages.unit,
        values: &messages.values,
    };
    montage::proven(&*model.implicit().unwrap().costs, Some(values), labelling).unwrap()
}

fn any_labelling(model: &Model) -> Spans {
    let allowed = model.implicit().unwrap().costs.allowed();
    allowed.nearest_labelling(allowed)
}

fn solved(model: &Model) -> crate::Solution {
    let settings = Settings {
        gap: 0.01,
        iteration_limit: Some(30),
        keep_multipliers: true,
        threads: 1,
        ..Settings::default()
    };
    crate::solve(model, &settings).unwrap()
}

#[test]
fn both_checkers_agree_to_the_bit_on_any_messages() {
    let mut forbidden = 0;
    for seed in 0..40 {
        let model = montage(seed);
        let implicit = model.implicit().unwrap();
        let mut rng = Rng::with_seed(seed);
        let bits = rng.u32(1..32);
        // No message is above 2^28, where the checker of messages caps them.
        let messages = messages_of(&model, 0.5_f64.powi(rng.i32(2..19)), || rng.i32(..) >> bits);
        let spans = if seed % 2 == 0 {
            &implicit.present
        } else {
            implicit.costs.allowed()
        };
        let labelling = spans.nearest_labelling(spans);
        let found = with_whole_costs(check_messages(&model, &messages, &labelling));

        let multipliers =
            Multipliers::of_messages(MontageMessages::new(&model, Arc::new(messages), true, 0.0));
        let labels = ModelRows::of(implicit).labels(&labelling);
        let expected = check::proven(
            model.explicit(),
            multipliers.values(),
            &multipliers.clusters,
            &labels,
        );
        assert_eq!(Some(found), expected, "seed {seed}");
        forbidden += usize::from(found.energy.is_infinite());
    }
    assert!((1..=20).contains(&forbidden));
}

#[test]
fn no_values_and_no_unit_prove_too_much() {
    for seed in 0..6 {
        let model = montage(seed);
        let least_known = solved(&model).energy.unwrap();
        let labelling = any_labelling(&model);
        let mut rng = Rng::with_seed(seed);
        for unit in [1e-100, 1e-11, 0.3, 1.0, 1e9, 9e99] {
            let messages =
                messages_of(&model, unit, || [i32::MIN, -1, 0, i32::MAX][rng.usize(..4)]);
            let proven = check_messages(&model, &messages, &labelling);
            assert!(
                proven.lower_bound <= least_known,
                "seed {seed}, unit {unit}"
            );
        }
    }
}

#[test]
fn a_certificate_proves_the_bound_of_a_run_with_and_without_tables() {
    for seed in 0..12 {
        let model = montage(seed);
        let solution = solved(&model);
        let certificate = Certificate::new(&model, &solution).unwrap();
        let proven = certificate.verify(&model).unwrap();
        assert!(proven.lower_bound >= solution.lower_bound, "seed {seed}");
        assert_eq!(Some(proven.energy), solution.energy);
        assert_eq!(
            certificate.verify(model.explicit()).unwrap(),
            proven,
            "seed {seed}"
        );
        for other in [&montage(seed + 1), montage(seed + 1).explicit()] {
            assert!(matches!(
                certificate.verify(other),
                Err(CertificateError::OtherModel)
            ));
        }
    }
}

#[test]
fn finer_messages_lose_nothing_when_they_are_loaded_and_stored() {
    for seed in 0..9 {
        let model = montage(seed);
        let costs = &*model.implicit().unwrap().costs;
        let mut rng = Rng::with_seed(seed);
        let fine_unit = Scale::of(costs).fine_unit();
        let most = (f64::from(costs.largest()) / fine_unit) as i32 / 2;
        let fine = messages_of(&model, fine_unit, || rng.i32(-most..=most));
        assert_eq!(fine.load(costs).to_stored(costs), fine);
    }
}
