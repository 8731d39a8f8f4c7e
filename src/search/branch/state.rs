//! The domains and moved costs at a node of the search, and the trail that restores them.

use crate::base::ids::{ArcId, IdVec, LocalId, LocalTableId};
use crate::search::network::{Cost, FORBIDDEN, Incidence, Lists, Network};
use crate::subproblem::Work;

/// A factor as one of its variables sees it.
#[derive(Clone, Copy, Default)]
pub(super) struct Arc {
    pub(super) factor: LocalTableId,
    pub(super) variable: LocalId,
    /// The cell of the cost that the factor has given to the variable's first label.
    pub(super) moved: usize,
    pub(super) stride: usize,
    /// The places of the scope whose variables no earlier factor of this variable has. Only their
    /// unary costs are extended for an existential support, so that no cost is counted twice.
    pub(super) providers: u64,
    /// The factor's other arc, if it has exactly two.
    pub(super) reverse: Option<ArcId>,
}

/// What a search reads but never changes.
pub(super) struct Arcs {
    /// Of each factor, in the order of its scope.
    pub(super) of_factor: Lists<LocalTableId, Arc>,
    pub(super) of_variable: Lists<LocalId, ArcId>,
    cell_count: usize,
}

impl Arcs {
    pub(super) fn new(network: &Network) -> Self {
        let mut of_factor = Lists::default();
        let mut cell_count = network.label_total();
        for factor in network.factors.ids() {
            let axes = &network.factors.axes[factor];
            let first = of_factor.items().len();
            of_factor.push(axes.iter().enumerate().map(|(place, axis)| {
                cell_count += axis.labels;
                Arc {
                    factor,
                    variable: axis.variable,
                    moved: cell_count - axis.labels,
                    stride: axis.stride,
                    providers: 0,
                    reverse: (axes.len() == 2).then(|| ArcId::new(first + 1 - place)),
                }
            }));
        }
        let mut of_variable = Lists::default();
        let mut provides_for = IdVec::filled(None, network.len());
        for variable in network.variables() {
            let around = &network.around[variable];
            for at in around {
                for (place, other) in network.factors.get(at.factor).scope().enumerate() {
                    let is_new = provides_for[other].replace(variable) != Some(variable);
                    of_factor[at.factor][at.place].providers |= u64::from(is_new) << place;
                }
            }
            let arc = |at: &Incidence| ArcId::new(of_factor.range(at.factor).start + at.place);
            of_variable.push(around.iter().map(arc));
        }
        Self {
            of_factor,
            of_variable,
            cell_count,
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, arc: ArcId) -> &Arc {
        &self.of_factor.items()[arc.index()]
    }

    #[inline(always)]
    pub(super) fn around(&self, variable: LocalId) -> impl Iterator<Item = &Arc> {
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
    pub(super) largest: Cost,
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
pub(super) struct NodeState {
    pub(super) lower: Cost,
    /// The unary costs, [`FORBIDDEN`] once a label is removed, and then the moved costs.
    pub(super) cells: Vec<Cost>,
    pub(super) domains: IdVec<LocalId, Domain>,
    /// Each variable's labels, the remaining ones first.
    pub(super) labels: Vec<u32>,
    /// For each moved cost of a pair, the other variable's label that last supported it.
    pub(super) partners: Vec<u32>,
    old_cells: Vec<(usize, Cost)>,
    old_domains: Vec<(LocalId, Domain)>,
}

impl NodeState {
    pub(super) fn new(network: &Network, arcs: &Arcs) -> Self {
        let mut cells = network.unary.items().to_vec();
        cells.resize(arcs.cell_count, 0);
        let domain = |variable: LocalId| Domain {
            first: network.unary.range(variable).start,
            size: network.labels(variable),
            largest: FORBIDDEN,
            ..Domain::default()
        };
        Self {
            lower: network.constant,
            cells,
            domains: network.variables().map(domain).collect(),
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
        Vec::clone_from(&mut self.domains, &other.domains);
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
    pub(super) fn remaining(&self, variable: LocalId) -> &[u32] {
        let domain = &self.domains[variable];
        &self.labels[domain.first..][..domain.size]
    }

    #[inline(always)]
    pub(super) fn unary(&self, variable: LocalId, label: u32) -> Cost {
        self.cells[self.domains[variable].first + label as usize]
    }

    #[inline(always)]
    pub(super) fn add(&mut self, cell: usize, cost: Cost) {
        self.old_cells.push((cell, self.cells[cell]));
        self.cells[cell] += cost;
    }

    /// The domain, for a change that backtracking undoes.
    #[inline(always)]
    pub(super) fn edit(&mut self, variable: LocalId) -> &mut Domain {
        self.old_domains.push((variable, self.domains[variable]));
        &mut self.domains[variable]
    }

    /// Removes the labels that fail a test of label and unary cost. Returns whether any did.
    #[inline(always)]
    pub(super) fn retain(&mut self, variable: LocalId, keeps: impl Fn(u32, Cost) -> bool) -> bool {
        let Domain {
            first,
            size: before,
            ..
        } = self.domains[variable];
        let mut size = before;
        let mut largest = 0;
        for at in (first..first + before).rev() {
            let cell = first + self.labels[at] as usize;
            if keeps(self.labels[at], self.cells[cell]) {
                largest = largest.max(self.cells[cell]);
            } else {
                self.add(cell, FORBIDDEN - self.cells[cell]);
                size -= 1;
                self.labels.swap(at, first + size);
            }
        }
        let domain = self.edit(variable);
        domain.size = size;
        domain.largest = largest;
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
