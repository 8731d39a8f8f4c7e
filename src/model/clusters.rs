//! The clusters that tighten an LP.

use super::Model;
use crate::base::ids::VariableId;

/// A factor with more tuples than this shares no pairs.
pub(crate) const LARGEST_SHARING_FACTOR: usize = 4096;

/// Triplets of variables, and the pairs on which they agree with the model's terms.
///
/// Each variable's labels fall into a few *classes*, and a pair's label is the classes of its two
/// variables, the higher one's changing fastest. So a cluster is small however many labels there
/// are. Every edge and every small factor that has both variables of a pair agrees with it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Clusters {
    /// For each label of each variable. Empty if there is no pair.
    pub(crate) classes: Vec<u8>,
    /// Distinct, each with its lower variable first.
    pub(crate) pairs: Vec<[VariableId; 2]>,
    /// For variables `u < v < w`, the indices of the pairs `uv`, `uw` and `vw`.
    pub(crate) triplets: Vec<[u32; 3]>,
}

impl Clusters {
    pub(crate) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// The class of each label of a variable.
    #[inline]
    pub(crate) fn classes_of(&self, model: &Model, variable: VariableId) -> &[u8] {
        &self.classes[model.label_start()[variable.index()]..][..model.labels(variable)]
    }

    pub(crate) fn class_count(&self, model: &Model, variable: VariableId) -> usize {
        self.classes_of(model, variable)
            .iter()
            .max()
            .map_or(0, |&last| usize::from(last) + 1)
    }

    /// Whether these can be clusters of `model`. Those of a file may be anything.
    pub(crate) fn fit(&self, model: &Model) -> bool {
        let is_pair = |&[u, v]: &[VariableId; 2]| u < v && v.index() < model.variable_count();
        let is_triplet = |triplet: &[u32; 3]| match triplet.map(|at| self.pairs.get(at as usize)) {
            [Some(uv), Some(uw), Some(vw)] => uv[0] == uw[0] && *vw == [uv[1], uw[1]],
            _ => false,
        };
        let mut sorted = self.pairs.clone();
        sorted.sort_unstable();
        self.classes.len()
            == if self.is_empty() {
                0
            } else {
                model.unaries().len()
            }
            && self.pairs.iter().all(is_pair)
            && sorted.windows(2).all(|next| next[0] != next[1])
            && self.triplets.iter().all(is_triplet)
    }
}
