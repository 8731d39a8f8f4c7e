//! What files need of a model beyond the builder.

use super::{Model, ModelError};

impl Model {
    /// Forbids every label of `variable` but `label`.
    pub(crate) fn observe(&mut self, variable: usize, label: usize) -> Result<(), ModelError> {
        let missing = ModelError::VariableOutOfRange { variable, count: self.variable_count() };
        let count = self.label_count(variable).ok_or(missing)?;
        if label >= count {
            return Err(ModelError::LabelOutOfRange { variable, label, count });
        }
        let start = self.label_start[variable];
        self.unary.edit(|unary| {
            unary[start..start + label].fill(f64::INFINITY);
            unary[start + label + 1..start + count].fill(f64::INFINITY);
        });
        Ok(())
    }
}
