//! Labellings in the terms of a model's file: by name, or as the right point of each left point.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use super::error::{FormatError, Result, fault, quoted, refuse};
use super::labels::{self, LabelFormat};
use super::matching::Matching;
use super::names::Names;
use super::output::write_file;
use super::tokens::{Tokens, comment_length, is_space, line_at, parse_count};
use super::{input, quoting};
use crate::Model;

impl Names {
    /// As [`save_labels`](crate::formats::save_labels). But for graph matching, a file of plain
    /// integers holds the right point of each left point, or -1 if it stays unmatched.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save_labels(&self, labels: &[u32], path: impl AsRef<Path>) -> Result<(), FormatError> {
        let path = path.as_ref();
        if self.matching().is_none() || LabelFormat::of_path(path) != LabelFormat::Plain {
            return labels::save_labels(labels, path);
        }
        let written = write_file(path, |out| Ok(self.write_labels(labels, out)?));
        written.map_err(|fault| fault.in_file(path))
    }

    /// Writes a line `variable=label` for each variable, which toulbar2 also reads. A name with
    /// white space or one of `" \ = # /` becomes a JSON string. The file is compressed if its name
    /// ends in `.gz`, `.xz` or `.bz2`, and appears only once it is complete.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save_named_labels(
        &self,
        labels: &[u32],
        path: impl AsRef<Path>,
    ) -> Result<(), FormatError> {
        let written = write_file(path.as_ref(), |out| {
            Ok(self.write_named_labels(labels, out)?)
        });
        written.map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Reads a labelling of `model` as [`Names::save_labels`] or [`Names::save_named_labels`] writes
    /// it, or as the names of its labels in the order of the variables; the content tells which.
    ///
    /// # Errors
    /// If the file cannot be read, holds no labelling, or names what the model does not have.
    pub fn load_labels(
        &self,
        model: &Model,
        path: impl AsRef<Path>,
    ) -> Result<Vec<u32>, FormatError> {
        self.read_labels(model, path.as_ref())
            .map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// The plain integers of [`Names::save_labels`], one on a line.
    #[doc(hidden)]
    pub fn write_labels(&self, labels: &[u32], out: &mut dyn Write) -> io::Result<()> {
        let Some(matching) = self.matching() else {
            return labels.iter().try_for_each(|label| writeln!(out, "{label}"));
        };
        matching.chosen(labels).try_for_each(|chosen| match chosen {
            Some(assignment) => writeln!(out, "{}", assignment.right),
            None => writeln!(out, "-1"),
        })
    }

    /// The text of [`Names::save_named_labels`].
    #[doc(hidden)]
    pub fn write_named_labels(&self, labels: &[u32], out: &mut dyn Write) -> io::Result<()> {
        labels
            .iter()
            .enumerate()
            .try_for_each(|(variable, &label)| {
                let [variable, label] = [self.variable(variable), self.label(variable, label)];
                writeln!(
                    out,
                    "{}={}",
                    quoting::word(&variable),
                    quoting::word(&label)
                )
            })
    }

    fn read_labels(&self, model: &Model, path: &Path) -> Result<Vec<u32>> {
        let bytes = input::read(path)?;
        if labels::is_marked(&bytes)? {
            return labels::read(bytes);
        }
        let text = input::text(&bytes)?;
        let mut words = Words {
            text: &text,
            end: 0,
        };
        let is_by_variable = {
            let mut ahead = words.clone();
            ahead.next().is_some() && ahead.next_is_equals()
        };
        let is_number = |word: &[u8]| word.first().is_some_and(|it| b"0123456789-+.".contains(it));
        let named = match (words.clone().next(), self.matching()) {
            _ if is_by_variable => self.read_by_variable(model, &mut words),
            (Some(first), _) if !is_number(first) => self.read_in_order(model, &mut words),
            (_, Some(matching)) => return read_right_points(&text, matching),
            (_, None) => return labels::read(bytes.clone()),
        };
        named.map_err(|fault| fault.at(line_at(&text, words.end.saturating_sub(1))))
    }

    fn read_in_order(&self, model: &Model, words: &mut Words<'_>) -> Result<Vec<u32>> {
        let mut labels = Vec::new();
        while let Some(word) = words.next() {
            labels.push(self.find_label(model, labels.len(), word)?);
        }
        Ok(labels)
    }

    fn read_by_variable(&self, model: &Model, words: &mut Words<'_>) -> Result<Vec<u32>> {
        let variables: HashMap<_, _> = (0..model.variable_count())
            .map(|index| (self.variable(index), index))
            .collect();
        let mut labels = vec![None; model.variable_count()];
        while let Some(name) = words.next() {
            let Some(&variable) = variables.get(&*quoting::decode(name)) else {
                refuse!("the model has no variable named {}", quoted(name));
            };
            let Some(word) = words.next_is_equals().then(|| words.next()).flatten() else {
                refuse!("expected `=` and a label after {}", quoted(name));
            };
            if labels[variable]
                .replace(self.find_label(model, variable, word)?)
                .is_some()
            {
                refuse!("the variable {} is given twice", quoted(name));
            }
        }
        let missing = |variable| fault!("the variable {} has no label", self.shown(variable));
        labels
            .iter()
            .enumerate()
            .map(|(at, label)| label.ok_or_else(|| missing(at)))
            .collect()
    }

    /// The label with this name, or else with this index.
    fn find_label(&self, model: &Model, variable: usize, word: &[u8]) -> Result<u32> {
        let Some(count) = model.label_count(variable) else {
            refuse!(
                "{} follows the labels of all {variable} variables",
                quoted(word)
            );
        };
        let name = quoting::decode(word);
        let named = (0..count).find(|&label| self.label(variable, label as u32) == name);
        match named.or_else(|| parse_count(word).filter(|&label| label < count)) {
            Some(label) => Ok(label as u32),
            None => refuse!(
                "the variable {} has no label {}",
                self.shown(variable),
                quoted(word)
            ),
        }
    }

    fn shown(&self, variable: usize) -> String {
        quoted(self.variable(variable).as_bytes())
    }
}

fn read_right_points(text: &[u8], matching: &Matching) -> Result<Vec<u32>> {
    Tokens::parse(text, |tokens| {
        let mut labels = Vec::new();
        for left in 0..matching.left_points() {
            let right = tokens.number("a right point, or -1")?;
            let label = match right {
                -1.0 => Some(matching.of(left).len()),
                _ => matching.label(left, labels::parse_label(tokens.latest())? as usize),
            };
            let Some(label) = label else {
                refuse!("no assignment matches left point {left} to right point {right}");
            };
            labels.push(label as u32);
        }
        Ok(labels)
    })
}

/// Names and JSON strings, separated by white space or `=`.
#[derive(Clone)]
struct Words<'a> {
    text: &'a [u8],
    /// Where the latest word ends.
    end: usize,
}

impl<'a> Words<'a> {
    fn ahead(&self) -> &'a [u8] {
        let mut rest = &self.text[self.end..];
        loop {
            match (rest.first(), comment_length(rest)) {
                (Some(&byte), _) if is_space(byte) => rest = &rest[1..],
                (_, Some(length)) => rest = &rest[length..],
                _ => return rest,
            }
        }
    }

    fn next(&mut self) -> Option<&'a [u8]> {
        let ahead = self.ahead();
        let (word, length) = match ahead {
            [] => return None,
            [b'"', content @ ..] => {
                let length = quoting::string_length(content);
                (&content[..length], ahead.len().min(length + 2))
            }
            [_, others @ ..] => {
                let length = 1 + others
                    .iter()
                    .take_while(|&&it| !is_space(it) && it != b'=')
                    .count();
                (&ahead[..length], length)
            }
        };
        self.end = self.text.len() - ahead.len() + length;
        Some(word)
    }

    fn next_is_equals(&mut self) -> bool {
        let ahead = self.ahead();
        let found = ahead.starts_with(b"=");
        if found {
            self.end = self.text.len() - ahead.len() + 1;
        }
        found
    }
}
