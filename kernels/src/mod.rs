//! The inner loops of `inface`: slices in, slices out.
//!
//! Each kernel is written once over [`Simd`], eight `f64` lanes, and has a plain twin in
//! [`scalar`]. Enter through [`dispatch!`] once for a batch of calls. Every back end gives the
//! same bits, since lanes are always combined in the same order and nothing is fused.
//!
//! It is public for the benchmarks and fuzz targets only, and is no part of the API.

mod dot;
mod lanes;
mod marginal;
mod min_sum;
pub mod scalar;
mod simd;
mod table;
#[cfg(test)]
pub(crate) mod tally;
mod transport;
mod vector;
pub mod wavefront;

pub use dot::{agreement, dot, gather_sum};
pub use lanes::{argmin, flat, flat_mut, load_padded, minimum, store_unpadded};
pub use marginal::min_marginal;
pub use min_sum::{Envelope, append_digest, min_sum};
pub use scalar::least;
#[cfg(target_arch = "x86_64")]
pub use simd::{Avx2, Avx512};
pub use simd::{Backend, Portable, Simd, prefetch};
pub use table::{Costs, Floors, PENALTY_CODE, Table};
pub use transport::Transport;
pub use vector::{Lanes, WIDTH};

pub use crate::{dispatch, vectorized};
