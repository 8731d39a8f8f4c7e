//! What suits any model: a multiplier for each label of each term, and a label for each variable.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use bytemuck::cast_slice;

use super::file::{self, Header, Sections, WITH_CLUSTERS, damaged};
use super::fingerprint::fingerprint;
use super::{CertificateError, Proven, check};
use crate::base::array::Array;
use crate::model::clusters::Clusters;
use crate::{Model, Multipliers, Settings};

/// No sum of such multipliers overflows.
const LARGEST_MULTIPLIER: f64 = 1e200;

#[derive(Clone, Debug)]
pub(super) struct Plain {
    pub(super) fingerprint: u32,
    pub(super) multipliers: Multipliers,
    pub(super) labels: Vec<u32>,
}

impl Plain {
    pub(super) fn parse(bytes: &Array<u8>, header: &Header) -> Result<Self, CertificateError> {
        let Sections {
            values,
            labels,
            clusters,
        } = file::sections(bytes, header)?;
        Self::checked(header, values, labels.to_vec(), clusters)
    }

    /// Checks the numbers.
    pub(super) fn checked(
        header: &Header,
        values: Array<f64>,
        labels: Vec<u32>,
        clusters: Clusters,
    ) -> Result<Self, CertificateError> {
        let rise = header.rise;
        if !(are_usable(&values) && are_usable(&[rise]) && rise >= 0.0) {
            return Err(damaged("a number is out of range"));
        }
        let multipliers = Multipliers {
            values: Arc::new(values.into()),
            clusters: Arc::new(clusters),
            rise,
        };
        Ok(Self {
            fingerprint: header.fingerprint()?,
            multipliers,
            labels,
        })
    }

    pub(super) fn save(&self, path: &Path, claim: Proven) -> Result<(), CertificateError> {
        let values = &self.multipliers.values()[..];
        let counts = [values.len(), self.labels.len()];
        let mut header = Header::new(self.fingerprint, counts, claim, self.multipliers.rise);
        let mut clusters = Vec::new();
        if !self.multipliers.clusters.is_empty() {
            header.version = WITH_CLUSTERS;
            clusters = file::encode(&self.multipliers.clusters);
        }
        let content = cast_slice::<_, u8>(values).chain(cast_slice(&self.labels));
        file::write(path, header, &mut content.chain(&clusters[..]))
    }

    pub(super) fn check_model(&self, model: &Model) -> Result<(), CertificateError> {
        if let Some(cause) = model.why_no_tables() {
            let reason = format!("it holds a multiplier for each edge, and {cause}");
            return Err(CertificateError::Unreadable(reason));
        }
        let same = self.fingerprint == fingerprint(model);
        same.then_some(()).ok_or(CertificateError::OtherModel)
    }

    pub(super) fn recompute(&self, model: &Model) -> Result<Proven, CertificateError> {
        let values = self.multipliers.values();
        let proven = check::proven(
            model.explicit(),
            values,
            &self.multipliers.clusters,
            &self.labels,
        );
        file::check_unchanged(model, values)?;
        proven.ok_or(CertificateError::OtherModel)
    }

    pub(super) fn start(self, settings: &mut Settings) {
        settings.warm_start = Some(self.multipliers);
        settings.start = Some(self.labels);
    }
}

pub(super) fn are_usable(multipliers: &[f64]) -> bool {
    multipliers
        .iter()
        .all(|value| value.abs() <= LARGEST_MULTIPLIER)
}
