//! `inface generate`

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::{Args, Subcommand};
use inface::formats::{self, SaveOptions};
use inface::samples;

use crate::{Fallible, console, files};

const EXAMPLES: &str = "\
Examples:
  inface generate scene sample
  inface generate stereo stereo.mrf --width 96 --height 72 --labels 8
  inface generate matching matching.LG --seed 3";

/// Make a seeded sample: photographs for a montage, or a model
#[derive(Args)]
#[command(after_help = EXAMPLES, subcommand_value_name = "KIND", subcommand_help_heading = "Kinds")]
#[command(disable_help_subcommand = true)]
pub struct Generate {
    #[command(subcommand)]
    kind: Kind,
    /// The same seed gives the same sample
    #[arg(long, value_name = "N", default_value_t = 0, global = true)]
    seed: u64,
}

#[derive(Subcommand)]
enum Kind {
    /// Four overlapping photographs of a lake with a balloon and boats, and strokes
    Scene {
        /// Where to write photo-0.png to photo-3.png and strokes.png
        folder: PathBuf,
        #[command(flatten)]
        size: SceneSize,
    },
    #[command(flatten)]
    Model(ModelKind),
}

#[derive(Subcommand)]
enum ModelKind {
    /// Stereo matching on a grid, with truncated linear terms
    Stereo {
        #[command(flatten)]
        grid: Grid,
        /// The number of disparities
        #[arg(long, default_value_t = 12, value_parser = within(1, 256))]
        labels: usize,
    },
    /// Segmentation on a grid, with Potts terms
    Potts {
        #[command(flatten)]
        grid: Grid,
        /// The number of classes
        #[arg(long, default_value_t = 5, value_parser = within(1, 256))]
        labels: usize,
    },
    /// An Ising spin glass on a grid, whose relaxation is far from tight
    SpinGlass(Grid),
    /// Side-chain packing: a sparse graph, with up to 81 labels
    Protein {
        #[command(flatten)]
        file: ModelPath,
        /// The number of residues
        #[arg(long, default_value_t = 300, value_parser = within(1, 10_000))]
        variables: usize,
    },
    /// Protein design: a complete graph, with hundreds of labels
    ProteinDesign {
        #[command(flatten)]
        file: ModelPath,
        /// The number of positions
        #[arg(long, default_value_t = 38, value_parser = within(1, 100))]
        variables: usize,
        /// The most rotamers at a position
        #[arg(long, default_value_t = 450, value_parser = within(1, 600))]
        labels: usize,
    },
    /// Point matching: a complete graph, on which all labels must differ
    Matching {
        #[command(flatten)]
        file: ModelPath,
        /// The number of points, and of labels
        #[arg(long, default_value_t = 20, value_parser = within(1, 150))]
        variables: usize,
    },
}

#[derive(Args)]
pub struct SceneSize {
    /// Of the canvas, in pixels
    #[arg(long, default_value_t = 600, value_parser = within(24, 16384))]
    pub width: usize,
}

#[derive(Args)]
struct ModelPath {
    /// The model to write: .mrf, .h5, .LG, .uai or .cfn
    #[arg(value_name = "MODEL")]
    path: PathBuf,
}

#[derive(Args)]
struct Grid {
    #[command(flatten)]
    file: ModelPath,
    /// Variables in a row
    #[arg(long, default_value_t = 128, value_parser = within(1, 4096))]
    width: usize,
    /// Variables in a column
    #[arg(long, default_value_t = 96, value_parser = within(1, 4096))]
    height: usize,
}

fn within(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

impl Generate {
    pub fn run(self) -> Fallible {
        let written = match self.kind {
            Kind::Scene { folder, size } => write_scene(&folder, size.width, self.seed)?,
            Kind::Model(kind) => vec![kind.write(self.seed)?],
        };
        let names: Vec<String> = written.iter().map(|path| console::name(path)).collect();
        console::result(&format!("Wrote {}.", names.join(", ")))
    }
}

impl ModelKind {
    fn write(&self, seed: u64) -> Fallible<PathBuf> {
        let (Self::Stereo {
            grid: Grid { file, .. },
            ..
        }
        | Self::Potts {
            grid: Grid { file, .. },
            ..
        }
        | Self::SpinGlass(Grid { file, .. })
        | Self::Protein { file, .. }
        | Self::ProteinDesign { file, .. }
        | Self::Matching { file, .. }) = self;
        files::check([], [&file.path])?;
        let model = match self {
            Self::Stereo { grid, labels } => {
                samples::stereo([grid.width, grid.height], *labels, seed)
            }
            Self::Potts { grid, labels } => {
                samples::potts([grid.width, grid.height], *labels, seed)
            }
            Self::SpinGlass(grid) => samples::spin_glass([grid.width, grid.height], seed),
            Self::Protein { variables, .. } => samples::protein(*variables, seed),
            Self::ProteinDesign {
                variables, labels, ..
            } => samples::protein_design(*variables, *labels, seed),
            Self::Matching { variables, .. } => samples::matching(*variables, seed),
        }?;
        let saved = formats::save(&model, &file.path, &SaveOptions::default())?;
        saved
            .notes
            .iter()
            .for_each(|note| console::note(&format!("Note: {note}.")));
        Ok(file.path.clone())
    }
}

/// Returns the files: the photographs, and last the strokes.
pub fn write_scene(folder: &Path, width: usize, seed: u64) -> Fallible<Vec<PathBuf>> {
    std::fs::create_dir_all(folder)
        .map_err(|error| format!("cannot create the folder {}: {error}", folder.display()))?;
    let scene = samples::scene(width, seed);
    let names = (0..scene.photographs.len()).map(|index| format!("photo-{index}.png"));
    let paths: Vec<_> = names
        .chain(["strokes.png".into()])
        .map(|name| folder.join(name))
        .collect();
    files::check([], &paths)?;
    for (path, picture) in paths
        .iter()
        .zip(scene.photographs.iter().chain([&scene.strokes]))
    {
        files::write_picture(path, picture)?;
    }
    Ok(paths)
}
