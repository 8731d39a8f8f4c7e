//! Tightens the relaxation of a binary model with the cycles that it violates.

use std::collections::BTreeMap;

use super::cost_scale::CostScale;
use super::frank_wolfe::{self, Exit, Formulation, FrankWolfe, Iterate};
use super::record::Record;
use super::settings::SolveError;
use super::solution::Status;
use super::termination;
use crate::engine::{Point, Start};
use crate::subproblem::tree::Trees;
use crate::subproblem::{BuiltIn, BuiltIns, Decomposition, Faces, Member, Mixed};
use crate::tighten::{CutGraph, Sheets};

/// Of one search for violated cycles.
struct CycleLimits {
    least_violation: f64,
    /// The states searched from each variable.
    reach: usize,
}

struct Parameters {
    /// Rounds between two searches, in which x can settle on the cycles that it has.
    search_every: u64,
    /// From coarse to fine. A finer one costs more, so it is tried only where the coarser find
    /// nothing and the relaxation is nearly solved.
    searches: [CycleLimits; 4],
    /// It is nearly solved once the residual is this share of the gap to the best labelling.
    nearly_solved: f64,
    /// A new subproblem starts at the atom nearest to x if a unit of mass outweighs so many cost
    /// scales.
    mass_weight: f64,
}

const PARAMETERS: Parameters = Parameters {
    search_every: 4,
    searches: [
        CycleLimits {
            least_violation: 0.1,
            reach: 200,
        },
        CycleLimits {
            least_violation: 0.02,
            reach: 1000,
        },
        CycleLimits {
            least_violation: 2e-3,
            reach: 5000,
        },
        CycleLimits {
            least_violation: 1e-5,
            reach: usize::MAX,
        },
    ],
    nearly_solved: 0.3,
    mass_weight: 1e3,
};

/// A subproblem's prices and its part of x, between two sets of sheets. A sheet that has grown lacks a point.
struct Carried {
    prices: Vec<f64>,
    point: Option<Point>,
}

/// Goes on from the `prices` of the trees.
pub(super) fn run(
    record: &mut Record<'_>,
    trees: &Trees<'_>,
    prices: Vec<f64>,
    unary: &[f64],
    mut scale: CostScale,
    faces: Faces,
) -> Result<Status, SolveError> {
    let model = record.model;
    let settings = record.settings;
    let layout = trees.layout();
    let cut_ends = (1..=model.edge_count()).map(|edges| unary.len() + 2 * edges);
    let label_start: Vec<usize> = model
        .label_start()
        .iter()
        .copied()
        .chain(cut_ends)
        .collect();
    let linear = [unary, &vec![0.0; 2 * model.edge_count()]].concat();
    let forests = BuiltIns::forests(model, trees);
    let mut sheets = Sheets::new(label_start.len() - 1, faces);

    let extended = |parent| {
        let cuts = vec![0.0; 2 * trees.edges(parent).count()];
        Carried {
            prices: [&prices[layout.prices(parent)], &cuts].concat(),
            point: None,
        }
    };
    let mut carried: Vec<Carried> = layout.parents().map(extended).collect();
    let cut = |edge| model.ends(edge).map(|end| record.labels[end.index()]);
    let cuts = model.edges().map(cut).map(|[a, b]| a ^ b);
    let labels: Vec<u32> = record.labels.iter().copied().chain(cuts).collect();
    let mut masses: Vec<f64> = labels.iter().map(|&label| f64::from(label)).collect();
    let first_scale = scale.get();
    scale.allow_growth();
    let mut gamma = frank_wolfe::first_gamma(settings, &scale);
    loop {
        // Start an engine on the forests and the sheets, from where the last one stopped.
        let all = forests
            .iter()
            .chain(sheets.subproblems().map(|(_, sheet)| sheet));
        let members: Vec<_> = all.map(Member::BuiltIn).collect();
        let mixed = Mixed::new(None, &members, &label_start, &linear, first_scale);
        let mut solver = record.profile.time("hand-over", || {
            let prices = prices_towards(&mixed, &masses, &linear, scale.get());
            let start = Start {
                prices,
                labels: &labels,
                common: false,
                budget: &record.budget,
            };
            let mut solver = FrankWolfe::new(&mixed, &linear, start, settings, gamma);
            let prices = mixed
                .member_parents()
                .flat_map(|(_, at)| &carried[at].prices);
            let prices = prices.copied().collect();
            let points = mixed
                .member_parents()
                .filter_map(|(parent, at)| carried[at].point.take().map(|point| (parent, point)));
            solver.engine.resume(&linear, prices, points.collect());
            solver
        });

        // Run it until it violates cycles.
        let mut separation = CycleSeparation {
            mixed: &mixed,
            sheets: &sheets,
            masses: &mut masses,
        };
        let cycles = match solver.run(record, &mut separation, &mut scale)? {
            Exit::Stopped(status) => return Ok(status),
            Exit::Violated(cycles) => cycles,
        };

        // Keep its state, and add the cycles to the sheets.
        record.go_beyond_lp();
        gamma = solver.engine.gamma();
        for ((_, at), (prices, point)) in mixed.member_parents().zip(solver.suspend()) {
            carried[at] = Carried {
                prices,
                point: Some(point),
            };
        }
        drop(mixed);
        let of_sheets = carried.split_off(forests.iter().len());
        carried.extend(
            record
                .profile
                .time("sheets", || grow(&mut sheets, cycles, of_sheets)),
        );
    }
}

/// Prices under which each oracle returns the atom that is nearest to the masses of label 1.
fn prices_towards(mixed: &Mixed<'_>, masses: &[f64], linear: &[f64], cost_scale: f64) -> Vec<f64> {
    let layout = mixed.layout();
    let mass_weight = PARAMETERS.mass_weight * cost_scale;
    let sites = layout.parents().flat_map(|parent| layout.variables(parent));
    let prices = sites.flat_map(|&v| {
        let own = [1.0 - masses[v.index()], masses[v.index()]];
        linear[layout.coordinates(v)]
            .iter()
            .zip(own)
            .map(move |(cost, mass)| cost - mass_weight * mass)
    });
    prices.collect()
}

/// Adds cycles. A sheet gets the sum of the prices of those that it replaces, so the bound stands.
fn grow(sheets: &mut Sheets, cycles: Vec<Vec<usize>>, carried: Vec<Carried>) -> Vec<Carried> {
    let before: Vec<_> = sheets
        .subproblems()
        .map(|(id, s)| (id, s.variables().to_vec()))
        .collect();
    sheets.add(cycles);
    let empty = |sheet: BuiltIn<'_>| Carried {
        prices: vec![0.0; 2 * sheet.variables().len()],
        point: None,
    };
    let mut after: BTreeMap<_, _> = sheets
        .subproblems()
        .map(|(id, sheet)| (id, (sheet.variables(), empty(sheet))))
        .collect();
    for ((id, variables), old) in before.into_iter().zip(carried) {
        let (theirs, new) = after.get_mut(&sheets.heir(id)).expect("an heir is a sheet");
        if sheets.heir(id) == id {
            *new = old;
            continue;
        }
        for (variable, prices) in variables.iter().zip(old.prices.chunks(2)) {
            let at = theirs
                .binary_search(variable)
                .expect("an heir has all the variables");
            new.prices[2 * at..]
                .iter_mut()
                .zip(prices)
                .for_each(|(sum, price)| *sum += price);
        }
    }
    after.into_values().map(|(_, carried)| carried).collect()
}

/// The relaxation with one set of sheets.
struct CycleSeparation<'s, 'a> {
    mixed: &'s Mixed<'a>,
    sheets: &'s Sheets,
    /// The mass of label 1 on every variable, the cut variables last.
    masses: &'s mut [f64],
}

fn search_is_due(round: u64) -> bool {
    round > 0 && round.is_multiple_of(PARAMETERS.search_every)
}

impl<'a> Formulation<Mixed<'a>> for CycleSeparation<'_, 'a> {
    type Constraints = Vec<Vec<usize>>;
    const HAS_POINTS: bool = false;

    fn check_oracles(&self) -> Result<(), SolveError> {
        Ok(self.mixed.fault()?)
    }

    fn recover(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, Mixed<'a>>) {
        if search_is_due(iterate.round) {
            self.conclude(record, iterate);
        }
    }

    /// Reads the masses off the engine, and offers the labelling that they are near.
    fn conclude(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, Mixed<'a>>) {
        let marginals = iterate.engine.marginals();
        for (variable, mass) in self.masses.iter_mut().enumerate() {
            *mass = marginals
                .of(variable)
                .find(|own| own.0 == 1)
                .map_or(0.0, |own| own.1);
        }
        let graph = CutGraph {
            model: record.model,
            adjacency: &record.adjacency,
            masses: self.masses,
        };
        let labels = record.profile.time("rounding", || graph.round());
        record.offer_labels(labels);
        record.estimate = Some(marginals.of_first(record.model.variable_count()));
    }

    /// The new cycles of the first search that finds any.
    fn separate(
        &mut self,
        record: &mut Record<'_>,
        iterate: &Iterate<'_, '_, Mixed<'a>>,
        last: bool,
    ) -> Option<Vec<Vec<usize>>> {
        if !last && !search_is_due(iterate.round) {
            return None;
        }
        let searches = match iterate.residual(record) {
            residual if last || termination::is_negligible(record, residual, false) => {
                &PARAMETERS.searches[..]
            }
            residual if residual <= PARAMETERS.nearly_solved * (record.energy - record.lower) => {
                &PARAMETERS.searches[..PARAMETERS.searches.len() - 1]
            }
            _ => &PARAMETERS.searches[..1],
        };
        let graph = CutGraph {
            model: record.model,
            adjacency: &record.adjacency,
            masses: self.masses,
        };
        let new_cycles = |search: &CycleLimits| {
            let mut cycles = graph.violated_cycles(
                &record.labels,
                search.least_violation,
                search.reach,
                &record.budget,
            );
            cycles.retain(|cycle| !self.sheets.knows(cycle));
            (!cycles.is_empty()).then_some(cycles)
        };
        record
            .profile
            .time("cycle search", || searches.iter().find_map(new_cycles))
    }
}
