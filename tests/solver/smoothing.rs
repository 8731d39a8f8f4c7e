//! Dense models with so many labels that the dual is smoothed.

use fastrand::Rng;
use inface::certificate::Certificate;
use inface::{Method, Model, ModelBuilder, Status, Term};

use crate::settings;

const VARIABLES: usize = 7;
const LABELS: usize = 100;

/// Every cost is at least 1, and a `penalty` stands in for a tenth of the pairs. Between any two
/// variables, the first five labels are paired off at a cost of 1 in a way that no labelling can
/// follow. So the LP's optimum is the number of terms: a fifth of the mass on each of those labels.
fn frustrated(seed: u64, penalty: f64) -> (Model, f64) {
    let (mut rng, mut builder) = (Rng::with_seed(seed), ModelBuilder::new());
    for _ in 0..VARIABLES {
        builder.add_variable(&[1.0; LABELS]).unwrap();
    }
    for (u, v) in (0..VARIABLES).flat_map(|v| (0..v).map(move |u| (u, v))) {
        let shift = rng.usize(..5);
        let cost = |at: usize| match [at / LABELS, at % LABELS] {
            [a @ ..5, b] if b == (a + shift) % 5 => 1.0,
            _ if rng.usize(..10) == 0 => penalty,
            _ => 3.0 + rng.f64(),
        };
        let table: Vec<f64> = (0..LABELS * LABELS).map(cost).collect();
        builder.add_term(u, v, Term::Dense(&table)).unwrap();
    }
    (
        builder.build().unwrap(),
        (VARIABLES * (VARIABLES + 1) / 2) as f64,
    )
}

#[test]
fn a_planted_optimum_is_enclosed_and_certified() {
    for (seed, penalty) in (0..).zip([5.0, 1e20, f64::INFINITY]) {
        let (model, optimum) = frustrated(seed, penalty);
        let mut settings = settings(Method::Auto);
        (settings.keep_multipliers, settings.gap) = (true, 1e-3);
        let solution = inface::solve(&model, &settings).unwrap();
        assert!(
            solution
                .profile
                .iter()
                .any(|phase| phase.name == "smoothing"),
            "{penalty}"
        );
        assert_eq!(solution.status, Status::LpOptimal, "{penalty}");
        let upper = solution.lp_upper_bound.unwrap();
        assert!(
            solution.lower_bound <= optimum + 1e-9 && optimum <= upper + 1e-9,
            "{solution:?}"
        );
        let proven = Certificate::new(&model, &solution)
            .unwrap()
            .verify(&model)
            .unwrap();
        assert!(
            proven.lower_bound >= solution.lower_bound - 1e-6,
            "{proven:?}"
        );

        settings.threads = 3;
        let again = inface::solve(&model, &settings).unwrap();
        assert_eq!(
            (again.lp_upper_bound, again.labels),
            (Some(upper), solution.labels)
        );
    }
}
