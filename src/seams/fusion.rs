//! Takes the better of two labellings in each connected component where they differ.

use crate::base::disjoint_sets::DisjointSets;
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

    /// No edge joins two components, so each is decided alone.
    pub(super) fn fuse(&mut self, other: &Self, wraps: bool) {
        let components = Components::new(self.labelling.differences(&other.labelling), wraps);
        let mut gain = vec![0.0; components.leaders.len()];
        for (charges, sign) in [(&self.charges, 1.0), (&other.charges, -1.0)] {
            for charge in charges {
                if let Some(component) = components.of(charge) {
                    gain[component] += sign * f64::from(charge.cost);
                }
            }
        }
        let is_taken = |charge: &Charge| {
            components
                .of(charge)
                .is_some_and(|component| gain[component] > 0.0)
        };
        self.charges.retain(|charge| !is_taken(charge));
        self.charges
            .extend(other.charges.iter().copied().filter(is_taken));
        self.energy = total(&self.charges);
        self.labelling = self.labelling.patched(&other.labelling, |y, row| {
            let runs = components
                .runs
                .row(y)
                .iter()
                .zip(&components.leaders[components.runs.first_of(y)..]);
            row.extend(
                runs.filter(|&(_, &leader)| gain[leader as usize] > 0.0)
                    .map(|(&run, _)| run),
            );
        });
    }
}

/// The connected parts of a set of pixels.
struct Components {
    /// All of label 0.
    runs: Spans,
    /// For each run, the one that names its component.
    leaders: Vec<u32>,
}

impl Components {
    fn new(runs: Spans, wraps: bool) -> Self {
        let [width, height] = runs.size();
        let mut sets = DisjointSets::new(runs.first_of(height));
        for y in 0..height {
            let own = runs.row(y);
            let below = runs.row(y + 1);
            for (at, run) in (runs.first_of(y)..).zip(own) {
                let first = below.partition_point(|other| other.end <= run.start);
                let count = below[first..].partition_point(|other| other.start < run.end);
                for other in first..first + count {
                    sets.join([at, runs.first_of(y + 1) + other]);
                }
            }
            if let (Some(Span { start: 0, .. }), Some(last)) = (own.first(), own.last())
                && wraps
                && last.end as usize == width
            {
                sets.join([runs.first_of(y), runs.first_of(y + 1) - 1]);
            }
        }
        let leaders = sets.into_leaders();
        Self { runs, leaders }
    }

    /// The component that a charge touches.
    fn of(&self, charge: &Charge) -> Option<usize> {
        let at = |x: u32, y: u32| {
            let row = self.runs.row(y as usize);
            let at = row.partition_point(|run| run.end <= x);
            (row.get(at)?.start <= x)
                .then(|| self.leaders[self.runs.first_of(y as usize) + at] as usize)
        };
        let &Charge { x, y, edge, .. } = charge;
        at(x, y).or_else(|| match edge? {
            Direction::Right => at((x + 1) % self.runs.size()[0] as u32, y),
            Direction::Down => at(x, y + 1),
        })
    }
}
