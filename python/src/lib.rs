//! `inface._native`. The Python half checks shapes and types, and hands over flat arrays.

#![forbid(unsafe_code)]

mod builder;
mod certificate;
mod errors;
mod memory;
mod model;
mod montage;
mod run;
mod settings;
mod solution;
mod threads;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        builder::Builder,
        certificate::{certify, verify},
        memory::use_scratch,
        model::{Model, Names, load},
        montage::{Canvas, Samples, open_montage},
        run::solve,
        solution::Solution,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
