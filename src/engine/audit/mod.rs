//! Takes the engine through arbitrary steps on an arbitrary model, and checks its state after each
//! against brute force. `fuzz/` supplies the bytes, and so do the seeded tests.

mod choices;
mod faces;
mod kinds;
mod parent;
mod point;
mod specimen;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use choices::Choices;
pub use specimen::Specimen;

use self::kinds::Audited;
use self::parent::Parent;
use self::point::Point;
pub(crate) use self::specimen::least_over;
use super::visit::{Pace, Steps};
use super::{CacheMode, Engine, FaceRule, Start};
use crate::base::budget::Budget;
use crate::base::ids::VariableId;
use crate::presolve;
use crate::subproblem::Decomposition;
use crate::subproblem::table::{FactorGraph, Sizes, Tables};
use crate::subproblem::tree::Trees;

/// Numbers that should be equal may differ by this share of the largest in play.
const ROUNDING: f64 = 1e-11;

/// A descent drops small weights, which may raise the objective by this share of that number.
const DUST: f64 = 1e-6;

const MOST_STEPS: usize = 200;

/// Of a parent, for brute force.
const MOST_ATOMS: f64 = 4096.0;

/// Runs the model and the steps that `bytes` stand for, in both cache modes.
///
/// # Panics
/// If an invariant is broken.
pub fn audit(bytes: &[u8]) {
    let choices = &mut Choices::new(bytes);
    let penalties = [f64::INFINITY, f64::INFINITY, 1e3, 1e9];
    let of_tables = choices.flag();
    let specimen = match of_tables {
        true => Specimen::with_factors(choices, &penalties),
        false => Specimen::new(choices, &penalties),
    };
    let model = &specimen.model;
    let Some(unary) = presolve::supported_unaries(model) else {
        return assert_eq!(
            specimen.optimum,
            f64::INFINITY,
            "propagation lost a labelling"
        );
    };
    let seed = choices.below(256) as u64;
    if !of_tables {
        return take_steps(&specimen, &Trees::new(model, seed), &unary, choices);
    }
    let graph = FactorGraph::new(model, Arc::new(kinds::arbitrary_clusters(model, choices)));
    // Brute force cannot afford a large parent with pairs.
    let sizes = match graph.clusters().is_empty() {
        true => Sizes {
            largest_tree: choices.pick(&[99, 99, 4]),
            smallest_parent: 8,
        },
        false => Sizes {
            largest_tree: choices.pick(&[5, 1]),
            smallest_parent: 1,
        },
    };
    let tables = Tables::of_sizes(&graph, seed, sizes, &Budget::UNLIMITED).expect("no limit");
    let layout = tables.layout();
    let labels = |&v| graph.labels(v) as f64;
    let atoms = |parent| layout.variables(parent).iter().map(labels).product::<f64>();
    if layout.parents().all(|parent| atoms(parent) <= MOST_ATOMS) {
        take_steps(&specimen, &tables, &graph.extend_unary(&unary), choices);
    }
}

fn take_steps<P: Audited>(specimen: &Specimen, problem: &P, unary: &[f64], choices: &Choices<'_>) {
    for mode in [CacheMode::Convex, CacheMode::Recent] {
        let choices = &mut choices.clone();
        let mut audit = Audit::new(specimen, problem, unary, mode, choices);
        for _ in 0..MOST_STEPS {
            if !choices.is_spent() {
                audit.step(choices);
            }
        }
    }
}

struct Audit<'a, P: Audited> {
    specimen: &'a Specimen,
    problem: &'a P,
    unary: &'a [f64],
    engine: Engine<'a, P>,
    /// Whole faces cannot follow contracted ones: they are never rebuilt.
    has_contracted: bool,
}

impl<'m, P: Audited> Audit<'m, P> {
    /// `unary` must be arc consistent.
    fn new(
        specimen: &'m Specimen,
        problem: &'m P,
        unary: &'m [f64],
        mode: CacheMode,
        choices: &mut Choices<'_>,
    ) -> Self {
        let (layout, mut rng) = (problem.layout(), choices.random());
        let label = |v| rng.u32(..layout.coordinates(VariableId::new(v)).len() as u32);
        let labels: Vec<_> = (0..layout.variable_count()).map(label).collect();
        let prices = layout.share_equally(unary);
        let start = Start {
            budget: &Budget::UNLIMITED,
            prices,
            labels: &labels,
            common: choices.flag(),
        };
        let engine = Engine::new(problem, unary, start, mode, gamma(specimen, choices));
        let audit = Self {
            specimen,
            problem,
            unary,
            engine,
            has_contracted: false,
        };
        audit.check();
        audit
    }

    fn step(&mut self, choices: &mut Choices<'_>) {
        match choices.below(16) {
            0 if !self.has_contracted => self.contract(FaceRule::Whole),
            0..3 => self.contract(FaceRule::Support),
            3..5 => self.contract(FaceRule::Shared {
                memory: choices.below(5) as u32,
            }),
            5..11 => {
                let mut colours: Vec<_> = self.problem.layout().colours().collect();
                fastrand::Rng::with_seed(choices.below(256) as u64).shuffle(&mut colours);
                colours.truncate(choices.pick(&[usize::MAX, usize::MAX, 1]));
                let steps = choices.pick(&[Steps::Oracle, Steps::CacheThenOracle, Steps::Cache]);
                self.descend(&colours, steps, choices.pick(&[1.0, 1.0, 1.4]));
            }
            11 if self.engine.mode == CacheMode::Recent => self.adjust(),
            11..15 => self.move_centre(choices.pick(&[0.0, 0.5, 0.99])),
            _ => self.engine.gamma = gamma(self.specimen, choices),
        }
    }

    fn contract(&mut self, rule: FaceRule) {
        let before = Point::of(self);
        let atoms: Vec<_> = self.parents().map(|parent| parent.support()).collect();
        let measure = self.engine.contract_loop(rule);
        self.has_contracted |= rule != FaceRule::Whole;
        let after = self.check();
        after.check_same(&before);
        self.check_sums(&self.engine.prices, after.size, "the prices");

        let (mut bound, mut value) = (0.0, 0.0);
        for (parent, atoms) in self.parents().zip(atoms) {
            let least = parent.minimum();
            parent.check_holds_minimum(least, after.size);
            parent.check_survival(&atoms);
            bound += least;
            value += parent.cost_of_x() + parent.price_of(&after.x);
        }
        assert_near(measure.bound, bound, after.size, "the bound");
        assert_near(
            measure.gap,
            value - bound,
            after.size,
            "the Frank-Wolfe gap",
        );
        assert_near(
            measure.disagreement.squared,
            after.disagreement,
            1.0,
            "the disagreement",
        );
        let optimum = self.specimen.optimum;
        assert!(
            measure.bound <= optimum + 1e-14 * after.size,
            "{measure:?} passes {optimum}"
        );
    }

    fn descend(&mut self, colours: &[std::ops::Range<usize>], steps: Steps, relaxation: f64) {
        let before = Point::of(self);
        let effort = self.engine.child_loop(
            colours,
            steps,
            Pace {
                relaxation,
                ..Pace::PLAIN
            },
        );
        let after = self.check();
        // A stretched step need not descend, and its gain is an estimate.
        if relaxation == 1.0 {
            let (gain, slack) = (before.objective - after.objective, DUST * after.size);
            assert!(gain >= -slack, "a descent lost {gain}");
            assert!(
                (gain - effort.gain).abs() <= slack,
                "{effort:?} where {gain} was gained"
            );
        }
    }

    fn adjust(&mut self) {
        let before = Point::of(self);
        self.engine.adjust_loop();
        let after = self.check();
        assert!(
            after.objective <= before.objective + DUST * after.size,
            "adjusting x lost"
        );
    }

    fn move_centre(&mut self, momentum: f64) {
        let before = Point::of(self);
        self.engine.pool.move_centre(self.engine.gamma, momentum);
        assert_eq!(self.check().x, before.x, "x moved with the centre");
    }

    /// Checks what holds at all times.
    fn check(&self) -> Point {
        let point = Point::of(self);
        self.check_point(&point);
        self.parents().for_each(|parent| parent.check_face(&point));
        point
    }

    fn parents(&self) -> impl Iterator<Item = Parent<'_, 'm, P>> {
        self.engine
            .blocks
            .iter()
            .map(|block| Parent::new(self, block))
    }
}

fn gamma(specimen: &Specimen, choices: &mut Choices<'_>) -> f64 {
    specimen.scale * choices.pick(&[3.0, 1.0, 10.0, 100.0, 0.1, 1e-3])
}

/// `size` is that of the largest numbers which went into either.
#[track_caller]
fn assert_near(found: f64, expected: f64, size: f64, what: &str) {
    let near = found == expected || (found - expected).abs() <= ROUNDING * size;
    assert!(near, "{what}: {found:e} should be {expected:e}");
}
