//! The link between ranks, on the `mpi` crate.

use std::mem::ManuallyDrop;
use std::process::ExitCode;
use std::sync::Arc;

use inface::distributed::Link;
use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{LINK, traffic};
use crate::console;

/// MPI counts bytes in an `i32`. Pieces of this size are well within that, and cost no speed.
const PIECE_BYTES: usize = 1 << 30;

pub fn within(program: impl FnOnce() -> ExitCode) -> ExitCode {
    // Any one thread of the pool may do the talking.
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let Some((universe, Threading::Serialized | Threading::Multiple)) = started else {
        console::alert("error: this MPI library does not support MPI_THREAD_SERIALIZED");
        return ExitCode::FAILURE;
    };
    // Finalising waits for all ranks, which a panic must not do.
    let universe = ManuallyDrop::new(universe);
    if World.ranks() > 1 {
        LINK.get_or_init(|| <dyn Link>::in_pieces(Arc::new(World), PIECE_BYTES));
    }
    let status = program();
    // The launcher ends all ranks once one fails, so rank 0 must have had its say.
    universe.world().barrier();
    drop(ManuallyDrop::into_inner(universe));
    status
}

struct World;

impl Link for World {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn ranks(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn gather(&self, mine: &[u8]) -> Vec<u8> {
        traffic::count([1, 0, 0]);
        let mut all = vec![0; mine.len() * self.ranks()];
        SimpleCommunicator::world().all_gather_into(mine, &mut all[..]);
        all
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let world = SimpleCommunicator::world();
        let at = |rank: usize| world.process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let send = |&(rank, bytes): &(usize, _)| at(rank).immediate_send(scope, bytes);
            let requests: Vec<mpi::request::Request<'_, [u8], _>> =
                sends.iter().map(send).collect();
            for (rank, bytes) in receives {
                at(*rank).receive_into(*bytes);
            }
            requests
                .into_iter()
                .for_each(|request| request.wait_without_status());
        });
        sends
            .iter()
            .for_each(|(_, bytes)| traffic::count([0, 1, bytes.len() as u64]));
    }
}
