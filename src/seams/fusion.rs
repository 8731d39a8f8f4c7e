//! Takes the better of two labellings in each connected region where they differ.

use crate::model::{Charge, Direction, SeamCosts, Span, Spans, charges, total};

/// A labelling with what it pays.
pub(super) struct Scored {
    pub(super) labelling: Spans,
    pub(super) energy: f64,
    charges: Vec<Charge>,
}

impl Scored {
    pub(super) fn new(source: &dyn SeamCosts, labelling: Spans) -> Self {
        let charges = charges(source, &labelling);
        Self {
            labelling,
            energy: total(&charges),
            charges,
        }
    }

    /// What an edge of its seams typically costs; zero if it pays nothing.
    pub(super) fn median_charge(&self) -> f64 {
        let mut costs: Vec<f32> = self.charges.iter().map(|charge| charge.cost).collect();
        costs.sort_unstable_by(f32::total_cmp);
        costs.get(costs.len() / 2).map_or(0.0, |&cost| cost.into())
    }

    /// No edge joins two regions, so each is decided alone.
    pub(super) fn fuse(&mut self, other: &Self, wraps: bool) {
        let regions = Regions::new(self.labelling.differences(&other.labelling), wraps);
        let mut gain = vec![0.0; regions.root.len()];
        for (charges, sign) in [(&self.charges, 1.0), (&other.charges, -1.0)] {
            for charge in charges {
                if let Some(region) = regions.of(charge) {
                    gain[region] += sign * f64::from(charge.cost);
                }
            }
        }
        let is_taken =
            |charge: &Charge| regions.of(charge).is_some_and(|region| gain[region] > 0.0);
        self.charges.retain(|charge| !is_taken(charge));
        self.charges
            .extend(other.charges.iter().copied().filter(is_taken));
        self.energy = total(&self.charges);
        self.labelling = self.labelling.patched(&other.labelling, |y, row| {
            let runs = regions
                .runs
                .row(y)
                .iter()
                .zip(&regions.root[regions.runs.first_of(y)..]);
            row.extend(
                runs.filter(|&(_, &root)| gain[root] > 0.0)
                    .map(|(&run, _)| run),
            );
        });
    }
}

/// The connected parts of a set of pixels.
struct Regions {
    /// All of label 0.
    runs: Spans,
    /// For each run, the one that names its region.
    root: Vec<usize>,
}

impl Regions {
    fn new(runs: Spans, wraps: bool) -> Self {
        let [width, height] = runs.size();
        let mut root: Vec<usize> = (0..runs.first_of(height)).collect();
        let find = |root: &mut [usize], mut at: usize| {
            while root[at] != at {
                root[at] = root[root[at]];
                at = root[at];
            }
            at
        };
        let mut join = |a: usize, b: usize| {
            let [a, b] = [a, b].map(|at| find(&mut root, at));
            root[a.max(b)] = a.min(b);
        };
        for y in 0..height {
            let (own, below) = (runs.row(y), runs.row(y + 1));
            for (at, run) in (runs.first_of(y)..).zip(own) {
                let first = below.partition_point(|other| other.end <= run.start);
                let count = below[first..].partition_point(|other| other.start < run.end);
                (first..first + count).for_each(|other| join(at, runs.first_of(y + 1) + other));
            }
            if let (Some(Span { start: 0, .. }), Some(last)) = (own.first(), own.last())
                && wraps
                && last.end as usize == width
            {
                join(runs.first_of(y), runs.first_of(y + 1) - 1);
            }
        }
        (0..root.len()).for_each(|at| root[at] = root[root[at]]);
        Self { runs, root }
    }

    /// The region that a charge touches.
    fn of(&self, charge: &Charge) -> Option<usize> {
        let at = |x: u32, y: u32| {
            let row = self.runs.row(y as usize);
            let at = row.partition_point(|run| run.end <= x);
            (row.get(at)?.start <= x).then(|| self.root[self.runs.first_of(y as usize) + at])
        };
        let &Charge { x, y, edge, .. } = charge;
        at(x, y).or_else(|| match edge? {
            Direction::Right => at((x + 1) % self.runs.size()[0] as u32, y),
            Direction::Down => at(x, y + 1),
        })
    }
}
