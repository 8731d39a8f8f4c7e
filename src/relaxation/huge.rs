//! Every guard against huge and infinite costs.
//!
//! A sum that holds a huge penalty rounds away the ordinary costs beside it. So nothing that the
//! solver moves between terms, or steers by, may grow much larger than the bound. Moving less than
//! there is still gives a valid bound. And where huge costs must be paid, the bound is huge too, so
//! each limit grows with it.

/// A limit that grows with the bound.
pub(crate) struct Ceiling {
    pub(crate) least: f64,
    /// Its size in units of the bound.
    headroom: f64,
}

impl Ceiling {
    /// The limit beside this bound, which need not be finite.
    pub(crate) fn beside(&self, bound: f64) -> f64 {
        let grown = if bound.is_finite() {
            self.headroom * bound.abs()
        } else {
            0.0
        };
        grown.clamp(self.least, HUGE.unreachable)
    }
}

pub(crate) struct HugeCosts {
    /// Of a message. Messages are added and subtracted in every sweep, so their errors pile up.
    pub(crate) message: Ceiling,
    /// Of a multiplier that is made from prices. It is summed once, and must not lose their bound.
    pub(crate) multiplier: Ceiling,
    /// A cost of so many times a term's mean part of the bound is a penalty, and sets no cost scale.
    pub(crate) penalty: f64,
    /// The cost scale stops growing here, where its square is still finite.
    pub(crate) largest_scale: f64,
    /// Stands for infinity in the cost of a labelling, so that fewer forbidden pairs count as
    /// progress. It is above every cost that a model may hold.
    pub(crate) forbidden: f64,
    /// The same in a search, in units of the cost scale: small enough to leave ordinary gains visible.
    pub(crate) forbidden_in_search: f64,
    /// Stands for infinity in a message, which would later be subtracted from itself.
    pub(crate) unreachable: f64,
}

pub(crate) const HUGE: HugeCosts = HugeCosts {
    message: Ceiling {
        least: 1e6,
        headroom: 16.0,
    },
    multiplier: Ceiling {
        least: 1e10,
        headroom: 1e3,
    },
    penalty: 1e6,
    largest_scale: 1e100,
    forbidden: 1e150,
    forbidden_in_search: 1e9,
    unreachable: 1e200,
};
