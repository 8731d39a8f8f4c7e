//! What the caller may choose.

use std::time::Duration;

use crate::base::budget::Interrupt;
use crate::model::{Model, ModelError};
use crate::relaxation::Multipliers;
use crate::seams::{self, Goal};
use crate::subproblem::{Faces, SubproblemError};

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Message passing, then in-face Frank-Wolfe with an adapted gamma. Needs no parameters.
    #[default]
    Auto,
    /// The paper's FW: caches of ten atoms, no contraction.
    Fw,
    /// The paper's FW_conv: caches that hold a convex combination, no contraction.
    FwConv,
    /// The paper's FW*: caches of ten atoms, in-face steps.
    FwFace,
    /// The paper's FW*_conv: caches that hold a convex combination, in-face steps.
    FwFaceConv,
    /// Sequential tree-reweighted message passing alone. It may stall short of the LP optimum.
    Trws,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Fw,
        Self::FwConv,
        Self::FwFace,
        Self::FwFaceConv,
        Self::Trws,
    ];

    /// The method's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Fw => "fw",
            Self::FwConv => "fw-conv",
            Self::FwFace => "fw-face",
            Self::FwFaceConv => "fw-face-conv",
            Self::Trws => "trws",
        }
    }
}

/// Constraints that make the relaxation tighter than the LP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tightening {
    /// For binary models: planar subproblems, made of violated cycles and solved as perfect
    /// matchings with these faces.
    Planar(Faces),
    /// For any model: triplets of variables that agree on their pairs, made of violated cycles.
    Clusters,
}

/// How to solve. Start from `Settings::default()` and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm; [`Method::Auto`] by default.
    pub method: Method,
    /// Fixes the proximal parameter. By default it is chosen from the costs.
    pub gamma: Option<f64>,
    /// Stop once `(upper - lower) / max(1, |lower|)` is at most this; 1e-6 by default. Costs that no
    /// choice can change are left out of `|lower|` if that makes it smaller.
    pub gap: f64,
    /// Stop after this long. A run that it cuts short is not repeatable.
    pub time_limit: Option<Duration>,
    /// Stop as soon as this is raised. An observer can stop a run too, but only between iterations.
    pub interrupt: Option<Interrupt>,
    /// Stop after this many iterations: message-passing sweeps and contraction rounds. With 0, no
    /// work is done: the result is [`Settings::start`] with its energy, and has no lower bound.
    pub iteration_limit: Option<u64>,
    /// The number of threads, which never changes the result; 0, the default, for one a core.
    pub threads: usize,
    /// Seeds the random choices.
    pub seed: u64,
    /// Schedule the loops by measured time, as the paper does, and not by counted work.
    /// Runs are then not repeatable.
    pub schedule_by_clock: bool,
    /// A labelling to start from. The result costs no more than it.
    pub start: Option<Vec<u32>>,
    /// Multipliers to start from: those of an earlier run on the same variables and edges, whose
    /// costs may have changed. Give its labelling as [`Settings::start`] too.
    pub warm_start: Option<Multipliers>,
    /// Return [`Solution::multipliers`](crate::Solution::multipliers). That takes about 16 more
    /// bytes for each label at each end of each edge, or a quarter of that for a montage that is
    /// solved without tables, and changes no result.
    pub keep_multipliers: bool,
    /// Stops a montage at seams that look right, as [`Status::Draft`](crate::Status::Draft): they are
    /// found at a lower resolution and then refined, and the bound is rough. That takes a fraction
    /// of the time and memory of a proof. It needs [`Method::Auto`] and keeps no multipliers. Other
    /// models are solved as without it.
    pub draft: bool,
    /// For `inface-blend`: a large draft proves nothing, which makes it several times faster.
    #[doc(hidden)]
    pub skips_draft_bound: bool,
    /// Tightens the relaxation. It needs [`Method::Auto`]. Planar tightening neither takes nor keeps
    /// multipliers.
    pub tighten: Option<Tightening>,
    /// Go on after the LP, by tightening and search, until the labelling is proven within the gap
    /// or a limit is reached. Multipliers then prove the LP's bound only.
    pub exact: bool,
    /// For tests: no more bytes than this count as free, whatever the system tells.
    #[doc(hidden)]
    pub free_memory: Option<u64>,
    /// A gap of this cost is always small enough. A part of a model takes it from the whole.
    pub(crate) least_tolerance: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            gamma: None,
            gap: 1e-6,
            time_limit: None,
            interrupt: None,
            iteration_limit: None,
            threads: 0,
            seed: 0,
            schedule_by_clock: false,
            start: None,
            warm_start: None,
            keep_multipliers: false,
            draft: false,
            skips_draft_bound: false,
            tighten: None,
            exact: false,
            free_memory: None,
            least_tolerance: 0.0,
        }
    }
}

impl Settings {
    /// `None` if the seam stage does not run.
    pub(super) fn seam_goal(&self) -> Option<Goal> {
        let goal = match self.draft {
            true if self.skips_draft_bound => Goal::UnprovenDraft,
            true => Goal::Draft,
            false => Goal::Gap(self.gap),
        };
        (self.method == Method::Auto).then_some(goal)
    }

    pub(crate) fn check(&self, model: &Model) -> Result<(), SolveError> {
        self.check_tables(model)?;
        if self
            .warm_start
            .as_ref()
            .is_some_and(|multipliers| !multipliers.fits(model))
        {
            return Err(SolveError::InvalidWarmStart);
        }
        self.check_tightening()?;
        let planar = matches!(self.tighten, Some(Tightening::Planar(_)));
        if planar && model.has_factors() {
            let reason = "planar tightening needs a pairwise model; tighten with clusters instead";
            return Err(SolveError::Incompatible(reason.into()));
        }
        let counts = (0..model.variable_count())
            .filter_map(|variable| Some((variable, model.label_count(variable)?)));
        if planar
            && let Some((variable, labels)) = counts.into_iter().find(|&(_, labels)| labels > 2)
        {
            return Err(SolveError::NotBinary { variable, labels });
        }
        if !(0.0..f64::INFINITY).contains(&self.gap) {
            return Err(SolveError::InvalidGap(self.gap));
        }
        match self.gamma {
            Some(gamma) if !(1e-100..=1e100).contains(&gamma) => {
                Err(SolveError::InvalidGamma(gamma))
            }
            _ => Ok(()),
        }
    }

    /// Refuses what needs tables, if a montage cannot have them. Ranks ask together, and the
    /// command line before it reserves memory.
    #[doc(hidden)]
    pub fn check_tables(&self, model: &Model) -> Result<(), SolveError> {
        let Some((implicit, cause)) = model.implicit().zip(model.why_no_tables()) else {
            return Ok(());
        };
        let costs = &*implicit.whole().costs;
        let is_crowded = || {
            costs
                .territory()
                .any(seams::memory(costs, Goal::Draft).is_crowded)
        };
        let is_other_start = |given: &Multipliers| given.messages_for(model).is_none();
        let remedy = if self.warm_start.as_ref().is_some_and(is_other_start) {
            "it starts only from its own messages"
        } else if self.tighten.is_some() && !self.exact {
            "it has no tightening without the exact search"
        } else if self.iteration_limit == Some(0) {
            return Ok(());
        } else if self.method != Method::Auto {
            "it needs the method auto"
        } else if is_crowded() {
            "at most 32 photographs may meet in one place"
        } else {
            return Ok(());
        };
        Err(SolveError::Incompatible(format!("{cause}, so {remedy}")))
    }

    /// Refuses what tightening excludes. The command line asks before it loads a model.
    #[doc(hidden)]
    pub fn check_tightening(&self) -> Result<(), SolveError> {
        let proves = self.keep_multipliers || self.tighten.is_some();
        if self.draft && (proves || self.method != Method::Auto) {
            let reason = "a draft needs the method auto, and has no certificate, checkpoint, tightening or search";
            return Err(SolveError::Incompatible(reason.into()));
        }
        if self.tighten.is_none() {
            return Ok(());
        }
        if self.method != Method::Auto {
            let reason = format!(
                "tightening needs the method auto, not {}",
                self.method.name()
            );
            return Err(SolveError::Incompatible(reason));
        }
        match self.tighten {
            Some(Tightening::Planar(_)) => self.check_extensible("planar subproblems"),
            _ => Ok(()),
        }
    }

    /// Refuses what knows only the model's own edges, in a run with these `others`.
    pub(crate) fn check_extensible(&self, others: &str) -> Result<(), SolveError> {
        let reason = if self.method == Method::Trws {
            format!("message passing cannot solve {others}")
        } else if self.keep_multipliers || self.warm_start.is_some() {
            format!(
                "certificates, checkpoints and warm starts hold only the multipliers of the \
                 model's edges, so they cannot prove or resume a bound that rests on {others}"
            )
        } else {
            return Ok(());
        };
        Err(SolveError::Incompatible(reason))
    }
}

/// Why a run has no result. Every way of stopping is a [`Status`](crate::Status) instead.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// [`Settings::gap`] is negative, infinite or NaN.
    #[error("the gap must be a finite number, at least 0, not {0}")]
    InvalidGap(f64),
    /// [`Settings::gamma`] is out of range.
    #[error("gamma must lie between 1e-100 and 1e100, not {0}")]
    InvalidGamma(f64),
    /// [`Settings::start`] is not a labelling of the model.
    #[error("the start labelling does not fit: {0}")]
    InvalidStart(ModelError),
    /// [`Settings::warm_start`] has the wrong size.
    #[error("the warm start is for a model with other labels or edges")]
    InvalidWarmStart,
    /// [`Tightening::Planar`] needs a binary model.
    #[error("planar tightening needs a binary model, but variable {variable} has {labels} labels")]
    NotBinary {
        /// The first variable with more than two labels.
        variable: usize,
        /// How many it has.
        labels: usize,
    },
    /// Two choices exclude each other, for this reason.
    #[error("{0}")]
    Incompatible(String),
    /// One of the caller's subproblems is faulty. This can also end a run that has started.
    #[error(transparent)]
    Subproblem(#[from] SubproblemError),
    /// The model is mapped from a file that another program wrote to during the run.
    #[error("the model's file was overwritten during the run, so there is no result; run again")]
    ModelChanged,
    /// The lower bound came out above the cost of a feasible point, by more than rounding explains.
    /// That is a fault in this library, or in an oracle of the caller's.
    #[error(
        "internal error: the lower bound {lower:?} is above the upper bound {upper:?}, so neither \
         can be trusted; please report this with the model"
    )]
    #[non_exhaustive]
    CrossedBounds {
        /// The lower bound.
        lower: f64,
        /// The cost of the feasible point.
        upper: f64,
    },
    /// Memory is short before the run has a result.
    #[error("solving needs about {} MB more of memory, and {} MB are free", needed.div_ceil(1_000_000), free / 1_000_000)]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes that the next stage would allocate.
        needed: u64,
        /// The bytes that are to be had.
        free: u64,
    },
    /// The system refused to start the threads.
    #[error("could not start the threads: {0}")]
    Threads(String),
}
