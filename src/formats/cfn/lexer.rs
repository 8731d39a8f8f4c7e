//! CFN's tokens: brackets of either kind and words, with `:` and `,` as white space.

use crate::formats::error::{Fault, Result, refuse};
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
    /// Whether fields are preceded by their names.
    pub(super) tagged: bool,
}

fn separates(byte: u8) -> bool {
    is_space(byte) || matches!(byte, b':' | b',')
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self { text, end: 0, tagged: false }
    }

    /// The line of the latest token.
    pub(super) fn place(&self) -> String {
        line_at(self.text, self.end.saturating_sub(1))
    }

    pub(super) fn next(&mut self) -> Token<'a> {
        let mut rest = &self.text[self.end..];
        let (token, length) = loop {
            match rest {
                [] => return Token::End,
                [b'{' | b'[', ..] => break (Token::Open, 1),
                [b'}' | b']', ..] => break (Token::Close, 1),
                [b'"', after @ ..] => {
                    let length = after.iter().take_while(|byte| !b"\"\r\n".contains(byte)).count();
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

    /// Passes the next token if `wanted` accepts it.
    pub(super) fn next_if(&mut self, wanted: impl FnOnce(Token<'a>) -> bool) -> Option<Token<'a>> {
        wanted(self.peek()).then(|| self.next())
    }

    /// Passes the name of a field if that comes next.
    pub(super) fn has_tag(&mut self, tag: &str) -> bool {
        let is_tag =
            |token| matches!(token, Token::Word(word) if word.eq_ignore_ascii_case(tag.as_bytes()));
        self.next_if(is_tag).is_some()
    }

    /// Passes the name of a field, in a file that has them.
    pub(super) fn tag(&mut self, tag: &str) -> Result<()> {
        if self.tagged && !self.has_tag(tag) {
            return Err(self
                .next()
                .unexpected(&format!("`{tag}` (CFN fixes the order of fields)")));
        }
        Ok(())
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        if self.next() != Token::End {
            refuse!("text follows the last closing bracket; check the brackets, or remove it");
        }
        Ok(())
    }
}

fn word_length(text: &[u8]) -> usize {
    let ends = |at: &usize| {
        separates(text[*at])
            || matches!(text[*at..], [b'{' | b'[' | b'}' | b']' | b'"', ..] | [b'/', b'/', ..])
    };
    (0..text.len()).find(ends).unwrap_or(text.len())
}
