//! A large array of fronts that takes no time to make.

use std::ops::{Deref, DerefMut};

use rayon::prelude::*;

use crate::base::array;
use crate::base::erased::Erase;
use crate::kernels::wavefront::{Front, SIDE};

/// The fronts that one task copies.
const COPIED_AT_ONCE: usize = 1 << 13;

/// The allocator would clear an array that is aligned like a [`Front`] on one thread, in small pages
/// and with no look at the budget. One of plain numbers stays untouched until a pass comes by.
pub(super) struct Fronts {
    /// Those before the first aligned one are not used.
    values: Vec<i32>,
    skipped: usize,
}

impl Fronts {
    pub(super) fn zero(count: usize) -> Self {
        let mut values: Vec<i32> = array::zeroed(SIDE * (count + 1));
        let skipped =
            values.as_ptr().addr().wrapping_neg() % align_of::<Front>() / size_of::<i32>();
        values.truncate(skipped + SIDE * count);
        Self { values, skipped }
    }

    /// Copies as many `fronts`, on all cores.
    pub(super) fn copy_from(&mut self, fronts: &[Front]) {
        let parts = self.par_chunks_mut(COPIED_AT_ONCE);
        let parts = parts.zip(fronts.par_chunks(COPIED_AT_ONCE)).erased();
        parts.for_each(|(to, from)| to.copy_from_slice(from));
    }
}

impl Clone for Fronts {
    fn clone(&self) -> Self {
        let mut copy = Self::zero(self.len());
        copy.copy_from(self);
        copy
    }
}

impl Deref for Fronts {
    type Target = [Front];

    #[inline(always)]
    fn deref(&self) -> &[Front] {
        bytemuck::cast_slice(&self.values[self.skipped..])
    }
}

impl DerefMut for Fronts {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Front] {
        bytemuck::cast_slice_mut(&mut self.values[self.skipped..])
    }
}
