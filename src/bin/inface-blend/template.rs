//! The templates that name masks, such as `%D/mask-%02n.tif`.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::shared::Fallible;

/// The name of mask `index`, counted from 0. As in enblend, it is named after the layer of that index.
pub fn expand(
    template: &str,
    index: usize,
    layers: &[PathBuf],
    output: &Path,
) -> Fallible<PathBuf> {
    let mut name = OsString::new();
    let digits = layers.len().to_string().len();
    let mut rest = template;
    while let Some((plain, field)) = rest.split_once('%') {
        name.push(plain);
        let (format, tail) = field.split_at(
            field
                .find(|c: char| c.is_ascii_alphabetic() || c == '%')
                .unwrap_or(0),
        );
        let mut letters = tail.chars();
        let letter = letters.next().unwrap_or(' ');
        let path = if letter.is_ascii_uppercase() {
            output
        } else {
            &layers[index]
        };
        let unknown = || {
            format!(
                "the template {template:?} has an unknown field; use %i, %n, %p, %d, %b, %f or %e"
            )
        };
        match letter.to_ascii_lowercase() {
            '%' => name.push("%"),
            'i' => name.push(padded(index, format, digits).ok_or_else(unknown)?),
            'n' => name.push(padded(index + 1, format, digits).ok_or_else(unknown)?),
            'p' => name.push(path),
            'd' => name.push(
                path.parent()
                    .filter(|folder| *folder != "")
                    .unwrap_or(Path::new(".")),
            ),
            'b' => name.push(path.file_name().unwrap_or_default()),
            'f' => name.push(path.file_stem().unwrap_or_default()),
            'e' => path
                .extension()
                .into_iter()
                .flat_map(|end| [OsStr::new("."), end])
                .for_each(|part| name.push(part)),
            _ => return Err(unknown().into()),
        }
        rest = letters.as_str();
    }
    name.push(rest);
    Ok(name.into())
}

/// `format` may give a character to pad with, and then a width.
fn padded(number: usize, format: &str, usual_width: usize) -> Option<String> {
    let pad = format.chars().next().filter(char::is_ascii_punctuation);
    let width = match &format[usize::from(pad.is_some())..] {
        "" => usual_width,
        given => given.parse::<u8>().ok()?.into(),
    };
    let digits = number.to_string();
    let padding = std::iter::repeat_n(pad.unwrap_or('0'), width.saturating_sub(digits.len()));
    Some(padding.chain(digits.chars()).collect())
}
