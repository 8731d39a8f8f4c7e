//! Files that let anyone check a bound and a labelling without trusting the solver.
//!
//! ```no_run
//! use inface::certificate::Certificate;
//! # let model = inface::ModelBuilder::new().build()?;
//!
//! let mut settings = inface::Settings::default();
//! settings.keep_multipliers = true;
//! let solution = inface::solve(&model, &settings)?;
//! Certificate::new(&model, &solution)?.save("proof.cert")?;
//!
//! let proven = Certificate::load("proof.cert")?.verify(&model)?;
//! println!("nothing costs less than {}", proven.lower_bound);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod compact;
mod file;
mod fingerprint;
pub(crate) mod parts;
mod plain;
mod store;
#[cfg(test)]
mod tests;

use std::io;

use self::compact::Compact;
#[doc(hidden)]
pub use self::compact::save_compact;
#[doc(hidden)]
pub use self::fingerprint::fingerprint;
use self::plain::Plain;
use crate::{Model, Multipliers, Settings, Solution};

/// Multipliers and a labelling for one model, with what they are claimed to prove.
#[derive(Clone, Debug)]
pub struct Certificate {
    /// A checkpoint claims nothing: negative and positive infinity.
    claim: Proven,
    content: Content,
}

#[derive(Clone, Debug)]
enum Content {
    Plain(Plain),
    Compact(Compact),
}

/// What a certificate proves, whatever the rounding of floating-point numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proven {
    /// No labelling costs less. Positive infinity if none has finite cost, and equal to `energy` if
    /// all costs are whole and the multipliers' bound is less than 1 below that.
    pub lower_bound: f64,
    /// The certificate's labelling costs no more. Positive infinity if it is forbidden.
    pub energy: f64,
}

impl Proven {
    const NOTHING: Self = Self {
        lower_bound: f64::NEG_INFINITY,
        energy: f64::INFINITY,
    };
}

/// Why a certificate was not made, read or accepted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CertificateError {
    /// The solution has no multipliers.
    #[error("a certificate needs the multipliers: set `keep_multipliers` before solving")]
    NoMultipliers,
    /// The system could not read or write the file.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is no certificate, is damaged, or comes from a newer version.
    #[error("{0}")]
    Unreadable(String),
    /// The model differs from the one that was solved.
    #[error("it belongs to another model, or to this one read with other values or evidence")]
    OtherModel,
    /// The claim is more than the content proves.
    #[error("it claims {what} of {claimed:?}, but proves only {proven:?}")]
    #[non_exhaustive]
    Overstated {
        /// `a lower bound` or `an energy`.
        what: &'static str,
        /// The value in the file.
        claimed: f64,
        /// The value recomputed.
        proven: f64,
    },
}

impl Certificate {
    /// Certifies a solution of `model`, claiming exactly what [`Self::verify`] will find.
    ///
    /// # Errors
    /// If the solution has no multipliers, or does not fit the model.
    pub fn new(model: &Model, solution: &Solution) -> Result<Self, CertificateError> {
        Self::with_fingerprint(|| fingerprint(model), model, solution)
    }

    /// [`Self::new`] for a caller that keeps the model's fingerprint. Messages need none.
    #[doc(hidden)]
    pub fn with_fingerprint(
        fingerprint: impl FnOnce() -> u32,
        model: &Model,
        solution: &Solution,
    ) -> Result<Self, CertificateError> {
        let multipliers = solution
            .multipliers
            .as_ref()
            .ok_or(CertificateError::NoMultipliers)?;
        let mut certificate = Self::checkpoint(fingerprint, model, multipliers, &solution.labels);
        certificate.claim = certificate.recompute(model)?;
        Ok(certificate)
    }

    /// A certificate that claims nothing.
    #[doc(hidden)]
    pub fn checkpoint(
        fingerprint: impl FnOnce() -> u32,
        model: &Model,
        multipliers: &Multipliers,
        labels: &[u32],
    ) -> Self {
        let content = match Compact::new(model, multipliers, labels) {
            Some(compact) => Content::Compact(compact),
            None => Content::Plain(Plain {
                fingerprint: fingerprint(),
                multipliers: multipliers.clone(),
                labels: labels.to_vec(),
            }),
        };
        Self {
            claim: Proven::NOTHING,
            content,
        }
    }

    /// Recomputes the bound and the energy with plain code that the solver does not use.
    ///
    /// # Errors
    /// If the certificate belongs to another model, or claims more than it proves.
    pub fn verify(&self, model: &Model) -> Result<Proven, CertificateError> {
        if let Content::Plain(plain) = &self.content {
            plain.check_model(model)?;
        }
        let (proven, claim) = (self.recompute(model)?, self.claim);
        let overstated = |what, claimed, proven| {
            Err(CertificateError::Overstated {
                what,
                claimed,
                proven,
            })
        };
        if claim.lower_bound > proven.lower_bound {
            return overstated("a lower bound", claim.lower_bound, proven.lower_bound);
        }
        if claim.energy < proven.energy {
            return overstated("an energy", claim.energy, proven.energy);
        }
        Ok(proven)
    }

    /// Makes a run on `model` go on from these multipliers and this labelling.
    ///
    /// # Errors
    /// If the certificate belongs to another model.
    pub fn resume(self, model: &Model, settings: &mut Settings) -> Result<(), CertificateError> {
        match self.content {
            Content::Plain(plain) => plain.check_model(model).map(|()| plain.start(settings)),
            Content::Compact(compact) => compact.resume(model, settings),
        }
    }

    fn recompute(&self, model: &Model) -> Result<Proven, CertificateError> {
        match &self.content {
            Content::Plain(plain) => plain.recompute(model),
            Content::Compact(compact) => compact.recompute(model),
        }
    }
}
