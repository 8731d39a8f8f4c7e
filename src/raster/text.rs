//! Text within and beside picture files, as any system saves it.

/// UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1. A final zero is dropped.
pub(super) fn decode(bytes: &[u8]) -> String {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => wide(u16::from_be_bytes),
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        },
    };
    (text.trim_start_matches('\u{feff}').trim_end_matches('\0')).to_owned()
}

/// The lines that are neither blank nor comments, trimmed, each with its number from 1.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    /// DOS ends a file with it.
    const END_OF_FILE: char = '\x1a';
    let all = text.lines().flat_map(|line| line.split('\r'));
    let is_blank = |own: char| own.is_whitespace() || own == END_OF_FILE || own == '\u{feff}';
    (1..)
        .zip(all.map(move |line| line.trim_matches(is_blank)))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// A number in any spelling that GDAL reads: also with a decimal comma, and with the old names
/// that Windows has for infinity and for what is not a number.
pub(super) fn number(text: &str) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let bare = text.trim_start_matches(['+', '-']);
    let starts = |names: &[&str]| names.iter().any(|name| bare.starts_with(name));
    if starts(&["nan", "1.#qnan", "1.#snan", "1.#ind"]) {
        Some(f64::NAN)
    } else if starts(&["1.#inf"]) {
        Some(f64::INFINITY * if text.starts_with('-') { -1.0 } else { 1.0 })
    } else {
        text.replace(',', ".").parse().ok()
    }
}

/// Text as the content of an XML element or attribute.
pub(super) fn escape_xml(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\t' | '\n' | '\r' => escaped.push(character),
            // XML cannot hold these.
            ..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

pub(super) fn parse_xml(text: &str) -> Result<roxmltree::Document<'_>, String> {
    roxmltree::Document::parse(text.trim()).map_err(|error| format!("its XML is damaged: {error}"))
}

/// The elements of one name within another.
pub(super) fn children<'a, 'text>(
    parent: roxmltree::Node<'a, 'text>,
    name: &'static str,
) -> impl Iterator<Item = roxmltree::Node<'a, 'text>> {
    (parent.children()).filter(move |child| child.tag_name().name() == name)
}
