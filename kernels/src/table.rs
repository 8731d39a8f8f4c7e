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
        let at = || match self.transposed {
            false => input * self.outputs + output,
            true => output * self.inputs + input,
        };
        let apart = || input.abs_diff(output) as f64;
        match self.costs {
            Costs::Dense { entries, .. } => entries[at()],
            Costs::Coded { codes, penalty } => decode(codes[at()], penalty),
            Costs::Potts { same, .. } if input == output => same,
            Costs::Potts { different, .. } => different,
            Costs::Linear { weight, cap } => weight * apart().min(cap),
            Costs::Quadratic { weight, cap } => weight * (apart() * apart()).min(cap),
        }
    }
}

#[inline(always)]
pub(crate) fn decode(code: u16, penalty: f64) -> f64 {
    if code == PENALTY_CODE { penalty } else { f64::from(code) }
}
