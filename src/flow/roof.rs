//! A function of binary variables as a network, whose maximum flow solves its LP.
//!
//! If every table is submodular, a minimum cut is a best labelling. Otherwise each variable has a
//! twin that stands for its negation (roof duality), and the cut leaves some variables at one half.

use super::network::{Link, Network};
use crate::subproblem::Work;

/// The costs of choices `00`, `01`, `10` and `11` of an edge's two ends.
pub(crate) type Pairs = [f64; 4];

/// A node on the sink's side takes choice 1, and pays its supply.
#[derive(Default)]
pub(crate) struct Roof {
    network: Network,
    variables: usize,
    twinned: bool,
}

/// A table in submodular form.
struct Oriented {
    /// Whether that took negating the second end.
    negated: bool,
    pairs: Pairs,
}

impl Oriented {
    fn new([a, b, c, d]: Pairs) -> Self {
        let negated = Roof::coupling([a, b, c, d]) < 0.0;
        Self {
            negated,
            pairs: if negated { [b, a, d, c] } else { [a, b, c, d] },
        }
    }

    /// What choice 1 of each end must take over, for the table to keep only these capacities.
    fn moved(&self, [forward, backward]: [f64; 2]) -> [f64; 2] {
        let [a, b, c, _] = self.pairs;
        let second = b - a - forward;
        [
            c - a - backward,
            if self.negated { -second } else { second },
        ]
    }

    /// The two arcs share the coupling so that little is left for the supplies to carry.
    fn capacities(&self) -> [f64; 2] {
        let [a, b, _, d] = self.pairs;
        let coupling = Roof::coupling(self.pairs);
        let forward = (b - (a + d) / 2.0).clamp(0.0, coupling);
        [forward, coupling - forward]
    }
}

impl Roof {
    /// How much a table prefers equal choices. It is submodular unless this is negative.
    pub(crate) fn coupling([a, b, c, d]: Pairs) -> f64 {
        (b + c) - (a + d)
    }

    /// Starts a function with no costs. It must be `twinned` if any table will not be submodular.
    pub(crate) fn reset(&mut self, variables: usize, twinned: bool) {
        self.network
            .reset(if twinned { 2 * variables } else { variables });
        self.variables = variables;
        self.twinned = twinned;
    }

    /// Adds to the cost of a variable's choice 1.
    pub(crate) fn add_unary(&mut self, variable: usize, cost: f64) {
        self.network.supply[variable] += cost;
        if self.twinned {
            self.network.supply[self.variables + variable] -= cost;
        }
    }

    /// Adds a table of finite costs. It gets no link if it is a sum of unary costs.
    pub(crate) fn add_edge(&mut self, [u, v]: [usize; 2], pairs: Pairs) -> Option<Link> {
        let table = Oriented::new(pairs);
        let capacities = table.capacities();
        let [to_u, to_v] = table.moved(capacities);
        self.add_unary(u, to_u);
        self.add_unary(v, to_v);
        if capacities == [0.0; 2] {
            return None;
        }
        let [other, its_twin] = if table.negated {
            [v + self.variables, v]
        } else {
            [v, v + self.variables]
        };
        let link = self.network.join([u, other], capacities);
        if self.twinned {
            self.network
                .join([its_twin, u + self.variables], capacities);
        }
        Some(link)
    }

    /// Before any flow: how much more choice 1 of a variable costs than choice 0.
    pub(super) fn supply(&self, variable: usize) -> f64 {
        self.network.supply[variable]
    }

    /// What a link can still carry from its first end to its second, and back.
    pub(super) fn room(&self, link: Link) -> [f64; 2] {
        let own = self.network.room(link);
        let twin = if self.twinned {
            self.network.room(link.next())
        } else {
            own
        };
        [0, 1].map(|way| (own[way] + twin[way]) / 2.0)
    }

    /// Before [`Self::augment`]: sends flow from a link's first end to its second.
    pub(super) fn send(&mut self, link: Link, flow: f64) {
        self.network.send(link, flow);
        if self.twinned {
            self.network.send(link.next(), flow);
        }
    }

    /// Raises the flow until it is the maximum, or it has done the `allowed` work. Returns the work done.
    pub(crate) fn augment(&mut self, allowed: Work) -> Work {
        self.network.augment_within(allowed)
    }

    pub(super) fn is_solved(&self) -> bool {
        self.network.is_saturated()
    }

    /// The multipliers of an edge: what the flow has moved from it to choice 1 of each end.
    pub(super) fn moved(&self, link: Option<Link>, pairs: Pairs) -> [f64; 2] {
        Oriented::new(pairs).moved(link.map_or([0.0; 2], |link| self.room(link)))
    }

    /// Once solved: a variable's choice in a solution of the LP, or `None` if it is at one half.
    pub(crate) fn choice(&self, variable: usize) -> Option<usize> {
        let one = self.network.reaches_sink(variable);
        let torn = self.twinned && one == self.network.reaches_sink(self.variables + variable);
        (!torn).then_some(usize::from(one))
    }
}
