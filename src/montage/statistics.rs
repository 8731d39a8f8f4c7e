//! Order statistics. Those of a slice reorder it, and are `None` if it is empty.

/// Unlike `f32::max`, this is one instruction.
#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

pub(super) fn median(values: &mut [f32]) -> Option<f32> {
    quantile(values, 0.5)
}

/// The value below which a `share` of them lie; the lower one of two.
pub(super) fn quantile(values: &mut [f32], share: f64) -> Option<f32> {
    let last = values.len().checked_sub(1)?;
    let rank = (last as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// The least value up to which a `share` of the weight lies.
pub(super) fn weighted_quantile(mut values: Vec<(f32, f64)>, share: f64) -> Option<f32> {
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = share * values.iter().map(|(_, weight)| weight).sum::<f64>();
    values.into_iter().find_map(|(value, weight)| {
        left -= weight;
        (left <= 0.0).then_some(value)
    })
}

pub(super) fn median_of(values: impl Iterator<Item = f32>) -> Option<f32> {
    median(&mut values.collect::<Vec<_>>())
}

/// At most `count` of some items, evenly spaced.
pub(super) fn thinned<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> + Clone {
    items.iter().step_by(items.len().div_ceil(count).max(1))
}
