//! What a caller implements to add a kind of subproblem.

use std::any::Any;
use std::cell::LazyCell;

/// A cost on some of a model's variables that can be minimised whatever is added to each label.
///
/// A *labelling* has one label for each of those variables, in the order of
/// [`variables`](Self::variables), and an *atom* is one of finite cost. A variable's *position* is
/// its index in that list.
///
/// There are no dot products to write: the solver keeps each atom's labels on the variables that
/// are still free, and multiplies those. [`Prices::total`] does the same for an oracle.
pub trait Subproblem: Send + Sync {
    /// An atom in the form in which the oracle finds it, such as a permutation or a list of edges.
    type Atom;

    /// What errors call this subproblem. By default, its type.
    fn name(&self) -> &str {
        std::any::type_name::<Self>()
    }

    /// The model's variables that this subproblem depends on, each once. A child of
    /// [`contract`](Self::contract) lists positions in its parent instead.
    fn variables(&self) -> &[usize];

    /// The labelling that an atom stands for.
    fn labels(&self, atom: Self::Atom) -> Vec<u32>;

    /// The cost of any labelling: positive infinity unless it is an atom.
    fn cost(&self, labels: &[u32]) -> f64;

    /// No atom costs more. A run can be proven infeasible only if this is finite.
    fn largest_cost(&self) -> f64 {
        f64::INFINITY
    }

    /// The min-oracle: an atom whose cost plus prices is least, and that sum. `None` if every
    /// labelling has an infinite sum.
    ///
    /// The lower bound is made of these sums. An oracle that rounds must subtract its largest error.
    fn minimise(&self, prices: &Prices<'_>) -> Option<(Self::Atom, f64)>;

    /// Restricts the subproblem to a face that holds every atom of `support`, and splits it into
    /// independent *children*. The default, `None`, keeps it whole.
    ///
    /// A variable in no child is fixed to the label that those atoms give it. A child may tie
    /// variables or add other constraints, by leaving labellings out of its own atoms. Whichever
    /// atoms the children take, their costs must add up to the parent's, but for one constant.
    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        let _ = support;
        None
    }

    /// Lets the solver recognise its own kinds. No part of the API.
    #[doc(hidden)]
    fn __as_any(&self) -> Option<&dyn Any> {
        None
    }
}

/// A [`Subproblem`] with any type of atom, so that one list can hold several kinds. Every
/// subproblem is one.
pub trait AnySubproblem: Erased {}

impl<S: Subproblem> AnySubproblem for S {}

/// [`Subproblem`] with labellings for atoms. Callers cannot name it, so it can grow.
pub trait Erased: Send + Sync {
    fn name(&self) -> &str;
    fn variables(&self) -> &[usize];
    fn cost(&self, labels: &[u32]) -> f64;
    fn largest_cost(&self) -> f64;
    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<u32>, f64)>;
    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>>;
    fn as_any(&self) -> Option<&dyn Any>;
}

impl<S: Subproblem> Erased for S {
    fn name(&self) -> &str {
        Subproblem::name(self)
    }

    fn variables(&self) -> &[usize] {
        Subproblem::variables(self)
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        Subproblem::cost(self, labels)
    }

    fn largest_cost(&self) -> f64 {
        Subproblem::largest_cost(self)
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<u32>, f64)> {
        Subproblem::minimise(self, prices).map(|(atom, least)| (self.labels(atom), least))
    }

    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        Subproblem::contract(self, support)
    }

    fn as_any(&self) -> Option<&dyn Any> {
        self.__as_any()
    }
}

/// What each label of each variable costs, on top of a subproblem's own cost. A price of positive
/// infinity forbids its label.
#[derive(Clone, Copy, Debug)]
pub struct Prices<'a> {
    pub(crate) values: &'a [f64],
    /// Where each variable's labels start and the last end, counted from the first.
    pub(crate) starts: &'a [usize],
}

impl<'a> Prices<'a> {
    /// The price of each label of the variable at `position`.
    ///
    /// # Panics
    /// If there is no such position.
    #[inline]
    pub fn of(&self, position: usize) -> &'a [f64] {
        let first = self.starts[0];
        &self.values[self.starts[position] - first..self.starts[position + 1] - first]
    }

    /// The sum of the prices of a labelling.
    ///
    /// # Panics
    /// If it is too long, or a label is out of range.
    pub fn total(&self, labels: &[u32]) -> f64 {
        labels
            .iter()
            .enumerate()
            .map(|(at, &label)| self.of(at)[label as usize])
            .sum()
    }
}

/// Lists the atoms that a face must hold.
pub(crate) type Atoms<'a> = &'a dyn Fn() -> Vec<Vec<u32>>;

/// What a face must hold.
pub struct Support<'a> {
    labels: &'a [&'a [u32]],
    atoms: LazyCell<Vec<Vec<u32>>, Atoms<'a>>,
}

impl<'a> Support<'a> {
    pub(crate) fn new(labels: &'a [&'a [u32]], atoms: Atoms<'a>) -> Self {
        Self {
            labels,
            atoms: LazyCell::new(atoms),
        }
    }

    /// The labels, ascending, that the variable at `position` may still take: those of the atoms,
    /// and perhaps some that other subproblems want. A child gets infinite prices for the rest.
    ///
    /// # Panics
    /// If there is no such position.
    pub fn labels(&self, position: usize) -> &'a [u32] {
        self.labels[position]
    }

    /// The atoms of which the current point is a convex combination, and last the oracle's. They
    /// are built on the first call.
    pub fn atoms(&self) -> impl Iterator<Item = &[u32]> {
        self.atoms.iter().map(Vec::as_slice)
    }
}

/// A subproblem broke the contract of [`Subproblem`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("subproblem {name}: {reason}")]
pub struct SubproblemError {
    pub(crate) name: String,
    pub(crate) reason: String,
}

impl SubproblemError {
    /// A fault of the subproblem at `index` in the caller's list.
    pub(crate) fn of(index: usize, name: &str, reason: String) -> Self {
        Self {
            name: format!("{index} ({name})"),
            reason,
        }
    }
}
