//! An order of the variables in which message passing can use several threads.

use std::ops::Range;

use crate::base::ids::VariableId;
use crate::model::{Adjacency, Model};
use crate::subproblem::Work;

struct Parameters {
    /// The work of one run in a pass. Longer runs keep more of the model's own order, which carries
    /// information further in a pass; shorter ones leave more to do side by side.
    run_work: Work,
    /// With fewer runs to a stage, reordering gains nothing.
    runs_per_stage: usize,
}

const PARAMETERS: Parameters = Parameters {
    run_work: 3000,
    runs_per_stage: 4,
};

/// Stages, one after the other, of runs of variables. No edge joins two runs of one stage.
pub(super) struct Order {
    pub(super) variables: Vec<VariableId>,
    /// Ranges of `variables`.
    pub(super) stages: Vec<Vec<Range<usize>>>,
}

impl Order {
    pub(super) fn natural(model: &Model) -> Self {
        let all = std::iter::once(0..model.variable_count()).collect();
        Self {
            variables: model.variables().collect(),
            stages: vec![all],
        }
    }

    /// Cuts the model's order into runs and colours them greedily.
    pub(super) fn coloured(model: &Model, adjacency: &Adjacency) -> Self {
        let (mut runs, mut run_of) = (Vec::new(), Vec::with_capacity(model.variable_count()));
        let (mut first, mut work) = (0, 0);
        for v in model.variables() {
            let efforts = adjacency
                .around(v)
                .map(|(w, edge)| model.table(edge, v, w).effort());
            work += efforts.sum::<Work>() / 2;
            run_of.push(runs.len());
            if work >= PARAMETERS.run_work || run_of.len() == model.variable_count() {
                runs.push(first..run_of.len());
                (first, work) = (run_of.len(), 0);
            }
        }
        let (mut stage_of, mut stages) = (Vec::<usize>::new(), Vec::<Vec<Range<usize>>>::new());
        let mut barred_for = Vec::new();
        for (run, variables) in runs.iter().enumerate() {
            let neighbours = variables
                .clone()
                .flat_map(|v| adjacency.around(VariableId::new(v)));
            for earlier in neighbours
                .map(|(w, _)| run_of[w.index()])
                .filter(|&other| other < run)
            {
                barred_for[stage_of[earlier]] = run;
            }
            let stage = barred_for
                .iter()
                .position(|&barred| barred != run)
                .unwrap_or(stages.len());
            if stage == stages.len() {
                stages.push(Vec::new());
                barred_for.push(usize::MAX);
            }
            stages[stage].push(variables.clone());
            stage_of.push(stage);
        }
        if runs.len() < PARAMETERS.runs_per_stage * stages.len() {
            return Self::natural(model);
        }
        let mut variables = Vec::with_capacity(model.variable_count());
        for run in stages.iter_mut().flatten() {
            let first = variables.len();
            variables.extend(run.clone().map(VariableId::new));
            *run = first..variables.len();
        }
        Self { variables, stages }
    }
}
