//! Cuts a parent at its fixed sites.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::term::{CostRef, Term};
use super::{End, Joint, Joints, Link, NONE, Tables};
use crate::base::ids::ParentId;
use crate::model::factors::next_tuple;
use crate::subproblem::{Allowed, Face};

struct Parameters {
    /// A joint lists its tuples as rows if the face has at most the first of these many, or at most
    /// the second and reading the whole table would take longer.
    always_rows: usize,
    most_rows: usize,
}

const PARAMETERS: Parameters = Parameters {
    always_rows: 256,
    most_rows: 4096,
};

pub(super) fn contract<'t>(
    tables: &Tables<'t>,
    parent: ParentId,
    allowed: &Allowed<'_>,
    labels: &[u32],
    face: &mut Face,
    joints: &mut Joints<'t>,
    bump: &Bump,
) {
    let free_index = bump.alloc_slice_fill_copy(labels.len(), NONE);
    (0..)
        .zip(&allowed.sites)
        .for_each(|(at, &site)| free_index[site as usize] = at);
    let mut builder = Builder {
        tables,
        allowed,
        labels,
        free_index,
        entry_start: BumpVec::new_in(bump),
        queue: BumpVec::new_in(bump),
        tuple: BumpVec::new_in(bump),
        picks: BumpVec::new_in(bump),
        counts: BumpVec::new_in(bump),
        rows: BumpVec::new_in(bump),
        entries: BumpVec::new_in(bump),
    };
    face.clear();
    joints.clear();
    let (hanging, first_site) = (&tables.hanging, tables.layout.sites(parent).start);
    let placed = bump.alloc_slice_fill_copy(labels.len(), false);
    for &top in &allowed.sites {
        if placed[top as usize] {
            continue;
        }
        builder.begin_child(top);
        let mut node = 0;
        while let Some(&site) = builder.queue.get(node) {
            placed[site as usize] = true;
            let own = builder.choices(site);
            face.push_node(site, own);
            joints.joint_start.push(joints.joints.len() as u32);
            joints.side.resize(joints.side.len() + own.len(), 0.0);
            let site_id = first_site + site as usize;
            // The top's upper site is fixed, but its siblings may be free.
            let above = hanging
                .links
                .get(hanging.above[site_id] as usize)
                .filter(|_| node == 0);
            let below =
                hanging.below_start[site_id] as usize..hanging.below_start[site_id + 1] as usize;
            for link in above.into_iter().chain(&hanging.links[below]) {
                builder.add_link(link, node, joints);
            }
            node += 1;
        }
        face.close_child();
    }
    joints.joint_start.push(joints.joints.len() as u32);
}

impl Joints<'_> {
    fn clear(&mut self) {
        self.joints.clear();
        self.joint_start.clear();
        self.ends.clear();
        self.group_start.clear();
        self.row_cost.clear();
        self.row_entries.clear();
        self.side.clear();
    }
}

struct Builder<'a, 't> {
    tables: &'a Tables<'t>,
    allowed: &'a Allowed<'a>,
    labels: &'a [u32],
    /// For each site, its index in `allowed`.
    free_index: &'a [u32],
    /// The sites of the child being built, breadth first, and where each one's entries start.
    queue: BumpVec<'a, u32>,
    entry_start: BumpVec<'a, u32>,
    // For each place of a link: a label, its index among the face's, and how many those are.
    tuple: BumpVec<'a, u32>,
    picks: BumpVec<'a, u32>,
    counts: BumpVec<'a, u32>,
    /// A joint's rows before they are grouped: the pick of the upper node, and the cost.
    rows: BumpVec<'a, (u32, CostRef)>,
    entries: BumpVec<'a, u32>,
}

impl<'a, 't> Builder<'a, 't> {
    /// The labels that the face leaves a site.
    #[inline]
    fn choices(&self, site: u32) -> &'a [u32] {
        match self.free_index[site as usize] {
            NONE => std::slice::from_ref(&self.labels[site as usize]),
            at => self.allowed.labels(at as usize),
        }
    }

    fn begin_child(&mut self, top: u32) {
        self.queue.clear();
        self.entry_start.clear();
        self.entry_start.push(0);
        self.enqueue(top);
    }

    fn enqueue(&mut self, site: u32) -> u32 {
        let end = self.entry_start[self.queue.len()] + self.choices(site).len() as u32;
        self.queue.push(site);
        self.entry_start.push(end);
        self.queue.len() as u32 - 1
    }

    /// Makes a joint of a link at the latest node, or adds it to that node's side costs.
    fn add_link(&mut self, link: &Link, upper: usize, joints: &mut Joints<'t>) {
        let (term, own) = (self.tables.graph.term(link.term), self.queue[upper]);
        let sites = &self.tables.hanging.site_at[link.places()];
        let up = sites
            .iter()
            .position(|&site| site == own)
            .expect("a link has its sites");
        let (first_end, first_lower) = (joints.ends.len(), self.queue.len());
        for &site in sites {
            joints.ends.push(match self.free_index[site as usize] {
                NONE => End::Fixed(self.labels[site as usize]),
                _ if site == own => End::Node(upper as u32),
                _ => End::Node(self.enqueue(site)),
            });
        }
        self.tuple.clear();
        self.tuple
            .extend(sites.iter().map(|&site| self.labels[site as usize]));
        if self.queue.len() == first_lower {
            joints.ends.truncate(first_end);
            for (side, &label) in joints
                .side
                .iter_mut()
                .rev()
                .zip(self.choices(own).iter().rev())
            {
                self.tuple[up] = label;
                *side += term.cost(&self.tuple);
            }
            return;
        }
        let sizes = sites[..term.leading]
            .iter()
            .map(|&site| self.choices(site).len());
        let size = sizes.fold(1, usize::saturating_mul);
        let listed = size <= PARAMETERS.always_rows
            || size <= PARAMETERS.most_rows.min(term.effort() as usize / 2);
        joints.joints.push(Joint {
            term: link.term,
            costs: term.stored_costs(),
            upper: upper as u32,
            first_lower: first_lower as u32,
            lower_count: (self.queue.len() - first_lower) as u32,
            first_end: first_end as u32,
            first_group: if listed {
                joints.group_start.len() as u32
            } else {
                NONE
            },
            first_entry: joints.row_entries.len(),
        });
        if listed {
            self.list_rows(&term, sites, up, &joints.ends[first_end..]);
            let groups = self.choices(own).len();
            self.group_rows(groups, self.queue.len() - first_lower, joints);
        }
    }

    fn list_rows(&mut self, term: &Term<'_>, sites: &[u32], up: usize, ends: &[End]) {
        self.rows.clear();
        self.entries.clear();
        self.picks.clear();
        self.picks.resize(sites.len(), 0);
        self.counts.clear();
        for &site in &sites[..term.leading] {
            self.counts.push(self.choices(site).len() as u32);
        }
        loop {
            if let Some(cost) = self.picked_row(term, sites) {
                self.rows.push((self.picks[up], cost));
                for (place, end) in ends.iter().enumerate().filter(|&(place, _)| place != up) {
                    if let &End::Node(node) = end {
                        self.entries
                            .push(self.entry_start[node as usize] + self.picks[place]);
                    }
                }
            }
            if !next_tuple(&mut self.picks[..term.leading], &self.counts) {
                return;
            }
        }
    }

    /// Completes the leading picks. `None` if their tuple is forbidden or leaves the face.
    #[inline]
    fn picked_row(&mut self, term: &Term<'_>, sites: &[u32]) -> Option<CostRef> {
        for (place, &site) in sites.iter().enumerate() {
            let choices = self.choices(site);
            if place < term.leading {
                self.tuple[place] = choices[self.picks[place] as usize];
            } else {
                let implied = term.implied(|at| self.tuple[at], place)?;
                self.picks[place] = choices.iter().position(|&label| label == implied)? as u32;
            }
        }
        Some(term.locate(|at| self.tuple[at])).filter(|&at| term.cost_at(at) < f64::INFINITY)
    }

    fn group_rows(&mut self, groups: usize, width: usize, joints: &mut Joints<'t>) {
        let first_row = joints.row_cost.len();
        let first_entry = joints.row_entries.len();
        // A counting sort. `counts` becomes the next row of each group.
        self.counts.clear();
        self.counts.resize(groups, 0);
        self.rows
            .iter()
            .for_each(|&(pick, _)| self.counts[pick as usize] += 1);
        let mut next = 0;
        for count in &mut self.counts {
            joints.group_start.push(first_row as u32 + next);
            next += std::mem::replace(count, next);
        }
        joints.group_start.push(first_row as u32 + next);
        joints
            .row_cost
            .resize(first_row + self.rows.len(), CostRef::default());
        joints
            .row_entries
            .resize(first_entry + self.entries.len(), 0);
        for (&(pick, cost), entries) in self.rows.iter().zip(self.entries.chunks_exact(width)) {
            let row = self.counts[pick as usize] as usize;
            self.counts[pick as usize] += 1;
            joints.row_cost[first_row + row] = cost;
            let own = joints.row_entries[first_entry + row * width..].iter_mut();
            own.zip(entries).for_each(|(to, &entry)| *to = entry);
        }
    }
}
