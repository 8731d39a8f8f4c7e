//! Proves the labelling of a montage on its core, so that only that needs tables.
//!
//! The core is the patches where the LP is fractional or the labelling pays more than the bound. It
//! is searched like any model, and grows while its best labelling does not fit the pixels around it.

use std::ops::ControlFlow;

use super::prover::permitted_gap;
use crate::engine::Marginals;
use crate::model::Implicit;
use crate::relaxation::ModelRows;
use crate::seams::{Core, CoreModel};
use crate::search::TINY_LIMITS;
use crate::solve::{self, Record, Settings, SolveError, Status, Tightening};

struct Parameters {
    /// Of the patches that the core is made of.
    side: usize,
    /// The share of the permitted gap that may lie outside the core.
    outside: f64,
    /// The share of the rest that the core's search may leave. What remains is for rounding.
    inside: f64,
    /// Bytes for each pixel of the core and each entry of its tables, with the search's copies.
    pixel_bytes: usize,
    entry_bytes: usize,
    /// A model can have no more variables than this with their edges.
    most_pixels: usize,
}

const PARAMETERS: Parameters = Parameters {
    side: if TINY_LIMITS { 2 } else { 32 },
    outside: 0.1,
    inside: 0.99,
    pixel_bytes: 600,
    entry_bytes: 32,
    most_pixels: 1 << 28,
};

/// Searches a model whose LP is solved. Continues if it cannot close the gap.
pub(super) type Prove =
    fn(&mut Record<'_>, Option<Tightening>) -> Result<ControlFlow<Status>, SolveError>;

/// Goes on from the seam stage. Continues if the gap cannot be closed.
pub(super) fn run(
    record: &mut Record<'_>,
    implicit: &Implicit,
    tightening: Option<Tightening>,
    prove: Prove,
) -> Result<ControlFlow<Status>, SolveError> {
    let point = record.go_beyond_lp();
    record.stage = "core";
    record.offer_preview(None);
    let Some(mut core) = first_core(record, implicit, point.as_ref()) else {
        return Ok(ending(record));
    };
    let mut reach = 1;
    loop {
        // Cut the core out, if there is room for it.
        let [pixels, entries] = core.size();
        let bytes = PARAMETERS.pixel_bytes * pixels + PARAMETERS.entry_bytes * entries;
        if pixels > PARAMETERS.most_pixels || !record.budget.has_memory(bytes as u64) {
            return Ok(ControlFlow::Break(Status::MemoryLimit));
        }
        record.active_share = pixels as f64 / record.model.variable_count() as f64;
        let spell_out = || core.spell_out(&record.budget);
        let Some(model) = record.profile.time("core", spell_out) else {
            return Ok(ending(record));
        };

        // Search it, until the montage is proven or the core turns out too small.
        let search = CoreRun {
            record,
            implicit,
            core: &mut core,
            model: &model,
            fused: f64::INFINITY,
        };
        let verdict = search.run(point.as_ref(), tightening, prove)?;
        if verdict.is_break() {
            return Ok(verdict);
        }

        // Let it grow, ever faster.
        reach *= 2;
        if !core.grow(reach) {
            return Ok(ControlFlow::Continue(()));
        }
    }
}

fn ending(record: &Record<'_>) -> ControlFlow<Status> {
    record
        .spent_budget()
        .map_or(ControlFlow::Continue(()), ControlFlow::Break)
}

/// `None` if the budget is spent, or no messages are of full resolution.
fn first_core<'a>(
    record: &mut Record<'_>,
    implicit: &'a Implicit,
    point: Option<&Marginals>,
) -> Option<Core<'a>> {
    let costs = &*implicit.costs;
    let multipliers = record.multipliers()?;
    let stored = &multipliers.messages_for(record.model)?.stored;
    let messages = (stored.level == 0).then(|| stored.load(costs))?;
    drop(multipliers);
    let labelling = implicit.present.chosen(&record.labels);
    let measure = || Core::new(costs, PARAMETERS.side, messages, labelling, &record.budget);
    let mut core = record.profile.time("core", measure)?;

    let width = implicit.grid().width;
    for run in point.into_iter().flat_map(Marginals::runs) {
        let first = run.start % width;
        core.add(run.start / width, first..first + run.len());
    }
    core.add_costly(PARAMETERS.outside * permitted_gap(record, record.lower));
    core.grow(1);
    Some(core)
}

/// The search of one core, in a record of its own.
struct CoreRun<'s, 'r, 'c> {
    record: &'s mut Record<'r>,
    implicit: &'s Implicit,
    core: &'s mut Core<'c>,
    model: &'s CoreModel,
    /// The core's energy when its labelling was last fused with the montage's.
    fused: f64,
}

impl CoreRun<'_, '_, '_> {
    /// Breaks if the montage's run ends.
    fn run(
        mut self,
        point: Option<&Marginals>,
        tightening: Option<Tightening>,
        prove: Prove,
    ) -> Result<ControlFlow<Status>, SolveError> {
        let permitted = permitted_gap(self.record, self.record.lower);
        let labels = self.core.labels(self.model);
        let estimate = self.restrict(point, &labels);
        let settings = Settings {
            gap: 0.0,
            least_tolerance: PARAMETERS.inside * (permitted - self.core.excess_outside()),
            start: Some(labels),
            seed: self.record.settings.seed,
            keep_multipliers: true,
            exact: true,
            ..Settings::default()
        };
        let model = &self.model.model;
        let budget = self.record.budget.clone();
        let mut verdict = ControlFlow::Continue(());
        let mut observer = |inner: &mut Record<'_>| {
            if verdict.is_continue() {
                verdict = self.take_results(inner);
            }
            let is_too_small = inner.energy < self.record.energy - permitted;
            match verdict.is_break() || is_too_small {
                true => ControlFlow::Break(Status::Interrupted),
                false => ControlFlow::Continue(()),
            }
        };
        let mut inner = Record::new(model, &settings, &mut observer, None)?;
        inner.budget = budget;
        solve::start_on_core(&mut inner, estimate);
        if inner.iteration().is_continue() {
            let _ = prove(&mut inner, tightening)?;
            // The observer has yet to hear of a proof.
            let _ = inner.iteration();
        }
        let phases = std::mem::take(&mut inner.profile.0);
        drop(inner);
        phases
            .into_iter()
            .for_each(|phase| self.record.profile.merge(phase));
        Ok(verdict)
    }

    /// Gives the montage the core's bound and labelling, as an iteration of its run.
    fn take_results(&mut self, inner: &Record<'_>) -> ControlFlow<Status> {
        if inner.energy < self.fused {
            self.fused = inner.energy;
            let (labelling, energy) = self.core.fuse(self.model, &inner.labels);
            if energy < self.record.energy {
                let labels = ModelRows::of(self.implicit).labels(labelling);
                self.record.offer_scored_labels(labels, energy);
            }
        }
        self.record.offer_outside_bound(inner.lower);
        self.record.stage = inner.stage;
        self.record.offer_preview(None);
        self.record.iteration()
    }

    /// The core's part of the LP's point, or its `labels` if there is none.
    fn restrict(&self, point: Option<&Marginals>, labels: &[u32]) -> Marginals {
        let Some(point) = point else {
            return Marginals::integral(labels.to_vec());
        };
        let present = &self.implicit.present;
        let masses = |pixel @ [x, y]: [usize; 2]| {
            let own = point.of(y * present.size()[0] + x).map(|(label, mass)| {
                let name = present
                    .at(x, y)
                    .nth(label as usize)
                    .expect("a label of the pixel");
                (self.model.number(pixel, name), mass)
            });
            own.collect::<Vec<_>>().into_iter()
        };
        Marginals::from_weights(self.model.pixels().map(masses))
    }
}
