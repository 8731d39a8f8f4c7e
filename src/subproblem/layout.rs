//! Which subproblem holds a copy of which variable: the paper's sets `A_t` and `T_i`.

use std::ops::Range;

use rayon::prelude::*;

use crate::base::array;
use crate::base::erased::{self, Erase};
use crate::base::ids::{ParentId, SiteId, VariableId};
use crate::base::peers::Peers;

/// The sites of all parents, parent after parent.
#[derive(Debug)]
pub(crate) struct Layout<'a> {
    /// A *coordinate* is a label of a variable; those of variable `v` start at `label_start[v]`.
    label_start: &'a [usize],
    /// Parents of one colour are consecutive and share no variable.
    colour_start: Vec<usize>,
    parent_start: Vec<usize>,
    variable: Vec<VariableId>,
    /// Where each site's labels start in an array of prices.
    price_start: Vec<usize>,
    /// Each site's position among the copies of its variable. Parents may share these.
    rank: Vec<u32>,
    rank_start: Vec<usize>,
    copy_start: Vec<u32>,
    copies: Vec<SiteId>,
    peers: Peers,
}

impl<'a> Layout<'a> {
    /// Every variable must have a site.
    pub(crate) fn new(
        label_start: &'a [usize],
        colour_start: Vec<usize>,
        parent_start: Vec<usize>,
        variable: Vec<VariableId>,
    ) -> Self {
        let price_start = || {
            let (mut starts, mut next) = (array::with_capacity(variable.len() + 1), 0);
            for v in &variable {
                starts.push(next);
                next += label_start[v.index() + 1] - label_start[v.index()];
            }
            starts.push(next);
            starts
        };
        let copies = || {
            let mut start = vec![0u32; label_start.len()];
            let count = |v: &VariableId| {
                start[v.index() + 1] += 1;
                start[v.index() + 1] - 1
            };
            let rank: Vec<u32> = variable.iter().map(count).collect();
            (1..start.len()).for_each(|v| start[v] += start[v - 1]);
            let mut copies = array::zeroed(variable.len());
            for (site, (v, rank)) in variable.iter().zip(&rank).enumerate() {
                copies[(start[v.index()] + rank) as usize] = SiteId::new(site);
            }
            (rank, start, copies)
        };
        let (price_start, (rank, copy_start, copies)) = erased::join(price_start, copies);
        Self {
            label_start,
            colour_start,
            rank_start: parent_start.clone(),
            parent_start,
            variable,
            price_start,
            rank,
            copy_start,
            copies,
            peers: Peers::ALONE,
        }
    }

    /// The rows and then the columns of a grid, built in parallel.
    pub(crate) fn rows_and_columns(label_start: &'a [usize], [width, height]: [usize; 2]) -> Self {
        let (pixels, coordinates) = (width * height, label_start[width * height]);
        let labels = |v: &VariableId| label_start[v.index() + 1] - label_start[v.index()];
        let rows = (0..height).map(|y| y * width);
        let variable = array::from_fn(2 * pixels, |site| {
            let down = site.checked_sub(pixels);
            VariableId::new(down.map_or(site, |at| at % height * width + at / height))
        });
        let mut price_start = array::from_fn(2 * pixels + 1, |site| match site {
            _ if site <= pixels => label_start[site],
            _ => labels(&variable[site - 1]),
        });
        // The columns' label counts become running sums.
        let columns = &mut price_start[pixels + 1..];
        let sizes: Vec<usize> = columns
            .par_chunks(height)
            .map(|own| own.iter().sum())
            .collect_vec();
        let firsts = sizes.iter().scan(coordinates, |next, size| {
            Some(std::mem::replace(next, *next + size))
        });
        columns
            .par_chunks_mut(height)
            .zip(firsts.collect::<Vec<_>>())
            .erased()
            .for_each(|(own, first)| {
                own.iter_mut().fold(first, |before, count| {
                    *count += before;
                    *count
                });
            });
        let copy = |at: usize| match (at / 2, at % 2) {
            (v, 0) => SiteId::new(v),
            (v, _) => SiteId::new(pixels + v % width * height + v / width),
        };
        Self {
            label_start,
            colour_start: vec![0, height, height + width],
            parent_start: rows
                .chain((0..=width).map(|x| pixels + x * height))
                .collect(),
            variable,
            price_start,
            rank: [vec![0; width], vec![1; height]].concat(),
            rank_start: [vec![0; height], vec![width; width]].concat(),
            copy_start: array::from_fn(pixels + 1, |v| 2 * v as u32),
            copies: array::from_fn(2 * pixels, copy),
            peers: Peers::ALONE,
        }
    }

    /// The same as one part of a larger problem.
    pub(crate) fn among(self, peers: &Peers) -> Self {
        Self {
            peers: peers.clone(),
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn peers(&self) -> &Peers {
        &self.peers
    }

    /// Prices that give each copy of a coordinate an equal share of its `linear` cost.
    pub(crate) fn share_equally(&self, linear: &[f64]) -> Vec<f64> {
        let shares = |&v: &VariableId| {
            linear[self.coordinates(v)]
                .iter()
                .map(move |cost| cost / self.copies(v).len() as f64)
        };
        self.variable.iter().flat_map(shares).collect()
    }

    /// The parents of each colour.
    pub(crate) fn colours(&self) -> impl Iterator<Item = Range<usize>> {
        self.colour_start.windows(2).map(|ends| ends[0]..ends[1])
    }

    pub(crate) fn parents(&self) -> impl ExactSizeIterator<Item = ParentId> + use<> {
        (0..self.parent_start.len() - 1).map(ParentId::new)
    }

    #[inline(always)]
    pub(crate) fn sites(&self, parent: ParentId) -> Range<usize> {
        self.parent_start[parent.index()]..self.parent_start[parent.index() + 1]
    }

    pub(crate) fn site_count(&self) -> usize {
        self.variable.len()
    }

    pub(crate) fn variable_count(&self) -> usize {
        self.label_start.len() - 1
    }

    pub(crate) fn coordinate_count(&self) -> usize {
        self.label_start[self.variable_count()]
    }

    pub(crate) fn price_count(&self) -> usize {
        self.price_start[self.site_count()]
    }

    /// The variable of each site of a parent.
    #[inline(always)]
    pub(crate) fn variables(&self, parent: ParentId) -> &[VariableId] {
        &self.variable[self.sites(parent)]
    }

    #[inline(always)]
    pub(crate) fn ranks(&self, parent: ParentId) -> &[u32] {
        &self.rank[self.rank_start[parent.index()]..][..self.sites(parent).len()]
    }

    /// Where the labels of a parent's sites start among all prices, and where the last ends.
    #[inline(always)]
    pub(crate) fn price_starts(&self, parent: ParentId) -> &[usize] {
        let sites = self.sites(parent);
        &self.price_start[sites.start..=sites.end]
    }

    /// A parent's part of all prices.
    #[inline(always)]
    pub(crate) fn prices(&self, parent: ParentId) -> Range<usize> {
        let sites = self.sites(parent);
        self.price_start[sites.start]..self.price_start[sites.end]
    }

    /// Where a label of a site lies among all prices.
    #[inline(always)]
    pub(crate) fn price(&self, site: SiteId, label: u32) -> usize {
        self.price_start[site.index()] + label as usize
    }

    #[inline(always)]
    pub(crate) fn coordinates(&self, variable: VariableId) -> Range<usize> {
        self.label_start[variable.index()]..self.label_start[variable.index() + 1]
    }

    #[inline(always)]
    pub(crate) fn copies(&self, variable: VariableId) -> &[SiteId] {
        let at = variable.index();
        &self.copies[self.copy_start[at] as usize..self.copy_start[at + 1] as usize]
    }
}
