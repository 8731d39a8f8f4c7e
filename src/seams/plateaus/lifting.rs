//! Brings what a submodel has gained back to the pixels, and cuts the patches that this changes anew.

use rayon::prelude::*;

use super::bundles::{Bundles, Crossings, Limit};
use super::edges::{Edges, Grid};
use super::parameters::Parameters;
use super::partition::{self, DECIDED, Partition};
use super::patches::{Neighbour, Patches};
use super::pixels::Pixels;
use super::wire::{Wire, put, share, take};
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::parallel::PerThread;
use crate::model::{Direction, Spans};
use crate::seams::messages::{GridMessages, Update};
use crate::seams::monitor::Monitor;
use crate::seams::stop::{self, Stopped};
use crate::submodel::Submodel;

/// One thread's workspace.
#[derive(Default)]
pub(super) struct Worker {
    pixels: Pixels,
    partition: partition::Scratch,
}

/// Ranks lift together, each on its own patches. After a stop, the patches no longer fit the messages.
pub(super) struct Lifting<'a> {
    pub(super) parameters: Parameters,
    pub(super) budget: &'a Budget,
    /// What a cost of 1 is in the messages' unit.
    pub(super) cost_unit: f64,
    pub(super) workers: &'a PerThread<Worker>,
    /// No piece crosses its seams.
    pub(super) labelling: &'a Spans,
    /// A patch that is left with a larger deficit gets a smaller cap.
    pub(super) allowed_loss: f64,
}

/// A patch after balancing.
struct Balanced {
    partition: Partition,
    inner: Bundles,
    cap: f64,
}

impl Lifting<'_> {
    /// Cuts the `chosen` patches into pieces from nothing, within which the pixels agree on their best
    /// label if they can.
    pub(super) fn begin(
        &self,
        patches: &mut Patches<'_>,
        messages: &mut GridMessages,
        chosen: &[bool],
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stopped> {
        messages.trade(patches.tiling.source, false);
        for patch in patches.marked_mut(chosen) {
            patch.partition = Partition::default();
            patch.cap = (self.parameters.cap.first * self.cost_unit).ceil();
        }
        self.balance(patches, messages, chosen, None, monitor)
    }

    /// Gives the pixels' edges what the last submodel has moved. Returns which patches change.
    pub(super) fn lift(
        &self,
        patches: &mut Patches<'_>,
        messages: &mut GridMessages,
        model: &Submodel,
        monitor: &mut Monitor<'_>,
    ) -> Result<Vec<bool>, Stopped> {
        // Find the patches that change, and those whose cap has held the step back.
        let cap = self.parameters.cap;
        let losses = patches.all.iter().map(|patch| patch.partition.loss);
        let mut changes: Vec<bool> = losses.map(|loss| loss > 0).collect();
        let mut is_cap_binding = vec![false; patches.all.len()];
        for (at, patch) in patches.all.iter().enumerate() {
            for (neighbour, bundles) in Neighbour::ALL.into_iter().zip(&patch.bundles) {
                if bundles.have_moved(model) {
                    let used = bundles.used_share(model);
                    for end in neighbour.of(at, &patches.tiling).into_iter().chain([at]) {
                        changes[end] = true;
                        is_cap_binding[end] |= used >= cap.binding_share;
                    }
                }
            }
        }
        for patch in patches.marked_mut(&is_cap_binding) {
            let grown = cap.growth * patch.cap;
            patch.cap = grown.min(cap.most * self.cost_unit).round();
        }

        // A patch needs all the messages that enter it before it can be balanced.
        let tiling = &patches.tiling;
        let senders: Vec<usize> = tiling.own().filter(|&at| changes[at]).collect();
        let sent = tiling.rewrite(messages, &senders, monitor, &|at, grid, updates| {
            self.lift_borders(patches, at, grid, model, updates);
        });
        stop::agree(&tiling.source.territory(), sent)?;
        messages.trade(tiling.source, false);

        self.balance(patches, messages, &changes, Some(model), monitor)?;
        Ok(changes)
    }

    /// Lifts the bundles from a patch to the next ones.
    fn lift_borders(
        &self,
        patches: &Patches<'_>,
        at: usize,
        grid: Grid<'_>,
        model: &Submodel,
        updates: &mut Vec<Update>,
    ) {
        let edges = &mut self.workers.mine().pixels.edges;
        for directions in Direction::BOTH.chunks(1) {
            let bundles = &patches.all[at].bundles[Neighbour::Next(directions[0]).index()];
            if bundles.have_moved(model)
                && let Some(crossings) = border(patches, at, directions[0], grid, edges)
            {
                crossings.lift(edges, bundles, model);
                updates.push(edges.messages(directions));
            }
        }
    }

    fn balance(
        &self,
        patches: &mut Patches<'_>,
        messages: &mut GridMessages,
        chosen: &[bool],
        model: Option<&Submodel>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stopped> {
        // Balance the chosen patches.
        let source = patches.tiling.source;
        let territory = source.territory();
        let own: Vec<usize> = patches.tiling.own().filter(|&at| chosen[at]).collect();
        let balanced = patches
            .tiling
            .rewrite(messages, &own, monitor, &|at, grid, updates| {
                (at, self.balance_one(patches, at, grid, model, updates))
            });
        for (at, balanced) in share(&territory, stop::agree(&territory, balanced)?) {
            let patch = &mut patches.all[at];
            patch.partition = balanced.partition;
            patch.bundles[Neighbour::Itself.index()] = balanced.inner;
            patch.cap = balanced.cap;
        }

        // Sum the bundles on their borders again.
        let grid = Grid { source, messages };
        for direction in Direction::BOTH {
            let stale: Vec<[usize; 2]> = patches
                .tiling
                .own()
                .filter_map(|at| Some([at, patches.tiling.next(at, direction)?]))
                .filter(|ends| ends.iter().any(|&end| chosen[end]))
                .collect();
            let sums = stale.par_iter().map(|&ends| {
                stop::check(self.budget)?;
                Ok((ends[0], self.sum_border(patches, ends, direction, grid)))
            });
            let sums = sums.collect_vec().into_iter().collect();
            for (at, bundles) in share(&territory, stop::agree(&territory, sums)?) {
                patches.all[at].bundles[Neighbour::Next(direction).index()] = bundles;
            }
        }
        Ok(())
    }

    fn sum_border(
        &self,
        patches: &Patches<'_>,
        [at, next]: [usize; 2],
        direction: Direction,
        grid: Grid<'_>,
    ) -> Bundles {
        let edges = &mut self.workers.mine().pixels.edges;
        let cap = patches.all[at].cap.min(patches.all[next].cap);
        match border(patches, at, direction, grid, edges) {
            Some(crossings) => crossings.sum(edges, self.limit(cap)),
            None => Bundles::default(),
        }
    }

    fn limit(&self, cap: f64) -> Limit {
        Limit {
            cap,
            penalty: self.parameters.cap.penalty * self.cost_unit,
        }
    }

    fn balance_one(
        &self,
        patches: &Patches<'_>,
        at: usize,
        grid: Grid<'_>,
        model: Option<&Submodel>,
        updates: &mut Vec<Update>,
    ) -> Balanced {
        let Worker {
            pixels,
            partition: scratch,
        } = &mut *self.workers.mine();
        let patch = &patches.all[at];
        let inner = &patch.bundles[Neighbour::Itself.index()];
        let slack = self.parameters.slack * self.cost_unit;
        let cut = |pixels: &mut Pixels, scratch: &mut _| {
            Partition::new(pixels, slack, self.parameters.many_pieces, scratch)
        };

        // Take what the submodel has moved between the patch's own pieces.
        pixels.load(grid, patches.tiling.extent(at), patches.tiling.labels(at));
        let width = pixels.edges.width();
        let moved = model.filter(|model| inner.have_moved(model));
        if let Some(model) = moved {
            Crossings::inside(&patch.partition, width).lift(&mut pixels.edges, inner, model);
        }
        pixels.update_beliefs();

        // Make each piece's chosen label the best of all its pixels.
        scratch.begin(&patch.partition, self.labelling, patches.tiling.extent(at));
        let first = model.is_none().then(|| cut(pixels, scratch));
        let old = first.as_ref().unwrap_or(&patch.partition);
        pixels.aim_at_least();
        for (places, piece) in old.runs().filter(|&(_, piece)| piece != DECIDED) {
            pixels.aim_at(old.pieces[usize::from(piece)].chosen, places);
        }
        let deficit = pixels.balance(&mut scratch.cuts, self.budget);
        if moved.is_some() || deficit.is_some() {
            updates.push(pixels.edges.messages(&Direction::BOTH));
        }

        // Where that fails, the new pieces show the submodel the bottleneck.
        let mut cap = patch.cap;
        if deficit.is_some_and(|deficit| deficit > self.allowed_loss) {
            let least = self.parameters.cap.least * self.cost_unit;
            cap = (self.parameters.cap.shrinkage * cap).max(least).ceil();
        }
        let partition = match first {
            Some(first) if deficit.is_none() => first,
            _ => cut(pixels, scratch).inheriting(old),
        };
        let inner = Crossings::inside(&partition, width).sum(&pixels.edges, self.limit(cap));
        Balanced {
            partition,
            inner,
            cap,
        }
    }
}

/// The edges from a patch to the next. They are loaded unless none joins two pieces.
fn border<'a>(
    patches: &'a Patches<'_>,
    at: usize,
    direction: Direction,
    grid: Grid<'_>,
    edges: &mut Edges,
) -> Option<Crossings<'a>> {
    let tiling = &patches.tiling;
    let next = tiling.next(at, direction)?;
    let [width, height] = tiling.extent(at).map(|extent| extent.len());
    let next_width = tiling.extent(next)[0].len();
    let ends = |along: usize| match direction {
        Direction::Right => [along * width + width - 1, along * next_width],
        Direction::Down => [(height - 1) * width + along, along],
    };
    let length = if direction == Direction::Right {
        height
    } else {
        width
    };
    let partitions = [at, next].map(|at| &patches.all[at].partition);
    let crossings = Crossings::between(partitions, direction, (0..length).map(ends))?;
    edges.load(grid, tiling.last_line(at, direction), tiling.labels(at));
    Some(crossings)
}

impl Wire for Balanced {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.partition.write(bytes);
        self.inner.write(bytes);
        put(bytes, &[self.cap]);
    }

    fn read(bytes: &mut &[u8]) -> Self {
        Self {
            partition: Wire::read(bytes),
            inner: Wire::read(bytes),
            cap: take(bytes)[0],
        }
    }
}
