//! Times the kernels and the solver's hot paths on generated data, and prints Markdown tables.
//!
//! `cargo bench --bench speed -- WORD...` prints only the tables whose titles hold such a word.

mod hot_paths;
mod kernel_table;
mod memory;
mod min_sum;
mod report;
mod timing;
mod vectors;
mod wavefront;

fn main() {
    let words = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'));
    let report = report::Report::new(words);
    let memory = memory::Memory::measure();
    println!(
        "One thread reads main memory at {:.1} GB/s. Each kernel's time is the best of several \
         batches on one thread, and its data is in the cache unless the title says otherwise.",
        memory.bytes_a_second / 1e9
    );
    min_sum::run(&report, &memory);
    vectors::run(&report, &memory);
    wavefront::run(&report, &memory);
    hot_paths::run(&report);
}
