//! The odd sets that a point of the perfect-matching polytope leaves exactly once.
//!
//! Those are its minimum odd cuts, which a Gomory-Hu tree holds (Padberg and Rao). But every single
//! vertex is one too, and would hide the others. So the point is pushed slightly away from a few
//! random matchings, the *probes*: the tight sets that a probe leaves thrice become the cheapest.
//! A set that no probe leaves thrice is missed, which only makes the face larger.

use super::cheapest::Matcher;
use super::cut_tree;
use super::graph::{GraphExtent, Graphs};

/// Random matchings in each attempt. More find more sets, and each costs an oracle call.
const PROBES: i64 = 32;

impl Graphs {
    /// Shrinks the face by a laminar family of odd sets that each of `matchings` leaves once, until
    /// the probes find no more.
    pub(crate) fn tighten_around(&mut self, at: &mut GraphExtent, matchings: &[Vec<bool>]) {
        let mut matcher = Matcher::default();
        let edges = 0..self.get(*at).edges().len();
        let uses = |edge| {
            matchings
                .iter()
                .filter(|matched: &&Vec<bool>| matched[edge])
                .count()
        };
        let uses: Vec<i64> = edges.map(|edge| uses(edge) as i64).collect();
        // Large enough that no slack set becomes cheaper than a single vertex.
        let scale = PROBES * (i64::from(self.get(*at).outside()) + 1);
        let single_vertex = scale * matchings.len() as i64 - PROBES;
        let (mut rng, mut family) = (fastrand::Rng::with_seed(0), Vec::<Vec<bool>>::new());
        loop {
            let graph = self.get(*at);
            let mut capacities: Vec<i64> = uses.iter().map(|uses| scale * uses).collect();
            for _ in 0..PROBES {
                let cost = |edge: usize| {
                    if uses[edge] > 0 {
                        rng.f64() - 0.5
                    } else {
                        f64::INFINITY
                    }
                };
                let Some(probe) = matcher.cheapest(&graph, cost) else {
                    return;
                };
                let lowered = capacities.iter_mut().zip(probe.matched);
                lowered.for_each(|(capacity, &matched)| *capacity -= i64::from(matched));
            }
            let known = family.len();
            let capacity = |set: &[bool]| graph.cut(set).map(|edge| capacities[edge]).sum::<i64>();
            for set in cut_tree::cuts(&graph, &capacities) {
                if size(&set) % 2 == 1 && capacity(&set) < single_vertex {
                    let set = uncross(set, &family, capacity);
                    if capacity(&set) < single_vertex && !family.contains(&set) {
                        family.push(set);
                    }
                }
            }
            if family.len() == known {
                return;
            }
            family[known..]
                .iter()
                .for_each(|set| self.make_tight(at, set));
        }
    }
}

fn size(set: &[bool]) -> usize {
    set.iter().filter(|&&member| member).count()
}

/// A tight odd set that crosses none of `family`. If two tight odd sets cross, then either their
/// intersection and union or their two differences are odd, and those are tight too.
fn uncross(
    mut set: Vec<bool>,
    family: &[Vec<bool>],
    capacity: impl Fn(&[bool]) -> i64,
) -> Vec<bool> {
    let shared = |a: &[bool], b: &[bool]| a.iter().zip(b).filter(|(a, b)| **a && **b).count();
    let cross = |a: &[bool], b: &[bool]| ![0, size(a), size(b)].contains(&shared(a, b));
    while let Some(other) = family.iter().find(|other| cross(&set, other)) {
        let rules: [fn(bool, bool) -> bool; 2] = match shared(&set, other) % 2 {
            1 => [|a, b| a && b, |a, b| a || b],
            _ => [|a, b| a && !b, |a, b| b && !a],
        };
        let [first, second]: [Vec<bool>; 2] =
            rules.map(|rule| set.iter().zip(other).map(|(&a, &b)| rule(a, b)).collect());
        set = if capacity(&first) <= capacity(&second) {
            first
        } else {
            second
        };
    }
    set
}
