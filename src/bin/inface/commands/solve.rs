//! `inface solve`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use inface::montage::{Montage, Picture};

use super::model_file::{ModelFile, remarks};
use super::montage_pictures::MontagePictures;
use crate::solving::SolverFlags;
use crate::{Fallible, console, files};

const EXAMPLES: &str = "\
Examples:
  inface solve model.uai --labels labels.txt
  inface solve model.uai.xz --gap 1e-4 --time-limit 60 --json
  inface solve stereo.mrf --picture depth.png
  inface solve panorama.mrf --gap 0.01 -o panorama.tif
  inface solve model.uai --method fw-face-conv --gamma 1 --trace face.csv";

/// Find a labelling of a model, and a lower bound on the energy of any labelling
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    file: ModelFile,
    /// Draw a grid's labelling, from dark blue for label 0 to yellow for the last
    #[arg(long, value_name = "PICTURE", value_parser = files::picture_path)]
    picture: Option<PathBuf>,
    #[command(flatten)]
    montage: MontagePictures,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Solve {
    pub fn run(self) -> Fallible<ExitCode> {
        let inputs = self.file.inputs();
        let run = self.solver.begin(&inputs, self.picture.iter().chain(self.montage.paths()))?;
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
        if self.picture.is_some() && summary.grid.is_none() {
            let name = self.file.model.display();
            return Err(format!("--picture needs a 4-connected grid, and {name} is not one").into());
        }
        let mut outcome = run.solve(model, &summary, self.solver.start_labels()?)?;
        if let (Some(path), Some([width, height])) = (&self.picture, summary.grid) {
            let last = (summary.max_labels - 1).max(1) as f32;
            let labels = &outcome.solution.labels;
            let picture =
                Picture::from_fn(width, height, |x, y| ramp(labels[y * width + x] as f32 / last));
            outcome.record(path, files::write_picture(path, &picture));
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

/// A colour whose lightness grows evenly as `share` goes from 0 to 1.
fn ramp(share: f32) -> [u8; 4] {
    const STOPS: [[f32; 3]; 5] = [
        [30., 20., 80.],
        [55., 80., 140.],
        [35., 145., 140.],
        [100., 200., 95.],
        [250., 230., 40.],
    ];
    let place = share * (STOPS.len() - 1) as f32;
    let below = (place as usize).min(STOPS.len() - 2);
    let mix = |c: usize| {
        STOPS[below][c] + (STOPS[below + 1][c] - STOPS[below][c]) * (place - below as f32)
    };
    [mix(0) as u8, mix(1) as u8, mix(2) as u8, u8::MAX]
}
