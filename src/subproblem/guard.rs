//! Tests what a caller's subproblem returns before anything relies on it. Errors are reasons.

use super::custom::{AnySubproblem, Prices};

/// Sums that differ by this share of the size of their terms may differ by rounding alone.
pub(super) const ROUNDING: f64 = 1e-9;

/// The variables of a subproblem, or of all its children, must be distinct and below `taken.len()`.
pub(super) fn claim(variables: &[usize], taken: &mut [bool]) -> Result<(), String> {
    let count = taken.len();
    variables
        .iter()
        .try_for_each(|&variable| match taken.get_mut(variable) {
            None => Err(format!(
                "variable {variable} is listed, but there are only {count}"
            )),
            Some(true) => Err(format!("variable {variable} is listed twice")),
            Some(taken) => {
                *taken = true;
                Ok(())
            }
        })
}

/// Tests the variables of a subproblem. `taken` has a flag for each of the model's, and stays false.
pub(crate) fn variables(subproblem: &dyn AnySubproblem, taken: &mut [bool]) -> Result<(), String> {
    if subproblem.variables().is_empty() {
        return Err("it has no variables".to_owned());
    }
    claim(subproblem.variables(), taken)?;
    subproblem
        .variables()
        .iter()
        .for_each(|&variable| taken[variable] = false);
    Ok(())
}

/// Tests that a parent's children are disjoint, and returns whether each position is in one.
pub(super) fn children(
    children: &[Box<dyn AnySubproblem + '_>],
    positions: usize,
) -> Result<Vec<bool>, String> {
    let mut taken = vec![false; positions];
    let claimed = children
        .iter()
        .try_for_each(|child| claim(child.variables(), &mut taken));
    claimed
        .map(|()| taken)
        .map_err(|reason| format!("among its children, {reason}"))
}

/// The cost of any labelling.
pub(crate) fn cost(subproblem: &dyn AnySubproblem, labels: &[u32]) -> Result<f64, String> {
    let cost = subproblem.cost(labels);
    if cost > f64::NEG_INFINITY {
        Ok(cost)
    } else {
        Err(format!("a cost is {cost}"))
    }
}

/// What no atom's cost is above.
pub(crate) fn largest_cost(subproblem: &dyn AnySubproblem) -> Result<f64, String> {
    let cost = subproblem.largest_cost();
    if cost > f64::NEG_INFINITY {
        Ok(cost)
    } else {
        Err(format!("its largest cost is {cost}"))
    }
}

/// Calls the oracle, and tests that its atom has the right shape and allowed labels.
pub(super) fn atom(
    subproblem: &dyn AnySubproblem,
    prices: &Prices<'_>,
) -> Result<Option<(Vec<u32>, f64)>, String> {
    let Some((atom, least)) = subproblem.minimise(prices) else {
        return Ok(None);
    };
    let (found, expected) = (atom.len(), prices.starts.len() - 1);
    if found != expected {
        return Err(format!(
            "the oracle returned {found} labels for {expected} variables"
        ));
    }
    if !least.is_finite() {
        return Err(format!("the oracle returned a minimum of {least}"));
    }
    for (at, &label) in atom.iter().enumerate() {
        let fault = match prices.of(at).get(label as usize) {
            None => "does not exist",
            Some(&f64::INFINITY) => "has an infinite price",
            Some(_) => continue,
        };
        return Err(format!(
            "the oracle returned label {label} at position {at}, which {fault}"
        ));
    }
    Ok(Some((atom, least)))
}

/// [`atom`], with a minimum that is no more than what the atom costs: it goes into the bound.
pub(crate) fn minimum(
    subproblem: &dyn AnySubproblem,
    prices: &Prices<'_>,
) -> Result<Option<(Vec<u32>, f64)>, String> {
    let Some((atom, least)) = atom(subproblem, prices)? else {
        return Ok(None);
    };
    let (sum, error) = priced(subproblem, prices, &atom)?;
    if sum.is_infinite() {
        return Err("the oracle returned a labelling of infinite cost".to_owned());
    }
    if least > sum + error {
        return Err(format!(
            "the oracle returned a minimum of {least}, but its atom costs {sum}"
        ));
    }
    Ok(Some((atom, least.min(sum))))
}

/// The cost plus the prices of a labelling, and how far rounding may move an oracle's sum for it.
pub(super) fn priced(
    subproblem: &dyn AnySubproblem,
    prices: &Prices<'_>,
    labels: &[u32],
) -> Result<(f64, f64), String> {
    let own = cost(subproblem, labels)?;
    let finite = prices
        .values
        .iter()
        .chain([&own])
        .filter(|term| term.is_finite());
    let size: f64 = finite.map(|term| term.abs()).sum();
    Ok((own + prices.total(labels), ROUNDING * size.max(1.0)))
}
