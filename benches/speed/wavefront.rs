//! The wavefront kernels, in the cache and from main memory.

use std::hint::black_box;

use inface::kernels::Backend;
use inface::kernels::wavefront::{
    self, Block, Carry, Codes, Front, SIDE, message_count, pair_count,
};

use crate::memory::Memory;
use crate::report::{Report, figure, open_table, row};
use crate::timing::seconds_a_call;

const TITLE: &str = "Wavefront passes over seams";

/// More than any cache holds.
const COLD_BYTES: usize = 1 << 28;

#[derive(Clone, Copy, Debug)]
enum Pass {
    Forward,
    Backward,
    Round,
}

pub fn run(report: &Report, memory: &Memory) {
    if !report.wants(TITLE) {
        return;
    }
    let remark = format!(
        "Nanoseconds a pixel. From memory, the best back end's traffic counts reads and writes, \
         and stands beside {:.1} GB/s for reading alone.",
        memory.bytes_a_second / 1e9
    );
    let backends = Backend::available().map(Backend::name);
    let columns = ["pass", "labels"]
        .into_iter()
        .chain(backends)
        .chain(["from memory", "GB/s"]);
    open_table(
        TITLE,
        &remark,
        &columns.map(String::from).collect::<Vec<_>>(),
    );
    for pass in [Pass::Forward, Pass::Backward, Pass::Round] {
        for labels in [2, 3, 5, 7] {
            let messages = message_count(labels) * size_of::<Front>();
            let costs = 2 * SIDE * pair_count(labels, true) * size_of::<Codes>();
            let traffic = costs + messages * (3 - pass as usize);
            let cold = seconds_a_block(
                Backend::best(),
                pass,
                labels,
                COLD_BYTES / (costs + messages),
            );
            let warm =
                Backend::available().map(|backend| seconds_a_block(backend, pass, labels, 4));
            let times = warm
                .chain([cold])
                .map(|seconds| 1e9 * seconds / (SIDE * SIDE) as f64);
            let mut cells = vec![format!("{pass:?}").to_lowercase(), labels.to_string()];
            cells.extend(times.chain([traffic as f64 / cold / 1e9]).map(figure));
            row(&cells);
        }
    }
}

fn seconds_a_block(backend: Backend, pass: Pass, labels: usize, blocks: usize) -> f64 {
    let mut rng = fastrand::Rng::with_seed(0);
    let (codes, fronts) = (2 * SIDE * pair_count(labels, true), message_count(labels));
    let pairwise: Vec<_> = (0..blocks * codes)
        .map(|_| Codes([rng.u16(1..500); SIDE]))
        .collect();
    let [newer, mut older] = [1, 2].map(|value| vec![Front([value; SIDE]); blocks * fronts]);
    let mut carried = [(); 3].map(|()| vec![Front::default(); labels]);
    let mut chosen = [Front::default(); SIDE];
    let mut order = (0..blocks).cycle();
    seconds_a_call(|calls| {
        for at in order.by_ref().take(calls) {
            let at = if let Pass::Backward = pass {
                blocks - 1 - at
            } else {
                at
            };
            let block = Block {
                smoothing: 0,
                labels,
                symmetric: true,
                pairwise: &pairwise[at * codes..][..codes],
                unary: &[],
            };
            let (newer, older) = (
                &newer[at * fronts..][..fronts],
                &mut older[at * fronts..][..fronts],
            );
            let [along, across, border] = &mut carried;
            let carry = Carry {
                along,
                across,
                border,
            };
            match pass {
                Pass::Forward => wavefront::forward(backend, &block, newer, older, 0.5, carry),
                Pass::Backward => _ = black_box(wavefront::backward(backend, &block, older, carry)),
                Pass::Round => {
                    wavefront::round(backend, &block, older, carry, black_box(&mut chosen))
                }
            }
        }
    })
}
