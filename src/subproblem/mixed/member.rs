//! A subproblem that is no tree: built in, or the caller's own.

use crate::subproblem::built_in::{self, BuiltIn};
use crate::subproblem::custom::{AnySubproblem, Prices};
use crate::subproblem::{exposed, guard};

/// Errors are reasons. Only what the caller wrote is tested for them.
#[derive(Clone, Copy)]
pub(crate) enum Member<'a> {
    BuiltIn(BuiltIn<'a>),
    Boxed(&'a dyn AnySubproblem),
}

impl<'a> Member<'a> {
    /// One of the caller's list.
    pub(crate) fn of(subproblem: &'a dyn AnySubproblem) -> Self {
        exposed::built_in(subproblem).map_or(Self::Boxed(subproblem), Self::BuiltIn)
    }

    pub(super) fn name(self) -> &'a str {
        match self {
            Self::BuiltIn(_) => "built in",
            Self::Boxed(own) => own.name(),
        }
    }

    pub(super) fn variables(self) -> &'a [usize] {
        match self {
            Self::BuiltIn(own) => own.variables(),
            Self::Boxed(own) => own.variables(),
        }
    }

    /// The cost of a labelling, given by position.
    pub(super) fn cost(self, label: impl Fn(usize) -> u32) -> Result<f64, String> {
        match self {
            Self::BuiltIn(own) => Ok(own.cost(label)),
            Self::Boxed(own) => guard::cost(
                own,
                &(0..own.variables().len()).map(label).collect::<Vec<_>>(),
            ),
        }
    }

    /// The min-oracle; `None` if there is no atom. A minimum that goes into the bound is tested too.
    pub(super) fn minimise(
        self,
        prices: &Prices<'_>,
        for_bound: bool,
        atom: &mut [u32],
        scratch: &mut built_in::Scratch,
    ) -> Result<Option<f64>, String> {
        let found = match self {
            Self::BuiltIn(own) => return Ok(own.minimise(prices, atom, scratch)),
            Self::Boxed(own) if for_bound => guard::minimum(own, prices)?,
            Self::Boxed(own) => guard::atom(own, prices)?,
        };
        Ok(found.map(|(labels, least)| {
            atom.copy_from_slice(&labels);
            least
        }))
    }
}
