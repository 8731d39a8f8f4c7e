//! Message passing across ranks. Each passes messages within its own part. Between sweeps they
//! divide the unary costs of shared variables anew, so that their beliefs agree.
//!
//! The shares always sum to the cost, so the parts' bounds add up to a bound.

use crate::base::ids::VariableId;
use crate::base::peers::{Border, Per};
use crate::model::{Adjacency, Model};

/// All arrays have a value for each label on the border.
pub(super) struct Shares<'a> {
    model: &'a Model,
    border: &'a Border,
    /// The whole unary cost at the owner, and zero elsewhere.
    given: Vec<f64>,
    /// This rank's share of the belief: that of the edges.
    weight: Vec<f64>,
    /// The sum of the messages that this rank's edges send.
    pub(super) received: Vec<f64>,
    pub(super) present: Vec<f64>,
}

impl<'a> Shares<'a> {
    pub(super) fn new(model: &'a Model, unary: &[f64], adjacency: &Adjacency) -> Option<Self> {
        let border = model.peers().border()?;
        let (mut given, mut weight) = (Vec::new(), Vec::new());
        for (v, span) in border.spans() {
            given.extend(&unary[model.label_start()[v.index()]..][..span.len()]);
            weight.resize(span.end, adjacency.around(v).count() as f64);
        }
        let mut edges = weight.clone();
        border.sum(&mut edges, Per::Label(1));
        weight
            .iter_mut()
            .zip(edges)
            .for_each(|(own, all)| *own /= all);
        let (received, present) = (vec![0.0; given.len()], given.clone());
        Some(Self {
            model,
            border,
            given,
            weight,
            received,
            present,
        })
    }

    /// Divides the costs to suit the messages `received`. Momentum would make this swing.
    pub(super) fn divide(&mut self, unary: &mut [f64]) {
        let mut beliefs: Vec<f64> = self
            .given
            .iter()
            .zip(&self.received)
            .map(|(a, b)| a + b)
            .collect();
        self.border.sum(&mut beliefs, Per::Label(1));
        for (at, belief) in beliefs
            .into_iter()
            .enumerate()
            .filter(|(_, sum)| sum.is_finite())
        {
            self.present[at] = self.weight[at] * belief - self.received[at];
        }
        self.write(unary);
    }

    pub(super) fn write(&self, unary: &mut [f64]) {
        for (v, span) in self.border.spans() {
            let first = self.model.label_start()[v.index()];
            unary[first..][..span.len()].copy_from_slice(&self.present[span]);
        }
    }

    /// Adds to `received` the messages that `at` lists for each variable.
    pub(super) fn receive<'m, Messages: Iterator<Item = &'m [f64]>>(
        &mut self,
        weight: f64,
        at: impl Fn(VariableId) -> Messages,
    ) {
        for (v, span) in self.border.spans() {
            for message in at(v) {
                let sums = self.received[span.clone()].iter_mut();
                sums.zip(message)
                    .for_each(|(sum, part)| *sum += weight * part);
            }
        }
    }
}
