//! The domains and moved costs at a node of the search, and the trail that restores them.

use crate::search::network::{Cost, FORBIDDEN, Lists, Network};
use crate::subproblem::Work;

/// A factor as one of its variables sees it.
#[derive(Clone, Copy, Default)]
pub(super) struct Arc {
    pub(super) factor: usize,
    pub(super) variable: usize,
    /// The cell of the cost that the factor has given to the variable's first label.
    pub(super) moved: usize,
    pub(super) stride: usize,
    /// The places of the scope whose variables no earlier factor of this variable has. Only they
    /// lend their costs for an existential support, so that no cost is counted twice.
    pub(super) lenders: u64,
    /// The factor's other arc, if it has exactly two.
    pub(super) twin: Option<u32>,
}

/// What a search reads but never changes.
pub(super) struct Arcs {
    /// Of each factor, in the order of its scope.
    pub(super) of_factor: Lists<Arc>,
    /// Of each variable, as places among all arcs.
    pub(super) of_variable: Lists<u32>,
    cell_count: usize,
}

impl Arcs {
    pub(super) fn new(network: &Network) -> Self {
        let mut of_factor = Lists::default();
        let mut cell_count = network.unary.items().len();
        for (factor, table) in network.factors.iter().enumerate() {
            let first = of_factor.items().len();
            of_factor.push(table.axes.iter().enumerate().map(|(place, axis)| {
                cell_count += axis.labels;
                Arc {
                    factor,
                    variable: axis.variable,
                    moved: cell_count - axis.labels,
                    stride: axis.stride,
                    lenders: 0,
                    twin: (table.axes.len() == 2).then(|| (first + 1 - place) as u32),
                }
            }));
        }
        let mut of_variable = Lists::default();
        let mut lends_to = vec![usize::MAX; network.len()];
        for (variable, around) in network.around.iter().enumerate() {
            for at in around {
                for (place, other) in network.factors.get(at.factor).scope().enumerate() {
                    let new = std::mem::replace(&mut lends_to[other], variable) != variable;
                    of_factor[at.factor][at.place].lenders |= u64::from(new) << place;
                }
            }
            of_variable.push(
                around
                    .iter()
                    .map(|at| (of_factor.range(at.factor).start + at.place) as u32),
            );
        }
        Self {
            of_factor,
            of_variable,
            cell_count,
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, arc: u32) -> &Arc {
        &self.of_factor.items()[arc as usize]
    }

    #[inline(always)]
    pub(super) fn around(&self, variable: usize) -> impl Iterator<Item = &Arc> {
        self.of_variable[variable].iter().map(|&arc| self.get(arc))
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Domain {
    /// The cell of the first label's unary cost, and the start of the variable's `labels`.
    pub(super) first: usize,
    pub(super) size: usize,
    /// One label is left, and the factors have passed on what it costs.
    pub(super) settled: bool,
    /// The label that last had no cost and a full support in every factor.
    pub(super) support: u32,
    /// No label's unary cost is higher.
    pub(super) dearest: Cost,
}

/// A point to return to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    cells: usize,
    domains: usize,
    lower: Cost,
}

/// A factor's cost is its entry less what it has moved to each label of the tuple. That is never
/// negative, so `lower` bounds every labelling within the domains.
#[derive(Default)]
pub(super) struct State {
    pub(super) lower: Cost,
    /// The unary costs, [`FORBIDDEN`] once a label is removed, and then the moved costs.
    pub(super) cells: Vec<Cost>,
    pub(super) domains: Vec<Domain>,
    /// Each variable's labels, the remaining ones first.
    pub(super) labels: Vec<u32>,
    /// For each moved cost of a pair, the other variable's label that last supported it.
    pub(super) partners: Vec<u32>,
    old_cells: Vec<(usize, Cost)>,
    old_domains: Vec<(usize, Domain)>,
}

impl State {
    pub(super) fn new(network: &Network, arcs: &Arcs) -> Self {
        let mut cells = network.unary.items().to_vec();
        cells.resize(arcs.cell_count, 0);
        let domain = |variable: usize| Domain {
            first: network.unary.range(variable).start,
            size: network.labels(variable),
            dearest: FORBIDDEN,
            ..Domain::default()
        };
        Self {
            lower: network.constant,
            cells,
            domains: (0..network.len()).map(domain).collect(),
            labels: network
                .unary
                .iter()
                .flat_map(|costs| 0..costs.len() as u32)
                .collect(),
            partners: vec![0; arcs.cell_count],
            ..Self::default()
        }
    }

    /// Becomes `other`, with an empty trail.
    pub(super) fn copy_from(&mut self, other: &Self) -> Work {
        self.lower = other.lower;
        self.cells.clone_from(&other.cells);
        self.domains.clone_from(&other.domains);
        self.labels.clone_from(&other.labels);
        self.partners.clone_from(&other.partners);
        self.forget_trail();
        (self.cells.len() / 2 + self.domains.len()) as Work
    }

    pub(super) fn forget_trail(&mut self) {
        self.old_cells.clear();
        self.old_domains.clear();
    }

    #[inline(always)]
    pub(super) fn remaining(&self, variable: usize) -> &[u32] {
        let domain = &self.domains[variable];
        &self.labels[domain.first..][..domain.size]
    }

    #[inline(always)]
    pub(super) fn unary(&self, variable: usize, label: u32) -> Cost {
        self.cells[self.domains[variable].first + label as usize]
    }

    #[inline(always)]
    pub(super) fn add(&mut self, cell: usize, cost: Cost) {
        self.old_cells.push((cell, self.cells[cell]));
        self.cells[cell] += cost;
    }

    /// The domain, for a change that backtracking undoes.
    #[inline(always)]
    pub(super) fn edit(&mut self, variable: usize) -> &mut Domain {
        self.old_domains.push((variable, self.domains[variable]));
        &mut self.domains[variable]
    }

    /// Removes the labels that fail a test of label and unary cost. Returns whether any did.
    #[inline(always)]
    pub(super) fn retain(&mut self, variable: usize, keeps: impl Fn(u32, Cost) -> bool) -> bool {
        let Domain {
            first,
            size: before,
            ..
        } = self.domains[variable];
        let (mut size, mut dearest) = (before, 0);
        for at in (first..first + before).rev() {
            let cell = first + self.labels[at] as usize;
            if keeps(self.labels[at], self.cells[cell]) {
                dearest = dearest.max(self.cells[cell]);
            } else {
                self.add(cell, FORBIDDEN - self.cells[cell]);
                size -= 1;
                self.labels.swap(at, first + size);
            }
        }
        let domain = self.edit(variable);
        domain.size = size;
        domain.dearest = dearest;
        size < before
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            cells: self.old_cells.len(),
            domains: self.old_domains.len(),
            lower: self.lower,
        }
    }

    pub(super) fn restore(&mut self, mark: Mark) {
        for (cell, cost) in self.old_cells.drain(mark.cells..).rev() {
            self.cells[cell] = cost;
        }
        for (variable, domain) in self.old_domains.drain(mark.domains..).rev() {
            self.domains[variable] = domain;
        }
        self.lower = mark.lower;
    }
}
