//! The patches on which a montage's LP leaves a gap, as a model with tables.
//!
//! Messages write every energy as their bound plus reduced costs, none negative. The *core* has the
//! bound as its constant, and the reduced costs of some pixels and of the edges between them. So no
//! labelling of the montage costs less than its part on the core does.

use std::ops::Range;

use rayon::prelude::*;

use super::edges::Grid;
use super::pixels::Pixels;
use super::tiling::Tiling;
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::parallel::PerThread;
use crate::model::{Direction, Model, ModelBuilder, SeamCosts, Span, Spans, Term};
use crate::seams::fusion::Scored;
use crate::seams::messages::GridMessages;

const FINITE: &str = "reduced costs are finite, and the core is small enough for tables";

/// For a single process.
pub(crate) struct Core<'a> {
    tiling: Tiling<'a>,
    messages: GridMessages,
    /// What they prove.
    bound: f64,
    best: Scored,
    /// For each patch, the reduced costs that the first labelling pays there.
    excess: Vec<f64>,
    chosen: Vec<bool>,
}

/// The model of a core.
pub(crate) struct CoreModel {
    pub(crate) model: Model,
    /// The labels of the core's pixels, which a variable counts from zero.
    allowed: Spans,
    /// The row and column of each variable, ascending.
    pixels: Vec<[u32; 2]>,
}

impl<'a> Core<'a> {
    /// An empty core of patches with this `side`. The `messages` are of full resolution. `None` if the
    /// budget is spent.
    pub(crate) fn new(
        source: &'a dyn SeamCosts,
        side: usize,
        messages: GridMessages,
        labelling: Spans,
        budget: &Budget,
    ) -> Option<Self> {
        let tiling = Tiling::new(source, side);
        let grid = Grid {
            source,
            messages: &messages,
        };
        let workspace = PerThread::<Pixels>::new();
        let measure = |at: usize| {
            if tiling.labels(at).is_empty() {
                return Some((0.0, 0.0));
            }
            let pixels = &mut *workspace.mine();
            (!budget.is_spent()).then(|| {
                load(pixels, &tiling, grid, at);
                (
                    pixels.targets.iter().sum(),
                    excess(pixels, &labelling, source.wraps()),
                )
            })
        };
        let patches = (0..tiling.count()).into_par_iter();
        let (bounds, excess): (Vec<f64>, Vec<f64>) = patches
            .map(measure)
            .collect_vec()
            .into_iter()
            .collect::<Option<_>>()?;
        Some(Self {
            chosen: vec![false; tiling.count()],
            tiling,
            bound: bounds.iter().sum::<f64>() * messages.unit,
            excess: excess.iter().map(|excess| excess * messages.unit).collect(),
            messages,
            best: Scored::new(source, labelling),
        })
    }

    /// Adds the patches that some pixels of a row lie in.
    pub(crate) fn add(&mut self, y: usize, columns: Range<usize>) {
        for at in self.tiling.along(y) {
            let [own, _] = self.tiling.extent(at);
            self.chosen[at] |= own.start < columns.end && columns.start < own.end;
        }
    }

    /// Adds the patches where the labelling pays most, until the others add up to a `negligible` cost.
    pub(crate) fn add_costly(&mut self, negligible: f64) {
        let mut others: Vec<usize> = self.patches(false).collect();
        others.sort_by(|&a, &b| self.excess[a].total_cmp(&self.excess[b]));
        let mut sum = 0.0;
        for at in others {
            sum += self.excess[at];
            self.chosen[at] = sum > negligible;
        }
    }

    /// Adds the patches within a `reach`, and tells whether there were any.
    pub(crate) fn grow(&mut self, reach: usize) -> bool {
        let before = self.patches(true).count();
        (0..reach).for_each(|_| self.tiling.dilate(&mut self.chosen));
        self.patches(true).count() > before
    }

    /// What the labelling pays outside the core, beyond the bound.
    pub(crate) fn excess_outside(&self) -> f64 {
        self.patches(false).map(|at| self.excess[at]).sum()
    }

    /// The core's pixels, and the entries of its tables.
    pub(crate) fn size(&self) -> [usize; 2] {
        let allowed = self.allowed();
        let runs = (0..allowed.size()[1]).flat_map(|y| allowed.counts(y));
        runs.fold([0; 2], |[pixels, entries], (columns, labels)| {
            [
                pixels + columns.len() * labels.min(1),
                entries + 2 * columns.len() * labels * labels,
            ]
        })
    }

    /// `None` if the budget is spent.
    pub(crate) fn spell_out(&self, budget: &Budget) -> Option<CoreModel> {
        let allowed = self.allowed();
        let mut builder = ModelBuilder::new();
        builder.add_constant(self.bound).expect(FINITE);
        let mut pixels = Vec::new();
        for y in 0..allowed.size()[1] {
            for (columns, count) in allowed
                .counts(y)
                .into_iter()
                .filter(|&(_, count)| count > 0)
            {
                let zeros = vec![0.0; count];
                for x in columns {
                    pixels.push([y as u32, x as u32]);
                    builder.add_variable(&zeros).expect(FINITE);
                }
            }
        }

        let grid = Grid {
            source: self.tiling.source,
            messages: &self.messages,
        };
        let mut patch = Pixels::default();
        for at in self.costly_patches() {
            if budget.is_spent() {
                return None;
            }
            load(&mut patch, &self.tiling, grid, at);
            add_costs(&mut builder, &patch, grid, &allowed, &pixels);
        }
        let model = builder.build().expect(FINITE);
        Some(CoreModel {
            model,
            allowed,
            pixels,
        })
    }

    /// The best labelling's part on the core.
    pub(crate) fn labels(&self, core: &CoreModel) -> Vec<u32> {
        let label = |pixel: [usize; 2]| {
            let chosen = self.best.labelling.at(pixel[0], pixel[1]).next();
            core.number(pixel, chosen.expect("a pixel of the core has a label"))
        };
        core.pixels().map(label).collect()
    }

    /// Takes the parts of the core's `labels` that improve the best labelling of the whole montage.
    /// Returns that with its energy.
    pub(crate) fn fuse(&mut self, core: &CoreModel, labels: &[u32]) -> (&Spans, f64) {
        let own = Spans::from_fn(core.allowed.size(), |y, row| {
            let first = core
                .pixels
                .partition_point(|&[other, _]| (other as usize) < y);
            let along = core.pixels[first..]
                .iter()
                .take_while(|&&[other, _]| other as usize == y);
            for (&[_, x], &label) in along.zip(&labels[first..]) {
                let x = x as usize;
                let name = core.allowed.at(x, y).nth(label as usize);
                row.extend(name.map(|name| Span::new(name, x..x + 1)));
            }
        });
        let pasted = self.best.labelling.patched(&own, |y, row| {
            let covered = own.counts(y).into_iter().filter(|&(_, count)| count > 0);
            row.extend(covered.map(|(columns, _)| Span::new(0, columns)));
        });
        let source = self.tiling.source;
        self.best.fuse(&Scored::new(source, pasted), source.wraps());
        (&self.best.labelling, self.best.energy)
    }

    fn patches(&self, is_chosen: bool) -> impl Iterator<Item = usize> {
        (0..self.chosen.len()).filter(move |&at| self.chosen[at] == is_chosen)
    }

    /// Those of the core. In any other, all pixels have one label and pay nothing.
    fn costly_patches(&self) -> impl Iterator<Item = usize> {
        self.tiling.own().filter(|&at| self.chosen[at])
    }

    fn allowed(&self) -> Spans {
        self.tiling
            .allowed_in(&self.costly_patches().collect::<Vec<_>>())
    }
}

impl CoreModel {
    /// The column and row of each variable.
    pub(crate) fn pixels(&self) -> impl Iterator<Item = [usize; 2]> {
        self.pixels.iter().map(|&[y, x]| [x as usize, y as usize])
    }

    /// A variable's label for a photograph that it may take.
    pub(crate) fn number(&self, [x, y]: [usize; 2], name: u16) -> u32 {
        self.allowed.at(x, y).filter(|&other| other < name).count() as u32
    }
}

/// Gives a patch its beliefs, with the least of each pixel as its target.
fn load(pixels: &mut Pixels, tiling: &Tiling<'_>, grid: Grid<'_>, at: usize) {
    pixels.load(grid, tiling.extent(at), tiling.labels(at));
    pixels.update_beliefs();
    pixels.aim_at_least();
}

/// The pixel that an edge leads to, in a grid of this `width`.
fn neighbour(pixel: [usize; 2], direction: Direction, width: usize, wraps: bool) -> [usize; 2] {
    let [x, y] = direction.next(pixel);
    [if wraps { x % width } else { x }, y]
}

/// The pixels of a patch, in the order of its planes.
fn places(pixels: &Pixels) -> impl Iterator<Item = [usize; 2]> {
    let tile = &pixels.edges.tile;
    tile.rows
        .clone()
        .flat_map(|y| tile.columns.clone().map(move |x| [x, y]))
}

/// The reduced costs that a labelling pays on a patch's pixels and their edges, in the messages' unit.
fn excess(pixels: &Pixels, labelling: &Spans, wraps: bool) -> f64 {
    let width = labelling.size()[0];
    let slot = |[x, y]: [usize; 2]| Some(pixels.edges.tile.slot(labelling.at(x, y).next()?));
    let mut sum = 0.0;
    for (place, pixel) in places(pixels).enumerate() {
        let Some(own) = slot(pixel) else { continue };
        sum += pixels.beliefs(own)[place] - pixels.targets[place];
        for direction in Direction::BOTH {
            if let Some(other) = slot(neighbour(pixel, direction, width, wraps)) {
                sum += pixels.edges.reduced(direction, [own, other], place);
            }
        }
    }
    sum
}

/// Adds the reduced costs of a patch's pixels, and of their edges that end in the core too.
fn add_costs(
    builder: &mut ModelBuilder,
    patch: &Pixels,
    grid: Grid<'_>,
    allowed: &Spans,
    variables: &[[u32; 2]],
) {
    let unit = grid.messages.unit;
    let variable = |[x, y]: [usize; 2]| variables.binary_search(&[y as u32, x as u32]).ok();
    let slots = |[x, y]: [usize; 2]| allowed.at(x, y).map(|name| patch.edges.tile.slot(name));
    let mut costs = Vec::new();
    for (place, pixel) in places(patch).enumerate() {
        let Some(own) = variable(pixel) else { continue };
        costs.clear();
        costs.extend(
            slots(pixel).map(|slot| (patch.beliefs(slot)[place] - patch.targets[place]) * unit),
        );
        builder.add_unary(own, &costs).expect(FINITE);
        for direction in Direction::BOTH {
            let next = neighbour(pixel, direction, allowed.size()[0], grid.source.wraps());
            let Some(other) = variable(next).filter(|&other| other != own) else {
                continue;
            };
            let pairs = slots(pixel).flat_map(|a| slots(next).map(move |b| [a, b]));
            costs.clear();
            costs.extend(pairs.map(|pair| patch.edges.reduced(direction, pair, place) * unit));
            if costs.iter().any(|&cost| cost != 0.0) {
                builder
                    .add_term(own, other, Term::Dense(&costs))
                    .expect(FINITE);
            }
        }
    }
}
