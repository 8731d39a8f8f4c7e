//! Tests of whole runs that need to see inside the library.

mod budget;
mod scaling;

use std::ops::ControlFlow;

use crate::solve::{self, Record};
use crate::{Model, Settings, Solution};

/// Solves on one thread, after `prepare` has run on that thread.
fn run_on_one_thread(
    model: &Model,
    settings: &Settings,
    prepare: impl FnOnce() + Send,
    mut at_iteration: impl FnMut() + Send,
) -> Solution {
    let run = || {
        prepare();
        let mut observer = |_: &mut Record<'_>| {
            at_iteration();
            ControlFlow::Continue(())
        };
        let ending = if settings.exact {
            crate::exact::run(model, settings, &mut observer, None, None)
        } else {
            let mut record = Record::new(model, settings, &mut observer, None).unwrap();
            let status = solve::run_stages(&mut record).unwrap();
            record.finish(status)
        };
        let (solution, _) = ending.unwrap();
        at_iteration();
        solution
    };
    crate::base::parallel::on_pool(1, run).unwrap()
}

fn random_costs(random: &mut fastrand::Rng, count: usize, below: u32) -> Vec<f64> {
    (0..count).map(|_| f64::from(random.u32(..below))).collect()
}
