//! Transport plans in closed form, for supports too large to write out their tables. They are
//! feasible, so their costs are upper bounds.

use super::coupling::{DUST, LEFTOVER};
use crate::kernels::{Costs, Table};
use crate::model::factors::{Entries, FactorTable};

/// A variable's labels, ascending, with their positive masses.
type Support<'a> = &'a [(u32, f64)];

/// The cost of some masses. `None` if more than rounding errors is forbidden.
fn cost_of(masses_and_costs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let mut total = 0.0;
    let mut forbidden = 0.0;
    for (mass, cost) in masses_and_costs.filter(|&(mass, _)| mass > DUST) {
        if cost.is_finite() {
            total += mass * cost;
        } else {
            forbidden += mass;
        }
    }
    (forbidden <= LEFTOVER).then_some(total)
}

fn mass_of(support: Support<'_>, label: u32) -> f64 {
    let at = support.binary_search_by_key(&label, |&(label, _)| label);
    at.map_or(0.0, |at| support[at].1)
}

/// For a term that is a formula. It is optimal for Potts terms, and for distances below the cap.
pub(super) fn of_formula(table: &Table<'_>, own: Support<'_>, theirs: Support<'_>) -> Option<f64> {
    match table.costs {
        Costs::Potts { same, different } => {
            let masses = own
                .iter()
                .map(|&(label, mass)| [mass, mass_of(theirs, label)]);
            let equal: f64 = if same <= different {
                masses.map(|[a, b]| a.min(b)).sum()
            } else {
                masses.map(|[a, b]| (a + b - 1.0).max(0.0)).sum()
            };
            cost_of([(equal, same), (1.0 - equal, different)].into_iter())
        }
        Costs::Linear { weight, .. } | Costs::Quadratic { weight, .. } if weight < 0.0 => {
            in_order(table, own, theirs.iter().rev().copied())
        }
        _ => in_order(table, own, theirs.iter().copied()),
    }
}

/// Lays the masses of both ends along `[0, 1]`.
fn in_order(
    table: &Table<'_>,
    own: Support<'_>,
    mut theirs: impl Iterator<Item = (u32, f64)>,
) -> Option<f64> {
    let mut pieces = Vec::new();
    let mut other = theirs.next()?;
    for &(label, mut left) in own {
        while left > other.1
            && let Some(next) = theirs.next()
        {
            pieces.push((other.1, table.cost(label as usize, other.0 as usize)));
            left -= other.1;
            other = next;
        }
        pieces.push((left, table.cost(label as usize, other.0 as usize)));
        other.1 = (other.1 - left).max(0.0);
    }
    cost_of(pieces.into_iter())
}

/// For a listed factor. It is optimal if the list has one tuple, as that of a clause has. Otherwise
/// it lays each variable's masses along `[0, 1]`.
pub(super) fn of_list(table: &FactorTable<'_>, supports: &[Support<'_>]) -> Option<f64> {
    let Entries::Tuples {
        labels,
        costs,
        default,
    } = table.entries
    else {
        return None;
    };
    let masses: Vec<f64> = if let &[cost] = costs {
        let own = labels
            .iter()
            .zip(supports)
            .map(|(&label, support)| mass_of(support, label));
        // Frechet's bounds on the mass of one tuple.
        vec![if cost < default {
            own.fold(1.0, f64::min)
        } else {
            (1.0 - own.map(|mass| 1.0 - mass).sum::<f64>()).max(0.0)
        }]
    } else {
        let cuts: Vec<Vec<f64>> = supports.iter().map(|support| cuts(support)).collect();
        let tuples = labels.chunks_exact(supports.len());
        tuples
            .map(|tuple| mass_in_order(tuple, supports, &cuts))
            .collect()
    };
    let unlisted = 1.0 - masses.iter().sum::<f64>();
    cost_of(
        masses
            .into_iter()
            .zip(costs.iter().copied())
            .chain([(unlisted, default)]),
    )
}

/// Where each label's mass starts along `[0, 1]`, and where the last ends.
fn cuts(support: Support<'_>) -> Vec<f64> {
    let mut cuts = vec![0.0];
    for (at, (_, mass)) in support.iter().enumerate() {
        cuts.push(cuts[at] + mass);
    }
    cuts[support.len()] = 1.0;
    cuts
}

/// The length that the intervals of a tuple's labels have in common.
fn mass_in_order(tuple: &[u32], supports: &[Support<'_>], cuts: &[Vec<f64>]) -> f64 {
    let mut from: f64 = 0.0;
    let mut to: f64 = 1.0;
    for ((label, support), cuts) in tuple.iter().zip(supports).zip(cuts) {
        let Ok(at) = support.binary_search_by_key(label, |&(label, _)| label) else {
            return 0.0;
        };
        from = from.max(cuts[at]);
        to = to.min(cuts[at + 1]);
    }
    (to - from).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::factors::next_tuple;
    use crate::relaxation::Coupling;

    fn random_support(random: &mut fastrand::Rng) -> Vec<(u32, f64)> {
        let kept = random.u32(..4);
        let weights =
            [0, 1, 2, 3].map(|label| (label, f64::from(random.u8(u8::from(label == kept)..4))));
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let positive = weights.into_iter().filter(|&(_, weight)| weight > 0.0);
        positive
            .map(|(label, weight)| (label, weight / total))
            .collect()
    }

    fn random_cost(random: &mut fastrand::Rng) -> f64 {
        match random.i8(-5..7) {
            6 => f64::INFINITY,
            cost => f64::from(cost),
        }
    }

    fn check(found: Option<f64>, least: Option<f64>, is_optimal: bool) {
        let [found, least] = [found, least].map(|cost| cost.unwrap_or(1e3));
        assert!(found > least - 1e-9, "{found} is below {least}");
        assert!(
            !is_optimal || found < least + 1e-9,
            "{found} is above {least}"
        );
    }

    #[test]
    fn formulas_cost_no_less_than_the_simplex_method_finds() {
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..3000 {
            let supports = [(); 2].map(|()| random_support(&mut random));
            let weight = f64::from(random.i8(-3..4));
            let cap = f64::from(random.u8(..12));
            let (costs, is_optimal) = match random.u8(..3) {
                0 => {
                    let [same, different] = [(); 2].map(|()| random_cost(&mut random));
                    (Costs::Potts { same, different }, true)
                }
                1 => (Costs::Linear { weight, cap }, cap >= 3.0),
                _ => (Costs::Quadratic { weight, cap }, cap >= 9.0),
            };
            let table = Table {
                costs,
                inputs: 4,
                outputs: 4,
                transposed: false,
            };
            let least = Coupling::default().solve(&[&supports[0], &supports[1]], |pair| {
                table.cost(pair[0] as usize, pair[1] as usize)
            });
            check(
                of_formula(&table, &supports[0], &supports[1]),
                least,
                is_optimal,
            );
        }
    }

    #[test]
    fn lists_cost_no_less_than_the_simplex_method_finds() {
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..3000 {
            let supports = [(); 3].map(|()| random_support(&mut random));
            let supports = supports.each_ref().map(|own| &own[..]);
            let shape = [4; 3];
            let share = [0.02, 0.3][random.usize(..2)];
            let mut labels = Vec::new();
            let mut costs = Vec::new();
            let mut tuple = [0; 3];
            while next_tuple(&mut tuple, &shape) {
                if random.f64() < share {
                    labels.extend(tuple);
                    costs.push(random_cost(&mut random));
                }
            }
            let entries = Entries::Tuples {
                labels: &labels,
                costs: &costs,
                default: random_cost(&mut random),
            };
            let table = FactorTable {
                shape: &shape,
                entries,
            };
            let least = Coupling::default().solve(&supports, |tuple| table.cost(|at| tuple[at]));
            check(of_list(&table, &supports), least, costs.len() < 2);
        }
    }
}
