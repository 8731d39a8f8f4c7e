//! Models at the edge of what a model is.

use inface::{Method, ModelBuilder, Status, Term};

use crate::plain::{INF, Plain};
use crate::random::check;
use crate::settings;

fn expect(plain: &Plain, lp: f64, status: Status) {
    for &method in Method::ALL {
        let solution = check(plain, lp, method, "degenerate");
        assert!(
            solution.status == status
                || (method, solution.status) == (Method::Trws, Status::Stalled),
            "{solution:?}"
        );
    }
}

fn triangle(same: f64) -> Plain {
    let mut plain = Plain::default();
    (0..3).for_each(|_| plain.add_variable(&[0.0, 0.0]));
    (0..3).for_each(|v| {
        plain.add_term(
            v,
            (v + 1) % 3,
            Term::Potts {
                same,
                different: 0.0,
            },
            &[],
        )
    });
    plain
}

#[test]
fn no_variables() {
    let mut plain = Plain::default();
    plain.add_constant(2.5);
    expect(&plain, 2.5, Status::Optimal);
}

#[test]
fn no_edges() {
    let mut plain = Plain::default();
    [&[3.0, -1.0, INF][..], &[7.0], &[0.0; 20]]
        .iter()
        .for_each(|costs| plain.add_variable(costs));
    expect(&plain, 6.0, Status::Optimal);
}

#[test]
fn all_costs_zero() {
    expect(&triangle(0.0), 0.0, Status::Optimal);
}

#[test]
fn a_frustrated_triangle_has_a_fractional_optimum() {
    for same in [1.0, 1e9, INF] {
        expect(&triangle(same), 0.0, Status::LpOptimal);
    }
}

#[test]
fn an_infinite_constant_or_variable_is_infeasible() {
    let (mut constant, mut variable) = (triangle(1.0), triangle(1.0));
    constant.add_constant(INF);
    variable.add_variable(&[INF, INF]);
    expect(&constant, INF, Status::Infeasible);
    expect(&variable, INF, Status::Infeasible);
}

#[test]
fn an_infeasibility_that_propagation_misses_is_found() {
    // Every label has a partner on each edge, but one cycle needs a mass of 1/2 and the other 1/3.
    let mut plain = triangle(INF);
    (0..3).for_each(|_| plain.add_variable(&[0.0; 3]));
    for v in 3..6 {
        let shift = [INF, 0.0, INF, INF, INF, 0.0, 0.0, INF, INF];
        let equal = [0.0, INF, INF, INF, 0.0, INF, INF, INF, 0.0];
        plain.add_term(
            v,
            3 + (v + 1) % 3,
            Term::Dense(if v == 3 { &shift } else { &equal }),
            &[],
        );
    }
    plain.add_term(0, 3, Term::Dense(&[0.0, INF, INF, INF, 0.0, 0.0]), &[]);
    assert_eq!(plain.lp_optimum(), INF);
    expect(&plain, INF, Status::Infeasible);
}

#[test]
fn clustering_with_many_interchangeable_labels_ends_with_a_proof() {
    let (mut rng, mut builder, mut optimum) =
        (fastrand::Rng::with_seed(0), ModelBuilder::new(), 0.0);
    (0..40).for_each(|_| _ = builder.add_variable(&[0.0; 40]).unwrap());
    for (u, v) in (0..40).flat_map(|u| [1, 3, 7].map(|step| (u, (u + step) % 40))) {
        let (same, different) = (rng.f64(), rng.f64());
        builder
            .add_term(u, v, Term::Potts { same, different })
            .unwrap();
        // With half of each variable on each of two labels, every edge can have its way.
        optimum += same.min(different);
    }
    let mut settings = settings(Method::Auto);
    settings.iteration_limit = Some(60);
    let solution = inface::solve(&builder.build().unwrap(), &settings).unwrap();
    assert_eq!(solution.status, Status::LpOptimal);
    assert!((solution.lp_upper_bound.unwrap() - optimum).abs() < 1e-6 * optimum);
}
