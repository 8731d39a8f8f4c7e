//! Models that hold no tables: grids whose seam costs are computed when they are needed.
//!
//! Such a model has a size, labels and energies. For anything else, ask for [`Model::tables`]. Only the
//! code that works on seam costs themselves needs [`Model::implicit`].

mod charges;
#[cfg(feature = "formats")]
mod coded;
mod numbering;
mod occupied;
#[cfg(feature = "formats")]
mod part;
mod spans;
mod tabulated;
mod tile;
mod words;

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

pub(crate) use self::charges::{Charge, charges, total};
#[cfg(feature = "formats")]
pub(crate) use self::coded::CodedParts;
pub(crate) use self::spans::{Span, Spans, merge};
pub(crate) use self::tabulated::Tabulated;
pub(crate) use self::tile::{Direction, Reduced, SeamCosts, Tile};
use crate::base::array;
use crate::base::budget::Budget;
use crate::base::ids::VariableId;
use crate::model::Model;
use crate::model::error::ModelError;
use crate::model::topology::{Grid, Topology};

/// The columns whose tables are computed together.
const TILE_WIDTH: usize = 128;

pub(crate) struct Implicit {
    /// A pixel's label `k` stands for its `k`-th here, and is forbidden unless the costs allow it.
    /// A void pixel has one label.
    pub(crate) present: Spans,
    /// Symmetric whole numbers below 65535, with no unary costs. They allow each pixel that is not
    /// void some of its labels.
    pub(crate) costs: Box<dyn SeamCosts>,
    /// If these are one rank's rows of a larger model.
    whole: Option<Whole>,
    explicit: OnceLock<Model>,
}

/// The model that a part belongs to.
struct Whole {
    implicit: Arc<Implicit>,
    /// Makes the tables of the part's rows into a part of the whole's.
    cut_out: Box<dyn Fn(Model) -> Model + Send + Sync + RefUnwindSafe>,
}

impl fmt::Debug for Implicit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "seam costs on {:?} pixels", self.present.size())
    }
}

impl Model {
    /// The arguments are those of [`Implicit`]. A grid that wraps has at least three columns.
    /// Readers refuse a size beyond [`Grid::fits_spans`] before they make its spans.
    #[cfg(any(test, feature = "formats", feature = "montage"))]
    pub(crate) fn implicit_from(
        present: Spans,
        costs: Box<dyn SeamCosts>,
    ) -> Result<Self, ModelError> {
        let implicit = Implicit::new(present, costs, None);
        if !implicit.grid().fits_spans() {
            return Err(ModelError::TooLarge { what: "variables" });
        }
        Ok(Self::standing_for(implicit))
    }

    #[cfg(any(test, feature = "formats", feature = "montage"))]
    fn standing_for(implicit: Implicit) -> Self {
        Self {
            label_start: array::Array::default(),
            unary: array::Array::default(),
            constant: 0.0,
            topology: Topology::Grid(implicit.grid()),
            terms: crate::model::Terms::default(),
            factors: crate::model::Factors::default(),
            peers: crate::base::peers::Peers::ALONE,
            implicit: Some(Arc::new(implicit)),
        }
    }

    pub(crate) fn implicit(&self) -> Option<&Implicit> {
        self.implicit.as_deref()
    }

    pub(crate) fn has_tables(&self) -> bool {
        self.implicit.is_none()
    }

    /// The cause, for the user, if the model cannot have tables. All ranks get the same answer.
    pub(crate) fn why_no_tables(&self) -> Option<&'static str> {
        self.implicit()?.why_no_tables()
    }

    /// [`Self::explicit`], or else [`Self::why_no_tables`].
    pub(crate) fn tables(&self) -> Result<&Self, &'static str> {
        self.why_no_tables()
            .map_or_else(|| Ok(self.explicit()), Err)
    }

    /// The same model with its tables, which are built on the first call. Call it outside parallel
    /// loops, and only if it can have them.
    pub(crate) fn explicit(&self) -> &Self {
        self.explicit_within(&Budget::UNLIMITED).expect("no limit")
    }

    /// The same, or `None` if the budget is spent before the tables are complete.
    pub(crate) fn explicit_within(&self, budget: &Budget) -> Option<&Self> {
        let Some(implicit) = self.implicit() else {
            return Some(self);
        };
        if let Some(explicit) = implicit.explicit.get() {
            return Some(explicit);
        }
        let tables = implicit.tabulate_within(budget)?;
        Some(implicit.explicit.get_or_init(|| match &implicit.whole {
            Some(whole) => (whole.cut_out)(tables),
            None => tables,
        }))
    }
}

impl Implicit {
    #[cfg(any(test, feature = "formats", feature = "montage"))]
    fn new(present: Spans, costs: Box<dyn SeamCosts>, whole: Option<Whole>) -> Self {
        Self {
            present,
            costs,
            whole,
            explicit: OnceLock::new(),
        }
    }

    /// The model of all ranks' rows.
    pub(crate) fn whole(&self) -> &Self {
        self.whole.as_ref().map_or(self, |whole| &whole.implicit)
    }

    fn why_no_tables(&self) -> Option<&'static str> {
        if !self.whole().grid().fits_ids(self.costs.wraps()) {
            return Some("a canvas of more than 2^30 pixels is too large for cost tables");
        }
        // Ranks are cut along the edges of a plain grid.
        (self.whole.is_some() && self.costs.wraps())
            .then_some("on several ranks, a montage that wraps has no cost tables")
    }

    pub(crate) fn grid(&self) -> Grid {
        let [width, height] = self.present.size();
        Grid { width, height }
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.grid().edge_count()
            + if self.costs.wraps() {
                self.grid().height
            } else {
                0
            }
    }

    pub(super) fn label_count(&self, variable: usize) -> usize {
        let width = self.grid().width;
        self.present
            .at(variable % width, variable / width)
            .count()
            .max(1)
    }

    pub(super) fn energy(&self, labels: &[u32]) -> Result<f64, ModelError> {
        self.present.check(labels)?;
        let labelling = self.present.chosen(labels);
        let is_allowed = self.costs.allowed().narrowed(&labelling) == labelling;
        let mut charges = charges(&*self.costs, &labelling);
        // A borrowed row is paid for by its owner.
        let own_rows = self.whole().costs.territory().own().len();
        charges.retain(|charge| (charge.y as usize) < own_rows);
        Ok(if is_allowed {
            total(&charges)
        } else {
            f64::INFINITY
        })
    }

    fn topology(&self) -> Topology {
        if !self.costs.wraps() {
            return Topology::Grid(self.grid());
        }
        let mut ends = array::with_capacity(self.edge_count());
        ends.extend(self.grid().wrapped_edges());
        Topology::List(ends.into())
    }

    #[cfg(feature = "formats")]
    pub(super) fn tabulate(&self) -> Model {
        self.tabulate_within(&Budget::UNLIMITED).expect("no limit")
    }

    fn tabulate_within(&self, budget: &Budget) -> Option<Model> {
        assert!(
            self.grid().fits_ids(self.costs.wraps()),
            "the canvas is too large for cost tables"
        );
        let Grid { width, height } = self.grid();
        let mut label_start = array::with_capacity(width * height + 1);
        // What each label stands for; nothing at a void pixel.
        let mut names: Vec<Option<u16>> = Vec::new();
        for y in 0..height {
            if budget.is_spent() {
                return None;
            }
            for (columns, count) in self.present.counts(y) {
                let own: Vec<_> = self.present.at(columns.start, y).map(Some).collect();
                for _ in columns {
                    label_start.push(names.len());
                    names.extend_from_slice(if count == 0 { &[None] } else { &own });
                }
            }
        }
        label_start.push(names.len());
        let names_at = |v: usize| &names[label_start[v]..label_start[v + 1]];

        let mut unary = array::zeroed::<f64>(names.len());
        let allowed = self.costs.allowed();
        for y in (0..height).filter(|&y| allowed.row(y) != self.present.row(y)) {
            for (x, v) in (y * width..).take(width).enumerate() {
                for (cost, name) in unary[label_start[v]..].iter_mut().zip(names_at(v)) {
                    if name.is_some_and(|name| allowed.meeting(y, name, &(x..x + 1)).is_empty()) {
                        *cost = f64::INFINITY;
                    }
                }
            }
        }

        let fill = |tile: &mut Tile, p: VariableId, q: VariableId, table: &mut [f64]| {
            let (p, q) = (p.index(), q.index());
            let direction = if q - p == width {
                Direction::Down
            } else {
                Direction::Right
            };
            let owner = if direction == Direction::Right && q - p > 1 {
                q
            } else {
                p
            };
            let (x, y) = (owner % width, owner / width);
            if !(tile.columns.contains(&x) && tile.rows.contains(&y)) {
                let columns = x..width.min(x + TILE_WIDTH);
                let mut labels = vec![0];
                labels.extend(self.present.at(0, y).filter(|_| self.costs.wraps()));
                self.present
                    .labels_in(x..columns.end + 1, y..y + 2, &mut labels);
                tile.select(columns, y..y + 1, &labels);
                self.costs.fill(tile);
            }
            let place = tile.place(x, y);
            for (a, row) in names_at(p)
                .iter()
                .zip(table.chunks_exact_mut(names_at(q).len()))
            {
                for (b, cost) in names_at(q).iter().zip(row) {
                    let slots = a.zip(*b).map(|(a, b)| [tile.slot(a), tile.slot(b)]);
                    *cost = slots.map_or(0.0, |slots| tile.cost(direction, slots, place).into());
                }
            }
        };
        Model::from_seams(
            self.topology(),
            label_start.clone(),
            unary,
            UNUSED_PENALTY,
            budget,
            fill,
        )
        .expect("the sizes were checked, and the costs are small whole numbers")
    }
}

/// No cost is a penalty. This is the one that version 1 of `.mrf` holds for a montage.
const UNUSED_PENALTY: f64 = 100_000.0;
