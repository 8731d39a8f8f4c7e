//! The stage against the independent checker and brute force, on small seeded grids.

use std::ops::ControlFlow;

use super::annealing::Annealing;
use super::exchange::ModelRows;
use super::messages::GridMessages;
use super::pace::{Observer, Standing};
use super::parameters::{PARAMETERS, Parameters};
use super::plateaus;
use super::point::Point;
use super::schedule::{Goal, Start, run_with};
use super::stored::StoredMessages;
use crate::base::budget::Budget;
use crate::base::parallel;
use crate::model::{Adjacency, Direction, Model, SeamCosts, Span, Spans, Tile};
use crate::relaxation::{Moved, lp_cost};
use crate::solve::submodel;
use crate::submodel::{Request, Submodel};
use crate::{Settings, Status};

/// From this seed on, costs break the triangle inequality here and there, which makes LPs fractional.
const FRUSTRATED: u64 = 100;

/// Rectangles with holes, whose costs are the distances between made-up grey values.
struct Patches {
    allowed: Spans,
    wraps: bool,
    seed: u64,
}

impl SeamCosts for Patches {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.wraps
    }

    fn largest(&self) -> f32 {
        200.0
    }

    fn has_unary(&self) -> bool {
        false
    }

    fn fill(&self, tile: &mut Tile) {
        tile.clear(true, false);
        let grey = |label: u16, [x, y]: [usize; 2]| {
            let pixel = (y * 1000 + x % self.allowed.size()[0]) as u64;
            fastrand::Rng::with_seed(self.seed ^ pixel << 20 ^ u64::from(label) << 50).u8(..40)
        };
        for slots in tile.stored_pairs() {
            let [a, b] = slots.map(|slot| tile.labels[slot]);
            let apart = |pixel| f32::from(grey(a, pixel).abs_diff(grey(b, pixel)));
            let weight = |x: usize, y: usize| match self.seed < FRUSTRATED {
                true => 1.0,
                false => f32::from(1 + grey(a + 64 * b, [x / 16, y / 16]) % 2),
            };
            for direction in Direction::BOTH {
                for (x, y) in tile
                    .rows
                    .clone()
                    .flat_map(|y| tile.columns.clone().map(move |x| (x, y)))
                    .collect::<Vec<_>>()
                {
                    let at = tile.plane(direction, slots).start + tile.place(x, y);
                    tile.pairwise[at] =
                        weight(x, y) * (apart([x, y]) + apart(direction.next([x, y])) + 1.0);
                }
            }
        }
    }
}

fn patches(seed: u64, most: [usize; 2], labels: u16) -> Model {
    let mut rng = fastrand::Rng::with_seed(seed);
    let size = [rng.usize(3..=most[0]), rng.usize(1..=most[1])];
    let mut rectangle = |least: usize| {
        size.map(|side| {
            let length = rng
                .usize(side.div_ceil(least)..=side.div_ceil(least) * 2)
                .min(side);
            let start = rng.usize(..=side - length);
            start..start + length
        })
    };
    let shapes: Vec<_> = (0..labels)
        .map(|_| [rectangle(3), rectangle(9), rectangle(12)])
        .collect();
    let present = Spans::from_fn(size, |y, row| {
        for (label, [body, hole, _]) in (0..)
            .zip(&shapes)
            .filter(|(_, shape)| shape[0][1].contains(&y))
        {
            let kept = body[0]
                .clone()
                .filter(|x| !(hole[0].contains(x) && hole[1].contains(&y)));
            row.extend(kept.map(|x| Span::new(7 * label, x..x + 1)));
        }
    });
    let wished = Spans::from_fn(size, |y, row| {
        let own = (0..)
            .zip(&shapes)
            .filter(|(_, shape)| shape[2][1].contains(&y));
        row.extend(own.map(|(label, shape)| Span::new(7 * label, shape[2][0].clone())));
    });
    let costs = Patches {
        allowed: present.narrowed(&wished),
        wraps: seed.is_multiple_of(3),
        seed,
    };
    Model::implicit_from(present, Box::new(costs)).unwrap()
}

/// Holds every result against the model with tables.
struct Referee<'a> {
    model: &'a Model,
    gap: f64,
    bounds: Vec<f64>,
    energy: f64,
    /// The cost of the best point or labelling.
    upper: f64,
    stages: Vec<&'static str>,
}

impl Referee<'_> {
    fn rows(&self) -> ModelRows {
        ModelRows::of(self.model.implicit().unwrap())
    }

    fn bound(&self) -> f64 {
        self.bounds.iter().copied().fold(0.0, f64::max)
    }

    fn is_proven(&self) -> bool {
        self.upper - self.bound() <= self.standing().tolerance
    }
}

impl Observer for Referee<'_> {
    fn labelling(&mut self, labelling: &Spans, energy: f64) {
        let present = &self.model.implicit().unwrap().present;
        let mut labels = vec![0; self.model.variable_count()];
        present.number(labelling, &mut labels);
        assert_eq!(present.chosen(&labels), *labelling);
        assert_eq!(self.model.explicit().energy(&labels), Ok(energy));
        assert_eq!(self.model.energy(&labels), Ok(energy));
        assert!(energy <= self.energy);
        self.energy = energy;
        self.upper = self.upper.min(energy);
    }

    fn point(&mut self, point: Point, cost: f64) {
        let explicit = self.model.explicit();
        let adjacency = Adjacency::new(explicit.topology(), explicit.variable_count());
        let marginals = point.to_marginals(&self.rows());
        let listed = marginals.clone().without_runs();
        assert!((0..explicit.variable_count()).all(|v| marginals.of(v).eq(listed.of(v))));
        let true_cost = lp_cost(explicit, &adjacency, &listed).unwrap();
        assert!(
            true_cost <= cost * (1.0 + 1e-12),
            "a point of {true_cost} is said to cost {cost}"
        );
        assert!(cost < self.upper);
        self.upper = cost;
    }

    fn standing(&self) -> Standing {
        Standing {
            upper: self.upper,
            tolerance: self.gap * Referee::bound(self).max(1.0),
        }
    }

    fn stage(&mut self, name: &'static str, active_share: f64) {
        assert!((0.0..=1.0).contains(&active_share));
        self.stages.push(name);
        self.stages.dedup();
    }

    fn bound(&mut self, bound: f64, messages: Option<&GridMessages>) -> ControlFlow<()> {
        self.bounds.push(bound);
        let is_checked = self.bounds.len().is_power_of_two() || self.is_proven();
        if let Some(messages) = messages.filter(|_| is_checked) {
            let (explicit, implicit) = (self.model.explicit(), self.model.implicit().unwrap());
            let rows = self.rows();
            let adjacency = Adjacency::new(explicit.topology(), explicit.variable_count());
            let values: Vec<i32> =
                messages.store(&*implicit.costs, |chunks| chunks.flatten().collect());
            let stored = StoredMessages {
                level: 0,
                unit: messages.unit(),
                values: values.into(),
            };
            assert!(stored.fits(&*implicit.costs));
            for messages in [messages, &stored.load(&*implicit.costs)] {
                let multipliers = messages.to_multipliers(explicit, &rows);
                let proven =
                    Moved::new(explicit, &multipliers).bound(explicit.unaries(), &adjacency, 1.0);
                assert!(proven >= bound - 1e-6, "{proven} proves less than {bound}");
            }
        }
        if self.is_proven() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn state(&mut self, messages: &GridMessages) {
        let costs = &*self.model.implicit().unwrap().costs;
        let count = messages.store(costs, |chunks| chunks.flatten().count());
        assert_eq!(count, StoredMessages::count(costs, messages.level()));
    }

    fn advance(&mut self, done: f64, _: usize) {
        assert!((0.0..1.0).contains(&done));
    }

    fn pause(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

fn solve(model: &Model, parameters: Parameters, goal: Goal) -> Referee<'_> {
    let mut referee = Referee {
        model,
        gap: if let Goal::Gap(gap) = goal { gap } else { 0.0 },
        bounds: Vec::new(),
        energy: f64::INFINITY,
        upper: f64::INFINITY,
        stages: Vec::new(),
    };
    let solver = |region: &mut Submodel, request: Request<'_>| {
        submodel::solve(region, request, 0, &Budget::UNLIMITED)
    };
    let costs = &*model.implicit().unwrap().costs;
    run_with(
        parameters,
        costs,
        goal,
        Start::default(),
        &solver,
        &Budget::UNLIMITED,
        &mut referee,
    );
    assert!(referee.bound() <= referee.upper * (1.0 + 1e-12));
    referee
}

/// Both bounds on the LP's optimum, by Frank-Wolfe on the tables of the whole model. With whole costs
/// they can end up to 1 apart.
fn optimum(model: &Model) -> [f64; 2] {
    let solution = crate::solve(
        model.explicit(),
        &Settings {
            gap: 1e-8,
            ..Settings::default()
        },
    )
    .unwrap();
    assert!(solution.profile.iter().all(|phase| phase.name != "seams"));
    assert!(matches!(
        solution.status,
        Status::Optimal | Status::LpOptimal
    ));
    [solution.lp_lower_bound, solution.lp_upper_bound.unwrap()]
}

/// Several levels and many patches, even on a small grid.
const DEEP: Parameters = Parameters {
    coarsest_side: 6.0,
    draft_side: 12.0,
    plateaus: plateaus::PARAMETERS.with_patches(12, 20),
    ..PARAMETERS
};

/// Several windows too.
const WINDOWED: Parameters = Parameters {
    whole_bytes: 1 << 16,
    window_bytes: 1 << 16,
    draft_window_bytes: 1 << 16,
    ..DEEP
};

#[test]
fn tiny_grids_are_enclosed_by_brute_force() {
    for seed in 0..60 {
        let model = patches(seed, [4, 3], 3);
        let counts: Vec<u32> = (0..model.variable_count())
            .map(|v| model.label_count(v).unwrap() as u32)
            .collect();
        let labelling = |mut code: u32| -> Vec<u32> {
            counts
                .iter()
                .map(|count| (code % count, code /= count).0)
                .collect()
        };
        let energies = (0..counts.iter().product())
            .map(|code| model.explicit().energy(&labelling(code)).unwrap());
        let least = energies.fold(f64::INFINITY, f64::min);
        for gap in [0.01, 1e-6] {
            let run = solve(&model, PARAMETERS, Goal::Gap(gap));
            assert!(run.bound() <= least && least <= run.energy, "seed {seed}");
            assert!(run.is_proven(), "seed {seed}");
        }
    }
}

#[test]
fn every_bound_has_multipliers_and_one_percent_is_proven_without_tables() {
    for seed in 0..12 {
        let model = patches(seed, [90, 60], 2 + seed as u16);
        let run = solve(&model, DEEP, Goal::Gap(0.01));
        assert!(
            run.is_proven(),
            "seed {seed}: {} of {}",
            run.bound(),
            run.upper
        );
    }
}

#[test]
fn plateaus_reach_the_optimum_of_the_whole_model_with_and_without_windows() {
    let mut fractional = 0;
    for seed in (20..24).chain(FRUSTRATED..FRUSTRATED + 8) {
        let model = patches(seed, [130, 100], if seed < FRUSTRATED { 6 } else { 9 });
        let [lower, upper] = optimum(&model);
        for parameters in [DEEP, WINDOWED] {
            let run = solve(&model, parameters, Goal::Gap(1e-6));
            assert!(
                run.is_proven(),
                "seed {seed}: {} of {}",
                run.bound(),
                run.upper
            );
            assert!(
                run.bound() <= upper + 1e-7 && lower - 1e-7 <= run.upper,
                "seed {seed}"
            );
            fractional += usize::from(run.upper < run.energy - 0.1);
        }
    }
    assert!(fractional > 0);
}

#[test]
fn annealing_a_part_ends_a_stall() {
    // With no annealing of the whole, the steps on the plateaus have far to go.
    let short_annealing = Annealing {
        sweeps: 1,
        ..DEEP.short_annealing
    };
    let hasty = Parameters {
        first_gap: 0.2,
        short_annealing,
        widest: 1.0,
        ..DEEP
    };
    let mut stalls = 0;
    for seed in 20..26 {
        let model = patches(seed, [130, 100], 6);
        let run = solve(&model, hasty, Goal::Gap(1e-6));
        assert!(
            run.is_proven(),
            "seed {seed}: {} of {}",
            run.bound(),
            run.upper
        );
        stalls += run
            .stages
            .windows(2)
            .filter(|stages| *stages == ["plateaus", "smoothing"])
            .count();
    }
    assert!(stalls > 0);
}

#[test]
fn an_exact_run_proves_the_optimum_on_a_core_without_the_tables_of_the_whole() {
    let settings = Settings {
        exact: true,
        ..Settings::default()
    };
    let mut on_cores = 0;
    for seed in FRUSTRATED..FRUSTRATED + 150 {
        let model = patches(seed, [24, 24], 12);
        let found = crate::solve(&model, &settings).unwrap();
        let whole = crate::solve(model.explicit(), &settings).unwrap();
        assert_eq!(
            [found.status, whole.status],
            [Status::Optimal; 2],
            "seed {seed}"
        );
        assert_eq!(found.energy, whole.energy, "seed {seed}");
        assert_eq!(
            found.energy,
            model.energy(&found.labels).ok(),
            "seed {seed}"
        );
        let has = |name| found.profile.iter().any(|phase| phase.name == name);
        assert!(!(has("core") && has("tables")), "seed {seed}");
        on_cores += usize::from(has("core"));
    }
    assert!(on_cores >= 5, "{on_cores}");
}

#[test]
fn windows_prove_as_much_as_the_whole() {
    for seed in 20..26 {
        let model = patches(seed, [130, 100], 6);
        let whole = solve(&model, DEEP, Goal::Gap(0.01)).bound();
        let run = solve(&model, WINDOWED, Goal::Gap(0.01));
        assert!(
            run.is_proven() && run.energy <= 1.05 * whole,
            "seed {seed}: {}, {}, {}, {whole}",
            run.bound(),
            run.upper,
            run.energy
        );
        let draft = solve(&model, WINDOWED, Goal::Draft);
        assert!(
            draft.bound() >= 0.5 * whole && draft.energy <= 1.3 * whole,
            "seed {seed}"
        );
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let model = patches(4, [300, 80], 5);
    model.explicit();
    let results = || {
        let run = solve(&model, DEEP, Goal::Gap(1e-6));
        assert!(run.stages.contains(&"plateaus"));
        (run.bounds, run.upper, run.energy)
    };
    assert_eq!(
        parallel::on_pool(1, results).unwrap(),
        parallel::on_pool(3, results).unwrap()
    );
}
