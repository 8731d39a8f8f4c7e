//! Binary parts, which a flow solves, against a plain max-flow and an LP solver.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use inface::{Method, Model, Solution, Status, Term, solve};

use crate::plain::{INF, Plain};
use crate::settings;

/// Which of two photographs cover a pixel.
type Cover = fn(i32, i32) -> [bool; 2];

const SIZE: [usize; 2] = [96, 64];

/// The seams of two photographs as a model, and the least cost of a seam by Edmonds and Karp.
fn overlap(cover: Cover, mut cost: impl FnMut() -> f64) -> (Model, f64) {
    let [width, height] = SIZE;
    let count = width * height;
    let covers = |v: usize| cover((v % width) as i32, (v / width) as i32);
    let mut plain = Plain::default();
    for v in 0..count {
        let void = covers(v) == [false; 2];
        plain.add_variable(&if void {
            [0.0, INF]
        } else {
            covers(v).map(|is| if is { 0.0 } else { INF })
        });
    }
    // The pixels of only one photograph are merged into the source and the sink.
    let node = |v: usize| match covers(v) {
        [true, false] => count,
        [false, true] => count + 1,
        _ => v,
    };
    let mut room = vec![BTreeMap::<usize, f64>::new(); count + 2];
    let across = (0..count).filter(|v| v % width > 0).map(|v| (v - 1, v));
    for (u, v) in across.chain((width..count).map(|v| (v - width, v))) {
        let different = match [covers(u), covers(v)] {
            [[false, false], _] | [_, [false, false]] => 0.0,
            [[true, true], [true, true]] => cost(),
            _ => 40.0 + cost(),
        };
        plain.add_term(
            u,
            v,
            Term::Potts {
                same: 0.0,
                different,
            },
            &[],
        );
        *room[node(u)].entry(node(v)).or_default() += different;
        *room[node(v)].entry(node(u)).or_default() += different;
    }
    (plain.model(), max_flow(room, count, count + 1))
}

fn max_flow(mut room: Vec<BTreeMap<usize, f64>>, source: usize, sink: usize) -> f64 {
    let mut total = 0.0;
    loop {
        let mut before = vec![None; room.len()];
        let mut queue = VecDeque::from([source]);
        while let Some(from) = queue.pop_front().filter(|_| before[sink].is_none()) {
            for (&to, _) in room[from]
                .iter()
                .filter(|&(&to, &left)| left > 0.0 && to != source)
            {
                if before[to].is_none() {
                    before[to] = Some(from);
                    queue.push_back(to);
                }
            }
        }
        let path: Vec<usize> = std::iter::successors(Some(sink), |&at| before[at]).collect();
        let Some(flow) = path
            .windows(2)
            .map(|arc| room[arc[1]][&arc[0]])
            .reduce(f64::min)
        else {
            return total;
        };
        for arc in path.windows(2) {
            *room[arc[1]].get_mut(&arc[0]).unwrap() -= flow;
            *room[arc[0]].get_mut(&arc[1]).unwrap() += flow;
        }
        total += flow;
    }
}

/// Solves, and checks that the multipliers prove the bound.
fn certified(model: &Model) -> Solution {
    let mut settings = settings(Method::Auto);
    settings.keep_multipliers = true;
    let solution = solve(model, &settings).unwrap();
    #[cfg(feature = "formats")]
    {
        let proof = inface::certificate::Certificate::new(model, &solution).unwrap();
        let proven = proof.verify(model).unwrap().lower_bound;
        assert!(
            (proven - solution.lower_bound).abs() < 1e-6,
            "{proven}: {solution:?}"
        );
    }
    solution
}

#[test]
fn two_photographs_are_cut_in_one_step() {
    let covers: [Cover; 5] = [
        |x, _| [x < 80, x >= 16],
        |x, y| [x < 88 && y < 58, x >= 8 + y / 5 && y >= 5],
        // They cross, so the seam has two pieces.
        |x, y| [(x - 48).abs() < 40, (y - 32).abs() < 26],
        // The second has a hole.
        |x, y| [x < 85, x >= 10 && (x - 40).pow(2) + (y - 30).pow(2) > 80],
        // Both have one, and the overlap is pinched where they touch.
        |x, y| {
            let square = |left: i32| (left..left + 9).contains(&x) && (left..left + 9).contains(&y);
            [x < 85 && !square(20), x >= 10 && !square(29)]
        },
    ];
    let costs: [fn(&mut Rng) -> f64; 3] = [
        |_| 1.0,
        |rng| f64::from(rng.u8(1..5)),
        |rng| 0.1 * f64::from(rng.u8(..4)),
    ];
    for (shape, &cover) in covers.iter().enumerate() {
        for (kind, cost) in costs.iter().enumerate() {
            let mut rng = Rng::with_seed(shape as u64);
            let (model, least) = overlap(cover, || cost(&mut rng));
            let solution = certified(&model);
            let context = format!("shape {shape}, costs {kind}, max-flow {least}");
            assert_eq!(
                (solution.status, solution.iterations),
                (Status::Optimal, 1),
                "{context}"
            );
            assert!((solution.energy.unwrap() - least).abs() < 1e-9, "{context}");
            assert!((solution.lp_lower_bound - least).abs() < 1e-9, "{context}");
        }
    }
}

/// Variables with two of three labels or with one, on a ring with chords. Three edges are repulsive.
fn nearly_attractive(rng: &mut Rng, count: usize) -> Plain {
    let mut plain = Plain::default();
    let live: Vec<[usize; 2]> = (0..count)
        .map(|_| [[0, 1], [0, 2], [1, 2]][rng.usize(..3)])
        .collect();
    for (v, own) in live.iter().enumerate() {
        let mut costs = [INF; 3];
        own[..if v % 20 == 19 { 1 } else { 2 }]
            .iter()
            .for_each(|&a| costs[a] = 0.2 * rng.f64());
        plain.add_variable(&costs);
    }
    for (at, (u, step)) in (0..count)
        .flat_map(|v| [(v, 1), (v, 2), (v, 5)])
        .enumerate()
    {
        let v = (u + step) % count;
        let mut table = [(); 9].map(|()| 0.2 * rng.f64());
        let dear = if at % 60 == 0 {
            [[0, 0], [1, 1]]
        } else {
            [[0, 1], [1, 0]]
        };
        let price = if at % 60 == 0 { 6.0 } else { 0.5 };
        dear.iter()
            .for_each(|&[a, b]| table[3 * live[u][a] + live[v][b]] += price);
        plain.add_term(u, v, Term::Dense(&table), &[]);
    }
    plain
}

#[test]
fn a_few_repulsive_edges_leave_the_lp_solved_in_one_step() {
    let mut loose = 0;
    for seed in 0..6 {
        let plain = nearly_attractive(&mut Rng::with_seed(seed), 60);
        let lp = plain.lp_optimum();
        let solution = certified(&plain.model());
        assert_eq!(solution.iterations, 1, "seed {seed}");
        assert!((solution.lower_bound - lp).abs() < 1e-8, "seed {seed}");
        assert!(
            (solution.lp_upper_bound.unwrap() - lp).abs() < 1e-8,
            "seed {seed}"
        );
        loose += usize::from(solution.status == Status::LpOptimal);
    }
    assert!(loose > 0, "too easy");
}

#[test]
fn a_binary_part_beside_a_wider_one_does_not_crawl() {
    const LENGTH: usize = 600;
    let mut plain = Plain::default();
    let potts = Term::Potts {
        same: 0.0,
        different: 0.75,
    };
    // Three rows between two fixed ends: any cut across them costs 2.25.
    for v in 0..3 * LENGTH {
        plain.add_variable(&match v % LENGTH {
            0 => [0.0, INF],
            x if x == LENGTH - 1 => [INF, 0.0],
            _ => [0.0, 0.0],
        });
    }
    (0..3 * LENGTH)
        .filter(|v| v % LENGTH > 0)
        .for_each(|v| plain.add_term(v - 1, v, potts, &[]));
    (LENGTH..3 * LENGTH).for_each(|v| plain.add_term(v - LENGTH, v, potts, &[]));
    plain.add_variable(&[1.0, 0.5, 2.0]);
    let solution = certified(&plain.model());
    assert_eq!(
        (solution.status, solution.energy),
        (Status::Optimal, Some(2.75))
    );
    assert!(solution.iterations <= 2, "{}", solution.iterations);
}

#[test]
fn tightening_reports_the_bound_of_the_plain_lp() {
    let model = inface::samples::spin_glass([6, 6], 1).unwrap();
    let lp = solve(&model, &settings(Method::Auto)).unwrap().lower_bound;
    let mut settings = settings(Method::Auto);
    settings.tighten = Some(inface::Tightening::Planar(Default::default()));
    let solution = solve(&model, &settings).unwrap();
    assert!(
        (solution.lp_lower_bound - lp).abs() <= 1e-6 * lp.abs(),
        "{solution:?}"
    );
    assert!(solution.lower_bound > lp + 0.1, "{solution:?}");
}
