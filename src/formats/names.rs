//! What the variables and labels of a model stand for in its file.

use std::borrow::Cow;

use super::matching::{Assignment, Matching};

/// The names of a model's variables and labels. [`load`](crate::formats::load) gives them.
///
/// | File | Variables | Labels |
/// |---|---|---|
/// | CFN | as named there | as named there |
/// | graph matching | `left0`, `left1`, ... | `right0`, `right1`, ..., `unmatched` |
/// | WCNF | `x1`, `x2`, ... | `false`, `true` |
/// | QPBO | `x1`, `x2`, ... | `0`, `1`; or `1`, `-1` |
/// | any other, or not named | `x0`, `x1`, ... | `v0`, `v1`, ... |
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names(Kind);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Kind {
    #[default]
    Numbered,
    Listed(Vec<NamedVariable>),
    /// Variables that count from 1, and the names of their two labels.
    Binary([&'static str; 2]),
    Matching(Matching),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct NamedVariable {
    pub(super) name: String,
    /// Empty if the labels have no names.
    pub(super) labels: Vec<String>,
}

impl Names {
    /// The name of a variable.
    pub fn variable(&self, variable: usize) -> Cow<'_, str> {
        match &self.0 {
            Kind::Listed(listed) if variable < listed.len() => (&listed[variable].name).into(),
            Kind::Numbered | Kind::Listed(_) => format!("x{variable}").into(),
            Kind::Binary(_) => format!("x{}", variable.saturating_add(1)).into(),
            Kind::Matching(_) => format!("left{variable}").into(),
        }
    }

    /// The name of one of a variable's labels.
    pub fn label(&self, variable: usize, label: u32) -> Cow<'_, str> {
        self.given_label(variable, label as usize)
            .unwrap_or_else(|| format!("v{label}").into())
    }

    /// The assignments that a labelling chooses, in the order of their left points. `None` unless
    /// the model comes from a graph matching file.
    pub fn assignments(&self, labels: &[u32]) -> Option<Vec<Assignment>> {
        Some(self.matching()?.chosen(labels).flatten().collect())
    }

    pub(super) fn listed(variables: Vec<NamedVariable>) -> Self {
        Self(Kind::Listed(variables))
    }

    pub(super) fn binary(labels: [&'static str; 2]) -> Self {
        Self(Kind::Binary(labels))
    }

    pub(super) fn of_matching(matching: Matching) -> Self {
        Self(Kind::Matching(matching))
    }

    pub(super) fn matching(&self) -> Option<&Matching> {
        match &self.0 {
            Kind::Matching(matching) => Some(matching),
            _ => None,
        }
    }

    /// Whether the names say more than the numbers of the variables and labels do.
    pub(super) fn are_given(&self) -> bool {
        matches!(self.0, Kind::Listed(_) | Kind::Matching(_))
    }

    pub(super) fn given_label(&self, variable: usize, label: usize) -> Option<Cow<'_, str>> {
        match &self.0 {
            Kind::Numbered => None,
            Kind::Listed(listed) => Some(listed.get(variable)?.labels.get(label)?.into()),
            Kind::Binary(labels) => Some((*labels.get(label)?).into()),
            Kind::Matching(matching) => match matching.of(variable) {
                offered if label == offered.len() => Some("unmatched".into()),
                offered => Some(format!("right{}", offered.get(label)?.right).into()),
            },
        }
    }
}
