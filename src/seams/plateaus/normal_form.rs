//! Brings the messages of the sweeps into the form that the patches need.

use super::edges::Edges;
use super::parameters::PARAMETERS;
use super::tiling::Tiling;
use crate::base::parallel::PerThread;
use crate::model::{Direction, SeamCosts};
use crate::seams::messages::GridMessages;

/// A backward pass pushes all slack to the upper left, and a forward pass to the lower right. Their
/// mean proves as much, and leaves most edges room in both directions.
pub(in crate::seams) fn centre(
    source: &dyn SeamCosts,
    backward: &mut GridMessages,
    forward: &GridMessages,
) {
    edit(&Tiling::new(source, PARAMETERS.side), backward, |edges| {
        edges.centre(forward)
    });
}

/// Leaves no cost on an edge that one of its ends could have.
pub(super) fn normalise(tiling: &Tiling<'_>, messages: &mut GridMessages) {
    edit(tiling, messages, |edges| {
        Direction::BOTH
            .into_iter()
            .for_each(|direction| edges.give_rest(direction, 0));
    });
}

fn edit(tiling: &Tiling<'_>, messages: &mut GridMessages, change: impl Fn(&mut Edges) + Sync) {
    let workspace = PerThread::<Edges>::new();
    tiling.rewrite(
        messages,
        &tiling.own().collect::<Vec<_>>(),
        |at, grid, updates| {
            let edges = &mut *workspace.mine();
            edges.load(grid, tiling.extent(at), tiling.labels(at));
            change(edges);
            updates.push(edges.messages(&Direction::BOTH));
        },
    );
}
