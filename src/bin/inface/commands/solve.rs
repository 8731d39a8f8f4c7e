//! `inface solve`

use std::process::ExitCode;

use clap::Args;
use inface::montage::Montage;

use super::grid_pictures::GridPictures;
use super::model_file::{ModelFile, remarks};
use super::montage_pictures::MontagePictures;
use crate::solving::SolverFlags;
use crate::{Fallible, console};

const EXAMPLES: &str = "\
Examples:
  inface solve model.uai --labels labels.txt
  inface solve model.uai.xz --gap 1e-4 --time-limit 60 --json
  inface solve stereo.mrf --picture depth.png --fractional doubt.png
  inface solve panorama.mrf --gap 0.01 -o panorama.tif
  inface solve model.uai --method fw-face-conv --gamma 1 --trace face.csv";

/// Find a labelling of a model, and a lower bound on the energy of any labelling
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    file: ModelFile,
    #[command(flatten)]
    grid: GridPictures,
    #[command(flatten)]
    montage: MontagePictures,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Solve {
    pub fn run(self) -> Fallible<ExitCode> {
        let inputs = self.file.inputs();
        let run = self.solver.begin(&inputs, self.grid.paths().chain(self.montage.paths()))?;
        let loaded = self.file.load()?;
        if !self.solver.quiet {
            console::note(&remarks(&loaded).join("\n"));
        }
        if self.montage.any() && !Montage::is_attachment(loaded.attachment()) {
            let name = self.file.model.display();
            let remedy = "-o and --seams need a .mrf file from `inface montage --save-model`";
            return Err(format!("{name} holds no photographs: {remedy}").into());
        }
        let model = &loaded.model;
        let summary = model.summary();
        if self.grid.any() && summary.grid.is_none() {
            let name = self.file.model.display();
            let need = "--picture and --fractional need a 4-connected grid";
            return Err(format!("{need}, and {name} is not one").into());
        }
        let mut outcome = run.solve(model, &summary, self.solver.start_labels()?)?;
        if let Some(size) = summary.grid {
            self.grid.write(size, summary.max_labels, &mut outcome);
        }
        if let Some(path) = self.montage.paths().next() {
            // Unpacked only now that the solver's memory is free.
            match Montage::from_attachment(loaded.attachment(), model) {
                Ok(montage) => self.montage.write(&montage, &mut outcome)?,
                Err(error) => outcome.record(path, Err(error.into())),
            }
        }
        outcome.finish()
    }
}
