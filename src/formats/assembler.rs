//! Turns the factors of any format into a [`Model`], keeping and finding their structure.

use std::collections::HashMap;
use std::rc::Rc;

use super::error::{Fault, Result, fault, refuse};
use super::structure;
use crate::{Model, ModelBuilder, ModelError, TableId, Term};

/// Label counts and default costs imply entries that a file does not spell out. Any file may
/// imply this many, and `ENTRIES_PER_BYTE` more for each of its bytes.
const FREE_ENTRIES: usize = 1 << 27;
const ENTRIES_PER_BYTE: usize = 64;

/// Terms on one pair of variables are summed into a table; from this size on, it is counted.
const LARGE_TABLE: usize = 1 << 10;

/// The variables of a factor, in the file's order. They exist and differ.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    arity: usize,
    variables: [usize; 2],
    /// The label counts, with 1 beyond the arity.
    shape: [usize; 2],
}

impl Scope {
    pub(super) fn variables(&self) -> &[usize] {
        &self.variables[..self.arity]
    }

    pub(super) fn shape(&self) -> &[usize] {
        &self.shape[..self.arity]
    }

    pub(super) fn size(&self) -> usize {
        self.shape[0].saturating_mul(self.shape[1])
    }

    /// Refuses a function whose label counts, `shape`, are not those of these variables.
    pub(super) fn check_shape(&self, shape: &[usize]) -> Result<()> {
        if shape != self.shape() {
            refuse!(
                "a function for label counts {shape:?} is used on variables {:?}, which have {:?}",
                self.variables(),
                self.shape()
            );
        }
        Ok(())
    }

    /// The table offset of the labels that `label` gives for each variable in turn.
    pub(super) fn offset(&self, mut label: impl FnMut(usize) -> Result<usize>) -> Result<usize> {
        self.variables().iter().zip(self.shape).try_fold(0, |offset, (&variable, count)| {
            match label(variable)? {
                label if label < count => Ok(offset * count + label),
                label => Err(ModelError::LabelOutOfRange { variable, label, count }.into()),
            }
        })
    }
}

/// Costs that several factors of one shape may use.
#[derive(Clone)]
pub(super) enum Function {
    /// For one variable or none.
    Listed(Rc<[f64]>),
    Pairwise(Term<'static>),
}

pub(super) struct Assembler {
    builder: ModelBuilder,
    label_counts: Vec<usize>,
    /// The stored tables, by a hash of their entries.
    tables: HashMap<u64, TableId>,
    /// For each pair of variables with a large table, whether all its terms so far are Potts.
    large_pairs: HashMap<[usize; 2], bool>,
    entries_left: usize,
}

impl Assembler {
    /// Variables with no costs yet, from a file of `bytes` bytes once decompressed.
    pub(super) fn new(label_counts: Vec<usize>, bytes: usize) -> Result<Self> {
        let mut assembler = Self {
            builder: ModelBuilder::new(),
            label_counts,
            tables: HashMap::new(),
            large_pairs: HashMap::new(),
            entries_left: bytes.saturating_mul(ENTRIES_PER_BYTE).saturating_add(FREE_ENTRIES),
        };
        assembler.spend(assembler.label_counts.iter().copied().fold(0, usize::saturating_add))?;
        let zeros = vec![0.0; assembler.label_counts.iter().copied().max().unwrap_or(0)];
        for &count in &assembler.label_counts {
            assembler.builder.add_variable(&zeros[..count])?;
        }
        Ok(assembler)
    }

    /// Reads the variables of factor number `factor` with `next`.
    pub(super) fn scope(
        &self,
        factor: usize,
        arity: usize,
        mut next: impl FnMut() -> Result<usize>,
    ) -> Result<Scope> {
        if arity > 2 {
            return Err(not_pairwise(factor, arity));
        }
        let mut scope = Scope { arity, variables: [0; 2], shape: [1; 2] };
        for axis in 0..arity {
            let (variable, count) = (next()?, self.label_counts.len());
            let Some(&labels) = self.label_counts.get(variable) else {
                refuse!("there is no variable {variable}: the model has {count}, numbered from 0");
            };
            (scope.variables[axis], scope.shape[axis]) = (variable, labels);
        }
        match *scope.variables() {
            [u, v] if u == v => refuse!("factor {factor} names variable {u} twice; make it unary"),
            _ => Ok(scope),
        }
    }

    /// Makes `costs` a table for `scope` with `default` in every entry.
    pub(super) fn fill(&self, scope: Scope, default: f64, costs: &mut Vec<f64>) -> Result<()> {
        self.check_entries(scope.size())?;
        costs.clear();
        costs.resize(scope.size(), default);
        Ok(())
    }

    /// Adds a table of the scope's size, with its last variable changing fastest.
    pub(super) fn add_table(&mut self, scope: Scope, costs: &[f64]) -> Result<()> {
        match *scope.variables() {
            [] => Ok(self.builder.add_constant(costs[0])?),
            [variable] => Ok(self.builder.add_unary(variable, costs)?),
            _ => {
                let term = self.term(scope, costs)?;
                self.add_term(scope, term)
            }
        }
    }

    /// Keeps a table like that of [`Assembler::add_table`], for any number of uses.
    pub(super) fn keep(&mut self, scope: Scope, costs: &[f64]) -> Result<Function> {
        if scope.arity == 2 {
            return Ok(Function::Pairwise(self.term(scope, costs)?));
        }
        self.spend(costs.len())?;
        Ok(Function::Listed(costs.into()))
    }

    /// Adds a function that was kept for a scope of the same shape.
    pub(super) fn add(&mut self, scope: Scope, function: &Function) -> Result<()> {
        match function {
            Function::Listed(costs) => self.add_table(scope, costs),
            Function::Pairwise(term) => self.add_term(scope, *term),
        }
    }

    /// Adds a term to a scope of two variables.
    pub(super) fn add_term(&mut self, scope: Scope, term: Term<'_>) -> Result<()> {
        let [u, v] = scope.variables;
        if scope.size() >= LARGE_TABLE {
            let potts = matches!(term, Term::Potts { .. });
            let earlier = self.large_pairs.insert([u.min(v), u.max(v)], potts);
            if earlier.is_some_and(|earlier_potts| !(earlier_potts && potts)) {
                self.spend(scope.size())?;
            }
        }
        Ok(self.builder.add_term(u, v, term)?)
    }

    pub(super) fn finish(self) -> Result<Model> {
        Ok(self.builder.build()?)
    }

    /// The most compact exact form of a table on two variables. Equal tables are stored once.
    pub(super) fn term(&mut self, scope: Scope, costs: &[f64]) -> Result<Term<'static>> {
        let [rows, columns] = scope.shape;
        if let Some(term) = structure::recognise(costs, columns) {
            return Ok(term);
        }
        let hash = hash(costs, columns);
        match self.tables.get(&hash) {
            Some(&table) if self.builder.holds(table, scope.shape, costs) => {
                Ok(Term::Shared(table))
            }
            _ => {
                self.spend(costs.len())?;
                let table = self.builder.share_table(rows, columns, costs)?;
                self.tables.insert(hash, table);
                Ok(Term::Shared(table))
            }
        }
    }

    fn check_entries(&self, entries: usize) -> Result<()> {
        if entries > self.entries_left {
            refuse!(
                "the label counts call for {entries} more costs, and a file of this size may \
                 imply only {}; check the label counts",
                self.entries_left
            );
        }
        Ok(())
    }

    fn spend(&mut self, entries: usize) -> Result<()> {
        self.check_entries(entries)?;
        self.entries_left -= entries;
        Ok(())
    }
}

pub(super) fn not_pairwise(factor: usize, arity: usize) -> Fault {
    fault!(
        "factor {factor} has arity {arity}, and only pairwise models (arity at most 2) are \
         supported; replace it with an auxiliary variable joined to each of its variables"
    )
}

/// Quick, not strong: a collision only costs a missed chance to share.
fn hash(costs: &[f64], columns: usize) -> u64 {
    costs.iter().fold(columns as u64, |hash, cost| {
        // The two halves of the product carry the high bits, where round numbers differ, down.
        let product = u128::from(hash ^ cost.to_bits()) * 0x9e37_79b9_7f4a_7c15;
        (product as u64 ^ (product >> 64) as u64).wrapping_add(1)
    })
}
