//! Min-sum through truncated distances with a negative weight, in time n log² n.
//!
//! Where the cap holds, all pairs cost the same. Where it does not, the best input falls as the
//! output rises. The table is halved until each block is of one kind.

use std::ops::Range;

use crate::kernels::Table;

/// A block of at most so many pairs is searched whole.
const SMALL_BLOCK: usize = 1024;

/// `output` must start infinite. `is_capped` tells whether a distance reaches the table's cap.
pub(super) fn min_sum(
    table: &Table<'_>,
    is_capped: &dyn Fn(f64) -> bool,
    input: &[f64],
    output: &mut [f64],
) {
    let mut message = Message {
        table,
        is_capped,
        input,
        output,
    };
    message.block(0..table.inputs, 0..table.outputs);
}

struct Message<'a> {
    table: &'a Table<'a>,
    is_capped: &'a dyn Fn(f64) -> bool,
    input: &'a [f64],
    output: &'a mut [f64],
}

impl Message<'_> {
    fn block(&mut self, from: Range<usize>, to: Range<usize>) {
        let gaps = [
            from.start.saturating_sub(to.end - 1),
            to.start.saturating_sub(from.end - 1),
        ];
        let nearest = gaps[0].max(gaps[1]);
        let furthest = from
            .start
            .abs_diff(to.end - 1)
            .max(to.start.abs_diff(from.end - 1));
        if from.len().saturating_mul(to.len()) <= SMALL_BLOCK {
            to.for_each(|label| _ = self.best_for(label, from.clone()));
        } else if (self.is_capped)(nearest as f64) {
            let best = self.best_for(to.start, from);
            to.for_each(|label| _ = self.best_for(label, best..best + 1));
        } else if !(self.is_capped)(furthest as f64) {
            self.uncapped(from, to);
        } else if from.len() > to.len() {
            let middle = from.start.midpoint(from.end);
            self.block(from.start..middle, to.clone());
            self.block(middle..from.end, to);
        } else {
            let middle = to.start.midpoint(to.end);
            self.block(from.clone(), to.start..middle);
            self.block(from, middle..to.end);
        }
    }

    fn uncapped(&mut self, from: Range<usize>, to: Range<usize>) {
        if !to.is_empty() {
            let middle = to.start.midpoint(to.end);
            let best = self.best_for(middle, from.clone());
            self.uncapped(best..from.end, to.start..middle);
            self.uncapped(from.start..best + 1, middle + 1..to.end);
        }
    }

    /// Lowers an output to the best of some inputs, and returns that input.
    fn best_for(&mut self, label: usize, from: Range<usize>) -> usize {
        let mut best = from.start;
        let mut least = f64::INFINITY;
        for source in from {
            let value = self.input[source] + self.table.cost(source, label);
            if value < least {
                best = source;
                least = value;
            }
        }
        self.output[label] = self.output[label].min(least);
        best
    }
}
