//! `TileConfiguration.txt`, in which Fiji's stitching lists tiles and their places.

use std::path::{Path, PathBuf};

use super::text;

pub(super) struct Tile {
    pub(super) path: PathBuf,
    /// Which of the file's images it is, if the list says.
    pub(super) series: Option<usize>,
    /// In pixels.
    pub(super) position: [f64; 2],
}

/// Whether the start of a text looks like a list.
pub(super) fn is_list(start: &str) -> bool {
    text::lines(start).take(16).any(|(_, line)| {
        let is_tile = line.matches(';').count() == 2 && line.ends_with(')');
        is_tile || setting(line).is_some_and(|(name, _)| name == "dim")
    })
}

fn setting(line: &str) -> Option<(String, &str)> {
    let (name, value) = line.split_once('=').filter(|_| !line.contains('('))?;
    Some((name.trim().to_lowercase(), value.trim()))
}

/// Names count from `folder`.
pub(super) fn parse(list: &str, folder: &Path) -> Result<Vec<Tile>, String> {
    let mut axes = 2;
    let mut first_depth = None;
    let mut tiles = Vec::new();
    for (number, line) in text::lines(list) {
        let fault = |cause: &str| format!("line {number}, {line:?}: {cause}");
        if let Some((name, value)) = setting(line) {
            match (&*name, value) {
                ("dim", "2") => axes = 2,
                ("dim", "3") => axes = 3,
                ("multiseries", _) => {}
                _ => return Err(fault("expected dim = 2")),
            }
            continue;
        }
        let (tile, depth) = tile(line, axes, folder).map_err(|cause| fault(&cause))?;
        if *first_depth.get_or_insert(depth) != depth {
            return Err(fault(
                "tiles at unlike depths are a volume, and only planes are joined",
            ));
        }
        tiles.push(tile);
    }
    if tiles.is_empty() {
        return Err("the list names no tile".into());
    }
    Ok(tiles)
}

/// A line `name; series; (x, y)`, with its third coordinate if it has one.
fn tile(line: &str, axes: usize, folder: &Path) -> Result<(Tile, Option<f64>), String> {
    const FORM: &str = "expected a file and its position, as in a.tif; ; (0.0, 0.0)";
    let fields: Vec<&str> = line.rsplitn(3, ';').map(str::trim).collect();
    let [position, series, name] = fields[..] else {
        return Err(FORM.into());
    };
    let position = position
        .strip_prefix('(')
        .and_then(|own| own.strip_suffix(')'));
    let coordinate = |word: &str| word.trim().parse().ok().filter(|at: &f64| at.abs() < 2e9);
    let position: Option<Vec<f64>> = position.ok_or(FORM)?.split(',').map(coordinate).collect();
    let position = position.filter(|position| position.len() == axes);
    let position = position.ok_or(format!("a position is {axes} numbers with decimal points"))?;
    let series = match series {
        "" => None,
        number => Some(
            number
                .parse()
                .map_err(|_| "the series is no whole number")?,
        ),
    };
    let mut path = folder.join(name);
    if !path.exists() {
        // The list may come from Windows.
        path = folder.join(name.trim_matches('"').replace('\\', "/"));
    }
    let tile = Tile {
        path,
        series,
        position: [position[0], position[1]],
    };
    Ok((tile, position.get(2).copied()))
}
