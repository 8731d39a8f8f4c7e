//! What a rank sends in a sweep and in a round, for `--profile`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use inface::Progress;

/// Sums over all ranks, messages to a neighbour, and the bytes of those.
static SENT: [AtomicU64; 3] = [const { AtomicU64::new(0) }; 3];

#[cfg(feature = "mpi")]
pub fn count(more: [u64; 3]) {
    SENT.iter()
        .zip(more)
        .for_each(|(sent, more)| _ = sent.fetch_add(more, Relaxed));
}

#[derive(Default)]
pub struct Traffic {
    iteration: u64,
    /// For sweeps and for rounds: [`SENT`], then their number.
    totals: [[u64; 4]; 2],
}

impl Traffic {
    /// The first iteration includes loading, and the closing call is none.
    pub fn note(&mut self, progress: &Progress) {
        let [sums, messages, bytes] = [0, 1, 2].map(|at| SENT[at].swap(0, Relaxed));
        if (1..progress.iterations).contains(&self.iteration) {
            let totals = self.totals[usize::from(progress.gamma.is_some())].iter_mut();
            totals
                .zip([sums, messages, bytes, 1])
                .for_each(|(total, more)| *total += more);
        }
        self.iteration = progress.iterations;
    }

    /// Lines about the rank that sends most. All ranks must call this together.
    pub fn report(&self) -> Vec<String> {
        let Some(link) = super::link() else {
            return Vec::new();
        };
        let all: Vec<[[u64; 4]; 2]> =
            bytemuck::pod_collect_to_vec(&link.gather(bytemuck::bytes_of(&self.totals)));
        let line = |(stage, name): (usize, &str)| {
            let most = |at: usize| {
                all.iter()
                    .map(|totals| totals[stage][at])
                    .max()
                    .unwrap_or(0)
            };
            let [sums, messages, bytes] = [0, 1, 2].map(|at| most(at).checked_div(most(3)));
            Some(format!(
                "a rank sends in a {name}: {} bytes in {} messages, and {} sums",
                bytes?, messages?, sums?
            ))
        };
        ["sweep", "round"]
            .into_iter()
            .enumerate()
            .filter_map(line)
            .collect()
    }
}
