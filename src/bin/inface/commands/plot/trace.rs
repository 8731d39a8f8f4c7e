//! Reads what `--trace` wrote, also after a spreadsheet has saved it.

use std::path::{Path, PathBuf};

use crate::{Fallible, console};

/// Seconds, each with the finite value that a bound had then.
pub type Curve = Vec<(f64, f64)>;

pub struct Trace {
    pub name: String,
    pub lower: Curve,
    pub upper: Curve,
    pub energy: Curve,
}

impl Trace {
    /// Each is named by its file's stem, or by the whole path if stems repeat.
    pub fn read_all(paths: &[PathBuf]) -> Fallible<Vec<Self>> {
        let read = |path: &PathBuf| {
            let alike = paths
                .iter()
                .filter(|other| other.file_stem() == path.file_stem())
                .count();
            let name = path
                .file_stem()
                .filter(|_| alike == 1)
                .map_or(path.as_path(), Path::new);
            Self::read(path, console::name(name))
                .map_err(|cause| format!("cannot read {}: {cause}", path.display()).into())
        };
        paths.iter().map(read).collect()
    }

    fn read(path: &Path, name: String) -> Fallible<Self> {
        let text = std::fs::read_to_string(path)?;
        let mut rows = (1..)
            .zip(text.trim_start_matches('\u{feff}').lines())
            .filter_map(|(number, line)| {
                let cells = line.split(',').map(|cell| cell.trim().trim_matches('"'));
                (!line.trim().is_empty()).then(|| (number, cells.collect::<Vec<_>>()))
            });
        let (_, heading) = rows.next().ok_or("the file is empty")?;
        let columns = ["seconds", "lower_bound", "lp_upper_bound", "energy"]
            .map(|wanted| heading.iter().position(|&name| name == wanted));
        if columns[..2].contains(&None) {
            return Err("it has no columns `seconds` and `lower_bound`, as --trace writes".into());
        }
        let mut curves = [const { Curve::new() }; 3];
        for (line, cells) in rows {
            if cells.len() != heading.len() {
                let (found, expected) = (cells.len(), heading.len());
                return Err(
                    format!("line {line} has {found} cells, the heading {expected}").into(),
                );
            }
            let number = |column: Option<usize>| match column.map_or("", |column| cells[column]) {
                "" => Ok(None),
                cell => match cell.parse::<f64>() {
                    Ok(value) => Ok(Some(value).filter(|value| value.abs() < 1e200)),
                    Err(_) => Err(format!("line {line}: `{cell:.20}` is not a number")),
                },
            };
            let seconds = number(columns[0])?.filter(|&seconds| seconds >= 0.0);
            let seconds = seconds.ok_or_else(|| format!("line {line} has no valid time"))?;
            for (curve, &column) in curves.iter_mut().zip(&columns[1..]) {
                curve.extend(number(column)?.map(|value| (seconds, value)));
            }
        }
        let [lower, upper, energy] = curves;
        Ok(Self {
            name,
            lower,
            upper,
            energy,
        })
    }

    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.lower
            .iter()
            .chain(&self.upper)
            .chain(&self.energy)
            .copied()
    }
}
