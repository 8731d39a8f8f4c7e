//! Min-sum dynamic programming over a whole parent.

use crate::kernels::Simd;

use super::{NONE, Offers, Scratch, Tables};
use crate::subproblem::{Query, Work};

/// Sums that differ by this share of their size may differ by rounding alone.
const ROUNDING: f64 = 1e-14;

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
            for (place, &site) in sites.iter().enumerate().filter(|&(place, _)| place != up) {
                let best = std::mem::replace(&mut tuple[place], near[site as usize]);
                if best != tuple[place] && !is_best(tuple) {
                    tuple[place] = best;
                }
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
