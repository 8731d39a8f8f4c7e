//! Writes a model in the format that a file's name asks for.

use std::io::Write;
use std::path::Path;

use super::error::{FormatError, Result, refuse};
use super::format::{Format, Values, extension, split_group};
use super::names::Names;
use super::output::write_file;
use super::{cfn, mrf, opengm, uai, wcsp};
use crate::model::Model;

/// How to write a model. Start from `SaveOptions::default()` and change fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SaveOptions<'a> {
    /// What a UAI file's numbers shall mean. By default logarithms for `.LG`, else probabilities.
    pub values: Option<Values>,
    /// Bytes of the caller's own to keep in a `.mrf` file, under its checksum.
    /// [`Loaded::attachment`](crate::formats::Loaded::attachment) gives them back.
    pub attachment: &'a [u8],
    /// The [`names`](crate::formats::Loaded::names) of this model's variables and labels. Only CFN
    /// keeps them.
    pub names: Option<&'a Names>,
}

/// How a model was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saved {
    /// The file's format.
    pub format: Format,
    /// The convention used, for a UAI file.
    pub values: Option<Values>,
    /// Any rounding, and what else the user should be told; one printable line each.
    pub notes: Vec<String>,
}

/// Writes a model as `.mrf`, `.h5` or `.hdf5`, `.LG`, `.uai`, `.suai`, `.cfn` or `.wcsp`, compressed
/// if the name goes on with `.gz`, `.xz` or `.bz2`.
/// `file.h5:group` names the group in a new file.
///
/// Every cost reads back exactly, unless [`Saved::notes`] says how much was rounded away:
/// probabilities and CFN cannot always hold the last digits.
/// The file appears only once it is complete.
///
/// # Errors
/// If the file cannot be written, or its format cannot hold the model or the attachment.
pub fn save(
    model: &Model,
    path: impl AsRef<Path>,
    options: &SaveOptions<'_>,
) -> Result<Saved, FormatError> {
    let (path, group) = split_group(path.as_ref());
    write(model, path, group, options).map_err(|fault| fault.in_file(path))
}

fn write(
    model: &Model,
    path: &Path,
    group: Option<&str>,
    options: &SaveOptions<'_>,
) -> Result<Saved> {
    let Some(format) = Format::of_path(path).filter(|&format| format.is_written()) else {
        refuse!(
            "models are written as .mrf, .h5, .LG, .uai, .suai, .cfn or .wcsp; \
             end the name with one of these"
        );
    };
    format.check_request(group, options.values)?;
    if group.is_some() && path.exists() {
        refuse!("a group cannot be added to an existing file; remove the file, or choose another");
    }
    if format != Format::Mrf && !options.attachment.is_empty() {
        refuse!("only .mrf files can hold an attachment");
    }
    if format != Format::Mrf
        && let Some(cause) = model.why_no_tables()
    {
        refuse!("{cause}, which this format needs; save the montage as .mrf");
    }
    let values = options.values.unwrap_or(Values::of_path(path));
    let names = options.names.filter(|names| names.are_given());
    let tables = if extension(path) == "suai" {
        uai::Tables::Sparse
    } else {
        uai::Tables::Dense
    };
    let mut notes = Vec::new();
    let is_stale = || model.is_stale();
    let model = if format == Format::Mrf {
        model
    } else {
        model.explicit()
    };
    let mut write = |out: &mut dyn Write| match format {
        Format::Uai => uai::write(model, values, tables, out, &mut notes),
        Format::OpenGm => opengm::write(model, group, out),
        Format::Mrf => mrf::write(model, options.attachment, out),
        Format::Cfn => cfn::write(model, names, out, &mut notes),
        Format::Wcsp => wcsp::write(model, out),
        Format::GraphMatching | Format::Wcnf | Format::Qpbo => unreachable!("refused above"),
    };
    write_file(path, |out| {
        write(out)?;
        if is_stale() {
            refuse!("the model's own file was overwritten meanwhile");
        }
        Ok(())
    })?;
    if names.is_some() && format != Format::Cfn {
        notes.push("only CFN keeps the names of variables and labels".into());
    }
    Ok(Saved {
        format,
        values: (format == Format::Uai).then_some(values),
        notes,
    })
}
