//! Tightens the relaxation of a binary model, stage after stage, with the cycles that it violates.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

use super::frank_wolfe::{self, Watch};
use super::record::Record;
use super::rescale::Scale;
use super::witness::Source;
use super::{Status, Tightening};
use crate::engine::{Adaptive, CacheMode, Engine, Point, Round, Schedule, Start};
use crate::subproblem::planar::{CutGraph, Forest, Sheets};
use crate::subproblem::tree::Trees;
use crate::subproblem::{AnySubproblem, Mixed, Subproblems, Work};

/// Rounds of Frank-Wolfe between two searches for cycles.
const SEARCH_EVERY: u64 = 4;

/// The searches for cycles, as the least violation and the states searched from each variable.
/// A finer one is tried only where the coarser find nothing and the relaxation is nearly solved.
const SEARCHES: [(f64, usize); 4] = [(0.1, 200), (0.02, 1000), (2e-3, 5000), (1e-5, usize::MAX)];

/// It is nearly solved once the residual is this share of the gap to the best labelling.
const NEARLY_SOLVED: f64 = 0.3;

/// What a subproblem takes to the next stage. A sheet that has grown lacks a point.
struct Carried {
    prices: Vec<f64>,
    point: Option<Point>,
}

/// What outlasts the stages.
struct Course {
    /// The mass of label 1 on every variable, the cut variables last.
    masses: Vec<f64>,
    scale: Scale,
    spent: Work,
}

/// Goes on from the `prices` of the trees.
pub(super) fn run(
    record: &mut Record<'_>,
    (trees, prices): (&Trees<'_>, Vec<f64>),
    unary: &[f64],
    cost_scale: f64,
    Tightening::Planar(faces): Tightening,
) -> Status {
    let (model, settings, layout) = (record.model, record.settings, trees.layout());
    let cut_ends = (1..=model.edge_count()).map(|edges| unary.len() + 2 * edges);
    let label_start: Vec<usize> = model.label_start().iter().copied().chain(cut_ends).collect();
    let linear = [unary, &vec![0.0; 2 * model.edge_count()]].concat();
    let forests: Vec<_> = layout.parents().map(|p| Forest::new(model, trees, p)).collect();
    let mut sheets = Sheets::new(label_start.len() - 1, faces);

    let extended = |parent| {
        let cuts = vec![0.0; 2 * trees.edges(parent).count()];
        Carried { prices: [&prices[layout.prices(parent)], &cuts].concat(), point: None }
    };
    let mut carried: Vec<Carried> = layout.parents().map(extended).collect();
    let cut = |edge| model.ends(edge).map(|end| record.labels[end.index()]);
    let cuts = model.edges().map(cut).map(|[a, b]| a ^ b);
    let labels: Vec<u32> = record.labels.iter().copied().chain(cuts).collect();
    let masses = labels.iter().map(|&label| f64::from(label)).collect();
    let mut course = Course { masses, scale: Scale::new(cost_scale), spent: 0 };
    let mut gamma = settings.gamma.unwrap_or(Adaptive::FIRST_GAMMA * cost_scale);
    let status = loop {
        let all = forests.iter().map(|forest| forest as &dyn AnySubproblem);
        let all: Vec<_> = all.chain(sheets.subproblems().map(|(_, sheet)| sheet)).collect();
        let mixed = Mixed::new(None, &all, (&label_start, &linear), cost_scale);
        let mut engine = record.profile.time("hand-over", || {
            let prices = pull_towards(&mixed, &course.masses, &linear, course.scale.get());
            let start = Start { prices, labels: &labels, common: false };
            let mut engine = Engine::new(&mixed, &linear, start, CacheMode::Convex, gamma);
            let prices = mixed.boxed_parents().flat_map(|(_, at)| &carried[at].prices);
            let prices = prices.copied().collect();
            let points = mixed
                .boxed_parents()
                .filter_map(|(parent, at)| carried[at].point.take().map(|point| (parent, point)));
            engine.resume(&linear, prices, points.collect());
            engine
        });
        let stage = Stage { mixed: &mixed, sheets: &sheets };
        let cycles = match stage.run(record, &mut engine, &mut course) {
            ControlFlow::Break(status) => break status,
            ControlFlow::Continue(cycles) => cycles,
        };
        gamma = engine.gamma();
        for ((_, at), (prices, point)) in mixed.boxed_parents().zip(engine.suspend()) {
            carried[at] = Carried { prices, point: Some(point) };
        }
        drop(mixed);
        let of_sheets = carried.split_off(forests.len());
        carried.extend(record.profile.time("sheets", || grow(&mut sheets, cycles, of_sheets)));
    };
    let open = ![Status::Infeasible, Status::Interrupted].contains(&status);
    if let Some(marginals) = record.estimate.clone().filter(|_| open && record.proven().is_none()) {
        frank_wolfe::search(record, &marginals, course.spent, cost_scale);
    }
    status
}

/// Prices under which each oracle returns the atom that is nearest to the masses of label 1.
fn pull_towards(mixed: &Mixed<'_>, masses: &[f64], linear: &[f64], cost_scale: f64) -> Vec<f64> {
    let (layout, pull) = (mixed.layout(), 1e3 * cost_scale);
    let sites = layout.parents().flat_map(|parent| layout.variables(parent));
    let prices = sites.flat_map(|&v| {
        let own = [1.0 - masses[v.index()], masses[v.index()]];
        linear[layout.coordinates(v)].iter().zip(own).map(move |(cost, mass)| cost - pull * mass)
    });
    prices.collect()
}

/// Adds cycles. A sheet gets the sum of the prices of those it swallowed, so the bound stands.
fn grow(sheets: &mut Sheets, cycles: Vec<Vec<usize>>, carried: Vec<Carried>) -> Vec<Carried> {
    let before: Vec<_> = sheets.subproblems().map(|(id, s)| (id, s.variables().to_vec())).collect();
    sheets.add(cycles);
    let empty = |sheet: &dyn AnySubproblem| Carried {
        prices: vec![0.0; 2 * sheet.variables().len()],
        point: None,
    };
    let mut after: BTreeMap<_, _> =
        sheets.subproblems().map(|(id, sheet)| (id, (sheet.variables(), empty(sheet)))).collect();
    for ((id, variables), old) in before.into_iter().zip(carried) {
        let (theirs, new) = after.get_mut(&sheets.heir(id)).expect("an heir is a sheet");
        if sheets.heir(id) == id {
            *new = old;
            continue;
        }
        for (variable, prices) in variables.iter().zip(old.prices.chunks(2)) {
            let at = theirs.binary_search(variable).expect("an heir has all the variables");
            new.prices[2 * at..].iter_mut().zip(prices).for_each(|(sum, price)| *sum += price);
        }
    }
    after.into_values().map(|(_, carried)| carried).collect()
}

/// The rounds on one set of sheets.
struct Stage<'a> {
    mixed: &'a Mixed<'a>,
    sheets: &'a Sheets,
}

impl<'a> Stage<'a> {
    /// Goes on until the run ends, or new cycles are violated.
    fn run(
        &self,
        record: &mut Record<'_>,
        engine: &mut Engine<'a, Mixed<'a>>,
        Course { masses, scale, spent }: &mut Course,
    ) -> ControlFlow<Status, Vec<Vec<usize>>> {
        let out_of_time = record.deadline(Duration::ZERO);
        let mut schedule = Adaptive::new(self.mixed, record.settings.gamma.is_none());
        let (mut watch, mut rounds) = (Watch::without_points(), 0u64);
        loop {
            let measure = record.profile.time("contraction", || schedule.contract(engine));
            self.mixed.fault().expect("the planar subproblems keep their contract");
            record.offer_bound(measure.bound, Source::Prices(engine.prices()));
            (record.active_share, record.gamma) = (measure.active_share, Some(engine.gamma()));
            scale.observe(&measure, engine.gamma());
            let (cost_scale, residual) = (scale.get(), measure.residual(scale.get()));
            let (stopped, solved) = (record.iteration(), watch.check(record, residual));
            let due = rounds > 0 && rounds.is_multiple_of(SEARCH_EVERY);
            if due || stopped.is_break() || solved.is_break() {
                round(record, engine, masses);
                stopped?;
                record.proven().map_or(ControlFlow::Continue(()), ControlFlow::Break)?;
                let nearly = residual <= NEARLY_SOLVED * (record.energy - record.lower);
                let searches = match solved {
                    ControlFlow::Break(_) => SEARCHES.len(),
                    _ if nearly => SEARCHES.len() - 1,
                    _ => 1,
                };
                if let Some(cycles) = self.search(record, masses, searches) {
                    return ControlFlow::Continue(cycles);
                }
                if out_of_time() {
                    return ControlFlow::Break(Status::TimeLimit);
                }
                solved?;
            }
            let round = Round { measure: &measure, cost_scale, out_of_time: &out_of_time };
            *spent += measure.work + schedule.advance(engine, round, &mut record.profile);
            rounds += 1;
        }
    }

    /// The new cycles of the first of so many searches that finds any.
    fn search(
        &self,
        record: &mut Record<'_>,
        masses: &[f64],
        searches: usize,
    ) -> Option<Vec<Vec<usize>>> {
        let graph = CutGraph { model: record.model, adjacency: &record.adjacency, masses };
        let out_of_time = record.deadline(Duration::ZERO);
        record.profile.time("cycle search", || {
            SEARCHES[..searches].iter().find_map(|&(violation, reach)| {
                let mut cycles =
                    graph.violated_cycles(&record.labels, violation, reach, &out_of_time);
                cycles.retain(|cycle| !self.sheets.knows(cycle));
                Some(cycles).filter(|cycles| !cycles.is_empty())
            })
        })
    }
}

/// Reads the masses off the engine, and offers the labelling that they are near.
fn round<'a>(record: &mut Record<'_>, engine: &Engine<'a, Mixed<'a>>, masses: &mut [f64]) {
    let marginals = engine.marginals();
    for (variable, mass) in masses.iter_mut().enumerate() {
        *mass = marginals.of(variable).find(|own| own.0 == 1).map_or(0.0, |own| own.1);
    }
    let graph = CutGraph { model: record.model, adjacency: &record.adjacency, masses };
    let labels = record.profile.time("rounding", || graph.round());
    record.offer_labels(labels);
    record.estimate = Some(marginals.of_first(record.model.variable_count()));
}
