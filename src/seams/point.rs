//! A point of a grid's LP, in runs of pixels.

use std::ops::Range;

use crate::engine::Marginals;
use crate::model::Spans;
use crate::relaxation::ModelRows;

pub(crate) struct Point {
    /// Each pixel's label of most mass.
    heaviest: Spans,
    /// The pixels that have several, in their order.
    runs: Vec<Run>,
    masses: Vec<(u16, f64)>,
}

struct Run {
    y: usize,
    columns: Range<usize>,
    masses: Range<usize>,
}

impl Point {
    /// So far, each pixel has all its mass on its `heaviest` label.
    pub(super) fn new(heaviest: Spans) -> Self {
        Self {
            heaviest,
            runs: Vec::new(),
            masses: Vec::new(),
        }
    }

    /// Gives some pixels their masses. They must come after those before.
    pub(super) fn push(&mut self, y: usize, columns: Range<usize>, masses: &[(u16, f64)]) {
        match self.runs.last_mut() {
            _ if masses.len() < 2 => {}
            Some(last)
                if (last.y, last.columns.end) == (y, columns.start)
                    && self.masses[last.masses.clone()] == *masses =>
            {
                last.columns.end = columns.end;
            }
            _ => {
                let start = self.masses.len();
                self.masses.extend_from_slice(masses);
                self.runs.push(Run {
                    y,
                    columns,
                    masses: start..self.masses.len(),
                });
            }
        }
    }

    /// For the variables and labels of a model, or of one rank's part.
    pub(crate) fn to_marginals(&self, rows: &ModelRows) -> Marginals {
        let present = &rows.present;
        let width = present.size()[0];
        let mut marginals = Marginals::integral(rows.labels(&self.heaviest));
        for runs in self.runs.chunk_by(|a, b| a.y == b.y) {
            let y = runs[0].y - rows.own.start;
            // A label's number changes wherever a photograph begins or ends.
            for (same, _) in present.counts(y) {
                for run in runs {
                    let start = run.columns.start.max(same.start);
                    let end = run.columns.end.min(same.end);
                    let number = |name: u16| {
                        present.at(start, y).filter(|&other| other < name).count() as u32
                    };
                    let masses = self.masses[run.masses.clone()].iter();
                    if start < end {
                        marginals.push_run(
                            y * width + start..y * width + end,
                            masses.map(|&(name, mass)| (number(name), mass)),
                        );
                    }
                }
            }
        }
        marginals
    }
}
