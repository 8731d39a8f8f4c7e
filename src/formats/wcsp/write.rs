//! Writes WCSP, for a model whose costs are whole numbers.

use std::collections::HashMap;
use std::io::Write;

use crate::Model;
use crate::formats::catalogue::Catalogue;
use crate::formats::error::{Result, refuse};
use crate::formats::listing::Listing;
use crate::formats::output::LARGEST_TOULBAR2_TOTAL;

const USE_CFN: &str = "write .cfn, which toulbar2 also reads";

/// A table that later functions reuse.
struct Shared {
    number: usize,
    default: i128,
}

pub(in crate::formats) fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let catalogue = Catalogue::new(model);
    let owners = catalogue.owners();
    let plan = Plan::new(&catalogue, &owners)?;
    let counts: Vec<String> = model
        .variables()
        .map(|v| model.labels(v).to_string())
        .collect();
    let functions = catalogue.len() + usize::from(plan.constant > 0);
    writeln!(
        out,
        "model {} {} {functions} {}",
        counts.len(),
        model.max_labels(),
        plan.bound
    )?;
    writeln!(out, "{}", counts.join(" "))?;

    let mut shared: HashMap<usize, Shared> = HashMap::new();
    let mut listing = Listing::default();
    for (function, &owner) in owners.iter().enumerate() {
        let scope = catalogue.scope(function);
        let variables: String = scope.variables.iter().map(|v| format!(" {v}")).collect();
        if let Some(Shared { number, default }) = shared.get(&owner) {
            writeln!(out, "{}{variables} {default} -{number}", scope.arity())?;
            continue;
        }
        catalogue.list(function, &mut listing);
        listing.make_sparse(scope);
        let default = plan.cost(owner, listing.default.unwrap_or(0.0));
        // toulbar2 may not count a shared table without tuples.
        let registers = owner != function && !listing.costs.is_empty();
        if registers {
            shared.insert(
                owner,
                Shared {
                    number: shared.len() + 1,
                    default,
                },
            );
        }
        let sign = if registers { "-" } else { "" };
        writeln!(
            out,
            "{sign}{}{variables} {default} {}",
            scope.arity(),
            listing.costs.len()
        )?;
        for (tuple, cost) in listing.tuples(scope.arity()) {
            tuple.iter().try_for_each(|label| write!(out, "{label} "))?;
            writeln!(out, "{}", plan.cost(owner, cost))?;
        }
    }
    if plan.constant > 0 {
        writeln!(out, "0 {} 0", plan.constant)?;
    }
    Ok(())
}

/// The least and the largest finite cost of a table, or zeros if it has none.
#[derive(Clone, Copy, Default)]
struct Span {
    least: i128,
    largest: i128,
}

impl Span {
    fn of(listing: &Listing) -> Result<Self> {
        let finite = || listing.values().filter(|cost| cost.is_finite());
        if let Some(cost) = finite().find(|cost| cost.fract() != 0.0) {
            refuse!("WCSP holds whole costs only, and this one is {cost:?}; {USE_CFN}");
        }
        if let Some(cost) = finite().find(|cost| cost.abs() > LARGEST_TOULBAR2_TOTAL) {
            refuse!("WCSP's 64-bit integers cannot hold {cost:e}; write .LG, .h5 or .mrf");
        }
        let whole = || finite().map(|cost| cost as i128);
        Ok(Self {
            least: whole().min().unwrap_or(0),
            largest: whole().max().unwrap_or(0),
        })
    }
}

/// WCSP has no negative costs. If the model has, the least cost of each table moves into a constant.
struct Plan {
    /// What is taken from the table of each owner.
    shifts: Vec<i128>,
    constant: i128,
    /// Above every finite total. It stands for infinity.
    bound: i128,
}

impl Plan {
    fn new(catalogue: &Catalogue<'_>, owners: &[usize]) -> Result<Self> {
        let mut listing = Listing::default();
        let mut spans = vec![Span::default(); owners.len()];
        for function in (0..owners.len()).filter(|&function| owners[function] == function) {
            catalogue.list(function, &mut listing);
            spans[function] =
                Span::of(&listing).map_err(|fault| fault.at(catalogue.place(function)))?;
        }
        let any_negative = spans.iter().any(|span| span.least < 0);
        let shifts: Vec<i128> = spans
            .iter()
            .map(|span| if any_negative { span.least } else { 0 })
            .collect();
        let constant: i128 = owners.iter().map(|&owner| shifts[owner]).sum();
        if constant < 0 {
            refuse!("WCSP has no negative costs, and these may add up to {constant}; {USE_CFN}");
        }
        let bound = 1 + owners
            .iter()
            .map(|&owner| spans[owner].largest)
            .sum::<i128>();
        if bound as f64 > LARGEST_TOULBAR2_TOTAL {
            refuse!("WCSP's 64-bit integers cannot hold totals up to {bound}; write .LG or .mrf");
        }
        Ok(Self {
            shifts,
            constant,
            bound,
        })
    }

    fn cost(&self, owner: usize, energy: f64) -> i128 {
        if energy.is_finite() {
            energy as i128 - self.shifts[owner]
        } else {
            self.bound
        }
    }
}
