//! `inface montage`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use inface::distributed::Part;
use inface::montage::{Frame, Layers, Options, Place, Resampling};

use super::grid_pictures::GridPictures;
use super::model_file;
use super::montage_pictures::MontagePictures;
use crate::ranks::{self, Agreed};
use crate::shared::composite;
use crate::shared::seam_flags::{SeamCost, index_and_mask};
use crate::solving::{Labelled, SolverFlags};
use crate::{Fallible, console, files, named};

const EXAMPLES: &str = "\
Examples:
  inface montage layer0000.tif layer0001.tif layer0002.tif -o panorama.tif --blend --gap 0.01
  inface montage layer*.tif -o sphere.jpg --blend --wrap --canvas 6000x3000+0+0 --gap 0.01
  inface montage a.jpg b.jpg --keep 0=left.png --keep 1=right.png --cost edges -o group.jpg
  inface montage sample/photo-*.png --strokes sample/strokes.png -o out.png --seams seams.png
  inface montage ortho-*.tif --resample --blend --gap 0.01 --cog -o mosaic.tif --seamlines parts.geojson
  inface montage TileConfiguration.txt --blend --gap 0.01 -o slide.tif
  inface montage layer*.tif --save-model panorama.mrf

Photographs are counted from 0. --labels and --start hold a photograph's number for each pixel.";

/// Join aligned photographs along the least visible seams
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Montage {
    /// Pictures of one size, TIFF or OpenEXR layers with offsets, maps, or a TileConfiguration.txt; transparent means absent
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
    /// The left and right borders are neighbours, as in a full circle
    #[arg(long)]
    wrap: bool,
    /// The output's size and place [default: the smallest that holds the photographs]
    #[arg(long, value_name = "WxH+X+Y")]
    canvas: Option<Frame>,
    /// Pixels with this value in every band are absent
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// Bring maps of one projection to one grid [default: cubic]
    #[arg(long, value_name = "KIND", require_equals = true, num_args = 0..=1)]
    #[arg(default_missing_value = Resampling::default().name())]
    #[arg(value_parser = named::parser(Resampling::ALL, Resampling::name))]
    resample: Option<Resampling>,
    /// Price the seams on these bands only, counted from 1, as in 4,3,2 [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    seam_bands: Vec<usize>,
    /// Make a grey picture of grey photographs, even where it would be RGB
    #[arg(long)]
    grey: bool,
    /// Write the model, for `inface solve`; it is solved now only if another output is asked for
    #[arg(long, value_name = "FILE.mrf", value_parser = model_file::output_path)]
    save_model: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverFlags,
}

impl Montage {
    pub fn run(self) -> Fallible<ExitCode> {
        let masks = self.keep.iter().map(|(_, mask)| mask);
        let inputs = self.photographs.iter().chain(&self.strokes).chain(masks);
        let pictures = || self.pictures.paths().chain(self.grid.paths());
        let mut run = self
            .solver
            .begin(inputs, pictures().chain(&self.save_model))?;
        ranks::agree(self.pictures.check())?;
        let options = self.options();
        let mut layers = ranks::agree(Layers::open(&self.photographs, &options))?;
        // Only now are the tiles of a list known, and the files beside the photographs.
        let outputs = pictures()
            .chain(&self.save_model)
            .chain(self.solver.outputs());
        ranks::agree(files::check(
            layers.files(),
            outputs.filter(|_| ranks::is_first()),
        ))?;
        let names: Vec<String> = (layers.paths().iter())
            .map(|path| path.to_string_lossy().into())
            .collect();
        ranks::agree(
            pictures().try_for_each(|path| composite::check_size(path, layers.canvas().size)),
        )?;
        if let Some(link) = ranks::link() {
            self.check_for_ranks()?;
            layers.share(link.clone()).map_err(Agreed)?;
        }
        if !self.solver.quiet {
            composite::notes(&layers, self.pictures.composite())
                .iter()
                .for_each(|note| console::note(note));
            if self.pictures.seamlines.is_some() && layers.has_nameless_projection() {
                console::note(
                    "Note: the seamlines are in the maps' coordinates, but cannot name their projection.",
                );
            }
        }
        run.spill_beside(
            pictures()
                .chain(&self.save_model)
                .chain(self.solver.outputs())
                .next(),
        );
        run.reserve(layers.memory_estimate())?;
        let quiet = self.solver.quiet || !ranks::is_first();
        let decoded = ranks::agree(composite::decode(layers, quiet))?;
        let (montage, model) = ranks::agree(composite::pose(decoded, quiet))?;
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
        let part = ranks::link().map(|link| Part::of_montage(&model, link.clone()));
        let start = ranks::agree(self.solver.start_labels())?.map(|start| match &part {
            Some(part) => part.pick_photographs(&montage, &start),
            None => montage.labels(&start).map_err(|error| error.to_string()),
        });
        let start = (start.transpose())
            .map_err(|error| Agreed(format!("the start labelling does not fit: {error}")))?;
        let preview = |labelled: Labelled<'_>| self.pictures.preview(labelled, || Ok(&montage));
        let preview = self.pictures.any().then_some(preview);
        let mut outcome = match &part {
            Some(part) => run
                .on(part)
                .solve(&part.model, &part.summary(), start, preview)?,
            None => run.solve(&model, &model.summary(), start, preview)?,
        };
        drop(model);

        self.pictures.write(&montage, &names, &mut outcome)?;
        if self.solver.labels.is_some() || self.grid.any() {
            outcome.solution.labels = montage.photographs(&outcome.solution.labels)?;
        }
        self.grid.write(
            montage.size()[0],
            names.len(),
            &Place::of(&montage),
            &mut outcome,
        );
        outcome.finish()
    }

    fn check_for_ranks(&self) -> Result<(), Agreed> {
        if self.save_model.is_some() {
            return Err(Agreed(
                "--save-model needs a single process; run without mpirun".into(),
            ));
        }
        self.grid.check_for_ranks()
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        options.strokes.clone_from(&self.strokes);
        options.keep.clone_from(&self.keep);
        options.blend = self.pictures.blend;
        options.exposure = self.pictures.exposure.unwrap_or_default();
        options.wrap = self.wrap;
        options.canvas = self.canvas;
        options.nodata = self.nodata.map(Into::into);
        options.seam_bands.clone_from(&self.seam_bands);
        options.resample = self.resample;
        options.grey = self.grey;
        options.cost = self.cost.into();
        options
    }
}
