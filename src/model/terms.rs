//! Where each edge's costs are stored.

use crate::kernels::{Costs, Floors, Table, append_digest, prefetch};

use crate::base::array::{self, Array};
use crate::base::ids::EdgeId;

/// Dense tables with at least this many entries are followed by their digest if they have
/// one, and else by their [`Floors`].
pub(super) const FLOORS_FROM: usize = 200;

/// Kernels read whole vectors of codes, so this many spare ones end the pool.
pub(super) const SPARE_CODES: usize = 8;

/// The form of a term, and what its offset points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Entries in the pool, then a digest or floors if the table is large.
    Dense,
    /// Entries in the codes.
    Seam,
    /// `same, different` in the pool.
    Potts,
    /// `weight, cap` in the pool.
    Linear,
    /// `weight, cap` in the pool.
    Quadratic,
    /// Nothing: another rank has the edge's costs. No file holds this kind.
    Idle,
}

/// A term in 64 bits: its kind (3), whether it is symmetric (1), whether its rows belong to the
/// edge's higher variable (1), whether it has a digest (1), and its offset. Edges that share a table hold the same offset.
///
/// `.mrf` files hold these bits, the pool with its floors, and the codes as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct TermRef(u64);

impl TermRef {
    const SYMMETRIC: u64 = 8;
    const REVERSED: u64 = 16;
    const DIGESTED: u64 = 32;
    const OFFSET_SHIFT: u32 = 8;

    pub(super) fn new(kind: Kind, offset: usize, symmetric: bool) -> Self {
        let symmetric = if symmetric { Self::SYMMETRIC } else { 0 };
        Self((offset as u64) << Self::OFFSET_SHIFT | symmetric | kind as u64)
    }

    /// The same costs with the ends exchanged.
    #[inline(always)]
    pub(crate) fn reversed_if(self, reverse: bool) -> Self {
        Self(self.0 ^ if reverse { Self::REVERSED } else { 0 })
    }

    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        match self.0 & 7 {
            0 => Kind::Dense,
            1 => Kind::Seam,
            2 => Kind::Potts,
            3 => Kind::Linear,
            4 => Kind::Quadratic,
            _ => Kind::Idle,
        }
    }

    #[inline(always)]
    pub(crate) fn offset(self) -> usize {
        (self.0 >> Self::OFFSET_SHIFT) as usize
    }

    /// Whether the rows may stand in for the columns; `None` if these bits are no term at all.
    #[cfg(feature = "formats")]
    pub(super) fn checked_symmetry(self) -> Option<bool> {
        let symmetric = self.0 & Self::SYMMETRIC != 0;
        let rebuilt = Self::new(self.kind(), self.offset(), symmetric);
        let free = Self::REVERSED
            | if self.kind() == Kind::Dense {
                Self::DIGESTED
            } else {
                0
            };
        (rebuilt.0 == self.0 & !free && self.kind() != Kind::Idle).then_some(symmetric)
    }

    #[inline(always)]
    pub(super) fn digested(self) -> bool {
        self.0 & Self::DIGESTED != 0
    }

    pub(super) fn is_symmetric(self) -> bool {
        self.0 & Self::SYMMETRIC != 0
    }

    /// A symmetric table is always read along its rows, which is the fast way.
    #[inline(always)]
    pub(super) fn transposed(self) -> bool {
        self.0 & (Self::SYMMETRIC | Self::REVERSED) == Self::REVERSED
    }
}

/// The pairwise costs of a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    pub(super) of_edge: Array<TermRef>,
    pub(super) pool: Array<f64>,
    pub(super) codes: Array<u16>,
    /// The cost of `PENALTY_CODE`.
    pub(super) penalty: f64,
    /// Whether any pairwise cost may be infinite.
    pub(super) forbids: bool,
}

impl Terms {
    pub(super) fn len(&self) -> usize {
        self.of_edge.len()
    }

    pub(crate) fn forbids(&self) -> bool {
        self.forbids
    }

    /// Whether a cost is what a montage pays for a photograph that is absent.
    pub(crate) fn is_penalty(&self, cost: f64) -> bool {
        !self.codes.is_empty() && cost == self.penalty
    }

    #[inline(always)]
    pub(crate) fn of(&self, edge: EdgeId) -> TermRef {
        self.of_edge[edge.index()]
    }

    /// Asks for the start of a term's costs ahead of their use.
    #[inline(always)]
    pub(crate) fn prefetch(&self, term: TermRef) {
        if term.kind() == Kind::Seam {
            prefetch(&self.codes, term.offset());
            prefetch(&self.codes, term.offset() + 32);
        } else {
            prefetch(&self.pool, term.offset());
        }
    }

    /// Asks for what a message through a dense term of so many `entries` reads first.
    #[inline(always)]
    pub(crate) fn prefetch_message(&self, term: TermRef, entries: usize) {
        let at = term.offset() + if entries >= FLOORS_FROM { entries } else { 0 };
        (0..4).for_each(|line| prefetch(&self.pool, at + 8 * line));
    }

    /// [`Terms::prefetch`] for the edge of this index, if there is one.
    #[inline(always)]
    pub(crate) fn prefetch_edge(&self, index: usize) {
        if let Some(&term) = self.of_edge.get(index) {
            self.prefetch(term);
        }
    }

    /// The view from an end with `inputs` labels; `from_higher` if that is the higher variable.
    #[inline(always)]
    pub(crate) fn table(
        &self,
        term: TermRef,
        inputs: usize,
        outputs: usize,
        from_higher: bool,
    ) -> Table<'_> {
        let (at, transposed) = (term.offset(), term.reversed_if(from_higher).transposed());
        let costs = match term.kind() {
            Kind::Seam => Costs::Coded {
                codes: &self.codes[at..],
                penalty: self.penalty,
            },
            Kind::Dense if term.digested() => {
                let (entries, digest) = self.pool[at..].split_at(inputs * outputs);
                Costs::Digested { entries, digest }
            }
            Kind::Dense => {
                let (entries, rest) = self.pool[at..].split_at(inputs * outputs);
                let floors = (entries.len() >= FLOORS_FROM).then(|| {
                    let rows = if transposed { outputs } else { inputs };
                    let (rows, columns) = rest[..inputs + outputs].split_at(rows);
                    Floors { rows, columns }
                });
                Costs::Dense { entries, floors }
            }
            Kind::Potts => Costs::Potts {
                same: self.pool[at],
                different: self.pool[at + 1],
            },
            Kind::Linear => Costs::Linear {
                weight: self.pool[at],
                cap: self.pool[at + 1],
            },
            Kind::Quadratic => Costs::Quadratic {
                weight: self.pool[at],
                cap: self.pool[at + 1],
            },
            Kind::Idle => Costs::Potts {
                same: 0.0,
                different: 0.0,
            },
        };
        Table {
            costs,
            inputs,
            outputs,
            transposed,
        }
    }

    /// Stores checked entries, `columns` to a row.
    pub(super) fn push_dense(&mut self, entries: &[f64], columns: usize) -> TermRef {
        let rows = entries.len() / columns;
        let mut term = TermRef::new(
            Kind::Dense,
            self.pool.len(),
            is_symmetric(entries, rows, columns),
        );
        self.forbids |= entries.contains(&f64::INFINITY);
        self.pool.edit(|pool| {
            array::reserve(pool, 2 * entries.len() + rows + columns + 8);
            pool.extend_from_slice(entries);
            if entries.len() >= FLOORS_FROM && append_digest(entries, columns, pool) {
                term.0 |= TermRef::DIGESTED;
            } else if entries.len() >= FLOORS_FROM {
                let at = pool.len();
                pool.resize(at + rows + columns, f64::INFINITY);
                let (row_floors, column_floors) = pool[at..].split_at_mut(rows);
                find_floors(entries, row_floors, column_floors);
            }
        });
        term
    }

    /// Stores a term of two checked parameters, sharing them with the term before if it can.
    pub(super) fn push_parameters(&mut self, kind: Kind, parameters: [f64; 2]) -> TermRef {
        self.forbids |= parameters.contains(&f64::INFINITY);
        if !self.pool.ends_with(&parameters) {
            self.pool.edit(|pool| pool.extend(parameters));
        }
        TermRef::new(kind, self.pool.len() - 2, true)
    }
}

pub(super) fn is_symmetric<T: PartialEq>(entries: &[T], rows: usize, columns: usize) -> bool {
    rows == columns
        && (0..rows).all(|a| (0..a).all(|b| entries[a * columns + b] == entries[b * columns + a]))
}

/// Takes each row's minimum, then each column's minimum of what is left. `columns` starts infinite.
pub(super) fn find_floors(entries: &[f64], rows: &mut [f64], columns: &mut [f64]) {
    let finite = |floor: f64| if floor.is_finite() { floor } else { 0.0 };
    for (row, floor) in entries.chunks_exact(columns.len()).zip(rows) {
        *floor = finite(row.iter().copied().fold(f64::INFINITY, f64::min));
        for (column, &entry) in columns.iter_mut().zip(row) {
            *column = column.min(entry - *floor);
        }
    }
    columns.iter_mut().for_each(|floor| *floor = finite(*floor));
}
