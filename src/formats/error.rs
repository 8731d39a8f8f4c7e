//! What can go wrong with a file, and how to say so.

use std::io;
use std::path::{Path, PathBuf};

use crate::ModelError;

/// Why a file was not read or written. The message names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The system could not read or write the file.
    #[error("{}: {error}", shown(path))]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        error: io::Error,
    },
    /// The content is damaged, ambiguous or unsupported, or the format cannot hold the model.
    #[error("{}{}: {problem}", shown(path), place.iter().map(|at| format!(", {at}")).collect::<String>())]
    #[non_exhaustive]
    Invalid {
        /// The file.
        path: PathBuf,
        /// Where in it, such as `line 12` or `factor 7`.
        place: Option<String>,
        /// The cause, and the remedy if there is one.
        problem: String,
    },
}

/// A [`FormatError`] that does not know its file yet.
#[derive(Debug)]
pub(super) enum Fault {
    Io(io::Error),
    Invalid {
        place: Option<String>,
        problem: String,
    },
}

pub(super) type Result<T, E = Fault> = std::result::Result<T, E>;

/// A [`Fault`] with a formatted message.
macro_rules! fault {
    ($($message:tt)*) => {
        $crate::formats::error::Fault::Invalid { place: None, problem: format!($($message)*) }
    };
}

/// Returns a [`Fault`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::formats::error::fault!($($message)*))
    };
}

pub(super) use {fault, refuse};

impl Fault {
    /// Adds the place, unless a more exact one is known.
    pub(super) fn at(mut self, at: impl Into<String>) -> Self {
        if let Self::Invalid {
            place: place @ None,
            ..
        } = &mut self
        {
            *place = Some(at.into());
        }
        self
    }

    pub(super) fn in_file(self, path: &Path) -> FormatError {
        let path = path.to_owned();
        match self {
            Self::Io(error) => FormatError::Io { path, error },
            Self::Invalid { place, problem } => FormatError::Invalid {
                path,
                place,
                problem,
            },
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<ModelError> for Fault {
    fn from(error: ModelError) -> Self {
        fault!("{error}")
    }
}

pub(super) fn shown(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        printable(&path.to_string_lossy())
    }
}

/// A piece of a file, short and safe to print.
pub(super) fn quoted(text: impl AsRef<[u8]>) -> String {
    const LONGEST: usize = 40;
    let text = text.as_ref();
    let start = printable(&String::from_utf8_lossy(&text[..text.len().min(LONGEST)]));
    format!("`{start}{}`", if text.len() > LONGEST { "..." } else { "" })
}

/// Whether a terminal would obey or hide this character.
pub(super) fn is_hidden(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

/// Escapes the characters that a terminal would obey or hide.
pub(super) fn printable(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        match is_hidden(character) {
            true => safe.extend(character.escape_default()),
            false => safe.push(character),
        }
    }
    safe
}
