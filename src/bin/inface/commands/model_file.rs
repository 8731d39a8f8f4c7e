//! The arguments that name a model, and how it is read and written.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use inface::Model;
use inface::distributed::{Link, Part};
use inface::formats::{self, Format, LoadOptions, Loaded, SaveOptions, Values};

use crate::ranks::Agreed;
use crate::{Fallible, console, named};

#[derive(Args)]
pub struct ModelFile {
    /// UAI, OpenGM HDF5, WCSP, CFN, .dd, WCNF, QPBO or .mrf, perhaps compressed; - for standard input
    pub model: PathBuf,
    /// What the numbers of a UAI file are [default: probabilities, or logs in a .LG file]
    #[arg(long, value_name = "KIND", value_parser = named::parser(Values::ALL, Values::name))]
    values: Option<Values>,
    /// A UAI evidence file, which fixes variables
    #[arg(long, value_name = "FILE")]
    evidence: Option<PathBuf>,
}

impl ModelFile {
    pub fn inputs(&self) -> Vec<PathBuf> {
        let without_group = self
            .model
            .to_str()
            .and_then(|name| Some(name.rsplit_once(':')?.0.into()));
        [
            Some(self.model.clone()),
            without_group,
            self.evidence.clone(),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    pub fn load(&self) -> Fallible<Loaded> {
        let mut options = LoadOptions::default();
        options.evidence.clone_from(&self.evidence);
        options.values = self.values;
        Ok(formats::load(&self.model, &options)?)
    }

    pub fn load_part(&self, link: Arc<dyn Link>) -> Result<Part, Agreed> {
        if self.values.is_some() || self.evidence.is_some() {
            let remedy = "give them to `inface convert`, and solve its .mrf file";
            return Err(Agreed(format!(
                "several ranks take no --values or --evidence; {remedy}"
            )));
        }
        Part::open(&self.model, link).map_err(Agreed)
    }
}

/// How the file was understood.
pub fn remarks(loaded: &Loaded) -> Vec<String> {
    let notes = loaded.notes.iter().map(|note| format!("Note: {note}."));
    [format!("Format: {}.", loaded.description())]
        .into_iter()
        .chain(notes)
        .collect()
}

/// Parses an argument that names a model to write, so that a wrong name fails before the work.
pub fn output_path(argument: &str) -> Result<PathBuf, &'static str> {
    let grouped = argument
        .rsplit_once(':')
        .and_then(|(file, _)| Format::of_path(file.as_ref()));
    match (Format::of_path(argument.as_ref()), grouped) {
        (_, Some(Format::OpenGm)) => Ok(argument.into()),
        (Some(format), _) if format.is_written() => Ok(argument.into()),
        _ => Err("a model's name must end in .mrf, .h5, .LG, .uai, .suai, .cfn or .wcsp"),
    }
}

/// Writes a model, with its attachment if the format can hold one. Tells the user of any loss,
/// and returns a line that says what was written.
pub fn save(
    model: &Model,
    path: &Path,
    values: Option<Values>,
    attachment: &[u8],
) -> Fallible<String> {
    let mut options = SaveOptions::default();
    options.values = values;
    options.attachment = attachment;
    save_with(model, path, options)
}

/// [`save`] with any options.
pub fn save_with(model: &Model, path: &Path, mut options: SaveOptions<'_>) -> Fallible<String> {
    let attachment = std::mem::take(&mut options.attachment);
    if Format::of_path(path) == Some(Format::Mrf) {
        options.attachment = attachment;
    }
    let mut saved = formats::save(model, path, &options)?;
    if options.attachment.len() < attachment.len() {
        saved
            .notes
            .push("only .mrf keeps attachments, such as a montage's photographs".into());
    }
    saved
        .notes
        .iter()
        .for_each(|note| console::note(&format!("Note: {note}.")));
    let convention = saved
        .values
        .map_or(String::new(), |values| format!(", as {}", values.name()));
    Ok(format!("Wrote {}{convention}.", console::name(path)))
}
