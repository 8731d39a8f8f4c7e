//! What the caller gets back, during a run and after it.

use crate::base::profile::Phase;
use crate::engine::Marginals;
use crate::relaxation::Multipliers;
use crate::subproblem::Work;

/// Why the solver stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The labelling's energy is within the gap of the lower bound. Or all costs are whole numbers
    /// and it is less than 1 above the bound, which is then raised to it.
    Optimal,
    /// The LP's two bounds are within the gap; the labelling is further off.
    LpOptimal,
    /// A heuristic, not a proof: the residuals are within the gap and the bound has stopped rising,
    /// but there is no exactly feasible point of the relaxation to show it solved. That happens
    /// where label pairs are forbidden, or there are other subproblems than trees.
    Converged,
    /// The method makes no more progress, short of the gap.
    Stalled,
    /// [`Settings::draft`](crate::Settings::draft) ended the run, short of the gap.
    Draft,
    /// Proven: no labelling has finite cost.
    Infeasible,
    /// The time limit was reached.
    TimeLimit,
    /// The caller's iteration limit was reached.
    IterationLimit,
    /// The observer asked to stop, or the [`Interrupt`](crate::Interrupt) was raised.
    Interrupted,
    /// The next stage needs more memory than is free, or memory has run out.
    MemoryLimit,
}

impl Status {
    /// The status as the command line prints it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::LpOptimal => "lp-optimal",
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::Draft => "draft",
            Self::Infeasible => "infeasible",
            Self::TimeLimit => "time-limit",
            Self::IterationLimit => "iteration-limit",
            Self::Interrupted => "interrupted",
            Self::MemoryLimit => "memory-limit",
        }
    }
}

/// The state of a run, with the best bounds so far.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Seconds since solving began.
    pub seconds: f64,
    /// Message-passing sweeps and contraction rounds so far.
    pub iterations: u64,
    /// No labelling costs less.
    pub lower_bound: f64,
    /// The cost of a feasible point of the LP, if one is known. A labelling is such a point.
    pub lp_upper_bound: Option<f64>,
    /// The cost of the best labelling, if one of finite cost is known.
    pub energy: Option<f64>,
    /// The share of the trees' nodes that are still being worked on, from 0 to 1.
    pub active_share: f64,
    /// The proximal parameter, once Frank-Wolfe has begun.
    pub gamma: Option<f64>,
    /// A rough guess of the seconds left, while the seam stage of a montage runs.
    pub seconds_left: Option<f64>,
    /// What the solver is doing, such as `seams`, `messages`, `Frank-Wolfe` or `search`. The names
    /// are for people, and may change.
    pub stage: &'static str,
    /// The work so far, which is the same on any number of threads.
    pub(crate) work: Work,
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Why the solver stopped.
    pub status: Status,
    /// The best labelling found: one label for each variable.
    pub labels: Vec<u32>,
    /// Its cost, unless that is infinite.
    pub energy: Option<f64>,
    /// No labelling costs less. Positive infinity if the model is infeasible.
    pub lower_bound: f64,
    /// The bound of the plain LP. `lower_bound` exceeds it only through tightening, search or whole
    /// costs.
    pub lp_lower_bound: f64,
    /// The cost of a feasible point of the LP, if one is known. A labelling is such a point.
    pub lp_upper_bound: Option<f64>,
    /// The LP's solution. Once the gap is proven, it is the point that costs `lp_upper_bound`;
    /// until then it is the latest estimate, or the labelling if there is none.
    pub marginals: Marginals,
    /// What proves the lower bound, if [`Settings::keep_multipliers`](crate::Settings) is set.
    pub multipliers: Option<Multipliers>,
    /// Message-passing sweeps and contraction rounds.
    pub iterations: u64,
    /// Seconds of solving, with decomposition, warm start, bounds and rounding.
    pub seconds: f64,
    /// Where the time went.
    pub profile: Vec<Phase>,
}
