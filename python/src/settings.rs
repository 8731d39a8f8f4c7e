//! The solver's settings, from the dictionary that `inface.solve` fills.

use std::time::Duration;

use inface::subproblems::Faces;
use inface::{Method, Tightening};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::choose;
use crate::solution::Solution;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings<'py> {
    method: String,
    gamma: Option<f64>,
    gap: f64,
    time_limit: Option<f64>,
    iteration_limit: Option<u64>,
    threads: usize,
    seed: u64,
    schedule_by_clock: bool,
    keep_multipliers: bool,
    draft: bool,
    tighten: Option<String>,
    exact: bool,
    start: Option<PyReadonlyArray1<'py, u32>>,
    earlier: Option<Bound<'py, Solution>>,
}

impl Settings<'_> {
    pub fn into_library(self) -> PyResult<inface::Settings> {
        let mut settings = inface::Settings::default();
        let methods = Method::ALL.iter().map(|&method| (method.name(), method));
        settings.method = choose("method", &self.method, methods)?;
        settings.gamma = self.gamma;
        settings.gap = self.gap;
        // A limit too long for a `Duration` is no limit.
        settings.time_limit = self
            .time_limit
            .and_then(|s| Duration::try_from_secs_f64(s).ok());
        settings.iteration_limit = self.iteration_limit;
        settings.threads = self.threads;
        settings.seed = self.seed;
        settings.schedule_by_clock = self.schedule_by_clock;
        settings.keep_multipliers = self.keep_multipliers;
        settings.draft = self.draft;
        let tightenings = [
            ("planar", Tightening::Planar(Faces::default())),
            ("clusters", Tightening::Clusters),
        ];
        settings.tighten = self
            .tighten
            .map(|name| choose("tighten", &name, tightenings))
            .transpose()?;
        settings.exact = self.exact;
        settings.start = self.start.map(|labels| labels.to_vec()).transpose()?;
        settings.warm_start = self
            .earlier
            .and_then(|earlier| earlier.get().0.multipliers.clone());
        Ok(settings)
    }
}
