use super::*;
use crate::base::parallel;
use crate::engine::proximal::Acceleration;
use crate::engine::visit::Pace;
use crate::{ModelBuilder, Term};

#[test]
fn the_invariants_hold_after_any_steps() {
    for seed in 0..std::env::var("INFACE_SEEDS").map_or(400, |count| count.parse().unwrap()) {
        let mut bytes = [0; 400];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        let run = || parallel::on_pool(1, || audit(&bytes)).unwrap();
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed}");
    }
}

/// Momentum amplifies an error in the multipliers' sum with the square of the number of steps.
#[test]
fn the_bound_is_valid_after_a_hundred_thousand_proximal_steps() {
    // Four variables that all repel each other. Half of each label avoids every pairwise cost,
    // and the unary costs are too small to outweigh one, so the LP's optimum is their mean.
    let (mut builder, mut lp_optimum) = (ModelBuilder::new(), 0.0);
    for v in 0..4 {
        let costs = [0.1 / (3.0 + v as f64), 0.07 * v as f64];
        builder.add_variable(&costs).unwrap();
        lp_optimum += (costs[0] + costs[1]) / 2.0;
        for u in 0..v {
            builder
                .add_term(
                    u,
                    v,
                    Term::Potts {
                        same: 1.0,
                        different: 0.0,
                    },
                )
                .unwrap();
        }
    }
    let model = builder.build().unwrap();
    let specimen = Specimen {
        model,
        optimum: lp_optimum,
        scale: 0.1,
        magnitude: 7.0,
    };
    let run = |audit: &mut Audit<'_, Trees<'_>>| {
        let colours: Vec<_> = audit.problem.layout().colours().collect();
        let (rule, mut acceleration) = (FaceRule::Shared { memory: 4 }, Acceleration::new());
        let mut best = f64::NEG_INFINITY;
        while acceleration.moves < 100_000 {
            audit.contract(rule);
            best = best.max(audit.engine.contract_loop(rule).bound);
            for _ in 0..100 {
                (0..3).for_each(|_| {
                    _ = audit
                        .engine
                        .child_loop(&colours, Steps::Oracle, Pace::PLAIN)
                });
                acceleration.move_centre(&audit.engine, false);
            }
        }
        audit.contract(rule);
        assert!(
            (best - lp_optimum).abs() < 1e-12,
            "{best} should be {lp_optimum}"
        );
    };
    for mode in [CacheMode::Convex, CacheMode::Recent] {
        let (trees, unary) = (Trees::new(&specimen.model, 0), specimen.model.unaries());
        let audit = || Audit::new(&specimen, &trees, unary, mode, &mut Choices::new(&[0; 5]));
        parallel::on_pool(1, || run(&mut audit())).unwrap();
    }
}
