//! One connected part of the core, and the search for its least excess.

use super::extract::{Extent, Scale, extract};
use super::residual::Residual;
use crate::search::effort::Effort;
use crate::search::network::{Cost, FORBIDDEN};
use crate::search::problem::{Grain, Problem};
use crate::subproblem::Work;

struct Tuning {
    /// The search restarts once better labellings have cut the gap at its root to this share,
    /// because more labels can then be deleted.
    restart_gap: f64,
    /// But not before it has had so many times the work of its setup.
    restart_wait: Work,
    /// Message passing in the setup may read the network so many times.
    setup_passes: Work,
    /// It gets at least this much work.
    least_setup: Work,
    /// A fixed point is too coarse once the labelling costs less than this share of its range.
    coarse: f64,
    /// Rounding moves no labelling's cost by this share of a whole cost, where that is relied on.
    whole_noise: f64,
}

const TUNING: Tuning = Tuning {
    restart_gap: 0.7,
    restart_wait: 2,
    setup_passes: 150,
    least_setup: 5_000_000,
    coarse: 1e-3,
    whole_noise: 1e-5,
};

/// What all regions read in a round.
#[derive(Clone, Copy)]
pub(super) struct Round<'a> {
    pub(super) residual: &'a Residual<'a>,
    /// The best labelling of the model.
    pub(super) labels: &'a [u32],
    /// How far the bound must rise to prove that labelling.
    pub(super) room: f64,
    /// A difference between labellings that is too small to matter, even once for each variable.
    pub(super) negligible: f64,
    /// If all costs are whole: the largest size of a cost that a labelling pays, or of a multiplier.
    pub(super) whole_size: Option<f64>,
    pub(super) seed: u64,
}

struct Search {
    problem: Problem,
    scale: Scale,
    /// The network holds every labelling of finite cost.
    exhaustive: bool,
    spent: Work,
}

pub(super) struct Region {
    pub(super) extent: Extent,
    /// About the entries of its network.
    pub(super) weight: usize,
    /// No labelling has less excess here.
    pub(super) lower: f64,
    /// The excess of the model's best labelling.
    pub(super) excess: f64,
    /// The network's best labelling, if there has been a search.
    best: Vec<u32>,
    /// That has changed since it was last taken.
    improved: bool,
    search: Option<Search>,
    /// The range of the search that solved it, if one has.
    solved_at: Option<f64>,
}

impl Region {
    pub(super) fn new(extent: Extent, residual: &Residual<'_>, labels: &[u32]) -> Self {
        Self {
            weight: extent.terms.iter().map(|&term| residual.weight(term)).sum(),
            lower: 0.0,
            excess: extent.excess(residual, labels),
            best: Vec::new(),
            improved: false,
            search: None,
            solved_at: None,
            extent,
        }
    }

    /// Whether more search here could raise the bound.
    pub(super) fn is_open(&self) -> bool {
        self.lower < self.excess
            && self
                .solved_at
                .is_none_or(|top| self.excess + 1e-9 < TUNING.coarse * top)
    }

    /// Writes the best labelling of the region into one of the model.
    pub(super) fn paste(&self, residual: &Residual<'_>, labels: &mut [u32]) {
        for (&variable, &at) in self.extent.variables.iter().zip(&self.best) {
            labels[variable] = residual.live(variable)[at as usize];
        }
    }

    pub(super) fn take_improved(&mut self) -> bool {
        std::mem::take(&mut self.improved)
    }

    pub(super) fn advance(&mut self, round: Round<'_>, bytes: usize, effort: Effort<'_>) -> Work {
        let mut work = 0;
        let kept = self
            .search
            .take()
            .filter(|search| !self.has_outgrown(search));
        let mut search = kept.unwrap_or_else(|| self.start(round, effort, &mut work));
        let Search {
            problem,
            scale,
            spent,
            exhaustive,
        } = &mut search;
        let cutoff = scale
            .cost((self.lower + round.room).min(self.excess))
            .saturating_add(1);
        let searched = problem.advance(cutoff, bytes, effort);
        *spent += searched;
        let empty = *exhaustive && problem.lower() >= problem.ceiling;
        self.lower = self.lower.max(if empty {
            f64::INFINITY
        } else {
            problem.lower() as f64 / scale.unit
        });
        if problem.best.labels != self.best {
            self.best.clone_from(&problem.best.labels);
            self.improved = true;
        }
        // Closed regions give their memory back.
        self.solved_at = problem.is_closed(cutoff).then_some(scale.top);
        self.search = self.solved_at.is_none().then_some(search);
        work + searched
    }

    fn has_outgrown(
        &self,
        Search {
            problem,
            scale,
            spent,
            ..
        }: &Search,
    ) -> bool {
        let best = problem.best.cost.min(scale.cost(self.excess));
        let narrower = (best - problem.root) as f64
            <= TUNING.restart_gap * (problem.ceiling - problem.root) as f64;
        narrower && *spent >= TUNING.restart_wait * problem.setup
    }

    fn start(&self, round: Round<'_>, effort: Effort<'_>, work: &mut Work) -> Search {
        let exhaustive = self.excess.is_infinite();
        let scale = Scale::new(if exhaustive {
            self.extent.largest_excess(round.residual)
        } else {
            self.excess
        });
        let (network, labels) = extract(round.residual, &self.extent, scale, round.labels);
        let earlier = (!self.best.is_empty()).then(|| self.best.clone());
        let earlier = earlier.filter(|earlier| {
            earlier.len() == labels.len() && labels.len() == self.extent.variables.len()
        });
        let mut start = network.score(labels);
        if let Some(earlier) = earlier
            .map(|labels| network.score(labels))
            .filter(|own| own.cost < start.cost)
        {
            start = earlier;
        }
        let ceiling = start.cost.min(scale.cost(scale.top)) + 1;
        let exhaustive = exhaustive && start.cost == FORBIDDEN;
        let passes = effort.with(
            TUNING
                .least_setup
                .max(TUNING.setup_passes * network.pass_work()),
        );
        let mut problem = Problem::new(
            network,
            start,
            ceiling,
            self.grain(round, scale),
            round.seed,
            passes,
        );
        problem.setup += 5 * self.weight as Work;
        *work += problem.setup;
        Search {
            problem,
            scale,
            exhaustive,
            spent: 0,
        }
    }

    /// With whole costs and no border, labellings differ by whole numbers, up to rounding.
    fn grain(&self, round: Round<'_>, scale: Scale) -> Grain {
        let terms = &round.residual.terms;
        let inside = |&term: &usize| terms.scope(term).all(|v| self.extent.place(v).is_some());
        let owned = |&v: &usize| {
            terms
                .around(v)
                .all(|t| self.extent.terms.binary_search(&t).is_ok())
        };
        let links = self
            .extent
            .terms
            .iter()
            .map(|&term| terms.scope(term).count())
            .sum::<usize>();
        let is_precise = |size: f64| {
            let widest = self
                .extent
                .variables
                .iter()
                .map(|&v| terms.around(v).count())
                .max()
                .unwrap_or(0);
            let each =
                2.0 / scale.unit + 8.0 * f64::EPSILON * (size * (2 + widest) as f64 + scale.top);
            each * ((links + self.extent.variables.len()) as f64) < TUNING.whole_noise
        };
        let closed =
            || self.extent.terms.iter().all(inside) && self.extent.variables.iter().all(owned);
        let units = |excess: f64| (excess.min(scale.top) * scale.unit) as Cost;
        if round.whole_size.is_some_and(is_precise) && closed() {
            return Grain {
                skip: units(1.0 - 2.0 * TUNING.whole_noise),
                noise: units(TUNING.whole_noise),
            };
        }
        Grain {
            skip: units(round.negligible),
            noise: units(round.negligible),
        }
    }
}
