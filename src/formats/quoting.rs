//! Names in text files: as they are, or as JSON strings.

use std::borrow::Cow;
use std::fmt::Write;

use super::error::is_hidden;

/// A name as a JSON string. It also escapes what reading a text file would take for white space,
/// a line's end or a minus sign.
pub(super) fn json_string(name: &str) -> String {
    let mut text = String::from('"');
    for character in name.chars() {
        match character {
            '"' | '\\' => text.extend(['\\', character]),
            _ if character != ' ' && needs_escape(character) => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    write!(text, "\\u{unit:04x}").expect("a string takes any text");
                }
            }
            _ => text.push(character),
        }
    }
    text + "\""
}

/// A name as one word: a JSON string if anything in it might separate words or start a comment.
pub(super) fn word(name: &str) -> Cow<'_, str> {
    let is_special = |character| needs_escape(character) || "\"\\=#/".contains(character);
    if name.is_empty() || name.contains(is_special) {
        json_string(name).into()
    } else {
        name.into()
    }
}

fn needs_escape(character: char) -> bool {
    character.is_whitespace()
        || is_hidden(character)
        || matches!(character, '\u{2212}' | '\u{feff}')
}

/// The length of a JSON string's content. `text` follows its opening quote. A line's end closes it.
pub(super) fn string_length(text: &[u8]) -> usize {
    let mut length = 0;
    loop {
        match text[length..] {
            [] | [b'"' | b'\r' | b'\n', ..] => return length,
            [b'\\', b'"' | b'\\', ..] => length += 2,
            _ => length += 1,
        }
    }
}

/// The name that a word or the content of a JSON string spells. Bytes that are no UTF-8 are taken
/// as Latin-1, and a backslash that starts no escape stands for itself.
pub(super) fn decode(word: &[u8]) -> Cow<'_, str> {
    let text: Cow<'_, str> = match str::from_utf8(word) {
        Ok(text) => text.into(),
        Err(_) => word.iter().copied().map(char::from).collect(),
    };
    if !text.contains('\\') {
        return text;
    }
    // An escape may be half of a surrogate pair.
    let mut units = Vec::new();
    let mut rest = &text[..];
    while let Some(character) = rest.chars().next() {
        rest = &rest[character.len_utf8()..];
        match (character == '\\').then(|| split_escape(rest)).flatten() {
            Some((unit, after)) => {
                units.push(unit);
                rest = after;
            }
            None => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
        }
    }
    String::from_utf16_lossy(&units).into()
}

/// The UTF-16 unit that `text` spells after a backslash, and what follows.
fn split_escape(text: &str) -> Option<(u16, &str)> {
    let unit = match *text.as_bytes().first()? {
        b'u' => {
            let digits = text
                .get(1..5)
                .filter(|it| it.bytes().all(|it| it.is_ascii_hexdigit()))?;
            return Some((u16::from_str_radix(digits, 16).ok()?, &text[5..]));
        }
        same @ (b'"' | b'\\' | b'/') => same,
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => return None,
    };
    Some((unit.into(), &text[1..]))
}
