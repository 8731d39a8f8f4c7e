//! Optimal transport by successive shortest paths.

use crate::kernels::{Lanes, Simd, WIDTH, argmin, flat, flat_mut};

/// A mass this small is rounding error. Shipping it at a huge cost would spoil the total.
pub(crate) const DUST: f64 = 1e-14;

/// Supply and demand were rounded separately, so this much may find no place.
pub(crate) const LEFTOVER: f64 = 1e-12;

/// Scratch for transport problems. It allocates only to grow.
#[derive(Debug, Default)]
pub struct Transport {
    flow: Vec<f64>,
    demand: Vec<f64>,
    row_potential: Vec<f64>,
    column_potential: Vec<Lanes>,
    /// Tentative distances; infinite for closed columns.
    distance: Vec<Lanes>,
    /// Infinite for closed columns and padding, and zero for the rest.
    barrier: Vec<Lanes>,
    /// The row from which each column was reached, and the column from which each row was.
    from_row: Vec<usize>,
    from_column: Vec<Option<usize>>,
    /// The rows and columns that a search closed, with their distances.
    closed_rows: Vec<(usize, f64)>,
    closed_columns: Vec<(usize, f64)>,
}

impl Transport {
    /// The least cost of moving `supply` to `demand`, or `None` if infinite costs block it.
    ///
    /// Both hold positive masses that sum to one. `costs` has a row for each supply.
    #[inline(always)]
    pub fn solve<S: Simd>(
        &mut self,
        simd: S,
        costs: &[f64],
        supply: &[f64],
        demand: &[f64],
    ) -> Option<f64> {
        let total = match (supply, demand) {
            ([_], masses) | (masses, [_]) => total(costs, masses),
            (&[a, b], &[c, d]) => {
                // One free parameter, so the best plan fills a diagonal as far as it can.
                let straight = [a.min(c), (a - c).max(0.0), (c - a).max(0.0), b.min(d)];
                let crossed = [(a - d).max(0.0), a.min(d), b.min(c), (d - a).max(0.0)];
                total(costs, &straight).min(total(costs, &crossed))
            }
            _ => self.ship(simd, costs, supply, demand),
        };
        total.is_finite().then_some(total)
    }

    #[inline(always)]
    fn ship<S: Simd>(&mut self, simd: S, costs: &[f64], supply: &[f64], demand: &[f64]) -> f64 {
        refill(&mut self.flow, costs.len(), 0.0);
        refill(&mut self.row_potential, supply.len(), 0.0);
        refill(
            &mut self.column_potential,
            demand.len().div_ceil(WIDTH),
            Lanes::ZERO,
        );
        refill(&mut self.from_row, demand.len(), 0);
        self.demand.clear();
        self.demand.extend_from_slice(demand);
        for (source, &mass) in supply.iter().enumerate() {
            let mut left = mass;
            while left > DUST {
                match self.search(simd, costs, source) {
                    Some(sink) => left -= self.augment(source, sink, left),
                    None if left <= LEFTOVER => break,
                    None => return f64::INFINITY,
                }
            }
        }
        total(costs, &self.flow)
    }

    /// Dijkstra on reduced costs, to the nearest column with demand left.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, costs: &[f64], source: usize) -> Option<usize> {
        let (rows, columns) = (self.row_potential.len(), self.demand.len());
        refill(&mut self.distance, columns.div_ceil(WIDTH), Lanes::INFINITY);
        refill(&mut self.barrier, columns.div_ceil(WIDTH), Lanes::ZERO);
        refill(&mut self.from_column, rows, None);
        self.closed_rows.clear();
        self.closed_columns.clear();
        self.close_row(simd, costs, source, 0.0);
        let (sink, length) = loop {
            let (column, distance) = argmin(simd, &self.distance);
            if distance == f64::INFINITY {
                return None;
            }
            if self.demand[column] > DUST {
                break (column, distance);
            }
            flat_mut(&mut self.distance)[column] = f64::INFINITY;
            flat_mut(&mut self.barrier)[column] = f64::INFINITY;
            self.closed_columns.push((column, distance));
            for row in 0..source {
                if self.flow[row * columns + column] > 0.0 && self.from_column[row].is_none() {
                    self.from_column[row] = Some(column);
                    self.close_row(simd, costs, row, distance);
                }
            }
        };
        for &(row, distance) in &self.closed_rows {
            self.row_potential[row] += length - distance;
        }
        for &(column, distance) in &self.closed_columns {
            flat_mut(&mut self.column_potential)[column] -= length - distance;
        }
        Some(sink)
    }

    #[inline(always)]
    fn close_row<S: Simd>(&mut self, simd: S, costs: &[f64], row: usize, distance: f64) {
        self.closed_rows.push((row, distance));
        let costs = &costs[row * self.demand.len()..][..self.demand.len()];
        let base = simd.splat(distance - self.row_potential[row]);
        for (at, known) in self.distance.iter_mut().enumerate() {
            let cost = simd.load_head(&costs[at * WIDTH..], simd.splat(f64::INFINITY));
            let reduced = simd.sub(cost, simd.load(&self.column_potential[at].0));
            let offer = simd.add(simd.add(base, reduced), simd.load(&self.barrier[at].0));
            let mut better = simd.less(offer, simd.load(&known.0));
            *known = simd.lanes(simd.min(offer, simd.load(&known.0)));
            while better != 0 {
                self.from_row[at * WIDTH + better.trailing_zeros() as usize] = row;
                better &= better - 1;
            }
        }
    }

    /// Ships as much as the path allows, and returns how much.
    fn augment(&mut self, source: usize, sink: usize, supply: f64) -> f64 {
        let columns = self.demand.len();
        let first = (self.from_row[sink], sink);
        let next = |&(row, _): &(usize, usize)| {
            self.from_column[row].map(|column| (self.from_row[column], column))
        };
        let mut amount = supply.min(self.demand[sink]);
        for (row, _) in std::iter::successors(Some(first), next) {
            if let Some(column) = self.from_column[row] {
                amount = amount.min(self.flow[row * columns + column]);
            }
        }
        for (row, column) in std::iter::successors(Some(first), next) {
            self.flow[row * columns + column] += amount;
            match self.from_column[row] {
                Some(column) => self.flow[row * columns + column] -= amount,
                None => debug_assert_eq!(row, source),
            }
        }
        self.demand[sink] -= amount;
        debug_assert!(
            flat(&self.column_potential)
                .iter()
                .all(|potential| potential.is_finite())
        );
        amount
    }
}

#[inline(always)]
fn total(costs: &[f64], flow: &[f64]) -> f64 {
    flow.iter()
        .zip(costs)
        .filter(|(flow, _)| **flow > DUST)
        .map(|(flow, cost)| flow * cost)
        .sum()
}

#[inline(always)]
fn refill<T: Clone>(values: &mut Vec<T>, length: usize, value: T) {
    values.clear();
    values.resize(length, value);
}
