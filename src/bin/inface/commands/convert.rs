//! `inface convert`

use std::path::PathBuf;

use clap::Args;
use inface::formats::{SaveOptions, Values};

use super::model_file::{self, ModelFile, remarks};
use crate::{Fallible, console, files, named};

const EXAMPLES: &str = "\
Examples:
  inface convert model.uai.xz model.mrf
  inface convert energies.uai model.h5 --values energies
  inface convert models.h5:gm model.LG.gz";

/// Write a model in another format
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Convert {
    #[command(flatten)]
    file: ModelFile,
    /// The file to write: .mrf, .h5, .LG, .uai, .suai, .cfn or .wcsp, perhaps with .gz, .xz or .bz2
    #[arg(value_name = "OUT", value_parser = model_file::output_path)]
    output: PathBuf,
    /// What the numbers of a UAI file that is written shall be [default: as its name says]
    #[arg(long, value_name = "KIND", value_parser = named::parser(Values::ALL, Values::name))]
    output_values: Option<Values>,
}

impl Convert {
    pub fn run(self) -> Fallible {
        files::check(&self.file.inputs(), [&self.output])?;
        let loaded = self.file.load()?;
        console::note(&remarks(&loaded).join("\n"));
        let mut options = SaveOptions::default();
        options.values = self.output_values;
        options.attachment = loaded.attachment();
        options.names = Some(&loaded.names);
        console::result(&model_file::save_with(
            &loaded.model,
            &self.output,
            options,
        )?)
    }
}
