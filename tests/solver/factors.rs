//! Factors over more than two variables, against brute force and an exact LP solver.

use fastrand::Rng;
use inface::{Factor, Method, ModelBuilder, SolveError, Status, Tightening};

use crate::plain::{INF, Plain, Recipe};
use crate::random::check;
use crate::{settings, solve_traced};

/// A small pairwise model with some factors on top.
pub fn with_factors(seed: u64) -> (Plain, Recipe) {
    let rng = &mut Rng::with_seed(seed);
    let size = [rng.usize(2..4), 2];
    let forbidden = [0.0, 0.0, 0.1][rng.usize(..3)];
    let recipe = Recipe {
        size,
        most_labels: rng.usize(2..5),
        forbidden,
        ..Recipe::small(rng)
    };
    let mut plain = Plain::random(rng, recipe);
    for _ in 0..rng.usize(1..5) {
        plain.add_random_factor(rng, recipe);
    }
    (plain, recipe)
}

#[test]
fn every_method_reaches_the_lp_in_which_factors_agree_with_their_variables() {
    let (mut loose, mut infeasible) = (0, 0);
    for seed in 0..std::env::var("INFACE_SEEDS").map_or(150, |count| count.parse().unwrap()) {
        let plain = with_factors(seed).0;
        let (lp, optimum) = (plain.lp_optimum(), plain.brute_force());
        loose += usize::from(optimum - lp > 1e-4);
        infeasible += usize::from(lp == INF);
        for &method in Method::ALL {
            let solution = check(&plain, lp, method, &format!("seed {seed}"));
            let found = solution.energy.is_some() || method == Method::Trws;
            assert!(
                found || optimum == INF,
                "seed {seed}, {method:?} found no labelling"
            );
        }
    }
    assert!(
        loose >= 15 && infeasible >= 2,
        "too easy: {loose} loose, {infeasible} infeasible"
    );
}

#[cfg(feature = "formats")]
#[test]
fn certificates_and_warm_starts_cover_factors() {
    for seed in 0..100 {
        let (plain, recipe) = with_factors(seed);
        let (model, lp) = (plain.model(), plain.lp_optimum());
        let slack = 1e-9
            * if lp < INF {
                lp.abs().max(recipe.scale)
            } else {
                1e6
            };
        for &method in Method::ALL {
            let mut settings = settings(method);
            (settings.keep_multipliers, settings.iteration_limit) = (true, Some(1 << (seed % 8)));
            let first = inface::solve(&model, &settings).unwrap();
            (settings.warm_start, settings.iteration_limit) = (first.multipliers.clone(), Some(2));
            let resumed = inface::solve(&model, &settings).unwrap();
            assert!(
                resumed.lower_bound >= first.lp_lower_bound - slack || lp == INF,
                "seed {seed}"
            );
            for solution in [first, resumed] {
                let certificate = inface::certificate::Certificate::new(&model, &solution).unwrap();
                let proven = certificate.verify(&model).unwrap();
                let context = format!("seed {seed}, {method:?}: {proven:?} for {solution:?}");
                assert!(
                    proven.lower_bound >= solution.lower_bound - slack,
                    "{context}"
                );
                let by_whole_costs = plain.has_whole_costs() && proven.energy - lp < 1.0;
                assert!(
                    proven.lower_bound <= lp + slack || by_whole_costs,
                    "{context}"
                );
                let energy = plain.energy(&solution.labels);
                assert!(proven.energy == energy || (proven.energy - energy).abs() <= slack);
            }
        }
    }
}

/// Label 0 is cheapest everywhere, but the factor forbids all zeros and charges for a lone last one.
#[test]
fn a_factor_with_far_too_many_tuples_to_visit_is_solved() {
    let mut builder = ModelBuilder::new();
    let costs = |v: usize| [0.0, 100.5 - v as f64, 200.0];
    let scope: Vec<usize> = (0..100)
        .map(|v| builder.add_variable(&costs(v)).unwrap())
        .collect();
    let mut labels = [0; 200];
    labels[199] = 1;
    let factor = Factor::Tuples {
        labels: &labels,
        costs: &[INF, 7.0],
        default: 0.25,
    };
    builder.add_factor(&scope, factor).unwrap();
    let model = builder.build().unwrap();
    for &method in Method::ALL {
        let mut settings = settings(method);
        settings.keep_multipliers = true;
        let solution = inface::solve(&model, &settings).unwrap();
        assert_eq!(
            (solution.status, solution.energy),
            (Status::Optimal, Some(2.75)),
            "{method:?}"
        );
        let multipliers = solution.multipliers.as_ref().unwrap();
        assert_eq!(
            multipliers.factors(&model).unwrap().next().unwrap().len(),
            100
        );
        #[cfg(feature = "formats")]
        {
            let certificate = inface::certificate::Certificate::new(&model, &solution).unwrap();
            assert!((certificate.verify(&model).unwrap().lower_bound - 2.75).abs() < 1e-5);
        }
    }
}

/// Parities of triples that a hidden labelling meets. The LP takes half of everything.
fn parities(variables: usize, rng: &mut Rng) -> inface::Model {
    let mut builder = ModelBuilder::new();
    let hidden: Vec<usize> = (0..variables).map(|_| rng.usize(..2)).collect();
    (0..variables).for_each(|_| _ = builder.add_variable(&[0.0, rng.f64()]).unwrap());
    for first in 0..variables - 6 {
        let scope = [first, first + rng.usize(1..4), first + rng.usize(4..7)];
        let parity = scope.iter().map(|&v| hidden[v] as u32).sum::<u32>() % 2;
        let cost = |at: u32| {
            if at.count_ones() % 2 == parity {
                0.0
            } else {
                INF
            }
        };
        builder
            .add_factor(&scope, Factor::Dense(&Vec::from_iter((0..8).map(cost))))
            .unwrap();
    }
    builder.build().unwrap()
}

#[test]
fn rounding_backtracks_to_a_finite_labelling_with_any_number_of_threads() {
    let model = parities(600, &mut Rng::with_seed(0));
    let run = |threads: usize| {
        let mut settings = settings(Method::FwFaceConv);
        (settings.threads, settings.iteration_limit) = (threads, Some(6));
        let (solution, trace) = solve_traced(&model, &settings);
        assert!(solution.energy.is_some());
        (
            solution.labels,
            trace.iter().map(|row| row.lower_bound).collect::<Vec<_>>(),
        )
    };
    assert!(run(1) == run(3));
}

#[test]
fn what_needs_a_pairwise_model_says_so() {
    let (model, mut settings) = (parities(8, &mut Rng::with_seed(0)), settings(Method::Auto));
    let refusal = inface::subproblems::solve(&model, &[], &settings);
    assert!(matches!(refusal, Err(SolveError::Incompatible(why)) if why.contains("pairwise")));
    settings.tighten = Some(Tightening::Planar(Default::default()));
    let refusal = inface::solve(&model, &settings);
    assert!(matches!(refusal, Err(SolveError::Incompatible(why)) if why.contains("clusters")));
}
