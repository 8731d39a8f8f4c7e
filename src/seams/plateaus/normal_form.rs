//! Brings the messages of the sweeps into the form that the patches need.

use super::edges::Edges;
use super::parameters::PARAMETERS;
use super::tiling::Tiling;
use crate::base::parallel::PerThread;
use crate::model::Direction;
use crate::seams::messages::GridMessages;
use crate::seams::monitor::Monitor;
use crate::seams::stop::{self, Stopped};
use crate::seams::sweeps::Sweeps;

/// A backward pass pushes all slack to the upper left, and a forward pass to the lower right. Their
/// mean proves as much, and leaves most edges room in both directions. It becomes the sweeps'
/// messages, in the fine unit, and no sweep may follow.
pub(in crate::seams) fn centre(
    sweeps: &mut Sweeps,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stopped> {
    monitor.check()?;
    let mut forward = sweeps.forward_messages(monitor.budget)?;
    for messages in [&mut forward, &mut sweeps.messages] {
        stop::check(monitor.budget)?;
        messages.rescale(sweeps.level.scale.fine_unit());
    }
    // Patches count from the level's own first pixel.
    let frame = std::mem::take(&mut sweeps.messages.frame);
    forward.frame = sweeps.messages.frame;
    let tiling = Tiling::new(&sweeps.level, PARAMETERS.side);
    let result = edit(&tiling, &mut sweeps.messages, monitor, &|edges| {
        edges.centre(&forward)
    });
    sweeps.messages.frame = frame;
    result
}

/// Leaves no cost on an edge that one of its ends could have.
pub(super) fn normalise(
    tiling: &Tiling<'_>,
    messages: &mut GridMessages,
    monitor: &mut Monitor<'_>,
) -> Result<(), Stopped> {
    edit(tiling, messages, monitor, &|edges| {
        for direction in Direction::BOTH {
            edges.give_rest(direction, 0);
        }
    })
}

/// Changes the edges of all this rank's patches.
fn edit(
    tiling: &Tiling<'_>,
    messages: &mut GridMessages,
    monitor: &mut Monitor<'_>,
    change: &(dyn Fn(&mut Edges) + Sync),
) -> Result<(), Stopped> {
    let workspace = PerThread::<Edges>::new();
    let own: Vec<usize> = tiling.own().collect();
    tiling.rewrite(messages, &own, monitor, &|at, grid, updates| {
        let edges = &mut *workspace.mine();
        edges.load(grid, tiling.extent(at), tiling.labels(at));
        change(edges);
        updates.push(edges.messages(&Direction::BOTH));
    })?;
    Ok(())
}
