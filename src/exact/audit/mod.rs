//! Checks every part of the search against brute force, on arbitrary small inputs. The tests and
//! the fuzz target `exact` run it.

mod models;
mod networks;

use crate::engine::audit::Choices;

/// Panics if a bound is wrong, a proof is false, or a search fails to end with the optimum.
pub fn audit(bytes: &[u8]) {
    let choices = &mut Choices::new(bytes);
    if choices.flag() {
        networks::audit(choices)
    } else {
        models::audit(choices)
    }
}

/// The scopes of some factors over distinct variables, which join all `count` of them.
fn scopes(choices: &mut Choices<'_>, count: usize, most_arity: usize) -> Vec<Vec<usize>> {
    let mut scopes: Vec<_> = (1..count).map(|v| vec![v, choices.below(v)]).collect();
    for _ in 0..choices.below(3 * count) {
        let arity = 2 + choices.below(most_arity - 1);
        let mut scope = Vec::new();
        for _ in 0..arity {
            let variable = choices.below(count);
            scope.extend((!scope.contains(&variable)).then_some(variable));
        }
        scopes.push(scope);
    }
    scopes
}

/// The label counts of some variables with few enough labellings for brute force.
fn label_counts(choices: &mut Choices<'_>, options: &[usize]) -> Vec<usize> {
    let mut room = choices.pick(&[4096, 512, 64]);
    let mut counts = Vec::new();
    while counts.len() < 12 && room > 1 {
        counts.push(choices.pick(options).min(room));
        room /= counts[counts.len() - 1];
    }
    counts
}

#[cfg(test)]
mod tests {
    use crate::base::parallel;

    #[test]
    fn every_search_agrees_with_brute_force() {
        for seed in 0..std::env::var("INFACE_SEEDS").map_or(600, |count| count.parse().unwrap()) {
            let mut bytes = [0; 400];
            fastrand::Rng::with_seed(seed).fill(&mut bytes);
            let run = || parallel::on_pool(1, || super::audit(&bytes)).unwrap();
            assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed}");
        }
    }
}
