//! Each search alone, on a network that no reduction has solved for it.

use super::{label_counts, scopes};
use crate::base::budget::Budget;
use crate::base::ids::LocalId;
use crate::engine::audit::{Choices, least_over};
use crate::search::branch::{BranchAndBound, Goal};
use crate::search::buckets::Buckets;
use crate::search::effort::{Advance, Effort};
use crate::search::improve::{Annealer, Neighbourhoods};
use crate::search::network::{Cost, FORBIDDEN, LARGEST, Labelling, Network, NetworkBuilder};
use crate::search::reduce::reduce;

/// No search of so small a network needs more slices.
const MOST_SLICES: usize = 100_000;

pub(super) fn audit(choices: &mut Choices<'_>) {
    let network = &arbitrary_network(choices);
    let optimum = brute_force(network);
    let labels = network
        .variables()
        .map(|v| choices.below(network.labels(v)) as u32);
    let start = network.score(labels.collect());
    let cutoff = choices
        .pick(&[LARGEST, start.cost + 1, optimum + 1, optimum])
        .min(LARGEST);
    let effort = Effort {
        work: choices.pick(&[1, 3000, 100_000]),
        budget: &Budget::UNLIMITED,
    };
    let check = Check {
        network,
        optimum,
        cutoff,
    };

    let mut branching = BranchAndBound::new(network);
    check.proof(|cutoff| {
        let advance = branching.advance(network, &start.labels, Goal { cutoff, skip: 0 }, effort);
        (advance, branching.lower())
    });

    let bytes = choices.pick(&[0, 1000, 4000, 1 << 20]);
    let mut buckets = Buckets::new(network, choices.below(256) as u64);
    if network.components(|_| true).len() == 1 {
        check.proof(|cutoff| {
            (
                buckets.advance(network, cutoff, bytes, effort),
                buckets.lower,
            )
        });
    }

    let reduced = reduce(network.clone(), start.labels.clone(), cutoff, effort);
    assert_eq!(
        brute_force(&reduced.network).min(cutoff),
        optimum.min(cutoff)
    );
    let carried = reduced.network.score(reduced.labels);
    if start.cost < cutoff {
        assert!(carried.cost <= start.cost);
        assert!(network.score(reduced.steps.restore(carried.labels)).cost <= carried.cost);
    }

    let improved = Neighbourhoods::new(0)
        .advance(network, &start, effort)
        .labelling;
    assert!(improved.is_some_and(|found| check.cost(&found) <= start.cost));
    let annealed = Annealer::new(network, 0)
        .advance(network, &start, effort)
        .labelling;
    assert!(annealed.is_some_and(|found| check.cost(&found) <= start.cost));
}

struct Check<'a> {
    network: &'a Network,
    optimum: Cost,
    cutoff: Cost,
}

impl Check<'_> {
    fn cost(&self, found: &Labelling) -> Cost {
        assert_eq!(self.network.score(found.labels.clone()).cost, found.cost);
        found.cost
    }

    /// Runs slices, each of which returns its lower bound too, until that meets the best cost.
    fn proof(&self, mut slice: impl FnMut(Cost) -> (Advance, Cost)) {
        let mut best = self.cutoff;
        for _ in 0..MOST_SLICES {
            let (advance, lower) = slice(best);
            best = advance
                .labelling
                .map_or(best, |found| best.min(self.cost(&found)));
            assert!(lower <= self.optimum, "{lower} bounds {}", self.optimum);
            if lower >= best {
                return assert_eq!(best, self.optimum.min(self.cutoff));
            }
        }
        panic!("the search does not end");
    }
}

fn brute_force(network: &Network) -> Cost {
    let counts: Vec<usize> = network.variables().map(|v| network.labels(v)).collect();
    least_over(&counts, |labels| {
        network.score(labels.iter().copied().collect()).cost as f64
    }) as Cost
}

fn arbitrary_network(choices: &mut Choices<'_>) -> Network {
    let options = choices.pick(&[&[2][..], &[2, 3, 4], &[2, 3, 13]]);
    let counts = label_counts(choices, options);
    let most_arity = choices.pick(&[2, 3, 5]);
    let range = choices.pick(&[2, 10, 1 << 40]);
    let forbidden = choices.pick(&[0.0, 0.0, 0.1, 0.3]);
    let rng = &mut choices.random();
    let mut costs = |count: usize| -> Vec<Cost> {
        (0..count)
            .map(|_| {
                if rng.f64() < forbidden {
                    FORBIDDEN
                } else {
                    rng.i64(0..range)
                }
            })
            .collect()
    };
    let mut builder = NetworkBuilder::default();
    for &count in &counts {
        builder.add_variable(costs(count).into_iter().map(|cost| cost % FORBIDDEN));
    }
    for scope in scopes(choices, counts.len(), most_arity) {
        let mut table = costs(scope.iter().map(|&v| counts[v]).product());
        // Now and then the first variable of a pair determines the second.
        if scope.len() == 2 && choices.below(12) == 0 {
            for row in table.chunks_exact_mut(counts[scope[1]]) {
                let kept = choices.below(row.len());
                (0..row.len())
                    .filter(|&at| at != kept)
                    .for_each(|at| row[at] = FORBIDDEN);
            }
        }
        builder.add(&Vec::from_iter(scope.into_iter().map(LocalId::new)), &table);
    }
    builder.build()
}
