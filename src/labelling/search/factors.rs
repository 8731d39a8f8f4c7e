//! The factors that a region's nodes are in.

use crate::base::ids::VariableId;
use crate::model::Model;
use crate::model::factors::FactorTable;

/// A variable of a factor.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Node(u32),
    /// The label of a variable outside the region.
    Fixed(u32),
}

/// The factors count from zero within the region. All arrays are empty if there are none.
#[derive(Default)]
pub(super) struct RegionFactors<'a> {
    tables: Vec<FactorTable<'a>>,
    place_start: Vec<usize>,
    places: Vec<Place>,
    /// The factors at each node.
    around_start: Vec<usize>,
    around: Vec<usize>,
}

impl<'a> RegionFactors<'a> {
    pub(super) fn new(
        model: &'a Model,
        variables: &[VariableId],
        place_of: impl Fn(VariableId) -> Place,
    ) -> Self {
        let mut own = Self::default();
        if !model.has_factors() {
            return own;
        }
        let mut ids: Vec<_> = variables
            .iter()
            .flat_map(|&v| model.factors_at(v))
            .copied()
            .collect();
        ids.sort_unstable();
        ids.dedup();
        for factor in ids.iter().map(|&id| model.factor(id)) {
            own.tables.push(factor.table);
            own.place_start.push(own.places.len());
            own.places.extend(factor.scope.iter().map(|&v| place_of(v)));
        }
        own.around_start.push(0);
        for &v in variables {
            own.around.extend(
                model
                    .factors_at(v)
                    .iter()
                    .filter_map(|id| ids.binary_search(id).ok()),
            );
            own.around_start.push(own.around.len());
        }
        own
    }

    pub(super) fn len(&self) -> usize {
        self.tables.len()
    }

    #[inline]
    pub(super) fn at(&self, node: usize) -> &[usize] {
        self.around_start
            .get(node..node + 2)
            .map_or(&[], |ends| &self.around[ends[0]..ends[1]])
    }

    #[inline]
    fn places(&self, factor: usize) -> &[Place] {
        &self.places[self.place_start[factor]..][..self.tables[factor].shape.len()]
    }

    pub(super) fn nodes(&self, factor: usize) -> impl Iterator<Item = usize> {
        self.places(factor).iter().filter_map(|&place| match place {
            Place::Node(node) => Some(node as usize),
            Place::Fixed(_) => None,
        })
    }

    /// A factor's cost if each node has `label(node)`.
    #[inline]
    pub(super) fn cost(&self, factor: usize, label: impl Fn(usize) -> u32) -> f64 {
        let places = self.places(factor);
        self.tables[factor].cost(|place| match places[place] {
            Place::Node(node) => label(node as usize),
            Place::Fixed(label) => label,
        })
    }
}
