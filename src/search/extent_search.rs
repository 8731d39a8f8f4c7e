//! The search for the least excess of an extent. It restarts on a new network as the gap narrows.

use super::component::Aim;
use super::effort::Effort;
use super::extent::{Excesses, Extent, FixedPoint, extract};
use super::network::{FORBIDDEN, Labels};
use super::network_search::{NetworkSearch, Resolution, Setup};
use crate::base::ids::VariableId;
use crate::base::step_budget::StepBudget;
use crate::subproblem::Work;

struct Parameters {
    /// The search restarts once better labellings have cut the gap at its root to this share,
    /// because more labels can then be deleted.
    restart_gap: f64,
    /// But not before it has had so many times the work of its setup.
    restart_wait: Work,
    /// Message passing in the setup may read the network so many times.
    setup_passes: Work,
    /// It gets at least this much work, if the caller allows that.
    least_setup: Work,
    /// A fixed point is too coarse once the labelling costs less than this share of its range.
    coarse: f64,
}

const PARAMETERS: Parameters = Parameters {
    restart_gap: 0.7,
    restart_wait: 2,
    setup_passes: 150,
    least_setup: 5_000_000,
    coarse: 1e-3,
};

/// The most bytes for each entry of an extent: its network, the copies that a reduction makes, and
/// the state of the activities but for the buckets.
pub(crate) const ENTRY_BYTES: usize = 40;

/// What a search reads in one slice of work.
pub(crate) struct Context<'a, E> {
    pub(crate) costs: &'a E,
    /// The best labelling of the model.
    pub(crate) labels: &'a [u32],
    /// The bound need not rise by more.
    pub(crate) room: f64,
    /// The differences between an extent's labellings that matter.
    pub(crate) resolution: &'a (dyn Fn(&Extent, FixedPoint) -> Resolution + Sync),
    pub(crate) aim: Aim,
    /// For the message passing of a setup.
    pub(crate) most_setup: Work,
    pub(crate) bucket_bytes: usize,
    pub(crate) seed: u64,
}

/// The search on one network.
struct Run {
    search: NetworkSearch,
    fixed_point: FixedPoint,
    /// The network holds every labelling of finite cost.
    is_exhaustive: bool,
    spent: Work,
}

pub(crate) struct ExtentSearch {
    pub(crate) extent: Extent,
    /// About the entries of its network.
    pub(crate) entries: usize,
    /// No labelling has less excess here.
    pub(crate) lower: f64,
    /// The excess of the model's best labelling, which the caller keeps up to date.
    pub(crate) excess: f64,
    /// The best labelling of the extent, as places among the live labels. Empty before any search.
    best: Labels,
    /// That has changed since it was last taken.
    has_improved: bool,
    /// What all its networks took to cut out and reduce.
    pub(crate) setup_work: Work,
    run: Option<Run>,
    /// The range of the fixed point in which it was solved, if it was.
    solved_at: Option<f64>,
}

impl ExtentSearch {
    pub(crate) fn new(extent: Extent, costs: &impl Excesses, labels: &[u32]) -> Self {
        Self {
            entries: extent.entries(costs),
            lower: 0.0,
            excess: extent.excess(costs, |v| labels[v.index()]),
            best: Labels::default(),
            has_improved: false,
            setup_work: 0,
            run: None,
            solved_at: None,
            extent,
        }
    }

    /// Whether more search here could raise the bound.
    pub(crate) fn is_open(&self) -> bool {
        let is_too_coarse = |top: f64| self.excess + 1e-9 < PARAMETERS.coarse * top;
        self.lower < self.excess && self.solved_at.is_none_or(is_too_coarse)
    }

    /// Each variable with its label in the best labelling. There are none before any search.
    pub(crate) fn best(&self, costs: &impl Excesses) -> impl Iterator<Item = (VariableId, u32)> {
        let places = self.extent.variables.iter().zip(self.best.iter());
        places.map(|(&variable, &place)| (variable, costs.live(variable)[place as usize]))
    }

    /// Writes the best labelling into one of the model.
    pub(crate) fn paste(&self, costs: &impl Excesses, labels: &mut [u32]) {
        for (variable, label) in self.best(costs) {
            labels[variable.index()] = label;
        }
    }

    /// Whether the best labelling has changed since the last call.
    pub(crate) fn take_improved(&mut self) -> bool {
        std::mem::take(&mut self.has_improved)
    }

    /// One slice. Returns its work.
    pub(crate) fn advance(
        &mut self,
        context: &Context<'_, impl Excesses>,
        effort: Effort<'_>,
    ) -> Work {
        // Go on with the network, or cut out a new one.
        let mut work = 0;
        let mut run = self.run.take().filter(|run| !self.is_due_to_restart(run));
        if run.is_none() {
            run = self.start(context, effort);
            work += run.as_ref().map_or(0, |run| run.search.setup_work);
            self.setup_work += work;
        }
        let Some(mut run) = run else { return work };

        // Search it.
        let wanted = (self.lower + context.room).min(self.excess);
        let cutoff = run.fixed_point.cost(wanted).saturating_add(1);
        let searched = run.search.advance(cutoff, context.bucket_bytes, effort);
        run.spent += searched;

        // Take its bound and its labelling.
        let lower = run.search.lower();
        let is_infeasible = run.is_exhaustive && lower >= run.search.ceiling;
        self.lower = match is_infeasible {
            true => f64::INFINITY,
            false => self.lower.max(lower as f64 / run.fixed_point.unit),
        };
        let best = &run.search.best.labels.as_slice()[..self.extent.variables.len()];
        if best != self.best.as_slice() {
            self.best = best.iter().copied().collect();
            self.has_improved = true;
        }

        // A closed search gives its memory back.
        let is_closed = run.search.is_closed(cutoff);
        self.solved_at = is_closed.then_some(run.fixed_point.top);
        self.run = (!is_closed).then_some(run);
        work + searched
    }

    fn is_due_to_restart(&self, run: &Run) -> bool {
        let search = &run.search;
        let best = search.best.cost.min(run.fixed_point.cost(self.excess));
        let first_gap = (search.ceiling - search.root) as f64;
        (best - search.root) as f64 <= PARAMETERS.restart_gap * first_gap
            && run.spent >= PARAMETERS.restart_wait * search.setup_work
    }

    /// `None` if the budget is spent.
    fn start(&self, context: &Context<'_, impl Excesses>, effort: Effort<'_>) -> Option<Run> {
        effort.go_on()?;
        let costs = context.costs;
        let step_budget = StepBudget::new(effort.budget);
        let largest = match self.excess.is_finite() {
            true => self.excess,
            false => self.extent.largest_excess(costs, &step_budget)?,
        };
        let fixed_point = FixedPoint::new(largest);

        // Start from the model's labelling, or from an earlier one that is better here.
        let place = |&v: &VariableId| {
            let place = costs.live(v).binary_search(&context.labels[v.index()]);
            place.unwrap_or(0) as u32
        };
        let mut starts = vec![self.extent.variables.iter().map(place).collect()];
        if !self.best.is_empty() {
            starts.push(self.best.clone());
        }
        let network = extract(costs, &self.extent, fixed_point, &mut starts, &step_budget)?;
        let scored = starts.into_iter().map(|labels| network.score(labels));
        let start = scored.min_by_key(|start| start.cost)?;
        let is_exhaustive = self.excess.is_infinite() && start.cost == FORBIDDEN;

        // Reduce the network.
        let setup = Setup {
            ceiling: start.cost.min(fixed_point.cost(fixed_point.top)) + 1,
            resolution: (context.resolution)(&self.extent, fixed_point),
            aim: context.aim,
            seed: context.seed,
        };
        let passes = (PARAMETERS.setup_passes * network.pass_work()).max(PARAMETERS.least_setup);
        let passes = effort.with(passes.min(context.most_setup));
        let mut search = NetworkSearch::new(network, start, setup, passes)?;
        search.setup_work += 5 * self.entries as Work;
        Some(Run {
            search,
            fixed_point,
            is_exhaustive,
            spent: 0,
        })
    }
}
