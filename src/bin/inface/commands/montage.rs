//! `inface montage`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use inface::montage::{self, Cost, Options};

use super::grid_pictures::GridPictures;
use super::model_file;
use super::montage_pictures::MontagePictures;
use crate::solving::SolverFlags;
use crate::{Fallible, console};

const EXAMPLES: &str = "\
Examples:
  inface montage layer0000.tif layer0001.tif layer0002.tif -o panorama.tif --gap 0.01
  inface montage a.jpg b.jpg --keep 0=left.png --keep 1=right.png --cost edges -o group.jpg
  inface montage sample/photo-*.png --strokes sample/strokes.png -o out.png --seams seams.png
  inface montage layer*.tif --save-model panorama.mrf

Photographs are counted from 0. --labels and --start hold a photograph's number for each pixel.";

/// Join aligned photographs along the least visible seams
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Montage {
    /// PNG, JPEG or TIFF files of one size, or TIFF layers with offsets; transparent means absent
    #[arg(value_name = "PHOTO", required = true)]
    photographs: Vec<PathBuf>,
    #[command(flatten)]
    pictures: MontagePictures,
    #[command(flatten)]
    grid: GridPictures,
    /// A picture in which a red value r other than 255 asks for photograph r / 20
    #[arg(long, value_name = "FILE")]
    strokes: Option<PathBuf>,
    /// Take the pixels that are white in MASK from photograph INDEX; may be repeated
    #[arg(long, value_name = "INDEX=MASK", value_parser = index_and_mask)]
    keep: Vec<(usize, PathBuf)>,
    /// What a seam costs
    #[arg(long, default_value = "color")]
    cost: SeamCost,
    /// Write the model, for `inface solve`; it is solved now only if another output is asked for
    #[arg(long, value_name = "FILE.mrf", value_parser = model_file::output_path)]
    save_model: Option<PathBuf>,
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
        let pictures = || self.pictures.paths().chain(self.grid.paths());
        let run = self.solver.begin(inputs, pictures().chain(&self.save_model))?;
        let (montage, model) = montage::Montage::open(&self.photographs, &self.options())?;
        if let Some(path) = &self.save_model {
            let written = model_file::save(&model, path, None, &montage.to_attachment())?;
            if !self.solver.quiet {
                console::note(&written);
            }
            if pictures().chain(self.solver.outputs()).next().is_none() {
                if self.solver.json {
                    console::result(
                        &serde_json::json!({ "saved": path.to_string_lossy() }).to_string(),
                    )?;
                }
                return Ok(ExitCode::SUCCESS);
            }
        }
        let start = self.solver.start_labels()?.map(|start| montage.labels(&start)).transpose();
        let start = start.map_err(|error| format!("the start labelling does not fit: {error}"))?;
        let mut outcome = run.solve(&model, &model.summary(), start)?;
        drop(model);

        self.pictures.write(&montage, &mut outcome)?;
        outcome.solution.labels = montage.photographs(&outcome.solution.labels)?;
        self.grid.write(montage.size(), self.photographs.len(), &mut outcome);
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
