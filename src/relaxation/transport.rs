//! The cost of the LP's feasible point with given node marginals (Savchynskyy and Schmidt).

use std::ops::Range;

use crate::kernels::{Backend, Transport, dispatch};

use super::coupling::Coupling;
use crate::base::ids::VariableId;
use crate::base::parallel;
use crate::engine::Marginals;
use crate::model::{Adjacency, Model};

/// Fractional variables in one task.
const CHUNK: usize = 256;

/// Every term takes its optimal transport plan. `None` if forbidden tuples leave one without any.
pub(crate) fn lp_cost(model: &Model, adjacency: &Adjacency, marginals: &Marginals) -> Option<f64> {
    const INTEGRAL: u32 = 0;
    let mut place = vec![INTEGRAL; model.variable_count()];
    (1..)
        .zip(&marginals.fractional)
        .for_each(|(at, v)| place[v.index()] = at);
    let settled = model.energy_among(&marginals.labels, |v| place[v.index()] == INTEGRAL);

    let part = |range: Range<usize>| {
        let (mut transport, mut sum) = (Transport::default(), 0.0);
        let (mut costs, mut supply, mut demand) = (Vec::new(), Vec::new(), Vec::new());
        let (mut coupling, mut certain) = (Coupling::default(), Vec::new());
        for at in range {
            let (v, own) = (marginals.fractional[at], marginals.support(at));
            sum += own
                .iter()
                .map(|&(label, mass)| mass * model.unary(v)[label as usize])
                .sum::<f64>();
            supply.clear();
            supply.extend(own.iter().map(|&(_, mass)| mass));
            for (neighbour, edge) in adjacency.around(v) {
                let theirs = match place[neighbour.index()] {
                    INTEGRAL => &[(marginals.labels[neighbour.index()], 1.0)],
                    _ if neighbour < v => continue,
                    at => marginals.support(at as usize - 1),
                };
                let table = model.table(edge, v, neighbour);
                costs.clear();
                for &(a, _) in own {
                    costs.extend(
                        theirs
                            .iter()
                            .map(|&(b, _)| table.cost(a as usize, b as usize)),
                    );
                }
                demand.clear();
                demand.extend(theirs.iter().map(|&(_, mass)| mass));
                let cost = dispatch!(Backend::best(), |simd| transport
                    .solve(simd, &costs, &supply, &demand));
                sum += cost.unwrap_or(f64::INFINITY);
            }
            for factor in model
                .factors_at(v)
                .iter()
                .map(|&factor| model.factor(factor))
            {
                // A factor is counted at its first fractional variable.
                if factor.scope.iter().find(|w| place[w.index()] != INTEGRAL) != Some(&v) {
                    continue;
                }
                certain.clear();
                certain.extend(
                    factor
                        .scope
                        .iter()
                        .map(|w| [(marginals.labels[w.index()], 1.0)]),
                );
                let support = |(w, certain): (&VariableId, _)| match place[w.index()] {
                    INTEGRAL => certain,
                    at => marginals.support(at as usize - 1),
                };
                let certain = certain.iter().map(|own| &own[..]);
                let supports: Vec<_> = factor.scope.iter().zip(certain).map(support).collect();
                let cost = coupling.solve(&supports, |tuple| factor.table.cost(|at| tuple[at]));
                sum += cost.unwrap_or(f64::INFINITY);
            }
            if sum == f64::INFINITY {
                break;
            }
        }
        sum
    };
    let fractional = parallel::reduce(0..marginals.fractional.len(), CHUNK, &part, &|a, b| a + b);
    Some(model.peers().sum(settled + fractional)).filter(|cost| cost.is_finite())
}
