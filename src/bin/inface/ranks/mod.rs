//! This process as one of several that `mpirun` started. Rank 0 does the talking.

#[cfg(feature = "mpi")]
mod mpi;
mod traffic;

use std::fmt::Display;
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};

use inface::distributed::{self, Link};
pub use traffic::Traffic;

use crate::{Fallible, console};

static LINK: OnceLock<Arc<dyn Link>> = OnceLock::new();

/// Where launchers tell a process the number of ranks.
const SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

/// An error that every rank has.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Agreed(pub String);

/// The way to the other ranks, if there are any.
pub fn link() -> Option<&'static Arc<dyn Link>> {
    LINK.get()
}

pub fn is_first() -> bool {
    link().is_none_or(|link| link.rank() == 0)
}

/// Fails on all ranks if it does on one. All must call this together.
pub fn agree<T>(own: Result<T, impl Display>) -> Result<T, Agreed> {
    match link() {
        Some(link) => distributed::agree(&**link, own),
        None => own.map_err(|error| error.to_string()),
    }
    .map_err(Agreed)
}

/// Runs the program, with MPI if a launcher started it, and reports its error.
pub fn run(program: impl FnOnce() -> Fallible<ExitCode>) -> ExitCode {
    let report = || {
        program().unwrap_or_else(|error| {
            let message = console::printable(&error.to_string());
            if let Some(link) = link().filter(|_| !error.is::<Agreed>()) {
                // The others are waiting for this rank; the launcher ends them.
                console::alert(&format!("error: on rank {}: {message}", link.rank()));
                std::process::exit(1);
            }
            console::note(&format!("error: {message}"));
            ExitCode::FAILURE
        })
    };
    let several = |name| std::env::var(name).is_ok_and(|size| size != "1");
    let launched = SIZE_VARIABLES.into_iter().any(several);
    #[cfg(feature = "mpi")]
    if launched || std::env::var_os("PMIX_RANK").is_some() {
        return mpi::within(report);
    }
    if launched {
        console::note("warning: built without the feature `mpi`, so each rank does the whole job");
    }
    report()
}

/// Ranks that may run on the same cores divide them.
pub fn threads_each() -> usize {
    let Some(link) = link() else { return 0 };
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let (machine, status) = (read("/proc/sys/kernel/hostname"), read("/proc/self/status"));
    let cores = status
        .lines()
        .find(|line| line.starts_with("Cpus_allowed:"))
        .unwrap_or_default();
    let place = crc32fast::hash((machine + cores).as_bytes()).to_le_bytes();
    let sharing = link
        .gather(&place)
        .chunks(place.len())
        .filter(|&other| other == place)
        .count();
    (std::thread::available_parallelism().map_or(1, usize::from) / sharing).max(1)
}
