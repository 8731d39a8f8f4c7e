//! A want of memory becomes `MemoryError`, where Rust would abort.

use std::path::PathBuf;

use inface::{Allocator, MemoryEstimate, MemoryWatch};
use pyo3::prelude::*;

use crate::errors::{of_file, out_of_memory};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator::new();

#[pyfunction]
pub fn use_scratch(folder: Option<PathBuf>) -> PyResult<()> {
    inface::use_scratch(folder.as_deref())
        .map_err(|error| of_file(&folder.unwrap_or_default(), &error))
}

/// Runs `work`, which is foreseen to allocate so many `bytes`, and drops its result if memory ran out.
pub fn within_memory<R>(bytes: usize, work: impl FnOnce() -> PyResult<R>) -> PyResult<R> {
    let watch = MemoryWatch::start();
    reserve(MemoryEstimate {
        hot: bytes as u64,
        cold: 0,
    })?;
    let result = work()?;
    if watch.has_run_out() {
        return Err(out_of_memory("out of memory"));
    }
    Ok(result)
}

pub fn reserve(needed: MemoryEstimate) -> PyResult<()> {
    inface::reserve(needed).map(drop).map_err(|shortage| {
        let place = if shortage.is_of_disk {
            "the scratch folder"
        } else {
            "memory"
        };
        let needed = shortage.needed.div_ceil(1_000_000);
        let free = shortage.free / 1_000_000;
        out_of_memory(format!(
            "this needs about {needed} MB of {place}, and {free} MB are free"
        ))
    })
}
