//! The `inface` program: one module for each command, and what they share.

#![forbid(unsafe_code)]

mod commands;
mod console;
mod files;
mod memory;
mod named;
mod ranks;
mod solving;

use std::process::ExitCode;

use clap::Parser;

/// A message for the user; the program prints it and exits with status 1.
type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    ranks::run(|| commands::Arguments::parse().run())
}
