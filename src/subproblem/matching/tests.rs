//! The oracle, the cut tree and the faces against brute force.

use fastrand::Rng;

use super::{Graph, GraphExtent, Graphs, Matcher, cut_tree};

const INF: f64 = f64::INFINITY;

/// With parallel edges, and perhaps edges to the outside.
fn random_graph(
    rng: &mut Rng,
    vertices: u32,
    edges: usize,
    outside: bool,
) -> (Graphs, GraphExtent) {
    let edge = |_| {
        let a = rng.u32(..vertices);
        let b = (a + rng.u32(1..vertices)) % vertices;
        [
            a,
            if outside && rng.u8(..8) == 0 {
                vertices
            } else {
                b
            },
        ]
    };
    let mut graphs = Graphs::default();
    // So that the graph does not start the arena.
    graphs.push(2, &[[0, 1]]);
    let at = graphs.push(vertices as usize, &(0..edges).map(edge).collect::<Vec<_>>());
    (graphs, at)
}

struct Found {
    matched: Vec<bool>,
    allowance: f64,
}

fn cheapest(graph: &Graph, costs: Vec<f64>) -> Option<Found> {
    let mut matcher = Matcher::default();
    let found = matcher.cheapest(graph, |edge| costs[edge])?;
    Some(Found {
        matched: found.matched.to_vec(),
        allowance: found.allowance,
    })
}

/// The vertices of an edge, as bits.
fn ends(graph: &Graph, edge: usize) -> usize {
    graph.edges()[edge]
        .iter()
        .map(|end| 1 << end)
        .sum::<usize>()
        % (1 << graph.outside())
}

/// The cost of the cheapest perfect matching, from those of all sets of vertices.
fn least_cost(graph: &Graph, costs: &[f64]) -> f64 {
    let mut least = vec![INF; 1 << graph.outside()];
    least[0] = 0.0;
    for set in 0..least.len() - 1 {
        for edge in graph
            .arcs(set.trailing_ones())
            .iter()
            .map(|&arc| arc as usize / 2)
        {
            if least[set] < INF && set & ends(graph, edge) == 0 {
                let larger = set | ends(graph, edge);
                least[larger] = least[larger].min(least[set] + costs[edge]);
            }
        }
    }
    least[least.len() - 1]
}

fn all_matchings(graph: &Graph, covered: usize) -> Vec<Vec<bool>> {
    if covered.trailing_ones() == graph.outside() {
        return vec![vec![false; graph.edges().len()]];
    }
    let mut all = Vec::new();
    for edge in graph
        .arcs(covered.trailing_ones())
        .iter()
        .map(|&arc| arc as usize / 2)
    {
        if covered & ends(graph, edge) == 0 {
            let mut own = all_matchings(graph, covered | ends(graph, edge));
            own.iter_mut().for_each(|matched| matched[edge] = true);
            all.extend(own);
        }
    }
    all
}

fn total(costs: &[f64], matched: &[bool]) -> f64 {
    costs
        .iter()
        .zip(matched)
        .filter(|(_, matched)| **matched)
        .map(|(cost, _)| cost)
        .sum()
}

fn members(graph: &Graph, set: usize) -> Vec<bool> {
    (0..=graph.outside())
        .map(|vertex| set >> vertex & 1 == 1)
        .collect()
}

#[test]
fn the_oracle_finds_the_cheapest_matching() {
    let mut feasible = 0;
    for seed in 0..6000 {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, outside) = (2 * rng.u32(1..8), seed % 3 == 0);
        let edges = rng.usize(1..6) * vertices as usize;
        let (graphs, at) = random_graph(rng, vertices + u32::from(seed % 12 < 2), edges, outside);
        let graph = graphs.get(at);
        // Distances on a line make nested blossoms, and few values make ties.
        let places: Vec<f64> = (0..vertices + 2).map(|_| rng.f64().powi(4)).collect();
        let scale = [1.0, 1e-30, 1e60][rng.usize(..3)];
        let cost = |&[a, b]: &[u32; 2]| match seed % 5 {
            _ if rng.u8(..20) == 0 => INF,
            0 => f64::from(rng.i8(-1..2)),
            1 => rng.f64() - 0.5,
            2 if rng.u8(..5) == 0 => 1e30,
            _ => (places[a as usize] - places[b as usize]).abs().sqrt(),
        };
        let costs: Vec<f64> = graph
            .edges()
            .iter()
            .map(cost)
            .map(|cost| scale * cost)
            .collect();
        let least = least_cost(&graph, &costs);
        let Some(found) = cheapest(&graph, costs.clone()) else {
            assert_eq!(least, INF, "seed {seed}");
            continue;
        };
        feasible += 1;
        let error = 1e-12 * least.abs().max(scale);
        assert!(graph.admits(|edge| found.matched[edge]), "seed {seed}");
        assert!(
            (total(&costs, &found.matched) - least).abs() <= error,
            "seed {seed}"
        );
        assert!(found.allowance <= 1e4 * error, "seed {seed}");
    }
    assert!((3000..5500).contains(&feasible), "{feasible}");
}

#[test]
fn the_allowance_covers_what_rounding_hides() {
    let mut misled = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (graphs, at) = random_graph(rng, 8, 30, false);
        let graph = graphs.get(at);
        // Whole numbers, so that every sum is exact. They differ by less than the unit of rounding.
        let costs: Vec<f64> = (0..30)
            .map(|_| 2f64.powi(51) - f64::from(rng.u8(1..5)))
            .collect();
        let Some(found) = cheapest(&graph, costs.clone()) else {
            continue;
        };
        let excess = total(&costs, &found.matched) - least_cost(&graph, &costs);
        assert!(excess <= found.allowance, "seed {seed}");
        misled += usize::from(excess > 0.0);
    }
    assert!(misled > 10, "{misled}");
}

#[test]
fn the_oracle_keeps_demanded_edges() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let (graphs, at) = random_graph(rng, 8, 20, seed % 2 == 0);
        let graph = graphs.get(at);
        let costs: Vec<f64> = (0..20).map(|_| rng.f64() - 0.5).collect();
        let (demanded, mut demands) = ([rng.usize(..20), rng.usize(..20)], costs.clone());
        demanded.iter().for_each(|&edge| demands[edge] = -INF);
        let mut all = all_matchings(&graph, 0);
        all.retain(|matched| demanded.iter().all(|&edge| matched[edge]));
        let best = all
            .into_iter()
            .min_by(|a, b| total(&costs, a).total_cmp(&total(&costs, b)));
        assert_eq!(
            cheapest(&graph, demands).map(|found| found.matched),
            best,
            "seed {seed}"
        );
    }
}

#[test]
fn the_cut_tree_holds_a_minimum_cut_for_every_pair() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (graphs, at) = random_graph(rng, 7, 14, true);
        let graph = graphs.get(at);
        let capacities: Vec<i64> = (0..14).map(|_| rng.i64(0..5)).collect();
        let cuts: Vec<_> = cut_tree::cuts(&graph, &capacities).collect();
        let all: Vec<_> = (0..1 << 7).map(|set| members(&graph, set)).collect();
        for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let least = |sets: &[Vec<bool>]| {
                let apart = sets.iter().filter(|set| set[a] != set[b]);
                apart
                    .map(|set| graph.cut(set).map(|edge| capacities[edge]).sum::<i64>())
                    .min()
            };
            assert_eq!(least(&cuts), least(&all), "seed {seed}");
        }
    }
}

#[test]
fn the_face_holds_the_point_and_is_nearly_always_the_smallest() {
    let (mut need_odd_sets, mut too_large) = (0, 0);
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let (mut graphs, mut at) = random_graph(rng, 10, 30, seed % 4 == 0);
        let whole = graphs.get(at);
        let mut draw = |_| cheapest(&whole, (0..30).map(|_| rng.f64()).collect());
        let point: Vec<_> = (0..3 + seed % 3)
            .filter_map(&mut draw)
            .map(|m| m.matched)
            .collect();
        if point.is_empty() {
            continue;
        }
        let used = |edge: usize| point.iter().any(|matched| matched[edge]);
        let mut on_edges = all_matchings(&whole, 0);
        on_edges.retain(|matched| (0..30).all(|edge| used(edge) || !matched[edge]));

        let once =
            |set: &[bool], matched: &[bool]| whole.cut(set).filter(|&e| matched[e]).count() == 1;
        let odd = (0..1usize << 10).filter(|set| set.count_ones() % 2 == 1);
        let mut smallest = on_edges.clone();
        for set in odd.map(|set| members(&whole, set)) {
            if point.iter().all(|matched| once(&set, matched)) {
                smallest.retain(|matched| once(&set, matched));
            }
        }
        need_odd_sets += usize::from(smallest.len() < on_edges.len());

        graphs.tighten_around(&mut at, &point);
        let face = graphs.get(at);
        on_edges.retain(|matched| face.admits(|edge| matched[edge]));
        assert!(
            smallest.iter().all(|matched| on_edges.contains(matched)),
            "seed {seed}"
        );
        too_large += usize::from(on_edges != smallest);
        let costs: Vec<f64> = (0..30)
            .map(|edge| if used(edge) { rng.f64() } else { INF })
            .collect();
        let best = on_edges
            .into_iter()
            .min_by(|a, b| total(&costs, a).total_cmp(&total(&costs, b)));
        assert_eq!(
            cheapest(&face, costs).map(|found| found.matched),
            best,
            "seed {seed}"
        );
    }
    assert!(
        need_odd_sets >= 100 && 20 * too_large <= need_odd_sets,
        "{too_large} {need_odd_sets}"
    );
}
