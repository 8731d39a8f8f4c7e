//! A solution of the LP's dual in a form that does not depend on the trees.

mod compact;
mod coupling;
mod from_messages;
mod from_offers;
mod from_prices;
mod huge;
mod large_plans;
mod transport;

use std::fmt;
use std::sync::Arc;

use crate::kernels::{Backend, Envelope, Lanes, WIDTH, dispatch, flat, flat_mut, min_sum};

pub(crate) use self::compact::{MontageMessages, StoredMessages};
pub(crate) use self::coupling::Coupling;
pub(crate) use self::from_messages::ModelRows;
pub(crate) use self::huge::HUGE;
pub(crate) use self::transport::lp_cost;
use crate::Model;
use crate::base::array::Array;
use crate::base::budget::Budget;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::parallel;
use crate::base::step_budget::StepBudget;
use crate::kernels::least;
use crate::model::Adjacency;
use crate::model::clusters::Clusters;
use crate::subproblem::Work;
use crate::subproblem::table::FactorGraph;

/// Edges or variables in one task.
const CHUNK: usize = 2048;

/// For each variable of each edge or factor and each of its labels, a cost moved to that variable.
///
/// Moving costs changes no labelling's energy. So the constant, each variable's least cost and
/// each term's least cost then add up to a lower bound. Labels that are forbidden, or that
/// forbidden pairs leave with no partner, are left out of those minima. After tightening
/// with clusters, they hold those clusters and their multipliers too. Cloning is cheap.
///
/// Those of a montage that was solved without tables are kept in a compact form, with a share in
/// its model. [`Self::edges`], and a warm start that needs tables, spell them out and build those.
#[derive(Clone)]
pub struct Multipliers {
    pub(crate) values: Arc<Values>,
    pub(crate) clusters: Arc<Clusters>,
    /// How far message passing raised the bound, by which a later run judges its own progress.
    pub(crate) rise: f64,
}

pub(crate) enum Values {
    /// Finite. Edge after edge: the lower variable's labels, then the higher one's. Those of factors
    /// and clusters follow, as in a [`FactorGraph`].
    Listed(Array<f64>),
    Montage(Box<MontageMessages>),
}

impl<T: Into<Array<f64>>> From<T> for Values {
    fn from(values: T) -> Self {
        Self::Listed(values.into())
    }
}

impl Multipliers {
    /// For each edge of the model that was solved, both variables with their multipliers, the
    /// lower first. `None` if the multipliers do not fit `model`.
    pub fn edges<'a>(
        &'a self,
        model: &'a Model,
    ) -> Option<impl Iterator<Item = [(usize, &'a [f64]); 2]>> {
        let model = self.tables_of(model)?;
        let mut rest = &self.values()[..];
        let mut end = move |v: VariableId| {
            let own;
            (own, rest) = rest.split_at(model.labels(v));
            (v.index(), own)
        };
        Some(
            model
                .edges()
                .map(move |edge| model.ends(edge).map(&mut end)),
        )
    }

    /// For each factor of the model that was solved, in the order in which they were added, its
    /// variables with their multipliers. `None` if the multipliers do not fit `model`.
    pub fn factors<'a>(
        &'a self,
        model: &'a Model,
    ) -> Option<impl Iterator<Item = Vec<(usize, &'a [f64])>>> {
        let model = self.tables_of(model)?;
        let of_edges: usize = model.edges().map(|edge| width(model, edge)).sum();
        let mut rest = self.values().get(of_edges..)?;
        let mut slot = move |&v: &VariableId| {
            let own;
            (own, rest) = rest.split_at(model.labels(v));
            (v.index(), own)
        };
        Some(
            model
                .factors()
                .map(move |factor| factor.scope.iter().map(&mut slot).collect()),
        )
    }

    /// Whether they are the messages of a montage.
    #[doc(hidden)]
    pub fn is_compact(&self) -> bool {
        self.messages().is_some()
    }

    /// As [`Values::Listed`] has them. Messages are spelled out, so call it outside parallel loops.
    pub(crate) fn values(&self) -> &Array<f64> {
        match &*self.values {
            Values::Listed(values) => values,
            Values::Montage(messages) => messages.spelled_out().values(),
        }
    }

    pub(crate) fn messages(&self) -> Option<&MontageMessages> {
        match &*self.values {
            Values::Listed(_) => None,
            Values::Montage(messages) => Some(messages),
        }
    }

    /// The messages of all rows, if `model` can take them without tables.
    pub(crate) fn messages_for(&self, model: &Model) -> Option<&MontageMessages> {
        self.messages()
            .filter(|messages| messages.has_all_rows && messages.suit(model))
    }

    pub(crate) fn of_messages(messages: MontageMessages) -> Self {
        let values = Arc::new(Values::Montage(Box::new(messages)));
        Self {
            values,
            clusters: Arc::default(),
            rise: 0.0,
        }
    }

    pub(crate) fn zero(model: &Model) -> Self {
        Self::of_terms(vec![0.0; count(model)])
    }

    /// Multipliers without clusters.
    pub(crate) fn of_terms(values: Vec<f64>) -> Self {
        Self {
            values: Arc::new(values.into()),
            clusters: Arc::default(),
            rise: 0.0,
        }
    }

    /// The model with its tables, if it can have them and the multipliers fit.
    fn tables_of<'a>(&self, model: &'a Model) -> Option<&'a Model> {
        let may_fit = model.why_no_tables().is_none() && self.fits(model);
        may_fit.then(|| model.explicit())
    }

    pub(crate) fn fits(&self, model: &Model) -> bool {
        match self.messages() {
            Some(messages) if messages.suit(model) => return true,
            Some(messages) if messages.model().edge_count() != model.edge_count() => return false,
            _ => {}
        }
        let Ok(model) = model.tables() else {
            return false;
        };
        if self.clusters.is_empty() {
            return self.clusters.fit(model) && self.values().len() == count(model);
        }
        self.clusters.fit(model)
            && self.values().len() == FactorGraph::new(model, self.clusters.clone()).offer_count()
    }
}

impl fmt::Debug for Multipliers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.values {
            Values::Listed(values) => write!(formatter, "{} multipliers", values.len()),
            Values::Montage(messages) => {
                write!(formatter, "{} messages", messages.stored.values.len())
            }
        }
    }
}

impl PartialEq for Multipliers {
    fn eq(&self, other: &Self) -> bool {
        match self.messages().zip(other.messages()) {
            Some((own, other)) => own.stored == other.stored && own.suit(other.model()),
            None => self.values()[..] == other.values()[..] && self.clusters == other.clusters,
        }
    }
}

/// The multipliers of an edge.
pub(crate) fn width(model: &Model, edge: EdgeId) -> usize {
    model.ends(edge).iter().map(|&v| model.labels(v)).sum()
}

/// The multipliers of a model without clusters.
fn count(model: &Model) -> usize {
    let of_factors = model
        .factors()
        .flat_map(|factor| factor.scope)
        .map(|&v| model.labels(v));
    model
        .edges()
        .map(|edge| width(model, edge))
        .chain(of_factors)
        .sum()
}

/// Where each edge's multipliers start, and where the last end.
pub(crate) fn edge_starts(model: &Model) -> Vec<usize> {
    let mut next = 0;
    let ends = model.edges().map(|edge| {
        next += width(model, edge);
        next
    });
    std::iter::once(0).chain(ends).collect()
}

/// Multipliers that can be looked up by edge.
pub(crate) struct Moved<'a> {
    model: &'a Model,
    values: &'a [f64],
    starts: Vec<usize>,
}

impl<'a> Moved<'a> {
    /// The multipliers must fit the model.
    pub(crate) fn new(model: &'a Model, multipliers: &'a Multipliers) -> Self {
        Self {
            model,
            values: multipliers.values(),
            starts: edge_starts(model),
        }
    }

    /// What `edge`, whose other end is `neighbour`, gives to `variable`.
    pub(crate) fn to(&self, variable: VariableId, neighbour: VariableId, edge: EdgeId) -> &[f64] {
        let skipped = if neighbour < variable {
            self.model.labels(neighbour)
        } else {
            0
        };
        &self.values[self.starts[edge.index()] + skipped..][..self.model.labels(variable)]
    }

    /// The lower bound without the model's constant, for `weight` times the multipliers. It allows
    /// for the rounding that huge ones cause, since they may come from other costs. It is minus
    /// infinity if the budget cut it short.
    pub(crate) fn bound(
        &self,
        unary: &[f64],
        adjacency: &Adjacency,
        weight: f64,
        budget: &Budget,
    ) -> f64 {
        let step_budget = StepBudget::new(budget);
        let model = self.model;
        let costs = |v: VariableId| &unary[model.label_start()[v.index()]..][..model.labels(v)];
        let part = |range: std::ops::Range<usize>| {
            let mut task_budget = step_budget.for_task();
            let mut belief: Vec<f64> = Vec::new();
            let mut envelope = Envelope::default();
            let mut sum = 0.0;
            let (mut input, mut output) = (Vec::new(), Vec::new());
            dispatch!(
                Backend::best(),
                |simd| for v in range.map(VariableId::new) {
                    if step_budget.is_cut_short() {
                        sum = f64::NEG_INFINITY;
                        break;
                    }
                    belief.clear();
                    belief.extend(costs(v));
                    for (w, edge) in adjacency.around(v) {
                        let own = self.to(v, w, edge);
                        belief
                            .iter_mut()
                            .zip(own)
                            .for_each(|(sum, moved)| *sum += weight * moved);
                        let largest = own.iter().fold(0.0, |most, moved| moved.abs().max(most));
                        sum -= 4.0 * f64::EPSILON * weight * largest;
                        if w < v {
                            continue;
                        }
                        input.clear();
                        input.resize(own.len().div_ceil(WIDTH), Lanes::INFINITY);
                        output.resize(model.labels(w).div_ceil(WIDTH), Lanes::ZERO);
                        let taken = |(cost, moved): (&f64, &f64)| match cost.is_finite() {
                            true => -weight * moved,
                            false => f64::INFINITY,
                        };
                        let offers = costs(v).iter().zip(own).map(taken);
                        flat_mut(&mut input)
                            .iter_mut()
                            .zip(offers)
                            .for_each(|(to, from)| *to = from);
                        let table = model.table(edge, v, w);
                        min_sum(simd, &table, &input, &mut output, &mut envelope);
                        task_budget.add(table.effort() + 4 * own.len() as Work);
                        let replies = costs(w).iter().zip(self.to(w, v, edge)).map(taken);
                        sum += least(replies.zip(flat(&output)).map(|(reply, sent)| reply + sent));
                    }
                    sum += least(belief.iter().copied());
                }
            );
            sum
        };
        parallel::reduce(0..model.variable_count(), CHUNK, &part, &|a, b| a + b)
    }
}
