//! Between messages and the multipliers of the model that spells a grid out.

use super::messages::GridMessages;
use super::packing::Scale;
use super::window::{held_layout, held_messages};
use crate::model::{Adjacency, Model, SeamCosts};
pub(crate) use crate::relaxation::ModelRows;
use crate::relaxation::{Moved, Multipliers};

impl GridMessages {
    /// Each edge gives its first pixel the message, and its second all that is left. The bound is at
    /// least that of the sweep which made the messages.
    pub(crate) fn to_multipliers(&self, model: &Model, rows: &ModelRows) -> Multipliers {
        let top = self.frame.origin[1];
        Multipliers::from_messages(model, rows, self.unit, |y| {
            move |x, direction, label| self.get(x, y - top, direction, label)
        })
    }

    /// The inverse of [`Self::to_multipliers`], but for rounding.
    pub(crate) fn from_multipliers(
        source: &dyn SeamCosts,
        model: &Model,
        rows: &ModelRows,
        multipliers: &Multipliers,
    ) -> Self {
        let adjacency = Adjacency::new(model.topology(), model.variable_count());
        let moved = Moved::new(model, multipliers);
        let scale = Scale::of(source);
        let largest = f64::from(scale.fixed(source.largest()));
        let mut messages = held_messages(source, held_layout(source), 0);
        messages.edit_rows(rows.own.clone(), |row| {
            rows.for_each_edge(model, &adjacency, row.y, |edge| {
                let given = moved.to(edge.own, edge.other, edge.id);
                let live = given
                    .iter()
                    .zip(model.unary(edge.own))
                    .filter(|(_, cost)| cost.is_finite());
                let least = live.fold(f64::INFINITY, |least, (&given, _)| least.min(given));
                row.set(edge.x, edge.direction, |label| {
                    match edge.labels.binary_search(&label) {
                        Ok(at) => ((given[at] - least) / scale.unit()).clamp(0.0, largest) as i32,
                        Err(_) => 0,
                    }
                });
            });
        });
        messages
    }
}
