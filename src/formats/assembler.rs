//! Turns the factors of any format into a [`Model`], keeping and finding their structure.

use std::collections::HashMap;
use std::rc::Rc;

use super::budget::Budget;
use super::error::Result;
use super::listing::Listing;
use super::scope::Scope;
use super::structure;
use crate::model::MAX_COST;
use crate::{Factor, Model, ModelBuilder, TableId, Term};

/// Tuples on two variables are written out up to this size, which may reveal their structure.
const LARGEST_PAIR_TABLE: usize = 1 << 24;

/// The table of a larger factor is compared with later ones if it lists at most this many costs.
const LARGEST_COMPARED: usize = 1 << 12;

/// Costs that several factors of one shape may use.
#[derive(Clone)]
pub(super) enum Function {
    /// For one variable or none.
    Listed(Rc<[f64]>),
    Pairwise(Term<'static>),
    Larger(TableId),
}

/// The table of a larger factor, as the file gave it.
struct Seen {
    shape: Vec<usize>,
    listing: Listing,
    table: TableId,
}

pub(super) struct Assembler {
    builder: ModelBuilder,
    label_counts: Vec<usize>,
    /// The stored tables of two variables, by a hash of their entries.
    pair_tables: HashMap<u64, TableId>,
    larger_tables: HashMap<u64, Seen>,
    budget: Budget,
    /// Whether a finite energy was taken for infinity.
    saturated: bool,
}

impl Assembler {
    /// Variables with no costs yet.
    pub(super) fn new(label_counts: Vec<usize>, mut budget: Budget) -> Result<Self> {
        budget.spend(label_counts.iter().copied().fold(0, usize::saturating_add))?;
        let mut builder = ModelBuilder::new();
        let zeros = vec![0.0; label_counts.iter().copied().max().unwrap_or(0)];
        for &count in &label_counts {
            builder.add_variable(&zeros[..count])?;
        }
        Ok(Self {
            builder,
            label_counts,
            pair_tables: HashMap::new(),
            larger_tables: HashMap::new(),
            budget,
            saturated: false,
        })
    }

    /// As many variables of two labels as a file claims.
    pub(super) fn binary(count: usize, mut budget: Budget) -> Result<Self> {
        budget.spend_on_variables(count)?;
        Self::new(vec![2; count], budget)
    }

    pub(super) fn label_counts(&self) -> &[usize] {
        &self.label_counts
    }

    pub(super) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Adds costs that fit the scope. It may change `listing`.
    pub(super) fn add_listing(&mut self, scope: Scope<'_>, listing: &mut Listing) -> Result<()> {
        if scope.arity() >= 2 {
            let function = self.keep(scope, listing)?;
            return self.add(scope, &function);
        }
        self.prepare(scope, listing)?;
        self.add_listed(scope, &listing.costs)
    }

    /// Keeps costs like those of [`Assembler::add_listing`], for any number of uses.
    pub(super) fn keep(&mut self, scope: Scope<'_>, listing: &mut Listing) -> Result<Function> {
        self.prepare(scope, listing)?;
        Ok(match *scope.shape {
            [] | [_] => {
                self.budget.spend(listing.costs.len())?;
                Function::Listed(listing.costs[..].into())
            }
            [rows, columns] if listing.default.is_none() => {
                Function::Pairwise(self.term([rows, columns], &listing.costs)?)
            }
            _ => Function::Larger(self.larger_table(scope.shape, listing)?),
        })
    }

    /// Adds a function that was kept for a scope of the same shape.
    pub(super) fn add(&mut self, scope: Scope<'_>, function: &Function) -> Result<()> {
        match *function {
            Function::Listed(ref costs) => self.add_listed(scope, costs),
            Function::Pairwise(term) => self.add_term(scope, term),
            Function::Larger(table) => Ok(self
                .builder
                .add_factor(scope.variables, Factor::Shared(table))?),
        }
    }

    /// Adds a term to a scope of two variables.
    pub(super) fn add_term(&mut self, scope: Scope<'_>, mut term: Term<'_>) -> Result<()> {
        let &[u, v] = scope.variables else {
            unreachable!("a term has two variables")
        };
        if let Term::Potts { same, different } = &mut term {
            self.saturate([same, different]);
        }
        Ok(self.builder.add_term(u, v, term)?)
    }

    pub(super) fn finish(self, notes: &mut Vec<String>) -> Result<Model> {
        if self.saturated {
            notes.push(format!(
                "energies above {MAX_COST:e} are taken as forbidden"
            ));
        }
        Ok(self.builder.build()?)
    }

    fn add_listed(&mut self, scope: Scope<'_>, costs: &[f64]) -> Result<()> {
        Ok(match *scope.variables {
            [variable] => self.builder.add_unary(variable, costs),
            _ => self.builder.add_constant(costs[0]),
        }?)
    }

    /// Brings a listing into the form in which it is stored.
    fn prepare(&mut self, scope: Scope<'_>, listing: &mut Listing) -> Result<()> {
        self.saturate(listing.costs.iter_mut().chain(&mut listing.default));
        if listing.default.is_none() {
            return Ok(());
        }
        let is_written_out = match scope.arity() {
            0 | 1 => true,
            2 => {
                scope.size() <= LARGEST_PAIR_TABLE
                    && self
                        .builder
                        .may_write_out_pair(scope.size(), listing.costs.len())
            }
            _ => false,
        };
        if is_written_out {
            self.budget.check(scope.size())?;
            listing.make_dense(scope);
        }
        Ok(())
    }

    /// Programs that cannot write infinity write a number like 1e300, or the largest float.
    fn saturate<'a>(&mut self, energies: impl IntoIterator<Item = &'a mut f64>) {
        energies
            .into_iter()
            .filter(|energy| **energy > MAX_COST)
            .for_each(|energy| {
                self.saturated |= energy.is_finite();
                *energy = f64::INFINITY;
            });
    }

    /// The most compact exact form of a table on two variables. Equal tables are stored once.
    fn term(&mut self, shape: [usize; 2], costs: &[f64]) -> Result<Term<'static>> {
        let [rows, columns] = shape;
        if let Some(term) = structure::recognise(costs, columns) {
            return Ok(term);
        }
        let hash = hash(costs.iter().map(|cost| cost.to_bits()), columns as u64);
        match self.pair_tables.get(&hash) {
            Some(&table) if self.builder.holds(table, shape, costs) => Ok(Term::Shared(table)),
            _ => {
                self.budget.spend(costs.len())?;
                let table = self.builder.share_table(rows, columns, costs)?;
                self.pair_tables.insert(hash, table);
                Ok(Term::Shared(table))
            }
        }
    }

    fn larger_table(&mut self, shape: &[usize], listing: &Listing) -> Result<TableId> {
        let words = shape.iter().map(|&labels| labels as u64);
        let words = words.chain(listing.labels.iter().copied().map(u64::from));
        let hash = hash(words.chain(listing.values().map(f64::to_bits)), 0);
        let is_equal = |seen: &&Seen| seen.shape == shape && seen.listing == *listing;
        if let Some(seen) = self.larger_tables.get(&hash).filter(is_equal) {
            return Ok(seen.table);
        }
        self.budget
            .spend(listing.costs.len() + listing.labels.len() / 2)?;
        let table = self.builder.share_factor(shape, listing.as_factor())?;
        if listing.costs.len() <= LARGEST_COMPARED {
            let seen = Seen {
                shape: shape.to_vec(),
                listing: listing.clone(),
                table,
            };
            self.larger_tables.insert(hash, seen);
        }
        Ok(table)
    }
}

/// Quick, not strong: a collision only costs a missed chance to share.
fn hash(words: impl Iterator<Item = u64>, seed: u64) -> u64 {
    words.fold(seed, |hash, word| {
        // The two halves of the product carry the high bits, where round numbers differ, down.
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product as u64 ^ (product >> 64) as u64).wrapping_add(1)
    })
}
