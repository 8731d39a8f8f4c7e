//! A model and its clusters as one factor graph.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::base::ids::{TermId, VariableId};
use crate::model::Model;
use crate::model::clusters::{Clusters, LARGEST_SHARING_FACTOR};
use crate::model::factors::table_size;

/// The *variables* are the model's and then the clusters' pairs. The *terms* are the model's edges,
/// its factors, and then the triplets. A *slot* is a variable of a term, and the LP makes the two
/// agree. An edge or a factor has its own variables first, and then the pairs that it shares.
///
/// Arrays of *offers* hold, for each label of each slot, a cost moved from the variable into the
/// term. They are laid out as multipliers are, and are their negatives.
pub(crate) struct FactorGraph<'a> {
    pub(super) model: &'a Model,
    pub(super) clusters: Arc<Clusters>,
    label_start: Vec<usize>,
    /// For each pair, the class count of its higher variable.
    pub(super) columns: Vec<u32>,
    slot_start: Vec<usize>,
    // For each slot.
    variable: Vec<VariableId>,
    offer_start: Vec<usize>,
    /// The places of a shared pair's two variables in the term.
    pub(super) places: Vec<[u32; 2]>,
    offer_count: usize,
}

impl<'a> FactorGraph<'a> {
    /// The clusters must fit the model.
    pub(crate) fn new(model: &'a Model, clusters: Arc<Clusters>) -> Self {
        let (mut label_start, mut columns) = (model.label_start().to_vec(), Vec::new());
        for pair in &clusters.pairs {
            let [lower, higher] = pair.map(|v| clusters.class_count(model, v));
            label_start.push(label_start[label_start.len() - 1] + lower * higher);
            columns.push(higher as u32);
        }
        let mut graph = Self {
            model,
            clusters: clusters.clone(),
            label_start,
            columns,
            slot_start: vec![0],
            variable: Vec::new(),
            offer_start: Vec::new(),
            places: Vec::new(),
            offer_count: 0,
        };
        let pair_of: HashMap<_, _> = clusters.pairs.iter().copied().zip(0..).collect();
        for edge in model.edges() {
            graph.push_term(&model.ends(edge), Some(&pair_of));
        }
        for factor in model.factors() {
            let shares = table_size(factor.table.shape) <= LARGEST_SHARING_FACTOR;
            graph.push_term(factor.scope, shares.then_some(&pair_of));
        }
        let first_of_triplets = graph.variable.len();
        for triplet in &clusters.triplets {
            graph.push_term(
                &triplet.map(|pair| graph.pair_variable(pair as usize)),
                None,
            );
        }
        graph.place_offers(first_of_triplets);
        graph
    }

    fn push_term(
        &mut self,
        scope: &[VariableId],
        pair_of: Option<&HashMap<[VariableId; 2], usize>>,
    ) {
        self.variable.extend(scope);
        self.places.resize(self.variable.len(), [0; 2]);
        if let Some(pair_of) = pair_of.filter(|pairs| !pairs.is_empty()) {
            for (first, &u) in (0..).zip(scope) {
                for (second, &v) in (0..).zip(scope) {
                    if let Some(&pair) = pair_of.get(&[u, v]) {
                        self.variable.push(self.pair_variable(pair));
                        self.places.push([first, second]);
                    }
                }
            }
        }
        self.slot_start.push(self.variable.len());
    }

    /// The model's own slots come first, so multipliers without clusters are a prefix. The shared
    /// pairs follow, pair after pair, and then the triplets.
    fn place_offers(&mut self, first_of_triplets: usize) {
        let mut order: Vec<usize> = (0..self.variable.len()).collect();
        if !self.clusters.is_empty() {
            let last_own = self.model.variable_count() - 1;
            order[..first_of_triplets]
                .sort_by_key(|&slot| self.variable[slot].index().max(last_own));
        }
        self.offer_start = vec![0; order.len()];
        for slot in order {
            self.offer_start[slot] = self.offer_count;
            self.offer_count += self.labels(self.variable[slot]);
        }
    }

    pub(crate) fn model(&self) -> &'a Model {
        self.model
    }

    pub(crate) fn clusters(&self) -> &Arc<Clusters> {
        &self.clusters
    }

    pub(crate) fn pair_variable(&self, pair: usize) -> VariableId {
        VariableId::new(self.model.variable_count() + pair)
    }

    /// The index of the pair that a variable stands for, if it is none of the model's.
    #[inline]
    pub(crate) fn pair_index(&self, variable: VariableId) -> Option<usize> {
        variable.index().checked_sub(self.model.variable_count())
    }

    /// The label of a pair whose variables have these labels.
    #[inline]
    pub(crate) fn pair_label(&self, pair: usize, labels: [u32; 2]) -> u32 {
        let class = |end: usize| {
            let first = self.label_start[self.clusters.pairs[pair][end].index()];
            u32::from(self.clusters.classes[first + labels[end] as usize])
        };
        class(0) * self.columns[pair] + class(1)
    }

    /// A labelling of the model, with the labels that follow for the pairs.
    pub(crate) fn extend_labels(&self, labels: &[u32]) -> Vec<u32> {
        let pairs = self.clusters.pairs.iter().enumerate();
        let pairs =
            pairs.map(|(pair, ends)| self.pair_label(pair, ends.map(|v| labels[v.index()])));
        labels.iter().copied().chain(pairs).collect()
    }

    /// Unary costs of the model, with zeros for the pairs.
    pub(crate) fn extend_unary(&self, unary: &[f64]) -> Vec<f64> {
        let mut extended = unary.to_vec();
        extended.resize(self.label_start[self.variable_count()], 0.0);
        extended
    }

    pub(crate) fn label_start(&self) -> &[usize] {
        &self.label_start
    }

    pub(crate) fn variable_count(&self) -> usize {
        self.label_start.len() - 1
    }

    #[inline]
    pub(crate) fn coordinates(&self, variable: VariableId) -> Range<usize> {
        self.label_start[variable.index()]..self.label_start[variable.index() + 1]
    }

    #[inline]
    pub(crate) fn labels(&self, variable: VariableId) -> usize {
        self.label_start[variable.index() + 1] - self.label_start[variable.index()]
    }

    pub(crate) fn offer_count(&self) -> usize {
        self.offer_count
    }

    pub(crate) fn terms(&self) -> impl ExactSizeIterator<Item = TermId> + use<> {
        (0..self.slot_start.len() - 1).map(TermId::new)
    }

    #[inline]
    pub(super) fn slots(&self, term: TermId) -> Range<usize> {
        self.slot_start[term.index()]..self.slot_start[term.index() + 1]
    }

    #[inline]
    pub(crate) fn scope(&self, term: TermId) -> &[VariableId] {
        &self.variable[self.slots(term)]
    }

    /// Where the offers of a term's slots start.
    #[inline]
    pub(crate) fn offer_starts(&self, term: TermId) -> &[usize] {
        &self.offer_start[self.slots(term)]
    }

    /// The offers of a `coarser` graph of the same model, which give the same bound here. Its
    /// pairs and triplets must be the first of this one's, and its classes unions of this one's.
    pub(crate) fn refine_offers(&self, coarser: &Self, offers: &[f64]) -> Vec<f64> {
        let mut refined = vec![0.0; self.offer_count];
        for term in coarser.terms() {
            let slots = coarser.scope(term).iter().zip(coarser.offer_starts(term));
            for (old_place, (&v, &from)) in slots.enumerate() {
                // A slot can only have moved back, and only that of a pair.
                let later = &self.scope(term)[old_place..];
                let place = later
                    .iter()
                    .position(|&own| own == v)
                    .map(|at| old_place + at);
                let to = self.offer_starts(term)[place.expect("a slot stays")];
                let (old, new) = (&offers[from..], &mut refined[to..to + self.labels(v)]);
                let Some(pair) = self.pair_index(v) else {
                    new.copy_from_slice(&old[..new.len()]);
                    continue;
                };
                let [lower, higher] = self.clusters.pairs[pair].map(|end| self.class_members(end));
                for labels in lower
                    .iter()
                    .flat_map(|&a| higher.iter().map(move |&b| [a, b]))
                {
                    new[self.pair_label(pair, labels) as usize] =
                        old[coarser.pair_label(pair, labels) as usize];
                }
            }
        }
        refined
    }

    /// One label of each class of a variable.
    fn class_members(&self, variable: VariableId) -> Vec<u32> {
        let mut members = vec![0; self.clusters.class_count(self.model, variable)];
        for (label, &class) in (0..).zip(self.clusters.classes_of(self.model, variable)) {
            members[usize::from(class)] = label;
        }
        members
    }
}
