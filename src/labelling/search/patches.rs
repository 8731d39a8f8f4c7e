//! Finds what one label is across a region, such as one photograph of a montage.
//!
//! Label numbers cannot tell: a pixel numbers only the photographs that cover it.

use super::region::Region;

const NONE: u32 = u32::MAX;

/// Connected sets of nodes, each node with the label that its neighbour's label likes best.
pub(super) struct Patches {
    /// For each label of each node.
    patch_of: Vec<u32>,
    ends: Vec<usize>,
    members: Vec<(u32, u32)>,
}

impl Patches {
    /// Grows a patch from every label that has mass.
    pub(super) fn new(region: &Region<'_>) -> Self {
        let mut patches = Self {
            patch_of: vec![NONE; region.entry_count()],
            ends: vec![0],
            members: Vec::new(),
        };
        let mut reached_by = vec![NONE; region.len()];
        for node in 0..region.len() {
            for (label, at) in region.entries(node).enumerate() {
                if region.masses(node)[label] > 0.0 && patches.patch_of[at] == NONE {
                    patches.grow(region, (node, label), &mut reached_by);
                }
            }
        }
        patches
    }

    fn grow(&mut self, region: &Region<'_>, seed: (usize, usize), reached_by: &mut [u32]) {
        let (patch, mut next) = (self.len() as u32, self.members.len());
        let mut offers = vec![seed];
        loop {
            for (node, label) in offers.drain(..) {
                let at = region.entries(node).start + label;
                if self.patch_of[at] == NONE && reached_by[node] != patch {
                    (self.patch_of[at], reached_by[node]) = (patch, patch);
                    self.members.push((node as u32, label as u32));
                }
            }
            let Some(&(node, label)) = self.members.get(next) else {
                break;
            };
            let label = label as usize;
            for (to, table) in region
                .around_node(node as usize)
                .filter(|to| reached_by[to.0] != patch)
            {
                let better = |best: usize, b: usize| {
                    if table.cost(label, b) < table.cost(label, best) {
                        b
                    } else {
                        best
                    }
                };
                let reply = (0..table.outputs).fold(label.min(table.outputs - 1), better);
                // Where a photograph ends, the best reply belongs to another that likes it more.
                if (0..table.inputs).all(|a| table.cost(a, reply) >= table.cost(label, reply)) {
                    offers.push((to, reply));
                }
            }
            next += 1;
        }
        self.members[self.ends[patch as usize]..].sort_unstable();
        self.ends.push(self.members.len());
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len() - 1
    }

    /// The nodes of a patch, with their labels.
    pub(super) fn get(&self, patch: usize) -> &[(u32, u32)] {
        &self.members[self.ends[patch]..self.ends[patch + 1]]
    }

    pub(super) fn of(&self, entry: usize) -> Option<usize> {
        (self.patch_of[entry] != NONE).then_some(self.patch_of[entry] as usize)
    }
}
