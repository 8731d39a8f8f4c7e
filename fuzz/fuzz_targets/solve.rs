//! Whole runs with arbitrary settings, against brute force.

#![no_main]

use inface::certificate::Certificate;
use inface::fuzzing::{Choices, Specimen};
use inface::subproblems::Faces;
use inface::{Method, Settings, Tightening};
use inface_fuzz::bounds::{check_certificate, check_run};

const INF: f64 = f64::INFINITY;

libfuzzer_sys::fuzz_target!(init: inface_fuzz::use_one_thread(), |bytes: &[u8]| {
    let choices = &mut Choices::new(bytes);
    let (mut settings, gamma) = settings(choices);
    let make = choices.pick(&[Specimen::new, Specimen::with_factors]);
    let specimen = make(choices, &[INF, INF, 1e3, 1e9, 1e20, 1e30]);
    settings.gamma = gamma.map(|gamma| gamma * specimen.scale);
    if choices.flag() {
        let model = &specimen.model;
        let label = |v| choices.below(model.label_count(v).unwrap()) as u32;
        settings.start = Some((0..model.variable_count()).map(label).collect());
    }
    let summary = specimen.model.summary();
    match choices.below(5) {
        0 | 1 => settings.keep_multipliers = true,
        2 if summary.max_labels <= 2 && summary.factors == 0 => {
            settings.method = Method::Auto;
            settings.tighten = Some(Tightening::Planar(choices.pick(Faces::ALL)));
        }
        4 => {
            (settings.method, settings.keep_multipliers) = (Method::Auto, true);
            settings.tighten = Some(Tightening::Clusters);
        }
        _ => {}
    }
    let solution = check_run(&specimen, &settings).expect("valid settings");
    if let Ok(certificate) = Certificate::new(&specimen.model, &solution) {
        check_certificate(&specimen, &certificate, choices.pick(Method::ALL));
    }
});

/// With gamma in units of the model's scale.
fn settings(choices: &mut Choices<'_>) -> (Settings, Option<f64>) {
    let mut settings = Settings::default();
    settings.threads = 1;
    settings.method = choices.pick(Method::ALL);
    settings.gap = choices.pick(&[1e-6, 0.0, 1e-2]);
    settings.iteration_limit = Some(choices.pick(&[40, 1, 5, 150]));
    settings.seed = choices.below(256) as u64;
    (
        settings,
        choices.pick(&[
            None,
            None,
            None,
            Some(1.0),
            Some(1e-6),
            Some(1e6),
            Some(1e20),
        ]),
    )
}
