//! Prices that make the first column of a grid that wraps agree with its copy after the last.

use super::level::Level;
use super::messages::GridMessages;
use crate::kernels::wavefront::CODE_SHIFT;
use crate::model::{Direction, SeamCosts};

/// Twice the largest cost of the edge that wraps, which is more than a price needs.
const LARGEST_PRICE: i32 = 2 << (u16::BITS + CODE_SHIFT);

/// One of several labels of a pixel in the first column.
struct Choice {
    y: usize,
    label: u16,
    /// What the first column pays for the label and the copy gets.
    price: i32,
    /// The sum of the messages to the copy, less that of those to the first column.
    received: i32,
}

pub(super) struct Wrap {
    /// The column of the copy.
    width: usize,
    /// Row after row. Empty unless the grid wraps.
    choices: Vec<Choice>,
}

impl Wrap {
    pub(super) fn new(level: &Level) -> Self {
        let allowed = level.allowed();
        let [width, height] = allowed.size();
        let rows = (0..height).filter(|&y| level.wraps() && allowed.at(0, y).count() > 1);
        let choices = rows.flat_map(|y| {
            allowed.at(0, y).map(move |label| Choice {
                y,
                label,
                price: 0,
                received: 0,
            })
        });
        Self {
            width,
            choices: choices.collect(),
        }
    }

    /// Adds the two messages that a pass left at each pixel.
    pub(super) fn receive(&mut self, messages: &GridMessages) {
        for choice in &mut self.choices {
            for from in Direction::BOTH {
                let [first, copy] =
                    [0, self.width].map(|x| messages.get(x, choice.y, from, choice.label));
                choice.received += copy - first;
            }
        }
    }

    /// Sets the prices at which both copies have the same beliefs.
    pub(super) fn agree(&mut self, level: &mut Level) {
        for choices in self.choices.chunk_by_mut(|a, b| a.y == b.y) {
            let mut common = None;
            for choice in choices {
                let first = level.unary_mut(0, choice.y, choice.label);
                let own = *first - choice.price;
                let balanced = (std::mem::take(&mut choice.received) - own) / 2;
                let price = balanced - *common.get_or_insert(balanced);
                choice.price = price.clamp(-LARGEST_PRICE, LARGEST_PRICE);
                *first = own + choice.price;
                *level.unary_mut(self.width, choice.y, choice.label) = -choice.price;
            }
        }
    }
}
