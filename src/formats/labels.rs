//! Labellings in files.

use std::io::Write;
use std::path::Path;

use super::error::{FormatError, Result, fault, refuse};
use super::format::{Format, extension};
use super::output::write_file;
use super::tokens::{Tokens, unexpected};
use super::{detect, input, opengm};
use crate::base::array::Array;

#[derive(PartialEq)]
pub(super) enum LabelFormat {
    /// Integers separated by white space.
    Plain,
    /// A UAI result: `MPE`, the number of variables, and their labels.
    Mpe,
    /// An OpenGM results file: HDF5 with the dataset `states`.
    OpenGm,
}

impl LabelFormat {
    pub(super) fn of_path(path: &Path) -> Self {
        match (Format::of_path(path), extension(path).as_str()) {
            (Some(Format::OpenGm), _) => Self::OpenGm,
            (_, "mpe" | "map") => Self::Mpe,
            _ => Self::Plain,
        }
    }
}

/// Writes a labelling: as a UAI `MPE` result to `.mpe` or `.map`, as OpenGM's `states` to `.h5` or
/// `.hdf5`, and as plain integers to any other name. It is compressed if the name goes on with
/// `.gz`, `.xz` or `.bz2`. The file appears only once it is complete.
///
/// # Errors
/// If the file cannot be written.
pub fn save_labels(labels: &[u32], path: impl AsRef<Path>) -> Result<(), FormatError> {
    save_label_stream(labels.len(), labels.iter().copied(), path.as_ref())
}

/// [`save_labels`] for `count` labels that are not all in memory.
pub(crate) fn save_label_stream(
    count: usize,
    labels: impl Iterator<Item = u32>,
    path: &Path,
) -> Result<(), FormatError> {
    let write = |out: &mut dyn Write| {
        let mut separator = "";
        match LabelFormat::of_path(path) {
            LabelFormat::OpenGm => return opengm::write_states(&Vec::from_iter(labels), out),
            LabelFormat::Mpe => {
                write!(out, "MPE\n{count}")?;
                separator = " ";
            }
            LabelFormat::Plain => {}
        }
        for label in labels {
            write!(out, "{}{label}", std::mem::replace(&mut separator, " "))?;
        }
        Ok(writeln!(out)?)
    };
    write_file(path, write).map_err(|fault| fault.in_file(path))
}

/// Reads a labelling in any form that [`save_labels`] writes, or as OpenGM's `%states` text; the
/// content tells which. Of several UAI results the last counts. `-` is standard input.
///
/// # Errors
/// If the file cannot be read or holds no labelling.
pub fn load_labels(path: impl AsRef<Path>) -> Result<Vec<u32>, FormatError> {
    input::read(path.as_ref())
        .and_then(read)
        .map_err(|fault| fault.in_file(path.as_ref()))
}

/// Whether a file says that it is a UAI or an OpenGM result.
pub(super) fn is_marked(bytes: &[u8]) -> Result<bool> {
    Ok(detect::by_signature(bytes) == Some(Format::OpenGm)
        || read_mark(&mut Tokens::new(&input::text(bytes)?)) != LabelFormat::Plain)
}

/// Passes the word that starts a result.
fn read_mark(tokens: &mut Tokens<'_>) -> LabelFormat {
    tokens.allow_c_comments();
    if tokens.next_is("MPE") || tokens.next_is("MAP") {
        LabelFormat::Mpe
    } else if tokens.next_is("%states") {
        LabelFormat::OpenGm
    } else {
        LabelFormat::Plain
    }
}

pub(super) fn read(bytes: Array<u8>) -> Result<Vec<u32>> {
    if detect::by_signature(&bytes) == Some(Format::OpenGm) {
        let label = |&state: &u64| {
            u32::try_from(state).map_err(|_| fault!("{state} is too large for a label"))
        };
        return opengm::read_states(bytes)?.iter().map(label).collect();
    }
    Tokens::parse(&input::text(&bytes)?, |tokens| {
        let mut marked = tokens.clone();
        let format = read_mark(&mut marked);
        let is_result = format == LabelFormat::Mpe;
        if format != LabelFormat::Plain {
            *tokens = marked;
        }
        // The number that starts a result.
        let mut count = None;
        let mut numbers = Vec::new();
        while let Some(token) = tokens.next() {
            if is_result && token.eq_ignore_ascii_case(b"-BEGIN-") {
                count = None;
                numbers.clear();
                continue;
            }
            for word in token
                .split(|&byte| byte == b';')
                .filter(|word| !word.is_empty())
            {
                if is_result && count.is_none() {
                    count = Some(parse_length(word)?);
                } else {
                    numbers.push(parse_label(word)?);
                }
            }
        }
        if is_result {
            without_counts(count, numbers)
        } else {
            Ok(numbers)
        }
    })
}

/// Also takes `2.0e+00`, as NumPy writes whole numbers by default.
pub(super) fn parse_label(word: &[u8]) -> Result<u32> {
    match fast_float2::parse::<f64, _>(word) {
        Ok(number) if f64::from(number as u32) == number => Ok(number as u32),
        _ => Err(unexpected(Some(word), "a label, a whole number from 0")),
    }
}

/// A montage can have more pixels than a label counts.
fn parse_length(word: &[u8]) -> Result<usize> {
    match fast_float2::parse::<f64, _>(word) {
        Ok(number) if number as usize as f64 == number => Ok(number as usize),
        _ => Err(unexpected(Some(word), "the number of variables")),
    }
}

/// Results of 2010 and 2011 have the number of samples, 1, before the number of variables.
fn without_counts(first: Option<usize>, rest: Vec<u32>) -> Result<Vec<u32>> {
    match (first, &rest[..]) {
        (Some(count), labels) if count == labels.len() => Ok(rest),
        (Some(1), [count, labels @ ..]) if *count as usize == labels.len() => Ok(labels.to_vec()),
        _ => refuse!(
            "a result must be the number of variables and then that many labels: \
             the file is truncated, or holds several samples"
        ),
    }
}
