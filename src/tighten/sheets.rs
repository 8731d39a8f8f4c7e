//! Glues cycles along their edges into *sheets*, in which no edge lies on more than two cycles.
//!
//! The cycles are then the faces of a surface, so no embedding has to be found. Where it is a part
//! of the plane, the sheet's atoms are exactly the cuts of its graph.

use std::collections::{BTreeMap, HashSet};

use crate::subproblem::{BuiltIn, BuiltIns, Faces};

/// A larger sheet is a tighter constraint, but Frank-Wolfe needs more atoms for it.
const MOST_CYCLES: usize = 64;

#[derive(Default)]
struct Sheet {
    cycles: usize,
    /// For each cut variable, the cycles that it lies on.
    checks: BTreeMap<usize, (u32, Option<u32>)>,
    swallowed_by: Option<usize>,
}

impl Sheet {
    fn fits(&self, other: &Self) -> bool {
        let room = |(variable, theirs): (&usize, &(u32, Option<u32>))| {
            self.checks
                .get(variable)
                .is_none_or(|own| own.1.is_none() && theirs.1.is_none())
        };
        self.cycles + other.cycles <= MOST_CYCLES && other.checks.iter().all(room)
    }

    fn swallow(&mut self, other: Self) {
        let shift = self.cycles as u32;
        for (variable, (first, second)) in other.checks {
            let entry = self
                .checks
                .entry(variable)
                .and_modify(|own| own.1 = Some(first + shift));
            entry.or_insert((first + shift, second.map(|second| second + shift)));
        }
        self.cycles += other.cycles;
    }
}

/// Every sheet so far, by a number that is never used again.
pub(crate) struct Sheets {
    faces: Faces,
    sheets: Vec<Sheet>,
    /// The checks of the sheets that no other has swallowed.
    arena: BuiltIns,
    known: HashSet<Vec<usize>>,
    /// For each variable, sheets that had it when they were made.
    sheets_at: Vec<Vec<usize>>,
}

impl Sheets {
    pub(crate) fn new(variables: usize, faces: Faces) -> Self {
        let sheets_at = vec![Vec::new(); variables];
        Self {
            faces,
            sheets: Vec::new(),
            arena: BuiltIns::default(),
            known: HashSet::new(),
            sheets_at,
        }
    }

    /// Whether a cycle, as its cut variables in ascending order, is in a sheet.
    pub(crate) fn knows(&self, cycle: &[usize]) -> bool {
        self.known.contains(cycle)
    }

    /// Makes a sheet of each new cycle, which swallows the neighbouring sheets that fit.
    pub(crate) fn add(&mut self, cycles: Vec<Vec<usize>>) {
        for cycle in cycles {
            let id = self.sheets.len();
            let checks = cycle
                .iter()
                .map(|&variable| (variable, (0, None)))
                .collect();
            let mut sheet = Sheet {
                cycles: 1,
                checks,
                ..Sheet::default()
            };
            let near = cycle.iter().flat_map(|&variable| &self.sheets_at[variable]);
            let mut near: Vec<usize> = near.map(|&old| self.heir(old)).collect();
            near.sort_unstable();
            near.dedup();
            for other in near {
                if sheet.fits(&self.sheets[other]) {
                    let gone = Sheet {
                        swallowed_by: Some(id),
                        ..Sheet::default()
                    };
                    sheet.swallow(std::mem::replace(&mut self.sheets[other], gone));
                }
            }
            cycle
                .iter()
                .for_each(|&variable| self.sheets_at[variable].push(id));
            self.known.insert(cycle);
            self.sheets.push(sheet);
        }
        self.arena.clear();
        for sheet in self.sheets.iter().filter(|sheet| sheet.cycles > 0) {
            let none = sheet.cycles as u32;
            let checks: Vec<_> = sheet
                .checks
                .values()
                .map(|&(a, b)| [a, b.unwrap_or(none)])
                .collect();
            let variables: Vec<_> = sheet.checks.keys().copied().collect();
            self.arena
                .push_parities(&variables, &checks, &vec![false; sheet.cycles], self.faces);
        }
    }

    /// The sheet that now holds the cycles of sheet `id`.
    pub(crate) fn heir(&self, id: usize) -> usize {
        let heirs = std::iter::successors(Some(id), |&id| self.sheets[id].swallowed_by);
        heirs.last().unwrap_or(id)
    }

    /// The sheets that no other has swallowed, by ascending number.
    pub(crate) fn subproblems(&self) -> impl Iterator<Item = (usize, BuiltIn<'_>)> {
        (0..self.sheets.len())
            .filter(|&id| self.sheets[id].cycles > 0)
            .zip(self.arena.iter())
    }
}
