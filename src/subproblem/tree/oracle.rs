//! Min-sum dynamic programming over a whole parent.

use crate::kernels::{Lanes, Simd, Table, WIDTH, argmin, flat, load_padded, min_sum, vectorized};

use super::{ROOT, Scratch, Trees};
use crate::subproblem::{Query, Work};

/// Sums that differ by this share of their size may differ by rounding alone.
pub(super) const ROUNDING: f64 = 1e-14;

/// How many sites ahead tables are fetched: a column's lie far apart.
pub(super) const LOOKAHEAD: usize = 12;

#[inline(never)]
pub(super) fn minimise<S: Simd>(
    simd: S,
    trees: &Trees<'_>,
    query: &Query<'_>,
    atom: &mut [u32],
    scratch: &mut Scratch,
) -> (f64, Work) {
    if trees.max_labels <= WIDTH {
        vectorized!(simd, run::<S, true>(simd, trees, query, atom, scratch))
    } else {
        vectorized!(simd, run::<S, false>(simd, trees, query, atom, scratch))
    }
}

/// `NARROW` promises that every site fits one vector, which removes the inner loops.
#[inline(always)]
fn run<S: Simd, const NARROW: bool>(
    simd: S,
    trees: &Trees<'_>,
    query: &Query<'_>,
    atom: &mut [u32],
    scratch: &mut Scratch,
) -> (f64, Work) {
    let Scratch {
        beliefs,
        belief_start,
        message,
        keeps,
        envelope,
        ..
    } = scratch;
    let (sites, terms) = (trees.layout.sites(query.parent), trees.model.terms());
    let (count, starts) = (sites.len(), trees.layout.price_starts(query.parent));
    let (up, term, near) = (
        trees.shape(query.parent)[0],
        &trees.term[sites],
        &query.near[..count],
    );
    let labels = |site: usize| starts[site + 1] - starts[site];
    let vectors = |site: usize| {
        if NARROW {
            1
        } else {
            labels(site).div_ceil(WIDTH)
        }
    };

    belief_start.clear();
    if !NARROW {
        let end = |next: &mut usize, site| Some(std::mem::replace(next, *next + vectors(site)));
        belief_start.extend((0..count).scan(0, end));
    }
    let first = |site: usize| if NARROW { site } else { belief_start[site] };
    grow(beliefs, first(count - 1) + vectors(count - 1), Lanes::ZERO);
    grow(message, trees.max_labels.div_ceil(WIDTH), Lanes::ZERO);
    grow(keeps, count, false);
    let (beliefs, keeps) = (&mut beliefs[..], &mut keeps[..count]);
    for site in 0..count {
        let prices = &query.prices[starts[site] - starts[0]..][..labels(site)];
        load_padded(
            simd,
            prices,
            f64::INFINITY,
            &mut beliefs[first(site)..][..vectors(site)],
        );
    }

    let (mut work, mut narrow) = (0, [Lanes::ZERO]);
    for site in (0..count).rev() {
        terms.prefetch(term[site.saturating_sub(LOOKAHEAD)]);
        if up[site] == ROOT {
            continue;
        }
        let above = up[site] as usize;
        let table = terms.table(term[site], labels(site), labels(above), false);
        let input = &beliefs[first(site)..][..vectors(site)];
        let output = if NARROW {
            &mut narrow[..]
        } else {
            &mut message[..vectors(above)]
        };
        min_sum(simd, &table, input, output, envelope);
        work += table.effort();

        // Nearly always the near labels are still the best, and the way back needs no search.
        let (own, theirs) = (near[site] as usize, near[above] as usize);
        let (kept, best) = (
            flat(input)[own] + table.cost(own, theirs),
            flat(output)[theirs],
        );
        keeps[site] = kept - best <= query.tolerance + ROUNDING * best.abs();
        for (belief, sent) in beliefs[first(above)..].iter_mut().zip(output) {
            *belief = simd.lanes(simd.add(simd.load(&belief.0), simd.load(&sent.0)));
        }
    }

    let mut value = 0.0;
    for site in 0..count {
        let (above, own) = (up[site] as usize, near[site] as usize);
        if up[site] != ROOT && keeps[site] && atom[above] == near[above] {
            atom[site] = near[site];
            continue;
        }
        let belief = &beliefs[first(site)..][..vectors(site)];
        let (best, least, kept) = if up[site] == ROOT {
            let (best, least) = argmin(simd, belief);
            value += least;
            (best, least, flat(belief)[own])
        } else {
            let table = terms.table(term[site], labels(site), labels(above), false);
            best_reply(&table, flat(belief), atom[above] as usize, own)
        };
        let tied = kept - least <= query.tolerance + ROUNDING * least.abs();
        atom[site] = if tied { own } else { best } as u32;
    }
    (value, work + 4 * count as Work)
}

/// Given the label `theirs` above: the best label, its cost, and the cost of label `own`.
fn best_reply(table: &Table<'_>, belief: &[f64], theirs: usize, own: usize) -> (usize, f64, f64) {
    let kept = belief[own] + table.cost(own, theirs);
    let (mut best, mut least) = (own, kept);
    for (label, value) in belief[..table.inputs].iter().enumerate() {
        let cost = value + table.cost(label, theirs);
        if cost < least {
            (best, least) = (label, cost);
        }
    }
    (best, least, kept)
}

#[inline(always)]
pub(super) fn grow<T: Clone>(values: &mut Vec<T>, length: usize, fill: T) {
    if values.len() < length {
        values.resize(length, fill);
    }
}
