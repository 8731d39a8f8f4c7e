//! The stage of grids that pay for seams. It may end a run before the model has any tables.

use std::ops::ControlFlow;
use std::time::Instant;

use super::checkpoints::SeamState;
use super::cost_scale::CostScale;
use super::record::Record;
use super::search;
use super::settings::{Settings, SolveError};
use super::solution::Status;
use super::stage::{Dual, Next, Stage, State};
use super::submodel;
use super::survey::WholeCosts;
use super::witness::Source;
use crate::base::memory::MemoryEstimate;
use crate::engine::Marginals;
use crate::model::{
    Adjacency, Direction, Implicit, Model, SeamCosts, Spans, Tabulated, Tile, charges,
};
use crate::relaxation::{Moved, Multipliers};
use crate::seams::{
    self, Goal, GridMessages, ModelRows, Observer, Outcome, Point, Standing, Start, StoredMessages,
};
use crate::submodel::{Request, Submodel};
use crate::subproblem::Work;

struct Parameters {
    /// A model with tables and fewer pixels gains nothing from being laid out again.
    fewest_pixels: usize,
    /// A montage with more pixels ends where the plateaus stall. Frank-Wolfe on its tables would take
    /// too long and too much memory.
    most_pixels_to_hand_over: usize,
    /// For a smaller gap, a start from the multipliers of tables goes on with those. Sweeps would
    /// round away their accuracy.
    least_gap_for_multipliers: f64,
    /// What solving the LP counts for, for each pixel and edge. The search gets its share of that.
    work_of_term: f64,
    /// A proof of the optimum is much easier with the best labelling, so its search gets this much more.
    exact_factor: f64,
    /// What a run takes on one thread for each message that it sweeps: a first guess of the time left.
    seconds_per_message: f64,
    /// The guess weighs as much as this share of the run, once that is timed.
    guess_weight: f64,
}

const PARAMETERS: Parameters = Parameters {
    fewest_pixels: 1 << 14,
    most_pixels_to_hand_over: 1 << 20,
    least_gap_for_multipliers: 1e-3,
    work_of_term: 1000.0,
    exact_factor: 20.0,
    seconds_per_message: 30e-9,
    guess_weight: 0.1,
};

/// Whether a run starts without tables. Its checkpoints then hold the seam stage's own state, and
/// need no multipliers.
#[doc(hidden)]
pub fn saves_compactly(model: &Model, settings: &Settings) -> bool {
    !model.has_tables() && settings.seam_goal().is_some()
}

fn pixels(implicit: &Implicit) -> usize {
    implicit.whole().present.size().iter().product()
}

/// What the stage takes, if it can run.
pub(super) fn memory(implicit: &Implicit, settings: &Settings) -> Option<MemoryEstimate> {
    let costs = &*implicit.whole().costs;
    let stage = seams::memory(costs, settings.seam_goal()?);
    // The best messages are copied, and at the end stored.
    let kept = match settings.keep_multipliers {
        true => 2 * StoredMessages::count_in(costs.allowed(), costs.territory().own()),
        false => 0,
    };
    let cold = MemoryEstimate::cold(stage.cold + size_of::<i32>() * kept);
    (!stage.is_crowded).then(|| MemoryEstimate::hot(stage.hot) + cold)
}

pub(super) struct Seams;

impl Stage for Seams {
    fn name(&self) -> &'static str {
        "seams"
    }

    fn is_due(&self, record: &Record<'_>, state: &State<'_>) -> bool {
        let model = record.model;
        let Some(goal) = record.settings.seam_goal() else {
            return false;
        };
        let is_close = matches!(goal, Goal::Gap(gap) if gap < PARAMETERS.least_gap_for_multipliers);
        let is_too_fine = |given: &Multipliers| {
            !given.clusters.is_empty() || (is_close && given.messages_for(model).is_none())
        };
        (!model.has_tables() || model.variable_count() >= PARAMETERS.fewest_pixels)
            && !state.dual.multipliers().is_some_and(is_too_fine)
    }

    fn memory(&self, record: &Record<'_>, _: &State<'_>) -> MemoryEstimate {
        // A model that has tables needs less than its messages would.
        let implicit = record.model.implicit();
        let stated = implicit.and_then(|implicit| memory(implicit, record.settings));
        stated.unwrap_or_default()
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        let model = record.model;
        if let Some(implicit) = model.implicit() {
            let costs = &*implicit.whole().costs;
            record
                .survey
                .supply_whole_costs(Some(WholeCosts { negative: 0.0 }));
            record.survey.supply_fixed_cost(Some(forced_cost(costs)));
            let next = solve(record, state, costs, ModelRows::of(implicit));
            if matches!(next, Next::Continue) {
                record.survey.supply_fixed_cost(None);
            }
            return Ok(next);
        }
        let Some(tabulated) = record.profile.time("set-up", || Tabulated::new(model)) else {
            return Ok(Next::Continue);
        };
        record
            .survey
            .find_fixed_cost(model, &record.adjacency, model.unaries());
        let rows = ModelRows {
            present: tabulated.present.clone(),
            own: tabulated.territory().own(),
        };
        Ok(solve(record, state, &tabulated, rows))
    }
}

fn solve<'m>(
    record: &mut Record<'m>,
    state: &mut State<'m>,
    costs: &dyn SeamCosts,
    rows: ModelRows,
) -> Next {
    let (outcome, stop) = sweep(record, costs, &rows, state.dual.multipliers());
    let implicit = record.model.implicit();
    let tighten = record.settings.tighten;
    let can_tabulate = record.model.why_no_tables().is_none();
    let is_small =
        implicit.is_none_or(|implicit| pixels(implicit) <= PARAMETERS.most_pixels_to_hand_over);
    match (record.proven().or(stop), outcome) {
        (Some(Status::LpOptimal), Outcome::Stopped(Some(messages))) if tighten.is_some() => {
            record.drop_point();
            state.dual = Dual::Grid(messages, rows);
            Next::Continue
        }
        (Some(Status::LpOptimal), _) if costs.has_tables() => {
            // On the tables, the closing search can move seams that no plateau has.
            state.unary = record.model.unaries().into();
            record.estimate.clone_from(&record.point);
            count_lp_work(record);
            Next::End(Status::LpOptimal)
        }
        (Some(status), _) => Next::End(status),
        (None, Outcome::Drafted) => Next::End(Status::Draft),
        (None, Outcome::Exhausted(messages)) if can_tabulate && (is_small || tighten.is_some()) => {
            state.dual = Dual::Grid(messages, rows);
            Next::Continue
        }
        (None, Outcome::Unsuitable) if can_tabulate => Next::Continue,
        (None, _) => Next::End(Status::Stalled),
    }
}

/// Runs [`seams::run`], and gives the record its results. Tells why it was stopped, if it was.
fn sweep(
    record: &mut Record<'_>,
    costs: &dyn SeamCosts,
    rows: &ModelRows,
    given: Option<&Multipliers>,
) -> (Outcome, Option<Status>) {
    let began = Instant::now();
    let goal = record
        .settings
        .seam_goal()
        .expect("the stage is due only with a goal");
    let start = resume(record, costs, rows, given);
    let seed = record.settings.seed;
    let budget = record.budget.clone();
    let solver =
        |model: &mut Submodel, request: Request<'_>| submodel::solve(model, request, seed, &budget);
    let mut reporter = Reporter {
        record,
        rows,
        counting_since: began,
        best: None,
        point: None,
        is_written: true,
        status: None,
    };
    let outcome = seams::run(costs, goal, start, &solver, &budget, &mut reporter);
    if let Outcome::Stopped(Some(messages)) | Outcome::Exhausted(messages) = &outcome {
        reporter.offer_state(messages, true);
    }
    reporter.write_labels();
    reporter.write_point();
    let stop = reporter.agreed_status();
    record.seconds_left = None;
    record.profile.add("seams", began.elapsed());
    (outcome, stop)
}

/// Takes over the model of a montage's core, whose LP is solved by multipliers of zero and a `point`.
/// Searches around that for a labelling.
pub(crate) fn start_on_core(record: &mut Record<'_>, point: Marginals) {
    // Only the costs of the whole montage are whole.
    record.survey.supply_whole_costs(None);
    record.offer_bound(0.0, Source::Given(&Multipliers::zero(record.model)));
    record.stage = "search";
    record.estimate = Some(point);
    count_lp_work(record);
    let scale = CostScale::of_model(record, record.model.unaries());
    search::run(record, Status::LpOptimal, scale.get());
}

fn count_lp_work(record: &mut Record<'_>) {
    let factor = if record.settings.exact {
        PARAMETERS.exact_factor
    } else {
        1.0
    };
    record.work += (factor * PARAMETERS.work_of_term * record.size) as Work;
}

/// Takes what the caller gave to start from, and offers its bound.
fn resume(
    record: &mut Record<'_>,
    costs: &dyn SeamCosts,
    rows: &ModelRows,
    given: Option<&Multipliers>,
) -> Start {
    let (model, settings, territory) = (record.model, record.settings, costs.territory());
    let whole = |labels: &Vec<u32>| {
        rows.present
            .chosen(labels)
            .joined(0..rows.own.len(), &territory)
    };
    let labelling = settings.start.as_ref().map(whole);
    // No cost is negative.
    record.offer_bound(0.0, Source::Nothing);
    let Some(given) = given else {
        return Start {
            labelling,
            messages: None,
        };
    };
    if let Some(messages) = given.messages_for(model) {
        if let Some(bound) = messages.bound_for(model) {
            record.offer_bound(bound, Source::Given(given));
        }
        return Start {
            labelling,
            messages: Some(messages.stored.load(costs)),
        };
    }
    let model = model.explicit();
    // A part's multipliers prove nothing alone; the first round brings their bound.
    if !territory.is_shared() {
        let adjacency = Adjacency::new(model.topology(), model.variable_count());
        let bound =
            Moved::new(model, given).bound(model.unaries(), &adjacency, 1.0, &record.budget);
        record.offer_bound(bound, Source::Given(given));
    }
    Start {
        labelling,
        messages: Some(GridMessages::from_multipliers(costs, model, rows, given)),
    }
}

/// The least cost of the edges whose ends share no label: the seams that every labelling has.
fn forced_cost(costs: &dyn SeamCosts) -> f64 {
    let (allowed, territory) = (costs.allowed(), costs.territory());
    let own_rows = territory.own();
    let (mut tile, mut sum) = (Tile::default(), 0.0);
    for charge in charges(costs, &allowed.nearest_labelling(allowed)) {
        let (x, y) = (charge.x as usize, charge.y as usize);
        let Some(direction): Option<Direction> = charge.edge else {
            continue;
        };
        let [next_x, next_y] = direction.next([x, y]);
        let theirs = || allowed.at(next_x % allowed.size()[0], next_y);
        if !own_rows.contains(&y)
            || allowed
                .at(x, y)
                .any(|own| theirs().any(|other| other == own))
        {
            continue;
        }
        let mut labels: Vec<u16> = allowed.at(x, y).chain(theirs()).collect();
        labels.sort_unstable();
        tile.select(x..x + 1, y..y + 1, &labels);
        costs.fill(&mut tile);
        let pairs = allowed
            .at(x, y)
            .flat_map(|own| theirs().map(move |other| [own, other]));
        let cost = |labels: [u16; 2]| tile.cost(direction, labels.map(|label| tile.slot(label)), 0);
        sum += f64::from(pairs.map(cost).fold(f32::INFINITY, f32::min));
    }
    territory.sum(sum)
}

/// Passes the stage's results on to the record.
struct Reporter<'a, 'r> {
    record: &'a mut Record<'r>,
    rows: &'a ModelRows,
    /// The start of the work that `advance` counts.
    counting_since: Instant,
    /// The best labelling of an implicit model, with its energy.
    best: Option<(Spans, f64)>,
    /// Its best point of the LP, with its cost.
    point: Option<(Point, f64)>,
    /// Whether the record has its labels. A label for each pixel is written only when needed.
    is_written: bool,
    /// Why this rank has stopped.
    status: Option<Status>,
}

impl Reporter<'_, '_> {
    fn write_labels(&mut self) {
        if let (Some((labelling, _)), false) = (&self.best, self.is_written) {
            self.rows.number(labelling, &mut self.record.labels);
            self.is_written = true;
        }
    }

    fn write_point(&mut self) {
        let is_best = |(_, cost): &(Point, f64)| *cost < self.record.energy;
        if let Some((point, _)) = self.point.take().filter(is_best) {
            self.record.point = Some(point.to_marginals(self.rows));
        }
    }

    fn offer_state(&mut self, messages: &GridMessages, is_last: bool) {
        if let Some((implicit, (labelling, energy))) =
            self.record.model.implicit().zip(self.best.as_ref())
        {
            let (whole, energy) = (implicit.whole(), *energy);
            self.record.offer_state(SeamState {
                whole,
                messages,
                labelling,
                energy,
                is_last,
            });
        }
    }

    /// Between iterations, each rank notices an interruption or the time limit by itself.
    fn agreed_status(&self) -> Option<Status> {
        let peers = self.record.model.peers();
        let stops = [Status::Interrupted, Status::MemoryLimit, Status::TimeLimit];
        stops
            .into_iter()
            .find(|&stop| peers.any(self.status == Some(stop)))
            .or(self.status)
    }

    fn note(&mut self, verdict: ControlFlow<Status>) -> ControlFlow<()> {
        verdict.map_break(|status| self.status = Some(status))
    }
}

impl Observer for Reporter<'_, '_> {
    fn labelling(&mut self, labelling: &Spans, energy: f64) {
        if self.record.model.has_tables() {
            // The stage caps costs, so the model has the last word.
            let mut labels = vec![0; self.record.labels.len()];
            self.rows.present.number(labelling, &mut labels);
            let energy = self.record.model.parallel_energy(&labels);
            self.record.offer_scored_labels(labels, energy);
        } else {
            self.is_written &= !self.record.offer_energy(energy);
            self.best = Some((labelling.clone(), energy));
        }
    }

    fn bound(&mut self, bound: f64, messages: Option<&GridMessages>) -> ControlFlow<()> {
        let source = messages.map_or(Source::Nothing, |messages| {
            Source::Grid(messages, self.rows)
        });
        self.record.offer_bound(bound, source);
        let verdict = self.record.iteration();
        self.note(verdict)?;
        messages
            .into_iter()
            .for_each(|messages| self.state(messages));
        ControlFlow::Continue(())
    }

    fn point(&mut self, point: Point, cost: f64) {
        if self.record.model.has_tables() {
            self.record
                .offer_point(&point.to_marginals(self.rows).without_runs());
        } else {
            self.record.offer_point_cost(cost);
            self.point = Some((point, cost));
        }
    }

    fn standing(&self) -> Standing {
        self.record.standing()
    }

    fn stage(&mut self, name: &'static str, active_share: f64) {
        self.record.stage = name;
        self.record.active_share = active_share;
        self.record.seconds_left = None;
        self.counting_since = Instant::now();
    }

    fn state(&mut self, messages: &GridMessages) {
        self.offer_state(messages, false);
    }

    fn advance(&mut self, done: f64, usual: usize) {
        let Parameters {
            seconds_per_message,
            guess_weight,
            ..
        } = PARAMETERS;
        let guess = usual as f64 * seconds_per_message / rayon::current_num_threads() as f64;
        let seconds = self.counting_since.elapsed().as_secs_f64();
        let whole = (seconds + guess_weight * guess) / (done + guess_weight);
        self.record.seconds_left = Some(whole * (1.0 - done));
    }

    fn pause(&mut self) -> ControlFlow<()> {
        let verdict = self.record.pause();
        self.note(verdict)
    }
}
