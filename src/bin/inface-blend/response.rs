//! Response files: lists of layers, named as `@FILE`.

use std::path::{Path, PathBuf};

use crate::shared::Fallible;

/// The layers that arguments stand for, and the lists that were read for them.
#[derive(Default)]
pub struct Inputs {
    pub layers: Vec<PathBuf>,
    pub lists: Vec<PathBuf>,
}

impl Inputs {
    pub fn of(arguments: &[PathBuf]) -> Fallible<Self> {
        let mut inputs = Self::default();
        for argument in arguments {
            match argument.to_str().and_then(|name| name.strip_prefix('@')) {
                Some(list) => inputs.read(Path::new(list), &mut Vec::new())?,
                None => inputs.add(argument.clone())?,
            }
        }
        Ok(inputs)
    }

    fn add(&mut self, layer: PathBuf) -> Fallible {
        if layer.to_string_lossy().ends_with(']') && !layer.exists() {
            let remedy = "use --layer-selector, or save each layer as a file (nona -m TIFF_m)";
            return Err(format!(
                "{}: selecting layers in brackets is not supported; {remedy}",
                layer.display()
            )
            .into());
        }
        self.layers.push(layer);
        Ok(())
    }

    /// `open` has the lists that include this one.
    fn read(&mut self, list: &Path, open: &mut Vec<PathBuf>) -> Fallible {
        let fault = |cause: &dyn std::fmt::Display| {
            format!("cannot read the response file {}: {cause}", list.display())
        };
        let text = std::fs::read_to_string(list).map_err(|error| fault(&error))?;
        let identity = list.canonicalize().unwrap_or_else(|_| list.into());
        if open.contains(&identity) {
            return Err(fault(&"it includes itself").into());
        }
        open.push(identity);
        self.lists.push(list.into());
        let folder = list.parent().unwrap_or(Path::new(""));
        let mut globbing = Globbing::Literal;
        for line in text
            .trim_start_matches('\u{feff}')
            .split(['\n', '\r'])
            .map(str::trim)
            .filter(|line| !line.is_empty())
        {
            if let Some(comment) = line.strip_prefix('#') {
                globbing = globbing.after(comment).map_err(|error| fault(&error))?;
            } else if let Some(inner) = line.strip_prefix('@') {
                self.read(&folder.join(inner.trim_start()), open)?;
            } else {
                let layers = globbing
                    .expand(folder, line)
                    .map_err(|error| fault(&error))?;
                layers.into_iter().try_for_each(|layer| self.add(layer))?;
            }
        }
        open.pop();
        Ok(())
    }
}

/// How the names in a list are understood.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Globbing {
    Literal,
    Wildcard,
    Shell,
}

impl Globbing {
    /// A comment such as `glob: wildcard` holds for the rest of its list.
    fn after(self, comment: &str) -> Fallible<Self> {
        let comment = comment.to_lowercase();
        match comment
            .split_once(':')
            .map(|(key, value)| (key.trim(), value.trim()))
        {
            Some(("glob" | "globbing" | "filename-globbing", name)) => match name {
                "literal" | "none" => Ok(Self::Literal),
                "wildcard" => Ok(Self::Wildcard),
                "shell" | "sh" => Ok(Self::Shell),
                _ => Err(format!("{name:?} is no globbing algorithm").into()),
            },
            _ => Ok(self),
        }
    }

    fn expand(self, folder: &Path, name: &str) -> Fallible<Vec<PathBuf>> {
        if self == Self::Literal {
            return Ok(vec![folder.join(name)]);
        }
        if self == Self::Shell && (name.contains('{') || name.starts_with('~')) {
            return Err(format!("braces and ~ are not supported, as in {name:?}").into());
        }
        let pattern = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(name);
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        let found =
            glob::glob_with(&pattern.to_string_lossy(), options)?.collect::<Result<Vec<_>, _>>()?;
        if found.is_empty() {
            Err(format!("no file matches {name:?}").into())
        } else {
            Ok(found)
        }
    }
}
