//! `inface verify`

use std::path::PathBuf;

use clap::Args;
use inface::certificate::{Certificate, Proven};
use serde_json::json;

use super::model_file::ModelFile;
use crate::shared::progress::relative_gap;
use crate::{Fallible, console};

const EXAMPLES: &str = "\
Examples:
  inface solve model.uai --certificate proof.cert
  inface verify model.uai proof.cert";

/// Recompute what a certificate or a checkpoint proves, without trusting the solver
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Verify {
    #[command(flatten)]
    file: ModelFile,
    /// A file written by --certificate or --checkpoint
    certificate: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Verify {
    pub fn run(self) -> Fallible {
        let refused = |error| format!("{} is refused: {error}", self.certificate.display());
        let certificate = Certificate::load(&self.certificate).map_err(refused)?;
        let Proven {
            lower_bound,
            energy,
            ..
        } = certificate
            .verify(&self.file.load()?.model)
            .map_err(refused)?;
        let (gap, infeasible) = (
            relative_gap(lower_bound, Some(energy)),
            lower_bound.is_infinite(),
        );
        if self.json {
            let object = json!({
                "lower_bound": lower_bound, "energy": energy, "gap": gap, "infeasible": infeasible,
            });
            return console::result(&object.to_string());
        }
        // All digits are shown, since rounding them could claim more than is proven.
        console::result(&match gap {
            _ if infeasible => "Verified: every labelling is forbidden.".into(),
            Some(gap) => format!(
                "Verified: no labelling has less energy than {lower_bound:?}.\n\
                 The certificate's labelling has at most {energy:?}, a gap of {gap:.1e}."
            ),
            None => format!(
                "Verified: no labelling has less energy than {lower_bound:?}.\n\
                 The certificate's labelling is forbidden."
            ),
        })
    }
}
