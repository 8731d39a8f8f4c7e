//! The arguments that name a model and say how to read it.

use std::path::PathBuf;

use clap::Args;
use inface::formats::{self, LoadOptions, Loaded, Values};

use crate::{Fallible, named};

#[derive(Args)]
pub struct ModelFile {
    /// UAI, OpenGM HDF5, WCSP, CFN or .mrf, perhaps compressed; - for standard input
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
        let without_group =
            self.model.to_str().and_then(|name| Some(name.rsplit_once(':')?.0.into()));
        [Some(self.model.clone()), without_group, self.evidence.clone()]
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
}

/// How the file was understood.
pub fn remarks(loaded: &Loaded) -> Vec<String> {
    let notes = loaded.notes.iter().map(|note| format!("Note: {note}."));
    [format!("Format: {}.", loaded.description())].into_iter().chain(notes).collect()
}
