//! Solves on another thread, while the caller's thread serves signals and the callback.
//!
//! Python runs signal handlers on its main thread only, and plotting libraries want that thread too.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

use inface::{Interrupt, Progress, SolveError};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{invalid, no_threads, out_of_memory};
use crate::memory::within_memory;
use crate::model::Model;
use crate::settings::Settings;
use crate::solution::Solution;
use crate::threads::on_pool;

const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// The fields of `inface.Progress`, in their order.
type Row = [f64; 7];

/// A row for the callback. The solver waits until the sender is dropped.
type Report = (Row, SyncSender<()>);

/// Returns the solution, its trace row after row, and the exception that stopped the run, if any.
#[pyfunction]
pub fn solve<'py>(
    py: Python<'py>,
    model: &Model,
    settings: Settings<'py>,
    callback: Option<Py<PyAny>>,
) -> PyResult<(Solution, Bound<'py, PyArray1<f64>>, Option<PyErr>)> {
    let mut settings = within_memory(0, || settings.into_library())?;
    let interrupt = Interrupt::default();
    settings.interrupt = Some(interrupt.clone());
    let mut trace = Vec::new();
    let (reports, inbox) = mpsc::sync_channel::<Report>(1);
    let rows = &mut trace;
    let reporting = callback.is_some();
    let observer = move |progress: &Progress| {
        rows.extend(row(progress));
        if reporting {
            let (returned, wait) = mpsc::sync_channel(1);
            reports.send((row(progress), returned)).ok();
            wait.recv().ok();
        }
        ControlFlow::Continue(())
    };
    let (result, raised) = py.detach(|| {
        std::thread::scope(|scope| {
            let work = || on_pool(1, || inface::solve_observed(&model.0, &settings, observer));
            let solver = std::thread::Builder::new().spawn_scoped(scope, work);
            let solver = solver.map_err(no_threads)?;
            let raised = serve(inbox, callback.as_ref(), &interrupt);
            let result = solver
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            PyResult::Ok((result, raised))
        })
    })?;
    let solution = result?.map_err(|error| match error {
        SolveError::Threads(cause) => no_threads(cause),
        fault @ SolveError::OutOfMemory { .. } => out_of_memory(fault),
        fault @ SolveError::CrossedBounds { .. } => PyRuntimeError::new_err(fault.to_string()),
        other => invalid(other),
    })?;
    Ok((Solution(solution), trace.into_pyarray(py), raised))
}

/// Lasts until the solver drops its observer, or Python raises an exception.
fn serve(
    inbox: Receiver<Report>,
    callback: Option<&Py<PyAny>>,
    interrupt: &Interrupt,
) -> Option<PyErr> {
    loop {
        let report = match inbox.recv_timeout(SIGNAL_PERIOD) {
            Err(RecvTimeoutError::Disconnected) => return None,
            received => received.ok(),
        };
        // A daemon thread may outlive the interpreter.
        let asked = Python::try_attach(|py| {
            py.check_signals()?;
            match (callback, &report) {
                (Some(callback), Some((row, _))) => callback.bind(py).call1((*row,))?.is_truthy(),
                _ => Ok(false),
            }
        });
        let asked = asked.unwrap_or(Ok(true));
        // Before `report` is dropped, which lets the solver go on.
        if !matches!(asked, Ok(false)) {
            interrupt.raise();
        }
        if let Err(raised) = asked {
            return Some(raised);
        }
    }
}

fn row(progress: &Progress) -> Row {
    [
        progress.seconds,
        progress.lower_bound,
        progress.lp_upper_bound.unwrap_or(f64::INFINITY),
        progress.energy.unwrap_or(f64::INFINITY),
        progress.active_share,
        progress.iterations as f64,
        progress.gamma.unwrap_or(f64::NAN),
    ]
}
