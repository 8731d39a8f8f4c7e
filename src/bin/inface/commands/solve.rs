//! `inface solve`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use inface::Summary;
use inface::distributed::Part;
use inface::formats::Names;
use inface::montage::{Montage, Place};

use super::grid_pictures::GridPictures;
use super::model_file::{ModelFile, remarks};
use super::montage_pictures::MontagePictures;
use crate::ranks::{self, Agreed};
use crate::shared::composite;
use crate::solving::{Labelled, Outcome, Run, SolverFlags};
use crate::{Fallible, console, files};

const EXAMPLES: &str = "\
Examples:
  inface solve model.uai --labels labels.txt
  inface solve model.uai.xz --gap 1e-4 --time-limit 60 --json
  inface solve design.cfn --named-labels sequence.sol
  inface solve stereo.mrf --picture depth.png --fractional doubt.png
  inface solve panorama.mrf --gap 0.01 -o panorama.tif --blend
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
    /// Write the labelling as lines VARIABLE=LABEL, with the names in the model's file
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    named_labels: Option<PathBuf>,
}

/// Decodes the photographs in a model's file.
type Unpack<'a> = &'a (dyn Fn() -> Fallible<Montage> + Sync);

impl Solve {
    pub fn run(self) -> Fallible<ExitCode> {
        let inputs = self.file.inputs();
        let mut run = self
            .solver
            .begin(&inputs, self.pictures().chain(&self.named_labels))?;
        if let Some(link) = ranks::link() {
            return self.run_part(run, &self.file.load_part(link.clone())?);
        }
        let loaded = self.file.load()?;
        if !self.solver.quiet {
            console::note(&remarks(&loaded).join("\n"));
        }
        let (model, summary) = (&loaded.model, loaded.model.summary());
        self.check_pictures(&summary, loaded.attachment())?;
        run.spill_beside(self.spill_place(loaded.attachment()));
        let names = &loaded.names;
        let start = self
            .solver
            .start
            .as_ref()
            .map(|path| names.load_labels(model, path));
        let unpack = || Ok(Montage::from_attachment(loaded.attachment(), model)?);
        let preview = self.preview(&unpack);
        let mut outcome = run.solve(model, &summary, start.transpose()?, preview)?;
        if let Some(path) = &self.named_labels {
            outcome.record(
                path,
                files::write_named_labels(path, &outcome.solution.labels, names),
            );
        }
        self.finish(outcome, &summary, names, loaded.attachment(), &unpack)
    }

    /// The same for one rank's part of the model.
    fn run_part<'a>(&'a self, mut run: Run<'a>, part: &'a Part) -> Fallible<ExitCode> {
        let summary = part.summary();
        ranks::agree(self.check_pictures(&summary, part.attachment()))?;
        self.grid.check_for_ranks()?;
        if self.named_labels.is_some() {
            return Err(Agreed("several ranks have no names to write; use --labels".into()).into());
        }
        let start = ranks::agree(self.solver.start_labels())?;
        let start = start
            .map(|all| part.pick(&all))
            .transpose()
            .map_err(Agreed)?;
        run.spill_beside(self.spill_place(part.attachment()));
        let unpack = || Ok(part.montage()?);
        let preview = self.preview(&unpack);
        let outcome = run.on(part).solve(&part.model, &summary, start, preview)?;
        self.finish(
            outcome,
            &summary,
            &Names::default(),
            part.attachment(),
            &unpack,
        )
    }

    /// The photographs are unpacked for each drawing, so that they take no memory in between.
    fn photographs(&self, unpack: Unpack<'_>) -> Fallible<Montage> {
        let mut montage = unpack()?;
        match self.montage.exposure {
            Some(exposure) => montage.blend_with(exposure),
            None => montage.set_blend(self.montage.blend),
        }
        Ok(montage)
    }

    fn preview<'a>(&'a self, unpack: Unpack<'a>) -> Option<impl FnOnce(Labelled<'_>) + Send + 'a> {
        self.montage.any().then_some(move |labelled: Labelled<'_>| {
            self.montage.preview(labelled, || self.photographs(unpack));
        })
    }

    fn pictures(&self) -> impl Iterator<Item = &PathBuf> {
        self.grid.paths().chain(self.montage.paths())
    }

    /// A saved montage moves to a scratch file by itself, as `montage` does.
    fn spill_place(&self, attachment: &[u8]) -> Option<&PathBuf> {
        self.montage
            .paths()
            .next()
            .filter(|_| Montage::is_attachment(attachment))
    }

    fn check_pictures(&self, summary: &Summary, attachment: &[u8]) -> Fallible {
        self.montage.check()?;
        let name = self.file.model.display();
        if self.montage.any() && !Montage::is_attachment(attachment) {
            let remedy =
                "-o, --seams and --seamlines need a .mrf file from `inface montage --save-model`";
            return Err(format!("{name} holds no photographs: {remedy}").into());
        }
        if self.grid.any() && summary.grid.is_none() {
            let need = "--picture and --fractional need a 4-connected grid";
            return Err(format!("{need}, and {name} is not one").into());
        }
        if let Some(size) = summary.grid {
            self.pictures()
                .try_for_each(|path| composite::check_size(path, size))?;
        }
        Ok(())
    }

    fn finish(
        &self,
        mut outcome: Outcome<'_>,
        summary: &Summary,
        names: &Names,
        attachment: &[u8],
        unpack: Unpack<'_>,
    ) -> Fallible<ExitCode> {
        if let Some([width, _]) = summary.grid {
            let place = Place::of_attachment(attachment, width);
            self.grid
                .write(width, summary.max_labels, &place, &mut outcome);
        }
        if let Some(path) = self.montage.paths().next()
            && let Err(error) = self
                .photographs(unpack)
                .and_then(|montage| self.montage.write(&montage, &[], &mut outcome))
        {
            outcome.record(path, Err(error));
        }
        outcome.finish_with(names)
    }
}
