//! Built-in subproblems behind the public trait, for callers and for the checker. The solver looks
//! through this, and works on their arenas.

use std::any::Any;
use std::sync::Arc;

use bumpalo::Bump;

use super::built_in::{BuiltIn, BuiltIns, Scratch};
use super::custom::{AnySubproblem, Prices, Subproblem, SubproblemError, Support};
use super::matching::Faces;

/// One subproblem of an arena.
#[derive(Clone, Debug)]
pub(super) struct Exposed {
    arena: Arc<BuiltIns>,
    index: usize,
}

impl Exposed {
    pub(super) fn all(arena: BuiltIns) -> impl Iterator<Item = Self> {
        let arena = Arc::new(arena);
        let count = arena.iter().len();
        (0..count).map(move |index| Self {
            arena: arena.clone(),
            index,
        })
    }

    fn view(&self) -> BuiltIn<'_> {
        self.arena.get(self.index)
    }
}

/// The arena behind a caller's subproblem, if it is a [`PerfectMatching`].
pub(super) fn built_in(subproblem: &dyn AnySubproblem) -> Option<BuiltIn<'_>> {
    Some(
        subproblem
            .as_any()?
            .downcast_ref::<PerfectMatching>()?
            .inner
            .view(),
    )
}

impl Subproblem for Exposed {
    type Atom = Vec<u32>;

    fn variables(&self) -> &[usize] {
        self.view().variables()
    }

    fn labels(&self, atom: Vec<u32>) -> Vec<u32> {
        atom
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        self.view().cost(|at| labels[at])
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<u32>, f64)> {
        let mut atom = vec![0; self.view().variables().len()];
        let least = self
            .view()
            .minimise(prices, &mut atom, &mut Scratch::default())?;
        Some((atom, least))
    }

    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        let mut children = BuiltIns::default();
        let split = self.view().contract(support, &mut children, &Bump::new());
        split.then(|| {
            Self::all(children)
                .map(|child| Box::new(child) as _)
                .collect()
        })
    }
}

/// The constraint that the edges whose variables have label 1 are a perfect matching, and that the
/// others have label 0. An edge's cost belongs in the model, as its variable's unary cost.
#[derive(Clone, Debug)]
pub struct PerfectMatching {
    inner: Exposed,
}

impl PerfectMatching {
    /// Each of `edges` is a variable and the two vertices that it joins.
    ///
    /// # Errors
    /// If an edge is a loop or names no vertex, or the graph has over 2^30 vertices or edges.
    pub fn new(
        vertices: usize,
        edges: &[(usize, [usize; 2])],
        faces: Faces,
    ) -> Result<Self, SubproblemError> {
        let refuse = |reason| {
            Err(SubproblemError {
                name: NAME.to_owned(),
                reason,
            })
        };
        if vertices.max(edges.len()) > 1 << 30 {
            return refuse("it has more than 2^30 vertices or edges".to_owned());
        }
        if let Some((_, [a, b])) = edges
            .iter()
            .find(|(_, [a, b])| a == b || *a.max(b) >= vertices)
        {
            return refuse(format!(
                "edge {a}-{b} does not join two of the {vertices} vertices"
            ));
        }
        let (variables, ends): (Vec<_>, Vec<_>) = edges
            .iter()
            .map(|&(variable, ends)| (variable, ends.map(|end| end as u32)))
            .unzip();
        let mut arena = BuiltIns::default();
        arena.push_matching(&variables, vertices, &ends, faces);
        Ok(Self {
            inner: Exposed {
                arena: Arc::new(arena),
                index: 0,
            },
        })
    }
}

const NAME: &str = "perfect matching";

impl Subproblem for PerfectMatching {
    /// The positions of the matched edges.
    type Atom = Vec<usize>;

    fn name(&self) -> &str {
        NAME
    }

    fn variables(&self) -> &[usize] {
        self.inner.view().variables()
    }

    fn labels(&self, atom: Vec<usize>) -> Vec<u32> {
        let mut labels = vec![0; self.inner.view().variables().len()];
        atom.into_iter().for_each(|edge| labels[edge] = 1);
        labels
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        self.inner.cost(labels)
    }

    fn largest_cost(&self) -> f64 {
        0.0
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<usize>, f64)> {
        let (labels, least) = self.inner.minimise(prices)?;
        Some((
            (0..labels.len())
                .filter(|&edge| labels[edge] == 1)
                .collect(),
            least,
        ))
    }

    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        self.inner.contract(support)
    }

    fn __as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}
