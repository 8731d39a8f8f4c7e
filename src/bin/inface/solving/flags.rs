//! The flags of every command that solves.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use inface::subproblems::Faces;
use inface::{Method, Settings, Tightening};

use crate::{Fallible, named, ranks};

const SOLVER: &str = "Solver";
const RESULTS: &str = "Results";

#[derive(Args)]
pub struct SolverFlags {
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = named::parser(Method::ALL, Method::name), help_heading = SOLVER)]
    pub method: Method,
    /// Fix the proximal parameter [default: chosen and adapted]
    #[arg(long, value_name = "G", value_parser = gamma, allow_negative_numbers = true, help_heading = SOLVER)]
    gamma: Option<f64>,
    /// Stop once (upper - lower) / max(1, |lower|) is at most R [default: 1e-6]
    #[arg(long, value_name = "R", value_parser = not_negative, allow_negative_numbers = true, help_heading = SOLVER)]
    gap: Option<f64>,
    /// Stop after S seconds of solving
    #[arg(long, value_name = "S", value_parser = not_negative, allow_negative_numbers = true, help_heading = SOLVER)]
    time_limit: Option<f64>,
    /// Stop after N sweeps and rounds; 0 only scores --start and writes the outputs
    #[arg(long, value_name = "N", help_heading = SOLVER)]
    iteration_limit: Option<u64>,
    /// The number of threads, which never changes the result; 0 for one a core
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = SOLVER)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(..=4096))]
    pub threads: usize,
    /// Seed the random choices
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = SOLVER)]
    seed: u64,
    /// Schedule the loops by measured time, as the paper does; runs then do not repeat
    #[arg(long, help_heading = SOLVER)]
    clock: bool,
    /// Keep what does not fit in memory in mapped files in DIR
    #[arg(long, value_name = "DIR", help_heading = SOLVER)]
    pub scratch: Option<PathBuf>,
    /// Go on after the LP until the labelling is proven within --gap, or a limit is reached
    #[arg(long, conflicts_with = "draft", help_heading = SOLVER)]
    pub exact: bool,
    /// Tighten the relaxation with the cycles that it violates; planar needs a binary model
    #[arg(long, value_name = "KIND", value_parser = ["clusters", "planar"], help_heading = SOLVER)]
    tighten: Option<String>,
    /// The faces of the matchings that --tighten planar solves [default: edges]
    #[arg(long, value_name = "FACES", requires = "tighten", help_heading = SOLVER)]
    #[arg(value_parser = named::parser(Faces::ALL, Faces::name))]
    matching_faces: Option<Faces>,
    /// Stop a montage at seams that look right, with a rough bound
    #[arg(long, help_heading = SOLVER)]
    draft: bool,
    /// Start from a labelling, as --labels writes it
    #[arg(long, value_name = "FILE", help_heading = SOLVER)]
    pub start: Option<PathBuf>,
    /// Go on from a checkpoint or a certificate of this model
    #[arg(long, value_name = "FILE", conflicts_with = "start", help_heading = SOLVER)]
    pub resume: Option<PathBuf>,

    /// Write the labelling: one integer for each variable, or a .mpe or .h5 file
    #[arg(long, value_name = "FILE", help_heading = RESULTS)]
    pub labels: Option<PathBuf>,
    /// Write the bounds at every iteration, as CSV
    #[arg(long, value_name = "FILE", help_heading = RESULTS)]
    pub trace: Option<PathBuf>,
    /// Write a proof of the bound and the energy, for `inface verify`
    #[arg(long, value_name = "FILE", help_heading = RESULTS)]
    pub certificate: Option<PathBuf>,
    /// Save the run's state at intervals and at its end, for --resume
    #[arg(long, value_name = "FILE", help_heading = RESULTS)]
    pub checkpoint: Option<PathBuf>,
    /// The seconds of solving after which a montage's pictures may be written early
    #[arg(long, value_name = "S", default_value_t = 3.0, value_parser = not_negative, hide = true)]
    pub preview_after: f64,
    /// Print the result as one JSON object
    #[arg(long, help_heading = RESULTS)]
    pub json: bool,
    /// Report the time of each phase, and the active share
    #[arg(long, help_heading = RESULTS)]
    pub profile: bool,
    /// Show no progress and no summary
    #[arg(short, long, help_heading = RESULTS)]
    pub quiet: bool,
}

impl SolverFlags {
    pub(super) fn settings(&self, start: Option<Vec<u32>>) -> Settings {
        let mut settings = Settings::default();
        settings.method = self.method;
        settings.gamma = self.gamma;
        settings.gap = self.gap.unwrap_or(settings.gap);
        settings.time_limit = self
            .time_limit
            .and_then(|s| Duration::try_from_secs_f64(s).ok());
        settings.iteration_limit = self.iteration_limit;
        settings.threads = self.threads;
        settings.seed = self.seed;
        settings.schedule_by_clock = self.clock;
        settings.start = start;
        settings.draft = self.draft;
        settings.exact = self.exact;
        let faces = self.matching_faces.unwrap_or_default();
        settings.tighten = self.tighten.as_deref().map(|kind| match kind {
            "planar" => Tightening::Planar(faces),
            _ => Tightening::Clusters,
        });
        settings.keep_multipliers = self.certificate.is_some() || self.checkpoint.is_some();
        settings
    }

    /// Refuses the flags that do not go together.
    pub(super) fn check(&self) -> Fallible {
        if ranks::link().is_some() && (self.clock || self.draft || self.tighten.is_some()) {
            return Err(
                "--clock, --draft and --tighten need a single process; run without mpirun".into(),
            );
        }
        if ranks::link().is_some() && self.exact {
            return Err("--exact needs a single process; run without mpirun".into());
        }
        if self.matching_faces.is_some() && self.tighten.as_deref() != Some("planar") {
            return Err("--matching-faces needs --tighten planar".into());
        }
        let mut settings = self.settings(None);
        // The multipliers of `--resume` are not read yet, and are refused for the same reason.
        settings.keep_multipliers |= self.resume.is_some();
        Ok(settings.check_tightening()?)
    }

    /// The files that these flags write.
    pub fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [
            &self.labels,
            &self.trace,
            &self.certificate,
            &self.checkpoint,
        ]
        .into_iter()
        .flatten()
    }

    /// The numbers in the file of `--start`.
    pub fn start_labels(&self) -> Fallible<Option<Vec<u32>>> {
        Ok(self
            .start
            .as_ref()
            .map(inface::formats::load_labels)
            .transpose()?)
    }
}

fn not_negative(argument: &str) -> Result<f64, &'static str> {
    let number = argument
        .parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("expected a finite number, at least 0")
}

fn gamma(argument: &str) -> Result<f64, &'static str> {
    let number = argument
        .parse()
        .ok()
        .filter(|number| (1e-100..=1e100).contains(number));
    number.ok_or("expected a number between 1e-100 and 1e100")
}
