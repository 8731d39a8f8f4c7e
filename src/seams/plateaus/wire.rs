//! How ranks tell each other what they have found in their patches.

use bytemuck::{Pod, cast_slice, pod_collect_to_vec, pod_read_unaligned};

use crate::base::peers::Territory;

/// A value that can travel as bytes, between processes of the same program.
pub(super) trait Wire {
    fn write(&self, bytes: &mut Vec<u8>);

    /// Takes what [`Self::write`] gave off the front.
    fn read(bytes: &mut &[u8]) -> Self;
}

pub(super) fn put<T: Pod>(bytes: &mut Vec<u8>, items: &[T]) {
    bytes.extend(size_of_val(items).to_ne_bytes());
    bytes.extend_from_slice(cast_slice(items));
}

pub(super) fn take<T: Pod>(bytes: &mut &[u8]) -> Vec<T> {
    let (length, rest) = bytes.split_at(size_of::<usize>());
    let (items, rest) = rest.split_at(pod_read_unaligned(length));
    *bytes = rest;
    pod_collect_to_vec(items)
}

/// Every rank's results, each with the number of its patch.
pub(super) fn share<T: Wire>(territory: &Territory, own: Vec<(usize, T)>) -> Vec<(usize, T)> {
    if !territory.is_shared() {
        return own;
    }
    let mut bytes = Vec::new();
    for (at, result) in own {
        put(&mut bytes, &[at]);
        result.write(&mut bytes);
    }
    let bytes = territory.concat(bytes);
    let mut rest = &bytes[..];
    let mut all = Vec::new();
    while !rest.is_empty() {
        all.push((take(&mut rest)[0], T::read(&mut rest)));
    }
    all
}
