//! Optimal transport between any number of marginals, by the simplex method.

use crate::model::factors::next_tuple;
use crate::subproblem::Work;

/// A smaller mass is rounding error. Shipping it at a huge cost would spoil the total.
pub(super) const DUST: f64 = 1e-14;

/// The marginals were rounded separately, so this much may find no place.
pub(super) const LEFTOVER: f64 = 1e-12;

struct Parameters {
    /// With more tuples than this, only one plan is tried: the one that couples the labels in order.
    most_tuples: usize,
    /// With more constraints than this too, since the inverse of the basis is dense.
    most_rows: usize,
    /// Pivots for each constraint. Far fewer are usual, so this only ends a cycle.
    pivots: usize,
    /// The basis has small whole entries, so anything less in its inverse is a zero.
    zero: f64,
}

const PARAMETERS: Parameters = Parameters {
    most_tuples: 4096,
    most_rows: 128,
    pivots: 20,
    zero: 1e-9,
};

/// A distribution over the tuples of some variables with given marginals, and the room to find it.
///
/// One constraint says that the masses sum to one, and one more stands for each label of a
/// variable's support but its first. Each starts with a slack, which must be driven out.
#[derive(Debug, Default)]
pub(crate) struct Coupling {
    shape: Vec<u32>,
    picks: Vec<u32>,
    /// The allowed tuples: their labels, the constraints that they count in, and their costs.
    labels: Vec<u32>,
    rows: Vec<u32>,
    costs: Vec<f64>,
    /// For each constraint: the basic tuple or `None` for the slack, and its mass.
    basis: Vec<Option<usize>>,
    masses: Vec<f64>,
    inverse: Vec<f64>,
    /// For each constraint, the duals of the slacks' mass and of the cost.
    duals: Vec<[f64; 2]>,
    column: Vec<f64>,
    work: Work,
}

impl Coupling {
    /// The cost of a plan, the least unless the supports are large. `None` if forbidden tuples leave
    /// none. `marginals` holds each variable's labels with their positive masses.
    pub(crate) fn solve(
        &mut self,
        marginals: &[&[(u32, f64)]],
        cost: impl Fn(&[u32]) -> f64,
    ) -> Option<f64> {
        self.shape.clear();
        self.shape
            .extend(marginals.iter().map(|own| own.len() as u32));
        self.picks.clear();
        self.picks.resize(marginals.len(), 0);
        self.labels.clear();
        self.costs.clear();
        self.basis.clear();
        self.masses.clear();
        let mixed = marginals.iter().filter(|own| own.len() > 1).count();
        if mixed < 2 || !Self::can_optimise(marginals) {
            self.couple_in_order(marginals, cost);
        } else {
            self.list_tuples(marginals, cost);
            self.optimise(marginals);
        }
        let basic = self
            .basis
            .iter()
            .zip(&self.masses)
            .filter(|(_, mass)| **mass > DUST);
        let (mut total, mut unplaced) = (0.0, 0.0);
        for (tuple, mass) in basic {
            match tuple
                .map(|tuple| self.costs[tuple])
                .filter(|cost| cost.is_finite())
            {
                Some(cost) => total += mass * cost,
                None => unplaced += mass,
            }
        }
        (unplaced <= LEFTOVER).then_some(total)
    }

    /// The work of the simplex method since the last call.
    pub(super) fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }

    /// Whether the supports are small enough for the simplex method.
    pub(super) fn can_optimise(marginals: &[&[(u32, f64)]]) -> bool {
        let sizes = marginals.iter().map(|own| own.len());
        let rows = sizes.clone().map(|size| size - 1).sum::<usize>() + 1;
        sizes.fold(1, usize::saturating_mul) <= PARAMETERS.most_tuples
            && rows <= PARAMETERS.most_rows
    }

    /// The tuples and masses of the last plan. If there was none, some mass is missing.
    pub(crate) fn plan(&self) -> impl Iterator<Item = (&[u32], f64)> {
        let labels = |tuple: usize| &self.labels[tuple * self.shape.len()..][..self.shape.len()];
        let basic = self
            .basis
            .iter()
            .zip(&self.masses)
            .filter(|(_, mass)| **mass > DUST);
        basic.filter_map(move |(tuple, &mass)| Some((labels((*tuple)?), mass)))
    }

    /// Appends the picked tuple.
    fn push_tuple(&mut self, marginals: &[&[(u32, f64)]], cost: &impl Fn(&[u32]) -> f64) {
        let first = self.labels.len();
        self.labels.extend(
            marginals
                .iter()
                .zip(&self.picks)
                .map(|(own, &at)| own[at as usize].0),
        );
        self.costs.push(cost(&self.labels[first..]));
    }

    /// Lays each variable's masses along `[0, 1]`, and takes one tuple for each piece.
    fn couple_in_order(&mut self, marginals: &[&[(u32, f64)]], cost: impl Fn(&[u32]) -> f64) {
        self.column.clear();
        self.column.extend(marginals.iter().map(|own| own[0].1));
        let mut from = 0.0;
        loop {
            let open = (0..marginals.len()).filter(|&at| self.picks[at] + 1 < self.shape[at]);
            let next = open.min_by(|&a, &b| self.column[a].total_cmp(&self.column[b]));
            let to = next.map_or(1.0, |place| self.column[place]);
            self.basis.push(Some(self.costs.len()));
            self.masses.push(to - std::mem::replace(&mut from, to));
            self.push_tuple(marginals, &cost);
            let Some(place) = next else { return };
            self.picks[place] += 1;
            self.column[place] += marginals[place][self.picks[place] as usize].1;
        }
    }

    /// A first label counts in the constraint after the last, whose dual stays zero.
    fn list_tuples(&mut self, marginals: &[&[(u32, f64)]], cost: impl Fn(&[u32]) -> f64) {
        self.masses.push(1.0);
        self.masses.extend(
            marginals
                .iter()
                .flat_map(|own| &own[1..])
                .map(|&(_, mass)| mass),
        );
        self.rows.clear();
        loop {
            self.push_tuple(marginals, &cost);
            let mut first = 0;
            for (&pick, &count) in self.picks.iter().zip(&self.shape) {
                self.rows.push(if pick == 0 {
                    self.masses.len() as u32
                } else {
                    first + pick
                });
                first += count - 1;
            }
            if !next_tuple(&mut self.picks, &self.shape) {
                return;
            }
        }
    }

    fn optimise(&mut self, marginals: &[&[(u32, f64)]]) {
        let count = self.masses.len();
        self.basis.resize(count, None);
        self.inverse.clear();
        self.inverse.resize(count * (count + 1), 0.0);
        (0..count).for_each(|row| self.inverse[row * (count + 1) + row] = 1.0);
        for _ in 0..PARAMETERS.pivots * count {
            self.work += 2 * (self.rows.len() + count * count) as Work;
            let Some(tuple) = self.entering(marginals.len()) else {
                return;
            };
            self.pivot(tuple, marginals.len());
        }
    }

    /// The tuple that lowers the slacks' mass most, or else the cost.
    fn entering(&mut self, arity: usize) -> Option<usize> {
        let width = self.masses.len() + 1;
        self.duals.clear();
        self.duals.resize(width, [0.0; 2]);
        let mut size: f64 = 0.0;
        for (tuple, row) in self.basis.iter().zip(self.inverse.chunks_exact(width)) {
            let (goal, weight) = tuple.map_or((0, 1.0), |tuple| (1, self.costs[tuple]));
            self.duals
                .iter_mut()
                .zip(row)
                .for_each(|(dual, entry)| dual[goal] += weight * entry);
            size = size.max(goal as f64 * weight.abs());
        }
        let (mut best, mut least) = (None, [0.0, -1e-13 * size]);
        for (tuple, (rows, &cost)) in self.rows.chunks_exact(arity).zip(&self.costs).enumerate() {
            let dual = |goal: usize| {
                rows.iter().fold(self.duals[0][goal], |sum, &row| {
                    sum + self.duals[row as usize][goal]
                })
            };
            let reduced = [-dual(0), cost - dual(1)];
            let better = reduced[0] < least[0] - PARAMETERS.zero
                || (reduced[0] < least[0] + PARAMETERS.zero && reduced[1] < least[1]);
            if better && cost.is_finite() {
                (best, least) = (Some(tuple), reduced);
            }
        }
        best
    }

    fn pivot(&mut self, tuple: usize, arity: usize) {
        let (width, rows) = (self.masses.len() + 1, &self.rows[tuple * arity..][..arity]);
        let entry = |row: &[f64]| rows.iter().fold(row[0], |sum, &at| sum + row[at as usize]);
        self.column.clear();
        self.column
            .extend(self.inverse.chunks_exact(width).map(entry));
        let ratio = |row: usize| self.masses[row].max(0.0) / self.column[row];
        let blocking = (0..width - 1).filter(|&row| self.column[row] > PARAMETERS.zero);
        let Some(leaving) = blocking.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else {
            return;
        };
        let (step, scale) = (ratio(leaving), self.column[leaving]);
        self.inverse[leaving * width..][..width]
            .iter_mut()
            .for_each(|entry| *entry /= scale);
        for row in (0..width - 1).filter(|&row| row != leaving && self.column[row] != 0.0) {
            self.masses[row] -= step * self.column[row];
            for at in 0..width {
                self.inverse[row * width + at] -=
                    self.column[row] * self.inverse[leaving * width + at];
            }
        }
        (self.basis[leaving], self.masses[leaving]) = (Some(tuple), step);
    }
}

#[cfg(test)]
mod tests {
    use crate::kernels::{Portable, Transport};

    use super::*;

    fn random_marginal(rng: &mut fastrand::Rng) -> Vec<(u32, f64)> {
        let weights: Vec<f64> = (0..rng.usize(1..5))
            .map(|_| f64::from(rng.u8(1..4)))
            .collect();
        (0..)
            .zip(
                weights
                    .iter()
                    .map(|weight| weight / weights.iter().sum::<f64>()),
            )
            .collect()
    }

    /// A chain of two pairwise costs is coupled at the sum of its two transport costs.
    #[test]
    fn a_chain_costs_what_its_two_transports_cost() {
        let (mut rng, mut coupling) = (fastrand::Rng::with_seed(0), Coupling::default());
        for _ in 0..2000 {
            let marginals = [(); 3].map(|()| random_marginal(&mut rng));
            let mut cost = || {
                if rng.u8(..8) == 0 {
                    f64::INFINITY
                } else {
                    f64::from(rng.i8(-5..5))
                }
            };
            let tables = [0, 1].map(|at| -> Vec<f64> {
                (0..marginals[at].len() * marginals[at + 1].len())
                    .map(|_| cost())
                    .collect()
            });
            let masses = |at: usize| marginals[at].iter().map(|own| own.1).collect::<Vec<_>>();
            let transport = |at: usize| {
                Transport::default().solve(Portable, &tables[at], &masses(at), &masses(at + 1))
            };
            let pair = |at: usize, tuple: &[u32]| {
                tables[at][tuple[at] as usize * marginals[at + 1].len() + tuple[at + 1] as usize]
            };
            let found = coupling.solve(&marginals.each_ref().map(|own| &own[..]), |t| {
                pair(0, t) + pair(1, t)
            });
            match (found, transport(0).zip(transport(1))) {
                (Some(found), Some((first, second))) => {
                    assert!((found - first - second).abs() < 1e-9)
                }
                (found, expected) => assert!(found.is_none() && expected.is_none()),
            }
        }
    }
}
