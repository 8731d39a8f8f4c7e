//! The kernels on vectors: three dot products, and transport between two distributions.

use std::hint::black_box;

use fastrand::Rng;
use inface::kernels::{Transport, agreement, dot, gather_sum, scalar};

use crate::kernel_table::{KernelTable, SIZES, Times, times};
use crate::memory::Memory;
use crate::report::Report;

/// The labels of each node of an atom.
const LABELS: u32 = 5;

/// Transport is timed over so many problems, since its work varies from one to the next.
const PROBLEMS: usize = 16;

pub fn run(report: &Report, memory: &Memory) {
    let product = |title, remark, bytes| KernelTable {
        title,
        remark,
        size: "length",
        sizes: &SIZES,
        bytes_an_entry: Some(bytes),
    };
    product("Dot product: two vectors", "Both are dense.", 16).print(report, memory, |length| {
        let (a, b) = (&values(length, 1)[..], &values(length, 2)[..]);
        times!(length, scalar::dot(black_box(a), b), |simd| dot(
            simd,
            black_box(a),
            b
        ))
    });
    let remark = "An atom lists one position for each node.";
    product("Dot product: an atom and a vector", remark, 12).print(report, memory, |length| {
        let (a, b) = (
            &values(length * LABELS as usize, 1)[..],
            &atom(length, 2)[..],
        );
        times!(length, scalar::gather_sum(black_box(a), b), |simd| {
            gather_sum(simd, black_box(a), b)
        })
    });
    let remark = "Each node has a weight.";
    product("Dot product: two atoms", remark, 16).print(report, memory, |length| {
        let (a, b, weights) = (
            &atom(length, 1)[..],
            &atom(length, 2)[..],
            &values(length, 3)[..],
        );
        times!(
            length,
            scalar::agreement(black_box(a), b, weights),
            |simd| agreement(simd, black_box(a), b, weights)
        )
    });
    KernelTable {
        title: "Transport",
        remark: "Only labels with mass take part, so problems are small. The twin uses \
                 Bellman-Ford and the kernel Dijkstra.",
        size: "labels with mass",
        sizes: &[2, 3, 5, 8, 16, 32],
        bytes_an_entry: None,
    }
    .print(report, memory, transport);
}

fn values(length: usize, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    (0..length).map(|_| 0.1 + rng.f64()).collect()
}

fn atom(nodes: usize, seed: u64) -> Vec<u32> {
    let mut rng = Rng::with_seed(seed);
    (0..nodes as u32)
        .map(|node| node * LABELS + rng.u32(..LABELS))
        .collect()
}

fn transport(labels: usize) -> Times {
    let masses = |seed| {
        let masses = values(labels, seed);
        let total: f64 = masses.iter().sum();
        masses.iter().map(|mass| mass / total).collect()
    };
    let problem = |at: u64| {
        [
            values(labels * labels, 3 * at),
            masses(3 * at + 1),
            masses(3 * at + 2),
        ]
    };
    let problems: Vec<[Vec<f64>; 3]> = (0..PROBLEMS as u64).map(problem).collect();
    let mut scratch = Transport::default();
    let all = times!(
        labels * labels,
        problems
            .iter()
            .filter_map(|[costs, a, b]| scalar::transport(costs, a, b))
            .sum::<f64>(),
        |simd| {
            let mut total = 0.0;
            for [costs, a, b] in &problems {
                total += scratch.solve(simd, costs, a, b).unwrap_or(0.0);
            }
            total
        }
    );
    let each = |seconds: f64| seconds / PROBLEMS as f64;
    Times {
        scalar: each(all.scalar),
        backends: all.backends.into_iter().map(each).collect(),
        ..all
    }
}
