//! Message passing on a grid, as a pipeline of strips.
//!
//! A pixel keeps only the two messages from the side that a pass has yet to reach. The other two
//! are *carried* to it, along its row and down its column. Each thread takes a strip of columns
//! and stays a band of rows behind its neighbour, so the result is that of a pass in pixel order.

use std::ops::Range;

use crate::base::erased::Erase;
use crate::kernels::{
    Backend, Envelope, Lanes, Simd, WIDTH, argmin, dispatch, flat_mut, load_padded, minimum,
    prefetch, store_unpadded,
};
use crate::relaxation::HUGE;
use rayon::prelude::*;

use super::border::Shares;
use super::{accumulate, extrapolate, message_work, offer, send, shares};
use crate::base::ids::VariableId;
use crate::base::step_budget::StepBudget;
use crate::base::{array, parallel};
use crate::model::{Grid, Model};
use crate::relaxation::Moved;
use crate::subproblem::Work;

struct Parameters {
    band_height: usize,
    narrowest_strip: usize,
    /// How many pixels ahead messages and tables are fetched.
    lookahead: usize,
}

const PARAMETERS: Parameters = Parameters {
    band_height: 4,
    narrowest_strip: 48,
    lookahead: 16,
};

pub(crate) struct GridMessages<'a> {
    shape: Shape<'a>,
    /// For each pixel, the message along its row and then the one along its column.
    pub(super) stored: Vec<f64>,
    /// The same after the sweep before. Empty without momentum.
    previous: Vec<f64>,
    /// Of one pass.
    pixel_work: Work,
}

#[derive(Clone, Copy)]
struct Shape<'a> {
    model: &'a Model,
    grid: Grid,
    /// Vectors that the widest pixel needs.
    widest: usize,
    /// Whether every pixel needs as many.
    uniform: bool,
    /// Of the messages in this pass.
    ceiling: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Forward,
    /// Forward, from messages extrapolated with this momentum.
    Accelerated(f64),
    Backward,
    /// Forward, storing in place of the messages the prices of the row and of the column.
    Export,
    /// Forward, carrying the costs of the labels chosen and storing nothing.
    Round,
}

/// Some consecutive rows.
struct Band<'a> {
    rows: Range<usize>,
    /// Of the whole grid.
    unary: &'a [f64],
    stored: &'a mut [f64],
    /// From the band's first row on.
    newer: &'a [f64],
    /// Empty unless rounding.
    labels: &'a mut [u32],
    carried: Vec<Lanes>,
    /// Summed along each row, so that the number of strips changes no bit.
    bounds: [f64; PARAMETERS.band_height],
}

/// Some consecutive columns.
struct Strip {
    columns: Range<usize>,
    carried: Vec<Lanes>,
    /// What a row of the tile will store. Short stores just before loads would stall them.
    pending: Vec<Lanes>,
    scratch: Vec<Lanes>,
    envelope: Envelope,
}

/// Each row and column carries a message as wide as the widest pixel's. That is too much only if a
/// few pixels have far more labels than all others.
pub(super) fn suits(model: &Model, grid: Grid) -> bool {
    const NEGLIGIBLE: usize = 1 << 16;
    (grid.width + grid.height) * model.max_labels() <= 2 * model.unaries().len() + NEGLIGIBLE
}

impl<'a> GridMessages<'a> {
    pub(super) fn new(model: &'a Model, grid: Grid, accelerated: bool) -> Self {
        let widest = model.max_labels().div_ceil(WIDTH);
        let uniform = widest == 1
            || model
                .variables()
                .all(|v| model.labels(v).div_ceil(WIDTH) == widest);
        let shape = Shape {
            model,
            grid,
            widest,
            uniform,
            ceiling: HUGE.unreachable,
        };
        let length = 2 * model.unaries().len();
        let previous = array::zeroed(if accelerated { length } else { 0 });
        Self {
            shape,
            stored: array::zeroed(length),
            previous,
            pixel_work: 2 * message_work(model),
        }
    }

    pub(super) fn start_from(&mut self, moved: &Moved<'_>) {
        let Shape { model, grid, .. } = self.shape;
        let lengths = model.variables().map(|v| 2 * model.labels(v));
        for (v, stored) in model
            .variables()
            .zip(parallel::split(&mut self.stored, lengths))
        {
            let (x, y) = (v.index() % grid.width, v.index() / grid.width);
            let (along, across) = stored.split_at_mut(model.labels(v));
            if x + 1 < grid.width {
                along.copy_from_slice(moved.to(v, grid.variable(x + 1, y), grid.right(x, y)));
            }
            if y + 1 < grid.height {
                across.copy_from_slice(moved.to(v, grid.variable(x, y + 1), grid.down(x, y)));
            }
        }
    }

    pub(super) fn sweep(
        &mut self,
        unary: &[f64],
        momentum: f64,
        ceiling: f64,
        mut shares: Option<&mut Shares<'_>>,
        step_budget: &StepBudget,
    ) -> f64 {
        let mut forward = Pass::Forward;
        if !self.previous.is_empty() {
            // The pass overwrites the older messages, and so keeps the newer without a copy.
            std::mem::swap(&mut self.stored, &mut self.previous);
            forward = Pass::Accelerated(momentum);
        }
        let [_, bound] = [forward, Pass::Backward].map(|pass| {
            let bound = self.pass(pass, unary, ceiling, &mut [], step_budget);
            // Each pass leaves two of a pixel's four messages.
            if let Some(shares) = &mut shares {
                let model = self.shape.model;
                let stored = |v: VariableId| &self.stored[2 * model.label_start()[v.index()]..];
                shares.receive(1.0, |v| stored(v).chunks(model.labels(v)).take(2));
            }
            bound
        });
        bound
    }

    pub(super) fn round(&mut self, unary: &[f64], labels: &mut [u32], step_budget: &StepBudget) {
        self.pass(Pass::Round, unary, HUGE.unreachable, labels, step_budget);
    }

    /// The rows' prices in pixel order, then the columns', column after column.
    pub(super) fn into_prices(
        mut self,
        unary: &[f64],
        ceiling: f64,
        step_budget: &StepBudget,
    ) -> Option<Vec<f64>> {
        self.pass(Pass::Export, unary, ceiling, &mut [], step_budget);
        if step_budget.is_cut_short() {
            return None;
        }
        let Shape { model, grid, .. } = self.shape;
        let labels = |x: usize, y: usize| {
            let v = grid.variable(x, y).index();
            model.label_start()[v]..model.label_start()[v + 1]
        };
        let mut heights = vec![0; grid.width];
        for y in 0..grid.height {
            heights
                .iter_mut()
                .enumerate()
                .for_each(|(x, sum)| *sum += labels(x, y).len());
        }
        let widths = (0..grid.height).map(|y| labels(grid.width - 1, y).end - labels(0, y).start);
        let mut prices = self.previous;
        prices.resize(self.stored.len(), 0.0);
        let chains: Vec<_> = parallel::split(&mut prices, widths.chain(heights)).collect();
        chains
            .into_par_iter()
            .enumerate()
            .erased()
            .for_each(|(chain, prices)| {
                let column = chain.checked_sub(grid.height);
                let mut prices = prices.iter_mut();
                for at in 0..if column.is_some() {
                    grid.height
                } else {
                    grid.width
                } {
                    let own = column.map_or_else(|| labels(at, chain), |x| labels(x, at));
                    let of_row = self.stored[2 * own.start..].iter();
                    for ((&cost, &of_row), price) in unary[own].iter().zip(of_row).zip(&mut prices)
                    {
                        *price = match column {
                            _ if cost.is_infinite() => cost,
                            Some(_) => cost - of_row,
                            None => of_row,
                        };
                    }
                }
            });
        Some(prices)
    }

    fn pass(
        &mut self,
        pass: Pass,
        unary: &[f64],
        ceiling: f64,
        labels: &mut [u32],
        step_budget: &StepBudget,
    ) -> f64 {
        self.shape.ceiling = ceiling;
        let (shape, Grid { width, height }) = (self.shape, self.shape.grid);
        let offset = |row: usize| 2 * shape.model.label_start()[row * width];
        let rows = || {
            (0..height)
                .step_by(PARAMETERS.band_height)
                .map(|top| top..height.min(top + PARAMETERS.band_height))
        };
        let stored = parallel::split(
            &mut self.stored,
            rows().map(|r| offset(r.end) - offset(r.start)),
        );
        let mut labels = labels.chunks_mut(PARAMETERS.band_height * width);
        let band = |(rows, stored): (Range<usize>, _)| {
            let (carried, labels) = (vec![Lanes::ZERO; rows.len() * shape.widest], labels.next());
            let newer = if let Pass::Accelerated(_) = pass {
                &self.previous[offset(rows.start)..]
            } else {
                &unary[..1]
            };
            Band {
                rows,
                unary,
                stored,
                newer,
                labels: labels.unwrap_or_default(),
                carried,
                bounds: [0.0; PARAMETERS.band_height],
            }
        };
        let mut bands: Vec<Band<'_>> = rows().zip(stored).map(band).collect();
        let count = (width / PARAMETERS.narrowest_strip).clamp(1, rayon::current_num_threads());
        let strip = |at: usize| {
            let columns = at * width / count..(at + 1) * width / count;
            let lanes = |each: usize| vec![Lanes::ZERO; each * shape.widest];
            let (carried, pending) = (lanes(columns.len()), lanes(2 * columns.len()));
            Strip {
                columns,
                carried,
                pending,
                scratch: lanes(4),
                envelope: Envelope::default(),
            }
        };
        let mut strips: Vec<Strip> = (0..count).map(strip).collect();
        if pass == Pass::Backward {
            bands.reverse();
            strips.reverse();
        }

        let backend = Backend::best();
        parallel::pipeline(&mut strips, &mut bands, |strip, band| {
            if step_budget.is_cut_short() {
                return;
            }
            match if shape.uniform { shape.widest } else { 0 } {
                1 => dispatch!(backend, |simd| shape.tile::<_, 1>(simd, pass, band, strip)),
                2 => dispatch!(backend, |simd| shape.tile::<_, 2>(simd, pass, band, strip)),
                _ => dispatch!(backend, |simd| shape.tile::<_, 0>(simd, pass, band, strip)),
            }
            step_budget.add(self.pixel_work * (band.rows.len() * strip.columns.len()) as Work);
        });
        bands.iter().flat_map(|band| band.bounds).sum()
    }
}

impl Shape<'_> {
    /// `VECTORS`, unless zero, is the number of vectors that every pixel needs.
    #[inline(always)]
    fn tile<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        pass: Pass,
        band: &mut Band<'_>,
        strip: &mut Strip,
    ) {
        let (grid, terms, forward) = (self.grid, self.model.terms(), pass != Pass::Backward);
        let widest = if VECTORS > 0 { VECTORS } else { self.widest };
        let vectors = |labels: usize| {
            if VECTORS > 0 {
                VECTORS
            } else {
                labels.div_ceil(WIDTH)
            }
        };
        let (label_start, unary) = (self.model.label_start(), band.unary);
        let base = label_start[band.rows.start * grid.width];
        let mut narrow = [[Lanes::ZERO; VECTORS]; 4];
        let scratch = if VECTORS > 0 {
            narrow.as_flattened_mut()
        } else {
            &mut strip.scratch[..4 * widest]
        };
        let ordered = |at: usize, count: usize| if forward { at } else { count - 1 - at };

        for row in (0..band.rows.len()).map(|at| ordered(at, band.rows.len())) {
            let (y, mut bound) = (band.rows.start + row, band.bounds[row]);
            let along_row = &mut band.carried[row * widest..][..widest];
            let (has_above, has_below) = (y > 0, y + 1 < grid.height);
            for column in (0..strip.columns.len()).map(|at| ordered(at, strip.columns.len())) {
                let x = strip.columns.start + column;
                let v = grid.variable(x, y).index();
                let (first, labels) = (label_start[v], label_start[v + 1] - label_start[v]);
                let own = vectors(labels);
                let along_column = &mut strip.carried[column * widest..][..widest];
                let (belief, rest) = scratch.split_at_mut(own);
                let (offered, rest) = rest.split_at_mut(own);
                let (from_row, from_column) = rest[..2 * own].split_at_mut(own);

                // Past its end the strip goes on in the next row, not in another thread's strip.
                let wraps = ordered(column, strip.columns.len()) + PARAMETERS.lookahead
                    >= strip.columns.len();
                let step = PARAMETERS.lookahead
                    + if wraps {
                        grid.width - strip.columns.len()
                    } else {
                        0
                    };
                let ahead = if forward { step } else { step.wrapping_neg() };
                let soon = label_start
                    .get(v.wrapping_add(ahead))
                    .copied()
                    .unwrap_or(first);
                for at in (0..own).map(|vector| soon + vector * WIDTH) {
                    prefetch(unary, at);
                    for half in [0, WIDTH] {
                        let at = at.wrapping_sub(base).wrapping_mul(2).wrapping_add(half);
                        prefetch(band.stored, at);
                        prefetch(band.newer, at);
                    }
                }
                let stored = &band.stored[2 * (first - base)..][..2 * labels];
                load_padded(simd, &stored[..labels], 0.0, from_row);
                load_padded(simd, &stored[labels..], 0.0, from_column);
                if let Pass::Accelerated(momentum) = pass {
                    let newer = &band.newer[2 * (first - base)..][..2 * labels];
                    for (newer, older) in [
                        (&newer[..labels], &mut *from_row),
                        (&newer[labels..], &mut *from_column),
                    ] {
                        load_padded(simd, newer, 0.0, offered);
                        for (older, newer) in older.iter_mut().zip(&*offered) {
                            *older = extrapolate(simd, momentum, newer, older);
                        }
                    }
                }
                load_padded(simd, &unary[first..][..labels], f64::INFINITY, belief);
                accumulate(simd, belief, from_row);
                accumulate(simd, belief, from_column);
                accumulate(simd, belief, along_column);
                accumulate(simd, belief, along_row);

                let (has_left, has_right) = (x > 0, x + 1 < grid.width);
                let (goes_along, goes_across) = if forward {
                    (has_right, has_below)
                } else {
                    (has_left, has_above)
                };
                let (mut share, mut leftover) = (0.5, 0.0);
                if !(has_left && has_right && has_above && has_below) {
                    let onward = usize::from(goes_along) + usize::from(goes_across);
                    let degree = [has_left, has_right, has_above, has_below].map(usize::from);
                    (share, leftover) = shares(degree.iter().sum::<usize>() - onward, onward);
                    bound += leftover * minimum(simd, belief);
                }

                let pending = &mut strip.pending[2 * column * widest..][..2 * widest];
                pending[..own].copy_from_slice(&along_row[..own]);
                pending[widest..][..own].copy_from_slice(&along_column[..own]);
                if pass == Pass::Export {
                    let weight = f64::from(goes_along) * share + leftover / 2.0;
                    accumulate(simd, pending, from_row);
                    offer(simd, weight, belief, pending, offered);
                    pending[..own].copy_from_slice(offered);
                } else if pass == Pass::Round {
                    let label = argmin(simd, belief).0;
                    band.labels[row * grid.width + x] = label as u32;
                    belief.fill(Lanes::INFINITY);
                    flat_mut(belief)[label] = 0.0;
                }

                macro_rules! pass_on {
                    ($goes:expr, $edge:expr, $step:expr, $received:expr, $carried:expr) => {
                        if $goes {
                            let (term, to) =
                                (terms.of($edge), if forward { v + $step } else { v - $step });
                            let table = terms.table(
                                term,
                                labels,
                                label_start[to + 1] - label_start[to],
                                !forward,
                            );
                            terms.prefetch_edge($edge.index().wrapping_add(ahead));
                            offer(simd, share, belief, $received, offered);
                            let message = &mut $carried[..vectors(table.outputs)];
                            let scratch = &mut strip.envelope;
                            bound += send(simd, &table, offered, message, self.ceiling, scratch);
                        }
                    };
                }
                let back = usize::from(!forward);
                pass_on!(goes_along, grid.right(x - back, y), 1, from_row, along_row);
                pass_on!(
                    goes_across,
                    grid.down(x, y - back),
                    grid.width,
                    from_column,
                    along_column
                );
            }
            band.bounds[row] = bound;
            if pass != Pass::Round {
                let starts = &label_start[grid.variable(strip.columns.start, y).index()..];
                for (ends, pending) in starts
                    .windows(2)
                    .zip(strip.pending.chunks_exact(2 * widest))
                {
                    let (labels, stored) =
                        (ends[1] - ends[0], &mut band.stored[2 * (ends[0] - base)..]);
                    store_unpadded(simd, &pending[..vectors(labels)], &mut stored[..labels]);
                    store_unpadded(
                        simd,
                        &pending[widest..][..vectors(labels)],
                        &mut stored[labels..2 * labels],
                    );
                }
            }
        }
    }
}
