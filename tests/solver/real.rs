//! Real instances with known optima.

use std::path::{Path, PathBuf};

use inface::formats::{LoadOptions, Values, load};
use inface::subproblems::Faces;
use inface::{Method, Model, Status, Tightening};

use crate::{settings, solve_traced};

fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data")
}

fn reaches(model: &Model, method: Method, optimum: f64, name: &str) -> Option<f64> {
    let (solution, trace) = solve_traced(model, &settings(method));
    let unit = optimum.abs().max(1.0);
    let converged = solution.status == Status::Converged && model.summary().has_forbidden;
    assert!(
        converged || [Status::Optimal, Status::LpOptimal].contains(&solution.status),
        "{name}: {:?}",
        solution.status
    );
    assert!(
        solution.lower_bound >= optimum - 1e-6 * unit,
        "{name}: {}",
        solution.lower_bound
    );
    // Some of the references are themselves lower bounds, good to 1e-7.
    assert!(
        trace
            .iter()
            .all(|row| row.lower_bound <= optimum + 1e-7 * unit),
        "{name}: {}",
        solution.lower_bound
    );
    solution.energy
}

#[test]
#[ignore = "needs ../shared/data"]
fn auto_reaches_every_listed_optimum() {
    let data = data();
    let mut solved = 0;
    for row in std::fs::read_to_string(data.join("reference.csv"))
        .unwrap()
        .lines()
    {
        let [name, values, optimum, _, best, ..] = row.split(',').collect::<Vec<_>>()[..] else {
            continue;
        };
        let (true, Ok(optimum)) = (name.starts_with("models/"), optimum.parse()) else {
            continue;
        };
        let mut options = LoadOptions::default();
        options.values = (values == "energies").then_some(Values::Energies);
        let model = load(data.join(name), &options).unwrap().model;
        let energy = reaches(&model, Method::Auto, optimum, name).expect(name);
        if name.contains("pdb") || name.contains("1cb6") {
            let best: f64 = best.parse().unwrap();
            assert!(energy <= best + 1e-3 * best.abs(), "{name}: {energy}");
        }
        solved += 1;
    }
    assert!(solved >= 20);
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_in_face_methods_pass_the_point_where_message_passing_stalls() {
    let data = data();
    let model = load(data.join("models/pdb1fmj.uai.xz"), &LoadOptions::default())
        .unwrap()
        .model;
    let stalled = inface::solve(&model, &settings(Method::Trws)).unwrap();
    assert_eq!(stalled.status, Status::Stalled);
    assert!((stalled.lower_bound - 965.65).abs() < 0.01);
    for method in [Method::FwFace, Method::FwFaceConv] {
        reaches(&model, method, 966.5374887705, method.name());
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn planar_tightening_proves_the_optimum_of_a_spin_glass() {
    const OPTIMUM: f64 = -3015.744725;
    let data = data();
    let model = load(
        data.join("models/grid20x20.f10.uai"),
        &LoadOptions::default(),
    )
    .unwrap()
    .model;
    let mut settings = settings(Method::Auto);
    settings.tighten = Some(Tightening::Planar(Faces::default()));
    let solution = inface::solve(&model, &settings).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((OPTIMUM - 0.01..=OPTIMUM + 1e-6).contains(&solution.lower_bound));
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_plain_run_labels_a_model_of_which_the_lp_says_nothing() {
    let path = data().join("models/celar6sub0.wcsp");
    let model = load(path, &LoadOptions::default()).unwrap().model;
    let solution = inface::solve(&model, &inface::Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Stalled);
    assert_eq!(solution.energy, Some(159.0));
}
