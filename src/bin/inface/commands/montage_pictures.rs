//! The arguments that ask for pictures of a solved montage.

use std::path::PathBuf;

use clap::Args;
use inface::montage::Montage;

use crate::solving::Outcome;
use crate::{Fallible, files};

#[derive(Args)]
pub struct MontagePictures {
    /// Write the montage's composite: .png, .jpg or .tif
    #[arg(short, long, value_name = "COMPOSITE", value_parser = files::picture_path)]
    output: Option<PathBuf>,
    /// Draw the montage's seams, with a tint for each photograph
    #[arg(long, value_name = "PICTURE", value_parser = files::picture_path)]
    seams: Option<PathBuf>,
}

impl MontagePictures {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().chain(&self.seams)
    }

    pub fn any(&self) -> bool {
        self.paths().next().is_some()
    }

    pub fn write(&self, montage: &Montage, outcome: &mut Outcome<'_>) -> Fallible {
        if let Some(path) = &self.output {
            outcome.write_picture(path, &montage.composite(&outcome.solution.labels)?);
        }
        if let Some(path) = &self.seams {
            outcome.write_picture(path, &montage.seams(&outcome.solution.labels)?);
        }
        Ok(())
    }
}
