//! The checker's minimum of a factor, and the labels that it allows.

use super::rounding::down;
use super::{INF, own};
use crate::model::Model;
use crate::model::factors::{Entries, FactorTable, FactorView};

/// A lower bound on the least sum of a tuple's cost and its labels' `extra` costs.
pub(super) fn least(table: &FactorTable<'_>, extra: &[Vec<f64>]) -> f64 {
    let mut least = INF;
    table.for_each_stored(|tuple, cost| {
        let extras = tuple
            .iter()
            .zip(extra)
            .map(|(&label, extra)| extra[label as usize]);
        least = least.min(extras.fold(cost, down));
    });
    match table.entries {
        Entries::Tuples {
            labels, default, ..
        } if default < INF => least.min(down(default, least_unlisted(labels, extra))),
        _ => least,
    }
}

/// A tuple that is not among the sorted `listed` ones has a longest prefix that one of them has too,
/// then a label that none with this prefix has, and then any labels.
fn least_unlisted(listed: &[u32], extra: &[Vec<f64>]) -> f64 {
    let mut rest = vec![0.0; extra.len() + 1];
    for place in (0..extra.len()).rev() {
        rest[place] = down(
            rest[place + 1],
            extra[place].iter().copied().fold(INF, f64::min),
        );
    }
    let tuples: Vec<&[u32]> = listed.chunks(extra.len()).collect();
    // The tuples that share a prefix, with that prefix's sum.
    let (mut groups, mut least) = (vec![(&tuples[..], 0.0)], INF);
    for (place, extra) in extra.iter().enumerate() {
        for (group, prefix) in std::mem::take(&mut groups) {
            let mut parts = group.chunk_by(|a, b| a[place] == b[place]).peekable();
            for (label, &cost) in (0..).zip(extra) {
                match parts.next_if(|part| part[0][place] == label) {
                    Some(part) => groups.push((part, down(prefix, cost))),
                    None => least = least.min(down(down(prefix, cost), rest[place + 1])),
                }
            }
        }
    }
    least
}

/// Kills the labels that are in no tuple of finite cost whose labels all live. Returns whether any.
pub(super) fn kill_unsupported(model: &Model, factor: &FactorView<'_>, alive: &mut [bool]) -> bool {
    let spans: Vec<_> = factor.scope.iter().map(|&v| own(model, v)).collect();
    let living = |span: &std::ops::Range<usize>| alive[span.clone()].iter().filter(|&&a| a).count();
    let sizes: Vec<usize> = spans.iter().map(living).collect();
    // For each label, the living stored tuples that have it: allowed, and forbidden.
    let mut counts: Vec<_> = spans
        .iter()
        .map(|span| vec![[0_usize; 2]; span.len()])
        .collect();
    factor.table.for_each_stored(|tuple, cost| {
        if spans
            .iter()
            .zip(tuple)
            .all(|(span, &label)| alive[span.start + label as usize])
        {
            let kind = usize::from(cost == INF);
            counts
                .iter_mut()
                .zip(tuple)
                .for_each(|(own, &label)| own[label as usize][kind] += 1);
        }
    });
    let others_allowed = factor.table.default().is_some_and(|default| default < INF);
    let tuples = sizes
        .iter()
        .try_fold(1_usize, |all, &size| all.checked_mul(size));
    let mut changed = false;
    for ((span, counts), size) in spans.into_iter().zip(counts).zip(sizes) {
        for (alive, [allowed, forbidden]) in alive[span].iter_mut().zip(counts).filter(|own| *own.0)
        {
            let has_unlisted = tuples.is_none_or(|tuples| tuples / size > allowed + forbidden);
            *alive = allowed > 0 || (others_allowed && has_unlisted);
            changed |= !*alive;
        }
    }
    changed
}
