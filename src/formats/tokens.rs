//! Words and numbers separated by white space, with `#` and `//` comments.

use super::error::{Fault, Result, fault, quoted, refuse};

/// A cursor over text.
#[derive(Clone)]
pub(super) struct Tokens<'a> {
    text: &'a [u8],
    /// Where the latest token starts.
    start: usize,
    /// Where it ends.
    end: usize,
    /// Whether a line that starts with `c` is a comment.
    c_comments: bool,
}

/// Includes the end-of-file mark of DOS.
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r' | 0x1a)
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

fn line_length(text: &[u8]) -> usize {
    text.iter().position(is_line_end).unwrap_or(text.len())
}

/// The length of the comment that `text` starts with.
pub(super) fn comment_length(text: &[u8]) -> Option<usize> {
    matches!(text, [b'#', ..] | [b'/', b'/', ..]).then(|| line_length(text))
}

/// Names the line that holds the byte at `offset`.
pub(super) fn line_at(text: &[u8], offset: usize) -> String {
    let ends_line = |at: &usize| match text[*at] {
        b'\r' => text.get(at + 1) != Some(&b'\n'),
        byte => byte == b'\n',
    };
    format!("line {}", 1 + (0..offset).filter(ends_line).count())
}

/// The fault of finding `token`, or the end of the file, in place of `expected`.
#[cold]
pub(super) fn unexpected(token: Option<&[u8]>, expected: &str) -> Fault {
    let Some(token) = token else {
        return fault!(
            "the file ends where {expected} should follow: it is truncated, or a count is wrong"
        );
    };
    let remedy = match token {
        _ if !token.iter().any(u8::is_ascii_digit) => "",
        _ if token.contains(&b',') => {
            ": write decimals with a point, not a comma, and separate numbers with spaces"
        }
        _ if token.contains(&b';') => ": separate numbers with spaces",
        _ => "",
    };
    fault!("expected {expected}, found {}{remedy}", quoted(token))
}

pub(super) fn parse_count(token: &[u8]) -> Option<usize> {
    let digit = |count: usize, byte: &u8| {
        count
            .checked_mul(10)?
            .checked_add(byte.is_ascii_digit().then(|| usize::from(byte - b'0'))?)
    };
    token
        .iter()
        .try_fold(0, digit)
        .filter(|_| !token.is_empty())
}

/// A whole number with its sign. Zero is never negative.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Signed {
    pub(super) magnitude: usize,
    pub(super) negative: bool,
}

pub(super) fn parse_signed(token: &[u8]) -> Option<Signed> {
    let magnitude = match token {
        [b'-' | b'+', digits @ ..] | digits => parse_count(digits)?,
    };
    Some(Signed {
        magnitude,
        negative: token[0] == b'-' && magnitude > 0,
    })
}

/// Refuses NaN. Digits beyond the range of `f64` have become an infinity.
#[inline]
pub(super) fn check_number(number: f64, token: &[u8]) -> Result<f64> {
    if number.is_nan() {
        refuse!(
            "{} is not a usable number; use a finite one, or `inf`",
            quoted(token)
        );
    }
    Ok(number)
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self {
            text,
            start: 0,
            end: 0,
            c_comments: false,
        }
    }

    /// From here on, a line that starts with `c` is a comment, as in the DIMACS formats.
    pub(super) fn allow_c_comments(&mut self) {
        self.c_comments = true;
    }

    /// Runs `read` on all of `text`. A fault gets the line of the token read last.
    pub(super) fn parse<T>(text: &'a [u8], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut tokens = Self::new(text);
        let value = read(&mut tokens).and_then(|value| match tokens.next() {
            None => Ok(value),
            Some(extra) => refuse!(
                "{} follows the end of the data: a count is wrong, or a comment lacks its `#`",
                quoted(extra)
            ),
        });
        value.map_err(|fault| fault.at(line_at(text, tokens.start)))
    }

    /// The text from the next token on.
    #[inline(always)]
    fn ahead(&self) -> &'a [u8] {
        let mut rest = &self.text[self.end..];
        loop {
            match rest {
                [byte, after @ ..] if is_space(*byte) => rest = after,
                [b'c' | b'C', ..] if self.c_comments && self.starts_line(rest) => {
                    rest = &rest[line_length(rest)..];
                }
                _ => match comment_length(rest) {
                    Some(length) => rest = &rest[length..],
                    None => return rest,
                },
            }
        }
    }

    /// Whether only white space precedes `rest`, the end of the text, on its line.
    fn starts_line(&self, rest: &[u8]) -> bool {
        let before = self.text[..self.text.len() - rest.len()].iter().rev();
        before
            .take_while(|byte| !is_line_end(byte))
            .all(|&byte| is_space(byte))
    }

    /// Whether no token follows on the line of the latest.
    pub(super) fn at_line_end(&self) -> bool {
        let ahead = self.ahead();
        ahead.is_empty() || self.starts_line(ahead)
    }

    /// Refuses a token that follows `record` on its line.
    pub(super) fn end_line(&mut self, record: &str) -> Result<()> {
        if !self.at_line_end() {
            let extra = quoted(self.next().unwrap_or_default());
            refuse!("{extra} follows {record}, which should end its line");
        }
        Ok(())
    }

    pub(super) fn skip_line(&mut self) {
        self.end += line_length(&self.text[self.end..]);
    }

    /// Everything up to the next white space, even if it looks like a comment.
    pub(super) fn next_verbatim(&mut self) -> Option<&'a [u8]> {
        let rest = &self.text[self.end..];
        let ahead = &rest[rest.iter().position(|&byte| !is_space(byte))?..];
        let length = ahead
            .iter()
            .position(|&byte| is_space(byte))
            .unwrap_or(ahead.len());
        Some(self.take(ahead, length))
    }

    /// Passes the next token if it is `word`, in any letter case.
    pub(super) fn next_is(&mut self, word: &str) -> bool {
        let found = self
            .peek()
            .is_some_and(|token| token.eq_ignore_ascii_case(word.as_bytes()));
        found && self.next().is_some()
    }

    #[inline]
    fn take(&mut self, ahead: &'a [u8], length: usize) -> &'a [u8] {
        self.start = self.text.len() - ahead.len();
        self.end = self.start + length;
        &ahead[..length]
    }

    #[inline]
    pub(super) fn next(&mut self) -> Option<&'a [u8]> {
        let ahead = self.ahead();
        let length = (0..ahead.len())
            .find(|&at| ends_token(&ahead[at..]))
            .unwrap_or(ahead.len());
        (length > 0).then(|| self.take(ahead, length))
    }

    pub(super) fn peek(&self) -> Option<&'a [u8]> {
        self.clone().next()
    }

    /// Where the latest token starts.
    pub(super) fn offset(&self) -> usize {
        self.start
    }

    pub(super) fn latest(&self) -> &'a [u8] {
        &self.text[self.start..self.end]
    }

    /// A whole number that is not negative.
    #[inline]
    pub(super) fn count(&mut self, what: &str) -> Result<usize> {
        let token = self.next();
        token
            .and_then(parse_count)
            .ok_or_else(|| unexpected(token, what))
    }

    pub(super) fn signed(&mut self, what: &str) -> Result<Signed> {
        let token = self.next();
        token
            .and_then(parse_signed)
            .ok_or_else(|| unexpected(token, what))
    }

    /// A decimal number or an infinity.
    #[inline(always)]
    pub(super) fn number(&mut self, what: &str) -> Result<f64> {
        let ahead = self.ahead();
        match short_decimal(ahead) {
            Some((number, length)) => {
                self.take(ahead, length);
                Ok(number)
            }
            None => self.any_number(ahead, what),
        }
    }

    fn any_number(&mut self, ahead: &'a [u8], what: &str) -> Result<f64> {
        match fast_float2::parse_partial(ahead) {
            Ok((number, length)) if ends_token(&ahead[length..]) => {
                check_number(number, self.take(ahead, length))
            }
            _ => Err(unexpected(self.next(), what)),
        }
    }

    /// Refuses `count` items, of a token or more each, if the rest of the text is too short.
    pub(super) fn check_room(&self, count: usize, items: &str) -> Result<usize> {
        let left = self.text.len() - self.end;
        if count > left / 2 {
            refuse!(
                "{count} {items} cannot fit in the {left} bytes that follow: \
                 the file is truncated, or the count is wrong"
            );
        }
        Ok(count)
    }
}

/// The value and length of a number like `-12.345` before white space: most of a table file.
/// Up to 15 digits and their power of ten are exact floats, so the quotient is correctly rounded.
#[inline(always)]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 16] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
    ];
    let negative = *text.first()? == b'-';
    let window: &[u8; 16] = text[usize::from(negative)..].first_chunk()?;
    let (mut digits, mut point) = (0_i64, None);
    for (at, &byte) in window.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() && at > 0 => point = Some(at),
            _ if at > 0 && is_space(byte) => {
                let magnitude = digits as f64 / POWERS[point.map_or(0, |point| at - point - 1)];
                return Some((
                    if negative { -magnitude } else { magnitude },
                    at + usize::from(negative),
                ));
            }
            _ => return None,
        }
    }
    None
}

#[inline]
fn ends_token(rest: &[u8]) -> bool {
    match rest {
        [] | [b'#', ..] | [b'/', b'/', ..] => true,
        [byte, ..] => is_space(*byte),
    }
}

#[cfg(test)]
mod tests {
    use super::Tokens;

    #[test]
    fn numbers_are_those_of_the_standard_library_to_the_last_bit() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let mut word: String = (0..rng.usize(..19)).map(|_| rng.digit(10)).collect();
            for mark in ['.', '-', '.', 'e'].into_iter().take(rng.usize(..5)) {
                let at = if mark == '-' && rng.bool() {
                    0
                } else {
                    rng.usize(..=word.len())
                };
                word.insert(at, mark);
            }
            let read = Tokens::new(format!("{word:40}").as_bytes()).number("a number");
            assert_eq!(
                read.ok().map(f64::to_bits),
                word.parse().ok().map(f64::to_bits),
                "{word}"
            );
        }
    }
}
