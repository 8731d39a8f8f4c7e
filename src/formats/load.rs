//! Opens a model in any format.

use std::path::{Path, PathBuf};

use super::error::{FormatError, Result, refuse, shown};
use super::format::{Format, Values, split_group};
use super::names::Names;
use super::{cfn, dd, detect, evidence, input, mrf, opengm, qpbo, uai, wcnf, wcsp};
use crate::Model;
use crate::base::array::Array;

/// How to read a model. Start from `LoadOptions::default()` and change fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadOptions {
    /// What a UAI file's numbers mean. By default logarithms for `.LG`, else probabilities.
    pub values: Option<Values>,
    /// A UAI evidence file, for a model in any format: observed variables keep one label.
    pub evidence: Option<PathBuf>,
}

/// A model, and how its file was understood.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// Energies to be minimised, whatever the file's convention.
    pub model: Model,
    /// The file's format.
    pub format: Format,
    /// The convention used, for a UAI file.
    pub values: Option<Values>,
    /// What else the user should be told, one printable line each.
    pub notes: Vec<String>,
    /// What the variables and labels stand for in the file.
    pub names: Names,
    attachment: Array<u8>,
}

impl Loaded {
    /// The [`SaveOptions::attachment`](crate::formats::SaveOptions::attachment) of a `.mrf` file; empty if
    /// there is none.
    pub fn attachment(&self) -> &[u8] {
        &self.attachment
    }

    /// The format and the convention, such as `UAI, values read as probabilities`.
    pub fn description(&self) -> String {
        match self.values {
            Some(values) => format!("{}, values read as {}", self.format.name(), values.name()),
            None => self.format.name().to_owned(),
        }
    }
}

/// Reads a model, from standard input if `path` is `-`.
///
/// The file may be compressed with gzip, xz or bzip2. `file.h5:group` names a model within an
/// HDF5 file. Plain files are mapped into memory, so no program may change one in place while it
/// is being read, nor a `.mrf` file while its model lives; replacing or deleting it is safe.
///
/// # Errors
/// If the file cannot be read, is damaged or ambiguous, or holds something that is not supported.
pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Loaded, FormatError> {
    let (path, group) = split_group(path.as_ref());
    let mut loaded = read(path, group, options.values).map_err(|fault| fault.in_file(path))?;
    if let Some(file) = &options.evidence {
        let observe = |model| evidence::apply(&input::text(&input::read(file)?)?, model);
        let count = observe(&mut loaded.model).map_err(|fault| fault.in_file(file))?;
        loaded
            .notes
            .push(format!("variables fixed by evidence: {count}"));
    } else if let Some(file) = evidence::beside(path) {
        loaded.notes.push(format!(
            "{} is not used; pass `--evidence` to apply it",
            shown(&file)
        ));
    }
    Ok(loaded)
}

fn read(path: &Path, group: Option<&str>, asked: Option<Values>) -> Result<Loaded> {
    let bytes = input::read(path)?;
    let loaded = parse(&bytes, path, group, asked);
    if bytes.is_stale() {
        refuse!(
            "another program wrote to the file while it was read; try again once it is complete"
        );
    }
    loaded
}

fn parse(
    bytes: &Array<u8>,
    path: &Path,
    group: Option<&str>,
    asked: Option<Values>,
) -> Result<Loaded> {
    if bytes.is_empty() {
        refuse!("the file is empty");
    }
    let signed = detect::by_signature(bytes);
    let text = if signed.is_none() {
        input::text(bytes)?
    } else {
        Default::default()
    };
    let format = signed.map_or_else(|| detect::text_format(path, &text), Ok)?;
    format.check_request(group, asked)?;
    let values = asked.unwrap_or(Values::of_path(path));
    let mut notes = Vec::new();
    let mut names = Names::default();
    let mut attachment = Array::default();
    let model = match format {
        Format::Mrf => mrf::read(bytes, &mut attachment)?,
        Format::Uai => uai::read(&text, values, &mut notes)?,
        Format::Wcsp => wcsp::read(&text, &mut notes)?,
        Format::Cfn => cfn::read(&text, &mut names, &mut notes)?,
        Format::OpenGm => opengm::read(bytes.clone(), group, &mut notes)?,
        Format::GraphMatching => dd::read(&text, &mut names, &mut notes)?,
        Format::Wcnf => wcnf::read(&text, &mut names, &mut notes)?,
        Format::Qpbo => qpbo::read(&text, &mut names, &mut notes)?,
    };
    let values = (format == Format::Uai).then_some(values);
    Ok(Loaded {
        model,
        format,
        values,
        notes,
        names,
        attachment,
    })
}
