//! Trees, lists and perfect matchings in one problem, against brute force and an exact LP solver.

use std::ops::ControlFlow;

use fastrand::Rng;
use inface::subproblems::{self, AnySubproblem, Faces, PerfectMatching, Subproblem};
use inface::{Method, Progress, Solution, Status, Term};

use super::blank;
use crate::plain::{Hull, INF, Plain, Recipe};
use crate::settings;

const METHODS: [Method; 5] = [
    Method::Auto,
    Method::Fw,
    Method::FwConv,
    Method::FwFace,
    Method::FwFaceConv,
];

/// Solves with `kinds`, whose atoms `hulls` list, and checks every claim against `lp`.
fn check(
    plain: &Plain,
    (kinds, hulls): (&[&dyn AnySubproblem], &[Hull]),
    (lp, method): (f64, Method),
    seed: u64,
) -> Solution {
    let sublinear = matches!(method, Method::Fw | Method::FwFace);
    let (mut settings, mut highest) = (settings(method), -INF);
    settings.iteration_limit = Some(if sublinear { 1000 } else { 100_000 });
    let observer = |progress: &Progress| {
        highest = highest.max(progress.lower_bound);
        ControlFlow::Continue(())
    };
    let solution = subproblems::solve_observed(&plain.model(), kinds, &settings, observer).unwrap();
    let context = format!("seed {seed}, {method:?}, LP optimum {lp}: {solution:?}");
    if lp == INF {
        assert_eq!(
            (solution.status, solution.energy),
            (Status::Infeasible, None),
            "{context}"
        );
        return solution;
    }
    let (unit, energy) = (lp.abs().max(1.0), energy(plain, hulls, &solution.labels));
    assert!(highest <= lp + 1e-8 * unit, "{context}");
    let agrees = |own: f64| (own - energy).abs() <= 1e-9 * unit;
    assert!(solution.energy.map_or(energy == INF, agrees), "{context}");
    let (upper, gap) = match solution.status {
        Status::Optimal => (energy, 1.001e-6),
        Status::Converged => (lp, 1.001e-6),
        Status::IterationLimit if sublinear => (lp, 1e-3),
        _ => panic!("{context}"),
    };
    assert!(upper - solution.lower_bound <= gap * unit, "{context}");
    solution
}

fn energy(plain: &Plain, hulls: &[Hull], labels: &[u32]) -> f64 {
    let cost = |hull: &Hull| {
        hull.cost(
            &hull
                .variables
                .iter()
                .map(|&v| labels[v])
                .collect::<Vec<_>>(),
        )
    };
    plain.energy(labels) + hulls.iter().map(cost).sum::<f64>()
}

#[test]
fn trees_and_lists_match_the_lp() {
    let (mut tightened, mut infeasible, mut optimal) = (0, 0, 0);
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            most_labels: 3,
            ..Recipe::small(rng)
        };
        let plain = Plain::random(rng, recipe);
        let model = plain.model();
        let label = |v| rng.u32(..model.label_count(v).unwrap() as u32);
        let planted: Vec<u32> = (0..model.variable_count()).map(label).collect();
        let hulls: Vec<_> = (0..rng.usize(..4))
            .map(|_| Hull::random(rng, &model, &planted, recipe.scale))
            .collect();
        let kinds: Vec<_> = hulls
            .iter()
            .map(|hull| hull as &dyn AnySubproblem)
            .collect();
        kinds
            .iter()
            .for_each(|&kind| subproblems::check(&model, kind, seed).unwrap());
        let lp = plain.lp_optimum_within(&hulls);
        let optimum = plain.least(|labels| energy(&plain, &hulls, labels));
        tightened += usize::from(lp < INF && lp > plain.lp_optimum() + 0.1 * recipe.scale);
        infeasible += usize::from(lp == INF);
        for method in METHODS {
            let solution = check(&plain, (&kinds, &hulls), (lp, method), seed);
            assert!(
                solution.lower_bound <= optimum + 1e-9 * optimum.abs().max(1.0),
                "seed {seed}"
            );
            optimal += usize::from(solution.status == Status::Optimal);
        }
    }
    assert!(
        tightened >= 30 && infeasible >= 10 && optimal >= 300,
        "{tightened} {infeasible} {optimal}"
    );
}

/// A variable for each edge of a random graph, and terms between some of them.
fn quadratic_matching(rng: &mut Rng, vertices: usize) -> (Plain, Vec<(usize, [usize; 2])>) {
    let pairs = (0..vertices).flat_map(|a| (0..a).map(move |b| [a, b]));
    let dense = |&[a, b]: &[usize; 2]| a ^ 1 == b || rng.usize(..vertices) < 4;
    let edges: Vec<_> = pairs.filter(dense).enumerate().collect();
    let mut plain = Plain::default();
    edges
        .iter()
        .for_each(|_| plain.add_variable(&[0.0, rng.f64()]));
    for (u, v) in (1..edges.len()).flat_map(|v| [v; 2]).map(|v| (v - 1, v)) {
        let term = Term::Potts {
            same: 0.0,
            different: rng.f64() - 0.5,
        };
        plain.add_term(rng.usize(..=u), v, term, &[]);
    }
    (plain, edges)
}

/// Every perfect matching, by covering one vertex after another.
fn matchings(vertices: usize, edges: &[(usize, [usize; 2])]) -> Hull {
    let mut partial = vec![(0u32, vec![0; edges.len()])];
    for _ in 0..vertices / 2 {
        let extend = |(covered, labels): &(u32, Vec<u32>)| {
            let fits =
                |[a, b]: [usize; 2]| b as u32 == covered.trailing_ones() && covered >> a & 1 == 0;
            let next = edges
                .iter()
                .filter(|edge| fits(edge.1))
                .map(|&(edge, [a, b])| {
                    let mut labels = labels.clone();
                    labels[edge] = 1;
                    (covered | 1 << a | 1 << b, labels)
                });
            next.collect::<Vec<_>>()
        };
        partial = partial.iter().flat_map(extend).collect();
    }
    let atoms = partial
        .into_iter()
        .map(|(_, labels)| (labels, 0.0))
        .collect();
    Hull {
        variables: (0..edges.len()).collect(),
        atoms,
    }
}

#[test]
fn perfect_matchings_match_the_lp_on_every_kind_of_face() {
    let mut fractional = 0;
    for seed in 0..16 {
        let (rng, vertices) = (&mut Rng::with_seed(seed), [6, 8, 10, 12][seed as usize % 4]);
        let (plain, edges) = quadratic_matching(rng, vertices);
        let mut hulls = vec![matchings(vertices, &edges)];
        let list = Hull::random(rng, &plain.model(), &hulls[0].atoms[0].0, 1.0);
        hulls.extend((seed % 3 == 0).then_some(list));
        let lp = plain.lp_optimum_within(&hulls);
        for &faces in Faces::ALL {
            let matching = PerfectMatching::new(vertices, &edges, faces).unwrap();
            subproblems::check(&plain.model(), &matching, seed).unwrap();
            let mut kinds: Vec<&dyn AnySubproblem> = vec![&matching];
            kinds.extend(hulls.get(1).map(|list| list as &dyn AnySubproblem));
            for method in [Method::Auto, Method::FwFaceConv] {
                let solution = check(&plain, (&kinds, &hulls), (lp, method), seed);
                fractional += usize::from(solution.status == Status::Converged);
            }
        }
    }
    assert!(fractional >= 30, "too easy: {fractional}");
}

#[test]
fn a_graph_without_a_perfect_matching_is_infeasible() {
    let triangle = [(0, [0, 1]), (1, [1, 2]), (2, [2, 0])];
    for vertices in [3, 4] {
        let matching = PerfectMatching::new(vertices, &triangle, Faces::default()).unwrap();
        let solution = subproblems::solve(&blank(3, 2), &[&matching], &settings(Method::Auto));
        assert_eq!(solution.unwrap().status, Status::Infeasible);
    }
}

#[test]
fn costs_far_above_the_scale_of_the_model_take_few_rounds() {
    let list = |costs: [f64; 2]| Hull {
        variables: vec![0],
        atoms: vec![(vec![0], costs[0]), (vec![1], costs[1])],
    };
    let mut settings = settings(Method::Auto);
    settings.iteration_limit = Some(200);
    let kinds: [&dyn AnySubproblem; 2] = [&list([0.0, 2e12]), &list([3e12, 0.0])];
    let solution = subproblems::solve(&blank(1, 2), &kinds, &settings).unwrap();
    assert_eq!(
        (solution.status, solution.energy),
        (Status::Optimal, Some(2e12))
    );
}

#[test]
fn a_start_counts_the_costs_of_the_subproblems() {
    let list = Hull {
        variables: vec![1],
        atoms: vec![(vec![0], 5.0), (vec![1], 3.0)],
    };
    for label in 0..3 {
        let mut settings = settings(Method::Auto);
        settings.start = Some(vec![0, label]);
        let solution = subproblems::solve(&blank(2, 3), &[&list], &settings).unwrap();
        assert_eq!((solution.labels[1], solution.energy), (1, Some(3.0)));
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let (plain, edges) = quadratic_matching(&mut Rng::with_seed(1), 200);
    let matching = PerfectMatching::new(200, &edges, Faces::default()).unwrap();
    let run = |threads| {
        let mut settings = settings(Method::Auto);
        (settings.threads, settings.iteration_limit) = (threads, Some(10));
        let solution = subproblems::solve(&plain.model(), &[&matching], &settings).unwrap();
        (solution.lower_bound, solution.labels, solution.marginals)
    };
    assert!(run(1) == run(3));
}
