//! The `inface-blend` program: `inface montage --blend` behind enblend's command line.

#![forbid(unsafe_code)]

mod arguments;
mod job;
mod response;
#[path = "../shared/mod.rs"]
mod shared;
mod template;

use std::io::Write;
use std::process::ExitCode;

use self::arguments::Arguments;
use self::shared::text::{alert, printable};

const BAD_USAGE_EXIT: u8 = 2;

fn main() -> ExitCode {
    match Arguments::of_process() {
        Ok(arguments) if !arguments.answers.is_empty() => {
            // A reader that closed the pipe has seen enough.
            _ = writeln!(std::io::stdout(), "{}", arguments.answers.join("\n"));
            ExitCode::SUCCESS
        }
        Ok(arguments) => job::run(&arguments).unwrap_or_else(|error| {
            alert(&format!("error: {}", printable(&error.to_string())));
            ExitCode::FAILURE
        }),
        // The message quotes the argument, which a wildcard may have taken from any file's name.
        Err(error) if error.use_stderr() => {
            error
                .to_string()
                .lines()
                .for_each(|line| alert(&printable(line)));
            BAD_USAGE_EXIT.into()
        }
        Err(help) => {
            _ = help.print();
            ExitCode::SUCCESS
        }
    }
}
