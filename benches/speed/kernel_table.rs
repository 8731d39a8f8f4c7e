//! One kernel's table: its scalar twin against each back end, size by size.

use inface::kernels::Backend;

use crate::memory::Memory;
use crate::report::{Report, figure, open_table, row};

/// Label counts, and lengths of vectors.
pub const SIZES: [usize; 10] = [2, 3, 5, 8, 16, 32, 64, 128, 256, 500];

pub struct KernelTable<'a> {
    pub title: &'a str,
    pub remark: &'a str,
    /// The heading of the sizes.
    pub size: &'a str,
    pub sizes: &'a [usize],
    /// What a call reads for each entry, unless it skips entries or has none stored.
    pub bytes_an_entry: Option<usize>,
}

/// One row.
pub struct Times {
    /// The entries that a call stands for.
    pub entries: usize,
    pub scalar: f64,
    /// In the order of [`Backend::available`].
    pub backends: Vec<f64>,
}

/// The [`Times`] of a call of a `twin`, and of a `kernel` with each back end.
macro_rules! times {
    ($entries:expr, $twin:expr, |$simd:ident| $kernel:expr) => {{
        use $crate::timing::seconds_a_call;
        let scalar = seconds_a_call(|calls| {
            for _ in 0..calls {
                std::hint::black_box($twin);
            }
        });
        let on_backend = |backend| {
            seconds_a_call(|calls| {
                inface::kernels::dispatch!(backend, |$simd| for _ in 0..calls {
                    std::hint::black_box($kernel);
                })
            })
        };
        let backends = inface::kernels::Backend::available()
            .map(on_backend)
            .collect();
        $crate::kernel_table::Times {
            entries: $entries,
            scalar,
            backends,
        }
    }};
}
pub(crate) use times;

impl KernelTable<'_> {
    pub fn print(&self, report: &Report, memory: &Memory, measure: impl Fn(usize) -> Times) {
        if !report.wants(self.title) {
            return;
        }
        let chosen = Backend::best().name();
        let mut columns = vec![self.size.to_owned(), "scalar, ns".to_owned()];
        columns.extend(Backend::available().map(|backend| format!("{}, ns", backend.name())));
        columns.push(format!("{chosen}, 10^9 entries/s"));
        if self.bytes_an_entry.is_some() {
            columns.extend([format!("{chosen}, GB/s"), "of memory bandwidth".to_owned()]);
        }
        open_table(self.title, self.remark, &columns);
        for &size in self.sizes {
            let Times {
                entries,
                scalar,
                backends,
            } = measure(size);
            let with_ratio = |time: &f64| format!("{} ({:.1}x)", figure(1e9 * time), scalar / time);
            let rate = entries as f64 / backends[backends.len() - 1];
            let mut cells = vec![size.to_string(), figure(1e9 * scalar)];
            cells.extend(backends.iter().map(with_ratio));
            cells.push(figure(rate / 1e9));
            if let Some(bytes) = self.bytes_an_entry.map(|bytes| rate * bytes as f64) {
                cells.push(figure(bytes / 1e9));
                cells.push(format!("{:.0}%", 100.0 * bytes / memory.bytes_a_second));
            }
            row(&cells);
        }
    }
}
