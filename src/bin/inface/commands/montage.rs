//! `inface montage`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use inface::montage::{self, Cost, Options};

use crate::solving::SolverFlags;
use crate::{Fallible, files};

const EXAMPLES: &str = "\
Examples:
  inface montage layer0000.tif layer0001.tif layer0002.tif -o panorama.tif --gap 0.01
  inface montage a.jpg b.jpg --keep 0=left.png --keep 1=right.png --cost edges -o group.jpg
  inface montage sample/photo-*.png --strokes sample/strokes.png -o out.png --seams seams.png

Photographs are counted from 0. --labels and --start hold a photograph's number for each pixel.";

/// Join aligned photographs along the least visible seams
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Montage {
    /// PNG, JPEG or TIFF files of one size, or TIFF layers with offsets; transparent means absent
    #[arg(value_name = "PHOTO", required = true)]
    photographs: Vec<PathBuf>,
    /// Write the composite: .png, .jpg or .tif
    #[arg(short, long, value_name = "COMPOSITE", value_parser = files::picture_path)]
    output: Option<PathBuf>,
    /// A picture in which a red value r other than 255 asks for photograph r / 20
    #[arg(long, value_name = "FILE")]
    strokes: Option<PathBuf>,
    /// Take the pixels that are white in MASK from photograph INDEX; may be repeated
    #[arg(long, value_name = "INDEX=MASK", value_parser = index_and_mask)]
    keep: Vec<(usize, PathBuf)>,
    /// What a seam costs
    #[arg(long, default_value = "color")]
    cost: SeamCost,
    /// Draw the seams, with a tint for each photograph
    #[arg(long, value_name = "PICTURE", value_parser = files::picture_path)]
    seams: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum SeamCost {
    Color,
    Edges,
    Middlebury,
}

fn index_and_mask(argument: &str) -> Result<(usize, PathBuf), &'static str> {
    let parts = argument.split_once('=').filter(|(_, mask)| !mask.is_empty());
    parts
        .and_then(|(index, mask)| Some((index.parse().ok()?, mask.into())))
        .ok_or("expected a photograph's number and a file, as in 0=mask.png")
}

impl Montage {
    pub fn run(self) -> Fallible<ExitCode> {
        let masks = self.keep.iter().map(|(_, mask)| mask);
        let inputs = self.photographs.iter().chain(&self.strokes).chain(masks);
        let run = self.solver.begin(inputs, self.output.iter().chain(&self.seams))?;
        let (montage, model) = montage::Montage::open(&self.photographs, &self.options())?;
        let start = self.solver.start_labels()?.map(|start| montage.labels(&start)).transpose();
        let start = start.map_err(|error| format!("the start labelling does not fit: {error}"))?;
        let mut outcome = run.solve(&model, &model.summary(), start)?;
        drop(model);

        let labels = std::mem::take(&mut outcome.solution.labels);
        if let Some(path) = &self.output {
            outcome.record(path, files::write_picture(path, &montage.composite(&labels)?));
        }
        if let Some(path) = &self.seams {
            outcome.record(path, files::write_picture(path, &montage.seams(&labels)?));
        }
        outcome.solution.labels = montage.photographs(&labels)?;
        outcome.finish()
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        options.strokes.clone_from(&self.strokes);
        options.keep.clone_from(&self.keep);
        options.cost = match self.cost {
            SeamCost::Color => Cost::Color,
            SeamCost::Edges => Cost::Edges,
            SeamCost::Middlebury => Cost::Middlebury,
        };
        options
    }
}
