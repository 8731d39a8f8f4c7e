//! Runs the `inface` program as a user would.

mod benchmark;
mod certificates;
mod convert;
mod faults;
mod generate;
mod montage;
mod photographs;
mod plot;
mod solve;
mod support;
