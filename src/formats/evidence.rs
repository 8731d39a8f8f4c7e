//! UAI evidence: variables whose labels are known.

use std::path::{Path, PathBuf};

use super::error::{Result, refuse};
use super::format::{Format, is_wrapper};
use super::tokens::Tokens;
use crate::model::Model;

/// The evidence file that seems to belong to a model: for `m.uai.gz` that is `m.uai.gz.evid`,
/// `m.uai.evid` or `m.evid`, perhaps compressed itself.
pub(super) fn beside(model: &Path) -> Option<PathBuf> {
    const ENDINGS: [&str; 5] = [".evid", ".EVID", ".evid.gz", ".evid.xz", ".evid.bz2"];
    let shorter = |name: &PathBuf| is_format_or_wrapper(name).then(|| name.with_extension(""));
    let names = std::iter::successors(Some(model.to_owned()), shorter);
    let mut files = names.flat_map(|name| {
        ENDINGS.map(|ending| {
            let mut file = name.clone().into_os_string();
            file.push(ending);
            PathBuf::from(file)
        })
    });
    files.find(|file| file.is_file())
}

/// Whether the last extension of `name` tells how the file is saved, and not which model it is.
fn is_format_or_wrapper(name: &Path) -> bool {
    name.extension().is_some_and(|last| {
        let last = last.to_string_lossy().to_lowercase();
        is_wrapper(&last) || Format::of_extension(&last).is_some()
    })
}

/// Forbids all but the observed label of each variable in `text`; returns how many there are.
pub(super) fn apply(text: &[u8], model: &mut Model) -> Result<usize> {
    if let Some(cause) = model.why_no_tables() {
        refuse!("{cause}, which evidence needs; fix pixels with `montage --keep`");
    }
    let mut all = Tokens::new(text);
    all.allow_c_comments();
    let length = std::iter::from_fn(|| all.next()).count();
    Tokens::parse(text, |tokens| {
        tokens.allow_c_comments();
        let mut count = tokens.count("the number of observed variables")?;
        // The files of 2010 and 2011 start with a number of samples, so one has an even length.
        if count == 1 && length.is_multiple_of(2) {
            count = tokens.count("the number of observed variables")?;
        } else if count.checked_mul(2) != Some(length - 1) {
            refuse!(
                "{count} observations need twice as many numbers, and {} follow; \
                 if the file holds several samples, keep one",
                length - 1
            );
        }
        let mut observed = std::collections::HashMap::new();
        for _ in 0..count {
            let (variable, label) = (
                tokens.count("a variable's index")?,
                tokens.count("a label")?,
            );
            model.observe(variable, label)?;
            if let Some(other) = observed
                .insert(variable, label)
                .filter(|&other| other != label)
            {
                refuse!("variable {variable} is observed as both {other} and {label}; keep one");
            }
        }
        Ok(observed.len())
    })
}
