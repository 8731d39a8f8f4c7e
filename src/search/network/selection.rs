//! A part of a network, and the way back for its labels.

use super::builder::NetworkBuilder;
use super::lists::Lists;
use super::tables::Table;
use super::{Labels, Network};
use crate::base::ids::{IdVec, LocalId};

/// Some variables of a network, ascending, and some labels of each. They count from zero again.
#[derive(Default)]
pub(crate) struct Selection {
    pub(crate) variables: IdVec<LocalId, LocalId>,
    pub(crate) labels: Lists<LocalId, u32>,
}

impl Selection {
    /// With all their labels.
    pub(crate) fn whole(network: &Network, variables: impl IntoIterator<Item = LocalId>) -> Self {
        let mut selection = Self::default();
        for variable in variables {
            selection.push(variable, 0..network.labels(variable) as u32);
        }
        selection
    }

    pub(crate) fn push(&mut self, variable: LocalId, labels: impl IntoIterator<Item = u32>) {
        self.variables.push(variable);
        self.labels.push(labels);
    }

    /// The network's variables, each with its selected labels.
    fn iter(&self) -> impl Iterator<Item = (LocalId, &[u32])> {
        self.variables.iter().copied().zip(self.labels.iter())
    }

    /// What a variable of the network is in the selection.
    fn find(&self, variable: LocalId) -> Option<LocalId> {
        self.variables
            .binary_search(&variable)
            .ok()
            .map(LocalId::new)
    }

    /// The labelling of the selection that agrees with `labels` wherever it can.
    pub(crate) fn narrow(&self, labels: &Labels) -> Labels {
        self.iter()
            .map(|(variable, kept)| kept.binary_search(&labels[variable]).unwrap_or(0) as u32)
            .collect()
    }

    /// Writes a labelling of the selection into one of the network.
    pub(crate) fn widen(&self, chosen: &Labels, labels: &mut Labels) {
        for ((variable, kept), &choice) in self.iter().zip(chosen.iter()) {
            labels[variable] = kept[choice as usize];
        }
    }

    /// The costs that involve the selection, with all other variables fixed as in `labels`. It
    /// copies whole costs as they are, so no bound suffers from rounding twice.
    pub(crate) fn restrict(&self, network: &Network, labels: &Labels) -> Network {
        let mut builder = NetworkBuilder::default();
        for (variable, kept) in self.iter() {
            let costs = &network.unary[variable];
            builder.add_variable(kept.iter().map(|&label| costs[label as usize]));
        }
        let mut scope = Vec::new();
        let mut costs = Vec::new();
        let mut entries = Entries::default();
        for &variable in self.variables.iter() {
            // A table comes with the first of its selected variables.
            let is_own = |table: &Table<'_>| {
                table.scope().find(|&v| self.find(v).is_some()) == Some(variable)
            };
            for table in network.factors_of(variable).filter(is_own) {
                scope.clear();
                entries.restart();
                for axis in table.axes {
                    let own = self.find(axis.variable);
                    let fixed = std::slice::from_ref(&labels[axis.variable]);
                    scope.extend(own);
                    entries.add_axis(own.map_or(fixed, |own| &self.labels[own]), axis.stride);
                }
                costs.clear();
                costs.extend(entries.listed.iter().map(|&entry| table.costs[entry]));
                builder.add(&scope, &costs);
            }
        }
        builder.build()
    }
}

/// The entries of a table for some labels of each axis, the last changing fastest.
#[derive(Default)]
struct Entries {
    listed: Vec<usize>,
    spare: Vec<usize>,
}

impl Entries {
    fn restart(&mut self) {
        self.listed.clear();
        self.listed.push(0);
    }

    fn add_axis(&mut self, labels: &[u32], stride: usize) {
        self.spare.clear();
        for entry in &self.listed {
            let longer = labels.iter().map(|&label| entry + label as usize * stride);
            self.spare.extend(longer);
        }
        std::mem::swap(&mut self.listed, &mut self.spare);
    }
}
