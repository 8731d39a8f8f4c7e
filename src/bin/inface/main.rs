//! The `inface` program: one module for each command, and what they share.

#![forbid(unsafe_code)]

mod commands;
mod console;
mod files;
mod ranks;
#[path = "../shared/mod.rs"]
mod shared;
mod solving;

use std::process::ExitCode;

use clap::Parser;

use self::shared::{Fallible, named};

const BAD_USAGE_EXIT: u8 = 2;

fn main() -> ExitCode {
    inface::report_truncated_files();
    ranks::run(|| match commands::Arguments::try_parse() {
        Ok(arguments) => arguments.run(),
        // The message quotes the argument, which a wildcard may have taken from any file's name.
        Err(error) if error.use_stderr() => {
            error
                .to_string()
                .lines()
                .for_each(|line| console::note(&console::printable(line)));
            Ok(BAD_USAGE_EXIT.into())
        }
        Err(help) => {
            if ranks::is_first() {
                // A reader that closed the pipe has seen enough.
                _ = help.print();
            }
            Ok(ExitCode::SUCCESS)
        }
    })
}
