//! The variables of a CFN file, and the words that refer to them and to their labels.

use std::borrow::Cow;
use std::collections::HashMap;

use super::lexer::{Lexer, Token, is_name};
use crate::formats::error::{Result, fault, quoted, refuse};
use crate::formats::names::{NamedVariable, Names};
use crate::formats::quoting::decode;
use crate::formats::tokens::{parse_count, unexpected};

/// The variables, or one variable's labels, of which some have names.
#[derive(Default)]
struct Items<'a> {
    /// The name of each, up to the last that has one.
    names: Vec<Option<Cow<'a, str>>>,
    indices: HashMap<Cow<'a, str>, usize>,
}

impl<'a> Items<'a> {
    fn define(&mut self, word: &'a [u8], index: usize) -> Result<()> {
        let name = decode(word);
        if self.indices.insert(name.clone(), index).is_some() {
            refuse!("the name {} is used twice; rename one", quoted(word));
        }
        self.names.resize(index, None);
        self.names.push(Some(name));
        Ok(())
    }

    fn name(&self, index: usize) -> Option<&str> {
        self.names.get(index)?.as_deref()
    }

    /// Resolves an index, a name, or the name of an unnamed item: `prefix` and its index.
    fn find(&self, word: &[u8], prefix: &[u8], what: &str) -> Result<usize> {
        let named = match self.indices.is_empty() {
            true => None,
            false => self.indices.get(&*decode(word)).copied(),
        };
        match (parse_count(word), named) {
            (Some(index), Some(other)) if index != other => refuse!(
                "{} is both an index and the name of {what} {other}; start names with a letter",
                quoted(word)
            ),
            (Some(index), _) | (None, Some(index)) => Ok(index),
            (None, None) => (word.strip_prefix(prefix).and_then(parse_count))
                .filter(|&index| self.name(index).is_none())
                .ok_or_else(|| fault!("there is no {what} named {}", quoted(word))),
        }
    }
}

#[derive(Default)]
pub(super) struct Variables<'a> {
    pub(super) label_counts: Vec<usize>,
    variables: Items<'a>,
    labels: Vec<Items<'a>>,
}

impl<'a> Variables<'a> {
    pub(super) fn read(lexer: &mut Lexer<'a>) -> Result<Self> {
        let mut all = Self::default();
        lexer.open()?;
        while !lexer.next_is(Token::Close) {
            let mut token = lexer.next();
            if let Token::Word(word) = token
                && (is_name(word) || lexer.at_colon())
            {
                all.variables.define(word, all.labels.len())?;
                token = lexer.next();
            }
            let mut labels = Items::default();
            all.label_counts
                .push(read_domain(token, lexer, &mut labels)?);
            all.labels.push(labels);
        }
        Ok(all)
    }

    pub(super) fn are_named(&self) -> bool {
        !self.variables.names.is_empty()
    }

    pub(super) fn find(&self, word: &[u8]) -> Result<usize> {
        self.variables.find(word, b"x", "variable")
    }

    pub(super) fn find_label(&self, variable: usize, word: &[u8]) -> Result<usize> {
        self.labels[variable].find(word, b"v", "label")
    }

    pub(super) fn names(&self) -> Names {
        let listed = self
            .labels
            .iter()
            .enumerate()
            .map(|(index, labels)| NamedVariable {
                name: self
                    .variables
                    .name(index)
                    .map_or_else(|| self.free_name(index), str::to_owned),
                labels: labels
                    .names
                    .iter()
                    .flatten()
                    .map(|name| name.to_string())
                    .collect(),
            });
        let listed: Vec<_> = listed.collect();
        let is_usual = |(index, it): (usize, &NamedVariable)| {
            it.labels.is_empty() && it.name == format!("x{index}")
        };
        if listed.iter().enumerate().all(is_usual) {
            Names::default()
        } else {
            Names::listed(listed)
        }
    }

    /// The usual name of an unnamed variable, changed if another variable has taken it.
    fn free_name(&self, index: usize) -> String {
        let mut name = format!("x{index}");
        while self.variables.indices.contains_key(&*name) {
            name.push('_');
        }
        name
    }
}

/// Reads a size, or a list of names that `first` opens, and returns the number of labels.
fn read_domain<'a>(
    first: Token<'a>,
    lexer: &mut Lexer<'a>,
    labels: &mut Items<'a>,
) -> Result<usize> {
    match first {
        Token::Open => {
            while let Some(name) = lexer.item("a label's name")? {
                labels.define(name, labels.names.len())?;
            }
            Ok(labels.names.len())
        }
        Token::Word([b'-', ..]) => {
            refuse!("interval variables (negative domain sizes) are not supported; list the values")
        }
        Token::Word(word) => {
            parse_count(word).ok_or_else(|| unexpected(Some(word), "a domain size"))
        }
        other => Err(other.unexpected("a domain size or a list of labels")),
    }
}
