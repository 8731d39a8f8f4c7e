//! What is known about subtrees in their contexts, in a table of fixed size.

use crate::base::ids::LocalId;
use crate::search::network::Cost;

/// The result of a search of a subtree.
#[derive(Clone, Copy, Default)]
pub(super) struct Known {
    /// No labelling of the subtree costs less.
    pub(super) lower: Cost,
    /// The top variable's label in a labelling that costs just that, if one was found.
    pub(super) label: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    pub(super) variable: LocalId,
    /// The labels of its context, as one number.
    pub(super) context: u128,
}

#[derive(Clone, Copy, Default, bytemuck::Zeroable)]
struct Slot {
    context: [u64; 2],
    lower: Cost,
    /// One more than the variable. Zero in an empty slot.
    variable: u32,
    /// One more than the label, or zero. Then eight bits for the logarithm of the work that it saves.
    label_and_worth: u32,
}

/// Labels up to this fit a slot.
pub(super) const MOST_LABELS: usize = (1 << 24) - 1;

impl Slot {
    fn holds(&self, key: Key) -> bool {
        self.variable == key.variable.index() as u32 + 1 && self.context == halves(key.context)
    }

    fn worth(&self) -> u32 {
        self.label_and_worth & 255
    }
}

fn halves(context: u128) -> [u64; 2] {
    [context as u64, (context >> 64) as u64]
}

/// A key has two slots: one for the costliest result, and one for the latest.
pub(super) struct Memo(Vec<[Slot; 2]>);

impl Memo {
    pub(super) fn with_bytes(bytes: usize) -> Self {
        Self(bytemuck::zeroed_vec(
            (bytes / size_of::<[Slot; 2]>()).max(1),
        ))
    }

    fn place(&self, key: Key) -> usize {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(ODD);
        let hash = halves(key.context)
            .into_iter()
            .fold(mix(0, key.variable.index() as u64), mix);
        ((u128::from(hash) * self.0.len() as u128) >> 64) as usize
    }

    pub(super) fn get(&self, key: Key) -> Option<Known> {
        let slot = self.0[self.place(key)]
            .iter()
            .find(|slot| slot.holds(key))?;
        Some(Known {
            lower: slot.lower,
            label: (slot.label_and_worth >> 8).checked_sub(1),
        })
    }

    pub(super) fn put(&mut self, key: Key, known: Known, work: u64) {
        let mut slot = Slot {
            context: halves(key.context),
            lower: known.lower,
            variable: key.variable.index() as u32 + 1,
            label_and_worth: known.label.map_or(0, |label| label + 1) << 8,
        };
        let worth = work.max(1).ilog2();
        let place = self.place(key);
        let [costliest, latest] = &mut self.0[place];
        if costliest.holds(key) {
            slot.label_and_worth |= worth.max(costliest.worth());
            *costliest = slot;
            return;
        }
        slot.label_and_worth |= worth;
        *latest = slot;
        if worth >= costliest.worth() {
            std::mem::swap(costliest, latest);
        }
    }
}
