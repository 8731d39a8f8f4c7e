//! How a step says that it was cut short.

use crate::base::budget::Budget;
use crate::base::peers::Territory;

/// The run is to end, and the step that returns this is unfinished. A step that ranks take together
/// returns it on all of them or on none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stopped;

/// Fails once this rank's budget is spent.
pub(super) fn check(budget: &Budget) -> Result<(), Stopped> {
    if budget.is_spent() {
        return Err(Stopped);
    }
    Ok(())
}

/// Fails on all ranks if their `own` step has failed on any. They call it together.
pub(super) fn agree<T>(territory: &Territory, own: Result<T, Stopped>) -> Result<T, Stopped> {
    if territory.any(own.is_err()) {
        return Err(Stopped);
    }
    own
}
