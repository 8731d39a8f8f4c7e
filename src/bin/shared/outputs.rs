//! Checks output files before the work starts.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use inface::output::{follow_links, write_atomically};

use super::Fallible;

/// Fails unless every output can be written, and is neither an input nor another output.
pub fn check<'a, 'b>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'b PathBuf>,
) -> Fallible {
    // Standard input may be redirected from a file.
    let source = |path: &'a PathBuf| {
        if path == Path::new("-") {
            Path::new("/dev/stdin")
        } else {
            path
        }
    };
    let inputs: Vec<_> = inputs
        .into_iter()
        .filter_map(|p| source(p).canonicalize().ok())
        .collect();
    let mut taken = Vec::new();
    for output in outputs.into_iter().filter(|output| !is_stream(output)) {
        let mut probe = || {
            let target = resolve(output)?;
            let fault = match fs::metadata(&target) {
                _ if inputs.contains(&target) => "it is also an input; choose another name",
                _ if taken.contains(&target) => "two outputs have this name",
                Ok(existing) if existing.is_dir() => "it is a folder",
                Ok(existing) if existing.permissions().readonly() => "it is read-only",
                _ => {
                    taken.push(target.clone());
                    return rehearse(&target);
                }
            };
            Err(io::Error::other(fault))
        };
        probe().map_err(|error| cannot_write(output, &error))?;
    }
    Ok(())
}

pub fn cannot_write(path: &Path, cause: &dyn std::fmt::Display) -> String {
    format!("cannot write {}: {cause}", path.display())
}

/// Pipes, devices and the standard streams are written in place.
pub fn is_stream(path: &Path) -> bool {
    standard_stream(path).is_some()
        || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

pub fn standard_stream(path: &Path) -> Option<Box<dyn Write>> {
    match path.to_str()? {
        "/dev/stdout" | "/dev/fd/1" | "/proc/self/fd/1" => Some(Box::new(io::stdout())),
        "/dev/stderr" | "/dev/fd/2" | "/proc/self/fd/2" => Some(Box::new(io::stderr())),
        _ => None,
    }
}

/// The one name of a file that may not exist yet. Links are followed, so they stay links.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let path = &follow_links(path)?;
            let missing = || io::Error::other("its folder does not exist");
            let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
            let name = path
                .file_name()
                .filter(|_| !names_folder)
                .ok_or_else(missing)?;
            let folder = Path::new(".").join(path).with_file_name("");
            Ok(folder.canonicalize().map_err(|_| missing())?.join(name))
        }
        resolved => resolved,
    }
}

/// Begins to write a file and gives up, which leaves nothing behind.
fn rehearse(target: &Path) -> io::Result<()> {
    let mut began = false;
    let outcome = write_atomically(target, |_| {
        began = true;
        Err(io::Error::from(ErrorKind::Interrupted))
    });
    if began { Ok(()) } else { outcome }
}
