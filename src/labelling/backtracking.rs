//! Rounds the marginals of a model with factors, and backtracks out of forbidden tuples.

use crate::base::ids::VariableId;
use crate::engine::Marginals;
use crate::model::factors::{FactorView, next_tuple, table_size};
use crate::model::{Adjacency, Model};
use crate::presolve::{Domains, Wipeout};
use crate::relaxation::HUGE;
use crate::subproblem::Work;

struct Parameters {
    /// A label competes if it has this share of the largest mass. Lighter ones are mostly noise.
    heavy: f64,
    /// A factor's best reply is sought among at most so many tuples.
    most_replies: usize,
    /// Dead ends before the first restart. Restarts bring their variables to the front.
    first_dead_ends: f64,
    /// That number grows by this factor at each restart, so that the search stays complete.
    growth: f64,
}

const PARAMETERS: Parameters = Parameters {
    heavy: 0.2,
    most_replies: 32,
    first_dead_ends: 20.0,
    growth: 1.3,
};

/// Labels the variables in sequence, the most decided first, and keeps the others arc consistent.
/// The result has finite cost. `None` if there is no such labelling, or `go_on`, which is told the
/// work so far, gives up at a dead end.
pub(super) fn label_by_backtracking(
    model: &Model,
    adjacency: &Adjacency,
    marginals: &Marginals,
    go_on: &dyn Fn(Work) -> bool,
) -> Option<Vec<u32>> {
    let mut domains = Domains::new(model, adjacency, model.unaries());
    model
        .variables()
        .all(|v| domains.size(v) > 0)
        .then_some(())?;
    domains.propagate().ok()?;
    let mut masses = vec![0.0; model.unaries().len()];
    for (v, &first) in model.variables().zip(model.label_start()) {
        marginals
            .of(v.index())
            .for_each(|(label, mass)| masses[first + label as usize] = mass);
    }
    let conflicts = vec![0; model.variable_count()];
    let mut backtracking = Backtracking {
        model,
        adjacency,
        domains,
        masses,
        conflicts,
        replies: Replies::default(),
    };
    let mut dead_ends = PARAMETERS.first_dead_ends;
    while !backtracking.attempt(dead_ends as usize, go_on)? {
        dead_ends *= PARAMETERS.growth;
    }
    let only = |v| {
        backtracking
            .domains
            .of(v)
            .iter()
            .position(|&alive| alive)
            .unwrap_or(0) as u32
    };
    Some(model.variables().map(only).collect())
}

struct Backtracking<'a> {
    model: &'a Model,
    adjacency: &'a Adjacency,
    domains: Domains<'a>,
    /// For each label of each variable.
    masses: Vec<f64>,
    /// For each variable, the dead ends that it took part in.
    conflicts: Vec<u32>,
    replies: Replies,
}

/// Workspace: the labels that compete at each place of a term.
#[derive(Default)]
struct Replies {
    labels: Vec<u32>,
    starts: Vec<usize>,
    counts: Vec<u32>,
    picks: Vec<u32>,
}

struct Decision {
    variable: VariableId,
    label: u32,
    /// The domains before it, and the position in the order.
    state: usize,
    position: usize,
}

impl Backtracking<'_> {
    fn masses(&self, v: VariableId) -> &[f64] {
        &self.masses[self.model.label_start()[v.index()]..][..self.model.labels(v)]
    }

    fn order(&self) -> Vec<VariableId> {
        let mut order: Vec<_> = self
            .model
            .variables()
            .filter(|&v| self.domains.size(v) > 1)
            .collect();
        order.sort_by_cached_key(|&v| {
            // Coarse steps keep neighbours of nearly equal mass in the model's order.
            let uncertainty = 16.0
                * self
                    .masses(v)
                    .iter()
                    .fold(1.0, |least, m| (1.0 - m).min(least));
            (
                std::cmp::Reverse(self.conflicts[v.index()]),
                uncertainty as u8,
            )
        });
        order
    }

    /// Whether it labelled everything within so many dead ends. `None` to give up.
    fn attempt(&mut self, mut dead_ends: usize, go_on: &dyn Fn(Work) -> bool) -> Option<bool> {
        let order = self.order();
        self.domains.work += 50 * order.len() as Work;
        let (mut decisions, mut position) = (Vec::<Decision>::new(), 0);
        // The variable of the last dead end is tried first, until it has a label.
        let mut stuck: Option<VariableId> = None;
        loop {
            position += order[position..]
                .iter()
                .take_while(|&&v| self.domains.size(v) == 1)
                .count();
            stuck = stuck.filter(|&v| self.domains.size(v) > 1);
            let Some(variable) = stuck.or(order.get(position).copied()) else {
                return Some(true);
            };
            let (label, state) = (self.best_label(variable), self.domains.removed().len());
            decisions.push(Decision {
                variable,
                label,
                state,
                position,
            });
            let mut outcome = self.domains.assign(variable, label);
            while let Err(Wipeout(emptied)) = outcome.and_then(|()| self.domains.propagate()) {
                let failed = decisions.pop().filter(|_| go_on(self.domains.work))?;
                self.conflicts[emptied.index()] += 1;
                self.conflicts[failed.variable.index()] += 1;
                if dead_ends == 0 {
                    self.domains
                        .undo(decisions.first().unwrap_or(&failed).state);
                    return Some(false);
                }
                self.domains.undo(failed.state);
                (dead_ends, position, stuck) = (dead_ends - 1, failed.position, Some(variable));
                outcome = self.domains.remove(failed.variable, failed.label);
            }
        }
    }

    /// The remaining labels that are heavy. If none has mass, all are.
    fn heavy(&self, v: VariableId) -> impl Iterator<Item = u32> + Clone {
        let masses = (0..).zip(self.masses(v)).zip(self.domains.of(v));
        let masses = masses.filter_map(|(own, &alive)| alive.then_some(own));
        let most = masses.clone().fold(0.0, |most, (_, mass)| mass.max(most));
        masses
            .filter(move |(_, mass)| **mass >= PARAMETERS.heavy * most)
            .map(|(label, _)| label)
    }

    /// The heavy label that is cheapest if every term's other variables give their best replies.
    fn best_label(&mut self, v: VariableId) -> u32 {
        let (model, mut replies) = (self.model, std::mem::take(&mut self.replies));
        let contested = self.heavy(v).nth(1).is_some();
        let mut cost = |label: u32| {
            let edges = self.adjacency.around(v).map(|(w, edge)| {
                let table = model.table(edge, v, w);
                self.heavy(w)
                    .map(|b| table.cost(label as usize, b as usize))
                    .fold(HUGE.forbidden, f64::min)
            });
            let factors = model
                .factors_at(v)
                .iter()
                .map(|&factor| model.factor(factor));
            let factors = factors.map(|factor| self.best_reply(&factor, v, label, &mut replies));
            model.unary(v)[label as usize] + edges.chain(factors).sum::<f64>()
        };
        let scored = self.heavy(v).map(|label| {
            (
                if contested { cost(label) } else { 0.0 },
                -self.masses(v)[label as usize],
                label,
            )
        });
        let best = scored.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let label = best.expect("a variable has a label").2;
        self.domains.work += if contested { 1000 } else { 30 };
        self.replies = replies;
        label
    }

    fn best_reply(
        &self,
        factor: &FactorView<'_>,
        v: VariableId,
        label: u32,
        space: &mut Replies,
    ) -> f64 {
        let Replies {
            labels,
            starts,
            counts,
            picks,
        } = space;
        labels.clear();
        starts.clear();
        counts.clear();
        let mut room = PARAMETERS.most_replies;
        for &w in factor.scope {
            starts.push(labels.len());
            if w == v {
                labels.push(label);
            } else {
                labels.extend(self.heavy(w).take(room));
            }
            counts.push((labels.len() - starts[counts.len()]) as u32);
            room /= counts[counts.len() - 1] as usize;
        }
        picks.clear();
        picks.resize(counts.len(), 0);
        (0..table_size(counts)).fold(HUGE.forbidden, |least, _| {
            let cost = factor
                .table
                .cost(|place| labels[starts[place] + picks[place] as usize]);
            next_tuple(picks, counts);
            least.min(cost)
        })
    }
}
