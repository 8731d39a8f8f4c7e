//! Proofs for networks of moderate width: bucket elimination where the tables fit, and else a
//! search that mini-buckets guide. The tables grow with the work that has been spent.

mod and_or;
mod estimates;
mod memo;
mod order;
mod plan;

use fastrand::Rng;

use self::and_or::{AndOrSearch, Paused};
use self::estimates::Estimates;
use self::memo::{MOST_LABELS, Memo};
use self::order::Order;
use self::plan::Plan;
use super::effort::{Advance, Effort};
use super::network::{Cost, Labels, Network, plus};
use crate::base::ids::IdVec;
use crate::base::step_budget::StepBudget;
use crate::subproblem::Work;

struct Parameters {
    /// New tables are made whenever the work has grown by this factor.
    growth: Work,
    /// They may take so many times the work so far.
    tables_share: f64,
    /// And more if they are exact but for one part in ten, which leaves little to search.
    near_exact_share: f64,
    /// The search for a better order may take one part in so many of it.
    order_share: Work,
    /// The first target closes one part in so many of the gap.
    first_step: Cost,
    /// No slice of search overruns its share by more, so that the other activities go on.
    longest_slice: Work,
}

const PARAMETERS: Parameters = Parameters {
    growth: 4,
    tables_share: 1.0,
    near_exact_share: 8.0,
    order_share: 5,
    first_step: 64,
    longest_slice: 100_000_000,
};

/// The tables of one size, and what the search has learnt with them.
struct Heuristic {
    order: Order,
    estimates: Estimates,
    memo: Memo,
    /// The tuples that a mini-bucket may span.
    limit: f64,
}

pub(crate) struct Buckets {
    /// No labelling costs less.
    pub(crate) lower: Cost,
    pub(crate) is_too_wide: bool,
    heuristic: Option<Heuristic>,
    /// The work at which the next heuristic is due.
    due: Work,
    spent: Work,
    /// The search looks for a labelling below `lower + step`. Failing, it raises the bound.
    step: Cost,
    /// The work on the last target, and on this one so far.
    target_work: [Work; 2],
    rng: Rng,
}

impl Buckets {
    pub(crate) fn new(network: &Network, seed: u64) -> Self {
        Self {
            lower: network.constant,
            is_too_wide: network
                .variables()
                .any(|variable| network.labels(variable) > MOST_LABELS),
            heuristic: None,
            due: 0,
            spent: 0,
            step: 0,
            target_work: [0; 2],
            rng: Rng::with_seed(seed),
        }
    }

    /// The least work that the first tables take.
    pub(crate) fn setup(network: &Network) -> Work {
        10 * network.pass_work()
    }

    /// Looks for the optimum of a connected network below `cutoff`, within about so many bytes.
    pub(crate) fn advance(
        &mut self,
        network: &Network,
        cutoff: Cost,
        bytes: usize,
        effort: Effort<'_>,
    ) -> Advance {
        let mut advance = Advance::default();
        if self.spent >= self.due {
            self.grow(network, bytes, effort, &mut advance);
        }
        while self.lower < cutoff && advance.work < effort.work {
            // A slice retraces the path to the last pause, and the memo may have lost some of that.
            let least = 2000 * network.len() as Work + self.target_work[1] / 16;
            let slice =
                effort.with((effort.work - advance.work).max(least.min(PARAMETERS.longest_slice)));
            if self.search(network, cutoff, slice, &mut advance).is_err() {
                break;
            }
        }
        self.spent += advance.work;
        advance
    }

    /// Makes larger tables, if the work so far and the memory allow that.
    fn grow(&mut self, network: &Network, bytes: usize, effort: Effort<'_>, advance: &mut Advance) {
        let allowance = effort.with(self.spent.max(effort.work).max(Self::setup(network)));
        self.due = PARAMETERS.growth * allowance.work;

        // Look for a better order.
        let old_limit = self.heuristic.as_ref().map_or(0.0, |old| old.limit);
        let old_order = self.heuristic.as_ref().map(|old| &old.order);
        let for_orders = effort.with(allowance.work / PARAMETERS.order_share);
        let new_order = best_order(network, &mut self.rng, for_orders, &mut advance.work)
            .filter(|new| old_order.is_none_or(|old| new.entries < old.entries));
        let Some(order) = new_order.as_ref().or(old_order) else {
            self.is_too_wide = true;
            return;
        };

        // Plan the tables, and compute them once the old ones are freed.
        let planned = largest_plan(network, order, allowance, bytes, &mut advance.work);
        let Some((limit, plan)) = planned.filter(|(limit, _)| *limit > old_limit) else {
            return;
        };
        let old_order = self.heuristic.take().map(|old| old.order);
        let order = new_order.or(old_order).expect("the order of the plan");
        let Some(estimates) = Estimates::new(network, &order, &plan, effort, &mut advance.work)
        else {
            return;
        };

        // They give a labelling and a bound at once.
        let mut labels = Labels::filled(0, network.len());
        estimates.complete(network, &order, &mut labels, |_| true);
        advance.labelling = Some(network.score(labels));
        self.lower = self.lower.max(estimates.lower);
        self.target_work = [0; 2];
        let memo = Memo::with_bytes((bytes / 4).min(self.due as usize / 16));
        self.heuristic = Some(Heuristic {
            order,
            estimates,
            memo,
            limit,
        });
    }

    /// Works on the present target.
    fn search(
        &mut self,
        network: &Network,
        cutoff: Cost,
        effort: Effort<'_>,
        advance: &mut Advance,
    ) -> Result<(), Paused> {
        let Heuristic {
            order,
            estimates,
            memo,
            ..
        } = self.heuristic.as_mut().ok_or(Paused)?;
        let root = order.variables[network.len() - 1];

        // Look for a labelling a step above the bound.
        if self.target_work == [0; 2] {
            self.step = self
                .step
                .max((cutoff - self.lower).min(self.lower + 1) / PARAMETERS.first_step)
                .max(1);
        }
        let target = cutoff.min(self.lower + self.step) - network.constant;
        let labels = Labels::filled(0, network.len());
        let mut search = AndOrSearch {
            network,
            order,
            estimates,
            memo,
            effort,
            labels,
            stack: Vec::new(),
            work: 0,
            nodes: 0,
        };
        let result = search.solve(root, target);
        advance.work += search.work;
        self.target_work[1] += search.work;
        let known = result?;
        self.lower = self.lower.max(plus(known.lower, network.constant));

        // Each target should take a few times the work of the last, which then hardly counts.
        let [last, this] = self.target_work;
        self.step = match this / last.max(1) {
            0..3 => (2 * self.step).min(cutoff),
            3..12 => self.step,
            _ => self.step / 2 + 1,
        };
        self.target_work = [this, 0];

        // If there is one, it is the optimum.
        if known.label.is_some() {
            let mut done = IdVec::filled(false, network.len());
            search.effort.work = Work::MAX;
            search.trace(root, known.lower + 1, &mut done)?;
            estimates.complete(network, order, &mut search.labels, |variable| {
                !done[variable]
            });
            advance.labelling = Some(network.score(search.labels));
            return Err(Paused);
        }
        Ok(())
    }
}

/// The best of as many random orders as the effort allows, and at least of one.
fn best_order(
    network: &Network,
    rng: &mut Rng,
    effort: Effort<'_>,
    work: &mut Work,
) -> Option<Order> {
    let step_budget = StepBudget::new(effort.budget);
    let mut best: Option<Order> = None;
    while *work <= effort.work && !effort.must_stop() {
        let Some(tried) = Order::min_fill(network, rng, &step_budget, work) else {
            break;
        };
        if best.as_ref().is_none_or(|old| tried.entries < old.entries) {
            best = Some(tried);
        }
    }
    best
}

/// The largest limit on a mini-bucket that the effort and the memory allow, with its plan.
/// `None` if the budget is spent.
fn largest_plan(
    network: &Network,
    order: &Order,
    effort: Effort<'_>,
    bytes: usize,
    work: &mut Work,
) -> Option<(f64, Plan)> {
    let allowed = effort.work as f64;
    let mut limit = 4.0;
    let mut best = (limit, Plan::new(network, order, limit, effort)?);
    let root = order.variables[network.len() - 1];
    while !best.1.exact[root] {
        limit *= 2.0;
        let plan = Plan::new(network, order, limit, effort)?;
        *work += 400 * plan.scopes.len() as Work;
        let inexact = plan.exact.iter().filter(|&&exact| !exact).count();
        let share = if 10 * inexact < network.len() {
            PARAMETERS.near_exact_share
        } else {
            PARAMETERS.tables_share
        };
        // A split bucket holds its sums beside the messages.
        if (plan.entries + 4.0 * limit) * size_of::<Cost>() as f64 > 0.75 * bytes as f64 {
            break;
        }
        if plan.work <= share * allowed {
            best = (limit, plan);
        } else if plan.work > PARAMETERS.near_exact_share * allowed {
            break;
        }
    }
    Some(best)
}
