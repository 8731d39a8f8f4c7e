//! Text for people and scripts. A reader that has gone away is never a fault.

use std::io::{ErrorKind, Write};
use std::path::Path;

use crate::{Fallible, ranks};

/// Writes a line of results to standard output.
pub fn result(text: &str) -> Fallible {
    if !ranks::is_first() {
        return Ok(());
    }
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where a failure cannot be reported.
pub fn note(text: &str) {
    if ranks::is_first() {
        alert(text);
    }
}

/// [`note`] from any rank.
pub fn alert(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Escapes what a terminal would obey and not show, and what XML forbids.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

pub fn name(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// An energy to ten significant digits.
pub fn energy(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// `count` with its noun, which forms its plural with an s.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
