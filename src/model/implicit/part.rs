//! One rank's part of an implicit model.

use std::sync::Arc;

use super::spans::Spans;
use super::tile::{SeamCosts, Tile};
use super::{Implicit, Whole};
use crate::base::peers::Peers;
use crate::model::{Cut, Model};

/// Some rows of a model, as a grid of their own.
struct Rows {
    whole: Arc<Implicit>,
    top: usize,
    allowed: Spans,
}

impl Model {
    /// The part that `cut` gives this rank, if the model is implicit. The seam stage works on the
    /// whole, and the later stages on the part's tables.
    pub(crate) fn implicit_part(&self, cut: Arc<Cut>, peers: Peers) -> Option<Self> {
        let whole = self.implicit.clone()?;
        let (columns, rows) = (0..whole.grid().width, whole.costs.territory().labelled());
        let present = whole.present.cropped(&columns, &rows);
        let allowed = whole.costs.allowed().cropped(&columns, &rows);
        let costs = Box::new(Rows {
            whole: whole.clone(),
            top: rows.start,
            allowed,
        });
        let joined = peers.clone();
        let cut_out = Box::new(move |rows: Model| Model {
            peers: joined.clone(),
            ..Model::from_cut(rows.into_parts(), &cut).expect("the tables are our own")
        });
        let part = Implicit::new(
            present,
            costs,
            Some(Whole {
                implicit: whole,
                cut_out,
            }),
        );
        Some(Self {
            peers,
            ..Self::standing_for(part)
        })
    }
}

impl SeamCosts for Rows {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.whole.costs.wraps()
    }

    fn largest(&self) -> f32 {
        self.whole.costs.largest()
    }

    fn has_unary(&self) -> bool {
        false
    }

    fn is_stale(&self) -> bool {
        self.whole.costs.is_stale()
    }

    fn fill(&self, tile: &mut Tile) {
        tile.fill_from(&*self.whole.costs, [0, self.top]);
    }
}
