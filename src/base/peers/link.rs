//! What ranks need of MPI.

use std::panic::RefUnwindSafe;

use bytemuck::Pod;

/// The connection between all ranks. It is used by one thread at a time, and a failure ends the
/// program.
pub trait Link: Send + Sync + RefUnwindSafe {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn ranks(&self) -> usize;

    /// Every rank's bytes, in their order. All give equally many.
    fn gather(&self, mine: &[u8]) -> Vec<u8>;

    /// Sends to some ranks and receives from some, all at once. Both sides know each length.
    /// Messages from one rank to another arrive in their order.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);
}

impl dyn Link {
    /// [`Link::gather`] for any plain items.
    pub(crate) fn all<T: Pod>(&self, mine: &[T]) -> Vec<T> {
        bytemuck::pod_collect_to_vec(&self.gather(bytemuck::cast_slice(mine)))
    }

    /// [`Link::exchange`] for any plain items, given how many each rank will send.
    pub(crate) fn trade<T: Pod>(
        &self,
        sends: impl Iterator<Item = (usize, Vec<T>)>,
        expected: impl Iterator<Item = (usize, usize)>,
    ) -> Vec<(usize, Vec<T>)> {
        let sends: Vec<_> = sends.collect();
        let mut received: Vec<_> = expected
            .map(|(rank, count)| (rank, vec![T::zeroed(); count]))
            .collect();
        let outgoing = sends
            .iter()
            .map(|(rank, items)| (*rank, bytemuck::cast_slice(items)));
        let incoming = received
            .iter_mut()
            .map(|(rank, items)| (*rank, bytemuck::cast_slice_mut(items)));
        self.exchange(
            &outgoing.collect::<Vec<_>>(),
            &mut incoming.collect::<Vec<_>>(),
        );
        received
    }
}
