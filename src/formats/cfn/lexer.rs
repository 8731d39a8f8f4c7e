//! CFN's tokens: brackets of either kind and words, with `:` and `,` as white space.

use crate::formats::error::{Fault, Result, refuse};
use crate::formats::quoting::string_length;
use crate::formats::tokens::{self, comment_length, is_space, line_at};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Open,
    Close,
    Word(&'a [u8]),
    End,
}

impl Token<'_> {
    /// The fault of finding this token in place of `expected`.
    pub(super) fn unexpected(self, expected: &str) -> Fault {
        let text: Option<&[u8]> = match self {
            Self::Open => Some(b"["),
            Self::Close => Some(b"]"),
            Self::Word(word) => Some(word),
            Self::End => None,
        };
        tokens::unexpected(text, expected)
    }
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    text: &'a [u8],
    /// Where the latest token ends.
    end: usize,
}

fn separates(byte: u8) -> bool {
    is_space(byte) || matches!(byte, b':' | b',')
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self { text, end: 0 }
    }

    /// The line of the latest token.
    pub(super) fn place(&self) -> String {
        line_at(self.text, self.end.saturating_sub(1))
    }

    /// The line of a word that this lexer gave.
    pub(super) fn place_of(&self, word: &[u8]) -> String {
        line_at(self.text, word.as_ptr().addr() - self.text.as_ptr().addr())
    }

    /// Whether a colon follows the latest token, which makes it a key of JSON.
    pub(super) fn at_colon(&self) -> bool {
        self.text[self.end..].iter().find(|&&byte| !is_space(byte)) == Some(&b':')
    }

    pub(super) fn next(&mut self) -> Token<'a> {
        let mut rest = &self.text[self.end..];
        let (token, length) = loop {
            match rest {
                [] => return Token::End,
                [b'{' | b'[', ..] => break (Token::Open, 1),
                [b'}' | b']', ..] => break (Token::Close, 1),
                [b'"', after @ ..] => {
                    let length = string_length(after);
                    break (Token::Word(&after[..length]), rest.len().min(length + 2));
                }
                [byte, after @ ..] if separates(*byte) => rest = after,
                _ => match comment_length(rest) {
                    Some(length) => rest = &rest[length..],
                    None => {
                        let length = word_length(rest);
                        break (Token::Word(&rest[..length]), length);
                    }
                },
            }
        };
        self.end = self.text.len() - rest.len() + length;
        token
    }

    pub(super) fn peek(&self) -> Token<'a> {
        self.clone().next()
    }

    pub(super) fn open(&mut self) -> Result<()> {
        match self.next() {
            Token::Open => Ok(()),
            other => Err(other.unexpected("an opening bracket")),
        }
    }

    pub(super) fn close(&mut self) -> Result<()> {
        match self.next() {
            Token::Close => Ok(()),
            other => Err(other.unexpected("a closing bracket")),
        }
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a [u8]> {
        match self.next() {
            Token::Word(word) => Ok(word),
            other => Err(other.unexpected(what)),
        }
    }

    /// The next word of a list, or `None` after its closing bracket.
    pub(super) fn item(&mut self, what: &str) -> Result<Option<&'a [u8]>> {
        match self.next() {
            Token::Word(word) => Ok(Some(word)),
            Token::Close => Ok(None),
            other => Err(other.unexpected(what)),
        }
    }

    /// Replaces `words` with those of a list whose opening bracket has been passed.
    pub(super) fn list(&mut self, what: &str, words: &mut Vec<&'a [u8]>) -> Result<()> {
        words.clear();
        while let Some(word) = self.item(what)? {
            words.push(word);
        }
        Ok(())
    }

    /// Passes the next token if it is `wanted`.
    pub(super) fn next_is(&mut self, wanted: Token<'_>) -> bool {
        self.peek() == wanted && self.next() == wanted
    }

    /// The next of an object's `fields`, or `None` after its closing bracket. `seen` has a bit for
    /// each field that came before.
    pub(super) fn field<T: Copy>(
        &mut self,
        fields: &[(&str, T)],
        seen: &mut u8,
    ) -> Result<Option<T>> {
        let token = self.next();
        let is_named = |(name, _): &(&str, T)| matches!(token, Token::Word(word) if word.eq_ignore_ascii_case(name.as_bytes()));
        let Some(index) = fields.iter().position(is_named) else {
            if token == Token::Close {
                return Ok(None);
            }
            let names: Vec<String> = fields.iter().map(|(name, _)| format!("`{name}`")).collect();
            return Err(token.unexpected(&format!("one of the fields {}", names.join(", "))));
        };
        let (name, field) = fields[index];
        if *seen & (1 << index) != 0 {
            refuse!("the field `{name}` is given twice; keep one");
        }
        *seen |= 1 << index;
        Ok(Some(field))
    }

    /// Passes a word, or a list with all that it holds.
    pub(super) fn skip_value(&mut self) -> Result<()> {
        let mut depth = 0_usize;
        loop {
            match self.next() {
                Token::Open => depth += 1,
                Token::Close if depth > 0 => depth -= 1,
                Token::Word(_) => {}
                other => return Err(other.unexpected("a value or its closing bracket")),
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        if self.next() != Token::End {
            refuse!("text follows the last closing bracket; check the brackets, or remove it");
        }
        Ok(())
    }
}

/// Whether toulbar2 takes a word for a name, and not for a number.
pub(super) fn is_name(word: &[u8]) -> bool {
    !matches!(word, [b'0'..=b'9' | b'+' | b'-' | b'.', ..])
}

pub(super) fn is_number(word: &[u8]) -> bool {
    fast_float2::parse::<f64, _>(word).is_ok()
}

fn word_length(text: &[u8]) -> usize {
    let ends = |at: &usize| {
        separates(text[*at])
            || matches!(
                text[*at..],
                [b'{' | b'[' | b'}' | b']' | b'"', ..] | [b'/', b'/', ..]
            )
    };
    (0..text.len()).find(ends).unwrap_or(text.len())
}
