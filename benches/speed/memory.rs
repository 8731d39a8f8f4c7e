//! More costs than any cache holds, and the speed at which they can be read.

use std::cell::Cell;
use std::hint::black_box;

use inface::kernels::{Backend, dispatch};

use crate::timing::seconds_a_call;

const BYTES: usize = 1 << 29;

pub struct Memory {
    costs: Vec<f64>,
    next: Cell<usize>,
    pub bytes_a_second: f64,
}

impl Memory {
    pub fn measure() -> Self {
        const BLOCK: usize = 1 << 20;
        let mut rng = fastrand::Rng::with_seed(0);
        let costs = (0..BYTES / size_of::<f64>()).map(|_| rng.f64()).collect();
        let memory = Self {
            costs,
            next: Cell::new(0),
            bytes_a_second: 0.0,
        };
        let seconds = seconds_a_call(|calls| {
            for _ in 0..calls {
                let block = memory.cold(BLOCK);
                // The dispatch lets the compiler use the widest loads.
                black_box(dispatch!(Backend::best(), |widest| {
                    block.iter().fold(0, |bits, cost| bits ^ cost.to_bits())
                }));
            }
        });
        Self {
            bytes_a_second: (BLOCK * size_of::<f64>()) as f64 / seconds,
            ..memory
        }
    }

    /// The `count` costs that were read longest ago.
    #[inline(always)]
    pub fn cold(&self, count: usize) -> &[f64] {
        let start = if self.next.get() + count > self.costs.len() {
            0
        } else {
            self.next.get()
        };
        self.next.set(start + count);
        &self.costs[start..start + count]
    }
}
