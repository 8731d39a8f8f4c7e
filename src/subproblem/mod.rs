//! What the engine knows of a subproblem.
//!
//! A subproblem holds a copy, a *site*, of some variables. Its atoms give each site one label.

mod built_in;
mod check;
mod components;
mod custom;
mod exposed;
mod face;
pub(crate) mod guard;
mod layout;
mod matching;
mod mixed;
mod planar;
pub(crate) mod table;
pub(crate) mod tree;

use crate::kernels::Simd;
use bumpalo::Bump;

pub(crate) use built_in::{BuiltIn, BuiltIns};
pub use check::check;
pub(crate) use custom::Atoms;
pub use custom::{AnySubproblem, Prices, Subproblem, SubproblemError, Support};
pub use exposed::PerfectMatching;
pub(crate) use face::{Allowed, Child, Face};
pub(crate) use layout::Layout;
pub use matching::Faces;
pub(crate) use mixed::{Member, Mixed};

use crate::base::ids::ParentId;

/// Work counted in the nanoseconds it roughly takes, so that schedules repeat.
pub(crate) type Work = u64;

/// A call of a parent's min-oracle. The slices cover that parent's sites.
pub(crate) struct Query<'a> {
    pub(crate) parent: ParentId,
    /// The cost of each label of each site, on top of the subproblem's own.
    pub(crate) prices: &'a [f64],
    /// Ties go to these labels, or flat regions would never settle.
    pub(crate) near: &'a [u32],
    /// A label that is worse by no more than this counts as tied.
    pub(crate) tolerance: f64,
}

/// All the subproblems that an engine works on: the paper's `Subproblem`, over flat arrays.
///
/// A parent's atom is a label for each site. A child's atom is, for each node, the index of an
/// entry within the child.
pub(crate) trait Decomposition: Sync {
    /// What this kind keeps beside a [`Face`].
    type Children: Default + Send + Sync;
    /// Workspace for one thread.
    type Scratch: Default + Send;

    /// Whether the subproblems are small on purpose, so that prices must do more of the work.
    const HAS_SMALL_TREES: bool = false;

    fn layout(&self) -> &Layout<'_>;

    /// `MinOracle` of a parent. Returns the exact minimum, whatever the tolerance.
    fn minimise<S: Simd>(
        &self,
        simd: S,
        query: &Query<'_>,
        atom: &mut [u32],
        scratch: &mut Self::Scratch,
    ) -> (f64, Work);

    /// `Contract`: fixes every site that is not `allowed` several labels to its one of `labels`,
    /// and splits the others into independent children.
    ///
    /// Given the atoms of x and the oracle's, the face may shrink further around them.
    fn contract(
        &self,
        parent: ParentId,
        around: (&Allowed<'_>, Option<Atoms<'_>>),
        labels: &[u32],
        into: (&mut Face, &mut Self::Children),
        bump: &Bump,
    );

    /// Gives a parent the `new` children that were built in a thread's spare arena.
    fn hand_over(&self, new: &mut Self::Children, own: &mut Self::Children) {
        std::mem::swap(new, own);
    }

    /// Whether a child with the sites and labels of an old one has its costs too.
    fn keeps_costs(&self, _: &Self::Children) -> bool {
        true
    }

    /// `MinOracle` of a child. `atom` holds the one that wins ties on entry.
    fn minimise_child<S: Simd>(
        &self,
        simd: S,
        child: (Child<'_>, &Self::Children),
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Self::Scratch,
    ) -> Work;

    /// The cost of a child's atom, with its links to fixed sites.
    fn cost(&self, child: (Child<'_>, &Self::Children), atom: &[u32]) -> f64;

    // Where x is no combination of cached atoms, each node also has a fractional cost: the
    // part of x's cost at that node which the marginals do not determine.

    /// `Update_x`: adds `weight` times an atom's share to the fractional costs.
    fn add_fractional(
        &self,
        child: (Child<'_>, &Self::Children),
        atom: &[u32],
        weight: f64,
        fractional: &mut [f64],
    );

    /// The cost of a child's `x`.
    fn fractional_cost(
        &self,
        child: (Child<'_>, &Self::Children),
        x: &[f64],
        fractional: &[f64],
    ) -> f64;

    /// `Adjust_x`: the least fractional costs that `x` admits. False if it admits none.
    fn fit_fractional<S: Simd>(
        &self,
        simd: S,
        child: (Child<'_>, &Self::Children),
        x: &[f64],
        fractional: &mut [f64],
        scratch: &mut Self::Scratch,
    ) -> bool;

    /// The fractional costs of a new child. `before` gives a site's if it was in an old child.
    fn carry_fractional(
        &self,
        child: (Child<'_>, &Self::Children),
        x: &[f64],
        before: impl Fn(usize) -> Option<f64>,
        fractional: &mut [f64],
    );
}
