//! Min-sum dynamic programming over a whole parent.

use crate::kernels::Simd;

use super::{NONE, Offers, Scratch, Tables};
use crate::subproblem::{Query, Work};

/// Sums that differ by this share of their size may differ by rounding alone.
const ROUNDING: f64 = 1e-14;

/// How often a link's tuple is scored while its near labels are put back. Each trial reads it all.
const MOST_TRIALS: usize = 64;

/// Whether `kept` is no worse than the `least`, up to rounding and a tolerance.
#[inline(always)]
pub(super) fn is_tied(kept: f64, least: f64, tolerance: f64) -> bool {
    kept - least <= tolerance + ROUNDING * least.abs()
}

#[inline(never)]
pub(super) fn minimise<S: Simd>(
    simd: S,
    tables: &Tables<'_>,
    query: &Query<'_>,
    atom: &mut [u32],
    scratch: &mut Scratch,
) -> (f64, Work) {
    let Scratch {
        beliefs,
        messages,
        tuple,
        kept_labels,
        space,
        ..
    } = scratch;
    let (links, near) = (tables.links(query.parent), query.near);
    query.prices.clone_into(beliefs);
    messages.clear();
    let mut work = 4 * atom.len() as Work;
    for link in links.iter().rev() {
        let (term, up) = (tables.graph.term(link.term), link.up as usize);
        let (starts, first) = (&tables.price_at[link.places()], messages.len());
        messages.resize(first + term.labels(up), 0.0);
        term.send(
            simd,
            Offers {
                values: beliefs,
                starts,
            },
            up,
            &mut messages[first..],
            space,
        );
        let sums = beliefs[starts[up]..].iter_mut().zip(&messages[first..]);
        sums.for_each(|(belief, sent)| *belief += sent);
        work += 15 + term.effort();
    }

    let (mut value, starts) = (0.0, tables.layout.price_starts(query.parent));
    let above = &tables.hanging.above[tables.layout.sites(query.parent)];
    for root in (0..atom.len()).filter(|&site| above[site] == NONE) {
        let belief = &beliefs[starts[root] - starts[0]..starts[root + 1] - starts[0]];
        let best = (1..belief.len()).fold(0, |b, at| if belief[at] < belief[b] { at } else { b });
        let keeps = is_tied(belief[near[root] as usize], belief[best], query.tolerance);
        atom[root] = if keeps { near[root] } else { best as u32 };
        value += belief[best];
    }

    let mut end = messages.len();
    for link in links {
        let (term, up) = (tables.graph.term(link.term), link.up as usize);
        let sites = &tables.hanging.site_at[link.places()];
        let offers = Offers {
            values: beliefs,
            starts: &tables.price_at[link.places()],
        };
        tuple.clear();
        tuple.extend(sites.iter().map(|&site| near[site as usize]));
        tuple[up] = atom[sites[up] as usize];
        end -= term.labels(up);
        let least = messages[end + tuple[up] as usize];
        let is_best = |tuple: &[u32]| {
            is_tied(
                term.cost(tuple) + offers.sum_except(tuple, up),
                least,
                query.tolerance,
            )
        };
        // Nearly always the near labels are still the best, and the way back needs no search.
        if !is_best(tuple) {
            term.complete_best(offers, up, tuple, space);
            let near_label = |place: usize| near[sites[place] as usize];
            if sites.len() <= MOST_TRIALS {
                for place in (0..sites.len()).filter(|&place| place != up) {
                    let best = std::mem::replace(&mut tuple[place], near_label(place));
                    if best != tuple[place] && !is_best(tuple) {
                        tuple[place] = best;
                    }
                }
            } else {
                let tied_label = |place: usize, best: u32| {
                    let [kept, least] =
                        [near_label(place), best].map(|label| offers.at(place, label));
                    (place != up && is_tied(kept, least, query.tolerance))
                        .then(|| near_label(place))
                };
                restore_in_groups(tuple, tied_label, is_best, kept_labels);
            }
            work += term.effort();
        }
        sites
            .iter()
            .zip(&*tuple)
            .for_each(|(&site, &label)| atom[site as usize] = label);
    }
    (value, work)
}

/// Gives the places of a long tuple their `tied_label`, group by group, where it then still `is_best`.
fn restore_in_groups(
    tuple: &mut [u32],
    tied_label: impl Fn(usize, u32) -> Option<u32>,
    is_best: impl Fn(&[u32]) -> bool,
    kept: &mut Vec<u32>,
) {
    let size = tuple.len().div_ceil(MOST_TRIALS);
    for first in (0..tuple.len()).step_by(size) {
        let group = first..tuple.len().min(first + size);
        tuple[group.clone()].clone_into(kept);
        for place in group.clone() {
            tuple[place] = tied_label(place, tuple[place]).unwrap_or(tuple[place]);
        }
        if tuple[group.clone()] != kept[..] && !is_best(tuple) {
            tuple[group].copy_from_slice(kept);
        }
    }
}
