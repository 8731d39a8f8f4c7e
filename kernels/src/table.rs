//! Borrowed cost tables, in the compact forms the kernels exploit.

/// The entry of a [`Costs::Coded`] table that stands for its penalty.
pub const PENALTY_CODE: u16 = u16::MAX;

/// Lower bounds `entry(a, b) >= rows[a] + columns[b]`, which let min-sum skip hopeless labels.
#[derive(Clone, Copy, Debug)]
pub struct Floors<'a> {
    /// One finite value for each stored row.
    pub rows: &'a [f64],
    /// One finite value for each stored column.
    pub columns: &'a [f64],
}

/// How the costs of label pairs `(a, b)` are stored. No cost is NaN or negative infinity.
#[derive(Clone, Copy, Debug)]
pub enum Costs<'a> {
    /// Every entry, row after row.
    Dense {
        /// The entries.
        entries: &'a [f64],
        /// Worth having for large tables only.
        floors: Option<Floors<'a>>,
    },
    /// Every entry, row after row, in a table whose rows and columns mostly repeat.
    Digested {
        /// The entries.
        entries: &'a [f64],
        /// Starts with what [`append_digest`](crate::kernels::append_digest) made of them.
        digest: &'a [f64],
    },
    /// Small whole numbers, row after row.
    Coded {
        /// The entries, followed by at least seven more values that are read and ignored.
        codes: &'a [u16],
        /// The cost of [`PENALTY_CODE`].
        penalty: f64,
    },
    /// One cost for `a == b` and one for the rest.
    Potts {
        /// The cost of equal labels.
        same: f64,
        /// The cost of different labels.
        different: f64,
    },
    /// `weight * min(|a - b|, cap)`.
    Linear {
        /// Finite, of either sign.
        weight: f64,
        /// Finite and not negative.
        cap: f64,
    },
    /// `weight * min((a - b)^2, cap)`.
    Quadratic {
        /// Finite, of either sign.
        weight: f64,
        /// Finite and not negative.
        cap: f64,
    },
}

/// A cost table seen from one of its two ends.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    /// The stored costs.
    pub costs: Costs<'a>,
    /// The label count of the near end, which a message leaves.
    pub inputs: usize,
    /// The label count of the far end, which a message reaches.
    pub outputs: usize,
    /// Whether the stored rows belong to the far end.
    pub transposed: bool,
}

impl Table<'_> {
    /// The cost of label `input` at the near end with label `output` at the far end.
    #[inline(always)]
    pub fn cost(&self, input: usize, output: usize) -> f64 {
        #[cfg(test)]
        crate::kernels::tally::add(1);
        let at = || match self.transposed {
            false => input * self.outputs + output,
            true => output * self.inputs + input,
        };
        let apart = || input.abs_diff(output) as f64;
        match self.costs {
            Costs::Dense { entries, .. } | Costs::Digested { entries, .. } => entries[at()],
            Costs::Coded { codes, penalty } => decode(codes[at()], penalty),
            Costs::Potts { same, .. } if input == output => same,
            Costs::Potts { different, .. } => different,
            Costs::Linear { weight, cap } => weight * apart().min(cap),
            Costs::Quadratic { weight, cap } => weight * (apart() * apart()).min(cap),
        }
    }

    /// Whether the costs follow from the distance between the labels, and are not stored.
    #[inline(always)]
    pub fn is_formula(&self) -> bool {
        matches!(
            self.costs,
            Costs::Potts { .. } | Costs::Linear { .. } | Costs::Quadratic { .. }
        )
    }

    /// Every cost that occurs, at least once. A formula has them all in its first row and column.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        let is_formula = self.is_formula();
        (0..self.inputs).flat_map(move |input| {
            let outputs = if is_formula && input > 0 {
                1
            } else {
                self.outputs
            };
            (0..outputs).map(move |output| self.cost(input, output))
        })
    }

    /// Adds to each input's sum its cost with label `output`, or `ceiling` if that is less.
    #[inline(always)]
    pub fn add_column(&self, output: usize, ceiling: f64, sums: &mut [f64]) {
        let sums = sums[..self.inputs].iter_mut();
        let capped = |cost: f64| if cost < ceiling { cost } else { ceiling };
        match self.costs {
            Costs::Dense { entries, .. } | Costs::Digested { entries, .. } if self.transposed => {
                sums.zip(&entries[output * self.inputs..])
                    .for_each(|(sum, &cost)| *sum += capped(cost));
            }
            Costs::Dense { entries, .. } | Costs::Digested { entries, .. } => {
                sums.enumerate()
                    .for_each(|(a, sum)| *sum += capped(entries[a * self.outputs + output]));
            }
            _ => sums
                .enumerate()
                .for_each(|(a, sum)| *sum += capped(self.cost(a, output))),
        }
    }

    /// Min-sum between a few listed labels: `to` gains the message that `from` sends.
    #[inline(always)]
    pub fn add_min_sum(&self, from: (&[u32], &[f64]), to: (&[u32], &mut [f64])) {
        #[inline(always)]
        fn pairs(
            from: (&[u32], &[f64]),
            to: (&[u32], &mut [f64]),
            cost: impl Fn(usize, usize) -> f64,
        ) {
            for (&b, sum) in to.0.iter().zip(to.1) {
                let mut best = f64::INFINITY;
                for (&a, value) in from.0.iter().zip(from.1) {
                    let offer = value + cost(a as usize, b as usize);
                    best = if offer < best { offer } else { best };
                }
                *sum += best;
            }
        }
        let (near, far) = if self.transposed {
            (1, self.inputs)
        } else {
            (self.outputs, 1)
        };
        match self.costs {
            Costs::Dense { entries, .. } | Costs::Digested { entries, .. } => {
                pairs(from, to, |a, b| entries[a * near + b * far])
            }
            Costs::Coded { codes, penalty } => {
                pairs(from, to, |a, b| decode(codes[a * near + b * far], penalty));
            }
            _ => pairs(from, to, |a, b| self.cost(a, b)),
        }
    }

    /// Roughly the nanoseconds that [`min_sum`](crate::kernels::min_sum) takes, for schedules that repeat.
    #[inline(always)]
    pub fn effort(&self) -> u64 {
        let listed = match self.costs {
            Costs::Dense { .. } | Costs::Coded { .. } => self.inputs * self.outputs / 6,
            Costs::Digested { .. } => 20 + self.inputs * self.outputs / 24,
            Costs::Linear { weight, .. } | Costs::Quadratic { weight, .. } if weight < 0.0 => {
                (self.inputs * self.outputs).min(100 * (self.inputs + self.outputs))
            }
            _ => 0,
        };
        (4 + listed + (self.inputs + self.outputs) / 2) as u64
    }
}

#[inline(always)]
pub(crate) fn decode(code: u16, penalty: f64) -> f64 {
    if code == PENALTY_CODE {
        penalty
    } else {
        f64::from(code)
    }
}
