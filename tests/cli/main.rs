//! Runs the `inface` program as a user would.

mod bands;
mod benchmark;
mod blend;
mod certificates;
mod convert;
#[cfg(feature = "mpi")]
mod distributed;
mod enblend;
mod faults;
mod generate;
mod maps;
mod microscopes;
mod montage;
mod panorama;
mod photographs;
mod plot;
mod preview;
#[cfg(target_os = "linux")]
mod scratch;
mod seams;
mod solve;
mod support;
mod tiffs;
mod tighten;
mod tones;
