//! `inface completions`

use clap::{Args, CommandFactory};

use crate::{Fallible, console};

const EXAMPLES: &str = "\
Examples:
  source <(inface completions bash)
  inface completions fish > ~/.config/fish/completions/inface.fish";

/// Print a script that completes inface's arguments in a shell
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Fallible {
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut super::Arguments::command(),
            "inface",
            &mut script,
        );
        console::result(String::from_utf8(script)?.trim_end())
    }
}
