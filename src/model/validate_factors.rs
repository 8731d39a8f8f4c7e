//! Checks factors that did not come from the builder.

use super::Model;
use super::error::MAX_COUNT;
use super::factors::{Entries, Factors, is_worth_listing, prevailing_cost, table_size};
use super::validate::{Checked, costs, require};

/// The variables must be valid.
pub(super) fn factors(model: &Model) -> Checked {
    let all = &model.factors;
    (0..all.tables.len()).try_for_each(|index| table(all, index))?;
    let fits = all.scope_end.len() == all.len()
        && all.scope_end.is_sorted()
        && all.scope_end.last().copied().unwrap_or(0) == all.scopes.len()
        && all.scopes.len() <= MAX_COUNT
        && all
            .scopes
            .iter()
            .all(|v| v.index() < model.variable_count())
        && all
            .table_of
            .iter()
            .all(|&table| (table as usize) < all.tables.len());
    require(fits, "the list of factors is invalid")?;
    let mut sorted = Vec::new();
    for factor in model.factors() {
        let shape = factor.scope.iter().map(|&v| model.labels(v) as u32);
        require(
            shape.eq(factor.table.shape.iter().copied()),
            "a factor does not fit its table",
        )?;
        factor.scope.clone_into(&mut sorted);
        sorted.sort_unstable();
        require(
            sorted.windows(2).all(|next| next[0] < next[1]),
            "a factor repeats a variable",
        )?;
    }
    Ok(())
}

fn table(all: &Factors, index: usize) -> Checked {
    let stored = all.tables[index];
    let ends_within =
        |start: u64, length: u64, all: usize| start.saturating_add(length) <= all as u64;
    let rows = if stored.listed == 0 {
        1
    } else {
        stored.count.saturating_add(1)
    };
    let inside = ends_within(stored.costs_at, stored.count, all.costs.len())
        && ends_within(
            stored.labels_at,
            rows.saturating_mul(stored.arity.into()),
            all.labels.len(),
        );
    require(inside, "a factor's table lies outside its section")?;
    require(
        stored.arity >= 2 && stored.listed <= 1,
        "a factor's table is of no known kind",
    )?;
    costs(&[stored.default])?;

    let table = all.table(index);
    let (shape, size) = (table.shape, table_size(table.shape));
    let is_canonical = match table.entries {
        Entries::Dense(entries) => {
            costs(entries)?;
            entries.len() == size && stored.default == 0.0 && prevailing_cost(entries).is_none()
        }
        Entries::Tuples {
            labels,
            costs: entries,
            default,
        } => {
            costs(entries)?;
            let tuples = labels.chunks_exact(shape.len());
            is_worth_listing(entries.len(), size)
                && !entries.contains(&default)
                && tuples.clone().is_sorted_by(|a, b| a < b)
                && tuples
                    .flat_map(|tuple| tuple.iter().zip(shape))
                    .all(|(label, count)| label < count)
        }
    };
    require(
        is_canonical && size > 0,
        "a factor's table is not in its proper form",
    )
}
