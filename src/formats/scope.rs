//! The variables of a factor, as a file lists them.

use super::error::{Result, refuse};

/// The variables of a factor, in the file's order. They exist and differ.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) variables: &'a [usize],
    /// The label count of each variable.
    pub(super) shape: &'a [usize],
}

impl Scope<'_> {
    pub(super) fn arity(&self) -> usize {
        self.variables.len()
    }

    /// The number of tuples, or `usize::MAX` if there are more.
    pub(super) fn size(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }

    /// [`Scope::size`] for a message.
    pub(super) fn size_in_words(&self) -> String {
        match self.size() {
            usize::MAX => "more than a file can hold".into(),
            size => size.to_string(),
        }
    }

    /// Refuses a function whose label counts, `shape`, are not those of these variables.
    pub(super) fn check_shape(&self, shape: &[usize]) -> Result<()> {
        if shape != self.shape {
            refuse!(
                "a function for label counts {shape:?} is used on variables {:?}, which have {:?}",
                self.variables,
                self.shape
            );
        }
        Ok(())
    }
}

/// Scopes, one after another.
#[derive(Default)]
pub(super) struct Scopes {
    variables: Vec<usize>,
    shapes: Vec<usize>,
    ends: Vec<usize>,
}

impl Scopes {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn clear(&mut self) {
        self.variables.clear();
        self.shapes.clear();
        self.ends.clear();
    }

    pub(super) fn get(&self, index: usize) -> Scope<'_> {
        let range = index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index];
        Scope {
            variables: &self.variables[range.clone()],
            shape: &self.shapes[range],
        }
    }

    /// Adds a variable with `labels` labels to the scope that [`Scopes::end_scope`] will append.
    pub(super) fn push_variable(&mut self, variable: usize, labels: usize) {
        self.variables.push(variable);
        self.shapes.push(labels);
    }

    pub(super) fn end_scope(&mut self) {
        self.ends.push(self.variables.len());
    }

    /// Appends the scope of factor number `factor`, with `arity` variables from `next`.
    pub(super) fn read(
        &mut self,
        label_counts: &[usize],
        factor: usize,
        arity: usize,
        mut next: impl FnMut() -> Result<usize>,
    ) -> Result<Scope<'_>> {
        let count = label_counts.len();
        for _ in 0..arity {
            let variable = next()?;
            let Some(&labels) = label_counts.get(variable) else {
                refuse!("there is no variable {variable}: the model has {count}, numbered from 0");
            };
            self.push_variable(variable, labels);
        }
        self.end_scope();
        let scope = self.get(self.len() - 1);
        if let Some(variable) = repeated(scope.variables) {
            refuse!("factor {factor} names variable {variable} twice; name it once");
        }
        Ok(scope)
    }
}

fn repeated(variables: &[usize]) -> Option<usize> {
    if variables.is_sorted_by(|a, b| a < b) || variables.is_sorted_by(|a, b| a > b) {
        return None;
    }
    let mut sorted = variables.to_vec();
    sorted.sort_unstable();
    sorted
        .windows(2)
        .find(|pair| pair[0] == pair[1])
        .map(|pair| pair[0])
}
