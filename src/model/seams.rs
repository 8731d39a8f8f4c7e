//! Grids whose pairwise costs are seam terms: two bytes an entry.

use crate::base::erased::Erase;
use crate::kernels::PENALTY_CODE;
use rayon::prelude::*;

use super::error::{check_costs, check_count};
use super::terms::{Kind, SPARE_CODES, is_symmetric};
use super::{Model, ModelError, TermRef, Terms, Topology};
use crate::base::array;
use crate::base::budget::Budget;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::peers::Peers;

/// Edges filled by one task.
const BATCH: usize = 4096;

impl Model {
    /// A photomontage model of at least one pixel. Pixel `p` has the labels, at least one, of
    /// `unary[label_start[p]..label_start[p + 1]]`.
    ///
    /// `fill(scratch, p, q, table)` writes the costs of neighbours `p < q`, with the label of `q` changing
    /// fastest. Whole numbers below 65535 and `penalty` take two bytes each; a table with any
    /// other cost is kept exactly, as a dense one. `None` if the budget is spent first.
    pub(crate) fn from_seams<Scratch: Default>(
        topology: Topology,
        label_start: Vec<usize>,
        unary: Vec<f64>,
        penalty: f64,
        budget: &Budget,
        fill: impl Fn(&mut Scratch, VariableId, VariableId, &mut [f64]) + Sync,
    ) -> Result<Option<Self>, ModelError> {
        let edge_count = match &topology {
            Topology::Grid(grid) => grid.edge_count(),
            Topology::List(ends) => ends.len(),
        };
        check_count(label_start.len() - 1, "variables")?;
        check_count(edge_count, "edges")?;
        check_costs(&unary)?;
        check_costs(&[penalty])?;
        let labels = |v: VariableId| label_start[v.index() + 1] - label_start[v.index()];
        let shape = |edge: usize| topology.ends(EdgeId::new(edge)).map(labels);
        let size = |edge: usize| shape(edge).iter().product::<usize>();

        let mut of_edge = vec![TermRef::default(); edge_count];
        let mut codes = array::zeroed((0..of_edge.len()).map(size).sum::<usize>() + SPARE_CODES);
        let (mut rest, mut offset, mut batches) = (&mut codes[..], 0, Vec::new());
        for (batch, terms) in of_edge.chunks_mut(BATCH).enumerate() {
            let edges = batch * BATCH..batch * BATCH + terms.len();
            let (own, others) = rest.split_at_mut(edges.clone().map(size).sum());
            let start = offset;
            (rest, offset) = (others, offset + own.len());
            batches.push((edges, terms, own, start));
        }
        let inexact: Vec<(usize, Vec<f64>)> = batches
            .into_par_iter()
            .erased()
            .filter(|_| !budget.is_spent())
            .flat_map_iter(|(edges, terms, codes, start)| {
                let (mut table, mut at, mut inexact) = (Vec::new(), 0, Vec::new());
                let mut scratch = Scratch::default();
                for (edge, term) in edges.zip(terms) {
                    let ([p, q], [rows, columns]) = (topology.ends(EdgeId::new(edge)), shape(edge));
                    table.resize(rows * columns, 0.0);
                    fill(&mut scratch, p, q, &mut table);
                    let own = &mut codes[at..at + table.len()];
                    if !encode(&table, penalty, own) {
                        inexact.push((edge, table.clone()));
                    }
                    *term = TermRef::new(Kind::Seam, start + at, is_symmetric(own, rows, columns));
                    at += table.len();
                }
                inexact
            })
            .collect();
        if budget.is_spent() {
            return Ok(None);
        }

        let forbids = penalty == f64::INFINITY && codes.contains(&PENALTY_CODE);
        let mut terms = Terms {
            codes: codes.into(),
            penalty,
            forbids,
            ..Terms::default()
        };
        for (edge, table) in inexact {
            check_costs(&table)?;
            of_edge[edge] = terms.push_dense(&table, shape(edge)[1]);
        }
        terms.of_edge = of_edge.into();
        Ok(Some(Self {
            label_start: label_start.into(),
            unary: unary.into(),
            constant: 0.0,
            topology,
            terms,
            factors: Default::default(),
            peers: Peers::ALONE,
            implicit: None,
        }))
    }
}

/// Returns whether the codes hold the costs exactly.
fn encode(costs: &[f64], penalty: f64, codes: &mut [u16]) -> bool {
    let mut exact = true;
    for (code, &cost) in codes.iter_mut().zip(costs) {
        *code = cost as u16;
        if *code == PENALTY_CODE || f64::from(*code) != cost {
            *code = PENALTY_CODE;
            exact &= cost == penalty;
        }
    }
    exact
}
