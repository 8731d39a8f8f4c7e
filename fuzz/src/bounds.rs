//! The claims of runs and certificates, against brute force.

use std::ops::ControlFlow;

use inface::certificate::Certificate;
use inface::fuzzing::Specimen;
use inface::{Method, Progress, Settings, Solution, SolveError, Status};

use crate::accepted;

const INF: f64 = f64::INFINITY;

/// Solves, and checks every claim of the run.
pub fn check_run(specimen: &Specimen, settings: &Settings) -> Result<Solution, SolveError> {
    let Specimen {
        model,
        optimum,
        scale,
        magnitude,
    } = specimen;
    // Penalties that the best labelling avoids excuse no more than the rounding of a capped message.
    let rounding = 1e-10 * scale.max(optimum.abs()) + 1e-15 * magnitude.min(1e7);
    let observer = |progress: &Progress| {
        assert!(
            progress.lower_bound <= optimum + rounding,
            "{progress:?} passes {optimum}"
        );
        ControlFlow::Continue(())
    };
    let result = inface::solve_observed(model, settings, observer);
    assert!(
        !matches!(result, Err(SolveError::CrossedBounds { .. })),
        "{result:?}"
    );
    let solution = result?;
    let Solution {
        status,
        lower_bound,
        lp_upper_bound,
        ..
    } = solution;
    let energy = model.energy(&solution.labels).unwrap();
    assert_eq!(solution.energy.unwrap_or(INF), energy, "{solution:?}");
    assert!(
        lower_bound <= optimum + rounding && *optimum <= energy,
        "{solution:?}: {optimum}"
    );
    assert!(lp_upper_bound.unwrap_or(INF) <= energy, "{solution:?}");
    if let Some(start) = &settings.start {
        assert!(
            energy <= model.energy(start).unwrap(),
            "the start was better: {solution:?}"
        );
    }
    let gap = 1.001 * settings.gap.max(1e-11) * lower_bound.abs().max(1.0);
    match status {
        Status::Optimal => assert!(energy - lower_bound <= gap, "{solution:?}"),
        Status::LpOptimal => assert!(lp_upper_bound.unwrap() - lower_bound <= gap, "{solution:?}"),
        Status::Infeasible => assert_eq!(*optimum, INF, "{solution:?}"),
        _ => {}
    }
    Ok(solution)
}

/// Whatever a certificate holds, neither it nor a run that resumes from it proves anything false.
pub fn check_certificate(specimen: &Specimen, certificate: &Certificate, method: Method) {
    let Specimen { model, optimum, .. } = specimen;
    if let Some(proven) = accepted(certificate.verify(model)) {
        // Brute force rounds to nearest, so the allowance is for it and not for the checker.
        let rounding = 1e-14 * specimen.scale.max(optimum.abs().min(f64::MAX));
        assert!(
            proven.lower_bound <= optimum + rounding,
            "{proven:?} passes {optimum}"
        );
        assert!(
            proven.energy >= optimum - rounding,
            "{proven:?} is below {optimum}"
        );
    }
    let mut settings = Settings::default();
    (settings.method, settings.threads, settings.iteration_limit) = (method, 1, Some(12));
    if accepted(certificate.clone().resume(model, &mut settings)).is_some() {
        accepted(check_run(specimen, &settings));
    }
}
