//! Spreads the slack of the multipliers evenly over the terms, and deletes labels by reduced cost.
//!
//! The LP's multipliers come from trees and leave ties wherever they can. After min-sum diffusion
//! a variable that the LP decides has one best label in every term, so a core's border holds.

use super::residual::Residual;
use crate::base::ids::{EdgeId, VariableId};
use crate::subproblem::Work;

/// The share of the sizes of the numbers involved by which a label must be too dear, to be clear of rounding.
const MARGIN: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Diffusion {
    /// By how much each variable's best label beats the next.
    pub(super) leads: Vec<f32>,
    /// For each of a variable's terms, its least cost with each live label, with nothing moved to that.
    messages: Vec<f64>,
    beliefs: Vec<f64>,
    offers: Vec<f64>,
}

impl Diffusion {
    /// Visits every variable. A label goes if it costs more than `gap` above the residual's bound,
    /// which no visit lowers, unless `labels` has it.
    pub(super) fn sweep(
        &mut self,
        residual: &mut Residual<'_>,
        gap: f64,
        labels: &[u32],
        backward: bool,
    ) -> Work {
        let count = residual.variable_count();
        self.leads.resize(count, f32::INFINITY);
        let mut work = 0;
        for step in 0..count {
            let variable = if backward { count - 1 - step } else { step };
            work += self.collect(residual, variable);
            self.spread(residual, variable, gap, labels[variable]);
        }
        work
    }

    fn collect(&mut self, residual: &Residual<'_>, variable: usize) -> Work {
        let (terms, live) = (&residual.terms, residual.live(variable));
        let unary = terms.model.unary(VariableId::new(variable));
        self.beliefs.clear();
        self.beliefs
            .extend(live.iter().map(|&label| unary[label as usize]));
        self.messages.clear();
        let mut work = 30;
        for term in terms
            .around(variable)
            .filter(|&term| terms.sparse(term).is_none())
        {
            let first = self.messages.len();
            self.messages.resize(first + live.len(), 0.0);
            let message = &mut self.messages[first..];
            if terms.factor(term).is_some() {
                let place = terms.scope(term).position(|v| v == variable).unwrap_or(0);
                let own = &residual.moved[term][residual.offset(term, variable)..];
                message.fill(f64::INFINITY);
                residual.for_each_reduced(term, |tuple, cost| {
                    let at = tuple[place] as usize;
                    message[at] = message[at].min(cost + own[live[at] as usize]);
                });
                work += 10 * residual.weight(term);
            } else {
                let [u, v] = terms.model.ends(EdgeId::new(term));
                let (other, skipped) = if u.index() == variable {
                    (v, unary.len())
                } else {
                    (u, 0)
                };
                let (theirs, moved) = (
                    residual.live(other.index()),
                    &residual.moved[term][skipped..],
                );
                self.offers.clear();
                self.offers
                    .extend(theirs.iter().map(|&label| -moved[label as usize]));
                let table = terms
                    .model
                    .table(EdgeId::new(term), other, VariableId::new(variable));
                table.add_min_sum((theirs, &self.offers), (live, message));
                work += 30 + theirs.len() * live.len();
            }
            self.beliefs
                .iter_mut()
                .zip(&*message)
                .for_each(|(sum, cost)| *sum += cost);
        }
        work as Work
    }

    fn spread(&mut self, residual: &mut Residual<'_>, variable: usize, gap: f64, best_label: u32) {
        let least = self.beliefs.iter().copied().fold(f64::INFINITY, f64::min);
        if least.is_infinite() {
            return;
        }
        let (first, count) = (
            residual.terms.model.label_start()[variable],
            self.beliefs.len(),
        );
        let shares = (self.messages.len() / count) as f64;
        let mut messages = self.messages.chunks_exact(count);
        let mut size = residual.lower.abs() + gap.abs() + least.abs();
        for term in residual
            .terms
            .around(variable)
            .filter(|&t| residual.terms.sparse(t).is_none())
        {
            let offset = residual.offset(term, variable);
            let (moved, message) = (
                &mut residual.moved[term][offset..],
                messages.next().unwrap_or(&[]),
            );
            for (at, &label) in residual.labels[first..][..count].iter().enumerate() {
                if self.beliefs[at].is_finite() {
                    moved[label as usize] = message[at] - (self.beliefs[at] - least) / shares;
                    size += if self.beliefs[at] == least {
                        message[at].abs()
                    } else {
                        0.0
                    };
                }
            }
        }
        let mut kept = 0;
        let mut lead = f64::INFINITY;
        let best = self.beliefs.iter().position(|&belief| belief == least);
        for (at, belief) in self.beliefs.iter().enumerate() {
            let label = residual.labels[first + at];
            if Some(at) != best {
                lead = lead.min(belief - least);
            }
            if belief.is_finite()
                && (label == best_label || belief - least <= gap.max(0.0) + MARGIN * size)
            {
                residual.labels[first + kept] = label;
                kept += 1;
            }
        }
        residual.label_counts[variable] = kept as u32;
        self.leads[variable] = lead as f32;
    }
}
