//! The wavefront kernels against TRW-S in pixel order, on every back end that this processor has.

use fastrand::Rng;
use inface::kernels::Backend;
use inface::kernels::wavefront::{
    self, Block, CODE_SHIFT, Carry, Codes, Front, SIDE, message_count, pair_count, pair_index,
};

/// A value for each label.
type Vector = Vec<i64>;

fn fronts(rng: &mut Rng, count: usize) -> Vec<Front> {
    (0..count)
        .map(|_| Front([(); SIDE].map(|()| rng.i32(-1 << 22..1 << 22))))
        .collect()
}

/// One pass over a block, a pixel at a time. Returns what it took from the messages.
fn plain_pass(
    block: &Block<'_>,
    stored: &mut [Front],
    carried: &mut [Vec<Front>; 3],
    forward: bool,
) -> i64 {
    let labels = block.labels;
    let pairs = pair_count(block.labels, block.symmetric);
    let send = |step: usize, lane: usize, side: usize, offer: &Vector| -> Vector {
        let cost = move |from: usize, to: usize| {
            let [a, b] = if forward { [from, to] } else { [to, from] };
            let code = || {
                block.pairwise
                    [(2 * step + side) * pairs + pair_index(a, b, labels, block.symmetric)]
            };
            if a == b {
                0
            } else {
                i64::from(code().0[lane]) << CODE_SHIFT
            }
        };
        // The smoothed minimum is not associative. A label's own offer comes first, then the others
        // in order.
        let smoothed = |a: i64, b: i64| {
            let width = i64::from(block.smoothing);
            let overlap = (width - (a - b).abs()).max(0);
            a.min(b) - ((overlap * overlap) as f32 * (0.25 / width as f32)) as i64
        };
        let others = |to: usize| {
            (0..labels)
                .filter(move |&from| from != to)
                .map(move |from| offer[from] + cost(from, to))
        };
        (0..labels)
            .map(|to| others(to).fold(offer[to], smoothed))
            .collect()
    };
    let shift = |carried: &mut [Vec<Front>; 3], step: usize| {
        let [_, across, border] = carried;
        for (across, border) in across.iter_mut().zip(border) {
            std::mem::swap(
                &mut across.0[if forward { SIDE - 1 } else { 0 }],
                &mut border.0[step],
            );
            across.0.rotate_right(if forward { 1 } else { SIDE - 1 });
        }
    };
    let mut taken = 0;
    for step in (0..SIDE).map(|step| if forward { step } else { SIDE - 1 - step }) {
        if forward {
            shift(carried, step);
        }
        for lane in 0..SIDE {
            let mut belief: Vector = (0..labels)
                .map(|a| {
                    block
                        .unary
                        .get(step * labels + a)
                        .map_or(0, |cost| cost.0[lane].into())
                })
                .collect();
            let held = [0, 1].map(|side| {
                let mut arrived: Vector = carried[side]
                    .iter()
                    .map(|front| front.0[lane].into())
                    .collect();
                if !forward {
                    arrived = send(step, lane, side, &arrived);
                    taken += arrived[0];
                }
                let mut held = vec![0; labels];
                for a in 1..labels {
                    let slot = &mut stored[(2 * step + side) * (labels - 1) + a - 1].0[lane];
                    held[a] = std::mem::replace(slot, (arrived[a] - arrived[0]) as i32).into();
                    belief[a] += held[a] + arrived[a] - arrived[0];
                }
                held
            });
            for side in 0..2 {
                let share = |a: usize| (belief[a] + 1 - side as i64).div_euclid(2);
                let offer: Vector = (0..labels).map(|a| share(a) - held[side][a]).collect();
                let leaving = if forward {
                    send(step, lane, side, &offer)
                } else {
                    offer
                };
                (0..labels).for_each(|a| carried[side][a].0[lane] = leaving[a] as i32);
            }
        }
        if !forward {
            shift(carried, step);
        }
    }
    taken
}

fn carry([along, across, border]: &mut [Vec<Front>; 3]) -> Carry<'_> {
    Carry {
        along,
        across,
        border,
    }
}

#[test]
fn passes_match_plain_ones_bit_for_bit() {
    let mut rng = Rng::with_seed(0);
    for case in 0..84 {
        let labels = 2 + case % 7;
        let symmetric = case % 3 > 0;
        let codes = 2 * SIDE * pair_count(labels, symmetric);
        let pairwise: Vec<_> = (0..codes)
            .map(|_| Codes([(); SIDE].map(|()| rng.u16(..))))
            .collect();
        let unary = fronts(&mut rng, if case % 2 == 0 { SIDE * labels } else { 0 });
        let smoothing = if case < 42 {
            0
        } else {
            rng.u32(1..=wavefront::MOST_SMOOTHING)
        };
        let block = Block {
            labels,
            symmetric,
            pairwise: &pairwise,
            unary: &unary,
            smoothing,
        };
        let [newer, older] = [(); 2].map(|()| fronts(&mut rng, message_count(labels)));
        let carried = [(); 3].map(|()| fronts(&mut rng, labels));

        let mut expected = (newer.clone(), carried.clone());
        for (newer, older) in expected.0.iter_mut().zip(&older) {
            (0..SIDE)
                .for_each(|at| newer.0[at] += ((newer.0[at] - older.0[at]) as f32 * 0.7) as i32);
        }
        plain_pass(&block, &mut expected.0, &mut expected.1, true);
        let taken = plain_pass(&block, &mut expected.0, &mut expected.1, false);

        let mut roundings = Vec::new();
        for backend in Backend::available() {
            let mut found = (older.clone(), carried.clone());
            wavefront::forward(
                backend,
                &block,
                &newer,
                &mut found.0,
                0.7,
                carry(&mut found.1),
            );
            assert_eq!(
                wavefront::backward(backend, &block, &mut found.0, carry(&mut found.1)),
                taken
            );
            assert!(found == expected, "{labels} labels on {}", backend.name());
            let mut chosen = [Front::default(); SIDE];
            wavefront::round(backend, &block, &found.0, carry(&mut found.1), &mut chosen);
            roundings.push((chosen, found.1));
        }
        assert!(roundings.iter().all(|rounding| *rounding == roundings[0]));
    }
}
