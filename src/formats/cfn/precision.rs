//! CFN is a fixed-point format: the bound's decimals are those of every cost.

use std::fmt::{self, Write};

use crate::formats::catalogue::Catalogue;
use crate::formats::error::{Result, refuse};
use crate::formats::listing::Listing;
use crate::formats::output::{LARGEST_TOULBAR2_TOTAL, MAX_ROUNDING};

pub(super) struct Precision {
    /// Above every finite total.
    bound: f64,
    decimals: usize,
    /// Whether some cost has more decimals.
    rounds: bool,
}

/// What the costs seen so far need.
#[derive(Default)]
struct Survey {
    decimals: usize,
    largest: f64,
    forbids: bool,
    digits: String,
}

impl Survey {
    /// Returns the largest finite magnitude among `costs`.
    fn add(&mut self, costs: impl IntoIterator<Item = f64>) -> f64 {
        let mut largest = 0.0_f64;
        for cost in costs {
            self.forbids |= cost.is_infinite();
            if cost.is_finite() {
                largest = largest.max(cost.abs());
                self.digits.clear();
                write!(self.digits, "{cost}").expect("a string takes any text");
                self.decimals = self
                    .digits
                    .split('.')
                    .nth(1)
                    .map_or(0, str::len)
                    .max(self.decimals);
            }
        }
        self.largest = self.largest.max(largest);
        largest
    }
}

impl Precision {
    /// The decimals that the costs need, or as many as fit. Each function has its owner's table.
    pub(super) fn choose(
        catalogue: &Catalogue<'_>,
        owners: &[usize],
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut survey = Survey::default();
        let mut listing = Listing::default();
        let mut largest = vec![None; owners.len()];
        let mut total = 0.0;
        for &owner in owners {
            total += *largest[owner].get_or_insert_with(|| {
                catalogue.list(owner, &mut listing);
                survey.add(listing.values())
            });
        }
        // The margin covers the rounding of this sum and of the costs.
        let bound = (total * (1.0 + 1e-6)).ceil() + 1.0;
        let room = (LARGEST_TOULBAR2_TOTAL / bound).log10().floor();
        let (rounds, error) = (survey.decimals as f64 > room, 0.5 * 10_f64.powf(-room));
        if rounds && error > MAX_ROUNDING * survey.largest.min(1.0) {
            refuse!(
                "CFN's 64-bit integers cannot hold totals up to {bound:e} with {} decimals; \
                 write .LG, .h5 or .mrf, which keep every digit",
                survey.decimals
            );
        }
        if rounds {
            notes.push(format!("costs are rounded to {room} decimals, the most that CFN can hold here; .LG is exact"));
        }
        if survey.forbids {
            notes.push(
                "forbidden entries are written as `inf`, which toulbar2 1.1 cannot read".into(),
            );
        }
        Ok(Self {
            bound,
            decimals: survey.decimals.min(room as usize),
            rounds,
        })
    }

    pub(super) fn bound(&self) -> String {
        format!("<{:.*}", self.decimals, self.bound)
    }

    pub(super) fn show(&self, cost: f64) -> impl fmt::Display {
        Cost {
            cost: cost + 0.0,
            decimals: self.rounds.then_some(self.decimals),
        }
    }
}

/// Never has an exponent, which CFN lacks.
struct Cost {
    cost: f64,
    decimals: Option<usize>,
}

impl fmt::Display for Cost {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.decimals {
            // JSON needs the quotes.
            _ if self.cost.is_infinite() => out.write_str("\"inf\""),
            Some(decimals) if self.cost.fract() != 0.0 => write!(out, "{:.decimals$}", self.cost),
            _ => write!(out, "{}", self.cost),
        }
    }
}
