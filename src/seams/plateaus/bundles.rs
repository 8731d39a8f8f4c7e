//! The edges between two pieces, as one *bundle* whose table is the sum of theirs.

use super::edges::Edges;
use super::partition::{DECIDED, Partition};
use super::wire::{Wire, put, take};
use crate::base::ids::{EdgeId, NodeId};
use crate::model::Direction;
use crate::submodel::{Shares, Submodel};

/// An edge between unlike pieces.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pieces: [u16; 2],
    direction: Direction,
    /// Of its first pixel, among the edges that were loaded.
    place: usize,
}

/// Some edges, in the order of their bundles, and the partitions that their two ends lie in.
pub(super) struct Crossings<'a> {
    partitions: [&'a Partition; 2],
    list: Vec<Crossing>,
}

#[derive(Default)]
pub(super) struct Bundles {
    /// The two pieces of each, and its number of edges.
    list: Vec<[u16; 3]>,
    /// For both kinds of [`Tables`], the tables, with a row for each label of the first piece.
    tables: [Vec<f64>; 2],
    limit: Limit,
    /// Where they start in the last submodel.
    first_edge: usize,
}

/// Which costs a submodel's edges get.
#[derive(Clone, Copy)]
pub(super) enum Tables {
    /// Its points are points of the grid's LP.
    Whole,
    /// Its multipliers stay within the trust region.
    Capped,
}

/// The trust region of some edges.
#[derive(Clone, Copy, Default)]
pub(super) struct Limit {
    pub(super) cap: f64,
    /// A cost above this has no cap.
    pub(super) penalty: f64,
}

impl Limit {
    fn apply(self, cost: f64) -> f64 {
        if cost > self.penalty {
            cost
        } else {
            cost.min(self.cap)
        }
    }
}

impl Bundles {
    /// `first_nodes` are those of the patches in which they start and end.
    pub(super) fn add_to(&mut self, model: &mut Submodel, first_nodes: [usize; 2], kind: Tables) {
        self.first_edge = model.edge_count();
        let mut tables = &self.tables[kind as usize][..];
        for bundle in &self.list {
            let ends =
                [0, 1].map(|side| NodeId::new(first_nodes[side] + usize::from(bundle[side])));
            let table;
            (table, tables) =
                tables.split_at(model.names(ends[0]).len() * model.names(ends[1]).len());
            model.add_edge(ends, table);
        }
    }

    fn edges(&self) -> impl Iterator<Item = EdgeId> {
        (self.first_edge..self.first_edge + self.list.len()).map(EdgeId::new)
    }

    pub(super) fn have_moved(&self, model: &Submodel) -> bool {
        self.edges().any(|edge| model.has_moved(edge))
    }

    /// The largest share of its cap that any has moved.
    pub(super) fn used_share(&self, model: &Submodel) -> f64 {
        let share = |(edge, &[_, _, size]): (EdgeId, &[u16; 3])| {
            model.largest_move(edge) / (self.limit.cap * f64::from(size))
        };
        self.edges().zip(&self.list).map(share).fold(0.0, f64::max)
    }
}

impl Wire for Bundles {
    fn write(&self, bytes: &mut Vec<u8>) {
        put(bytes, &self.list);
        self.tables.iter().for_each(|tables| put(bytes, tables));
        put(bytes, &[self.limit.cap, self.limit.penalty]);
    }

    fn read(bytes: &mut &[u8]) -> Self {
        let list = take(bytes);
        let tables = [take(bytes), take(bytes)];
        let limit = take(bytes);
        Self {
            list,
            tables,
            limit: Limit {
                cap: limit[0],
                penalty: limit[1],
            },
            first_edge: 0,
        }
    }
}

impl<'a> Crossings<'a> {
    /// Those inside a patch of this `width`.
    pub(super) fn inside(partition: &'a Partition, width: usize) -> Self {
        let mut pieces = Vec::new();
        if partition.pieces.len() > 1 {
            partition.paint(&mut pieces);
        }
        let mut list = Vec::new();
        for (direction, step) in Direction::BOTH.into_iter().zip([1, width]) {
            let next = pieces.get(step..).unwrap_or_default();
            for (place, (&own, &other)) in pieces.iter().zip(next).enumerate() {
                if own != other && (direction == Direction::Down || (place + 1) % width != 0) {
                    list.push(Crossing {
                        pieces: [own, other],
                        direction,
                        place,
                    });
                }
            }
        }
        Self::new([partition; 2], list)
    }

    /// Those from one patch to the next. `places` has both ends of each edge along their border.
    /// `None` if none joins two pieces.
    pub(super) fn between(
        partitions: [&'a Partition; 2],
        direction: Direction,
        places: impl Iterator<Item = [usize; 2]>,
    ) -> Option<Self> {
        let crossing = |(place, ends): (usize, [usize; 2])| Crossing {
            pieces: [0, 1].map(|side| partitions[side].piece_at(ends[side])),
            direction,
            place,
        };
        Some(Self::new(
            partitions,
            places.enumerate().map(crossing).collect(),
        ))
        .filter(|all| !all.list.is_empty())
    }

    /// An edge to a pixel with no choice has given all its costs to the other end.
    fn new(partitions: [&'a Partition; 2], mut list: Vec<Crossing>) -> Self {
        list.retain(|crossing| !crossing.pieces.contains(&DECIDED));
        list.sort_by_key(|crossing| crossing.pieces);
        Self { partitions, list }
    }

    fn bundles(&self) -> impl Iterator<Item = &[Crossing]> {
        self.list.chunk_by(|a, b| a.pieces == b.pieces)
    }

    /// The slots of both pieces' labels.
    fn find_slots(&self, edges: &Edges, bundle: &[Crossing], slots: &mut [Vec<usize>; 2]) {
        for (side, slots) in slots.iter_mut().enumerate() {
            let names = self.partitions[side].names(bundle[0].pieces[side].into());
            slots.clear();
            slots.extend(names.iter().map(|&name| edges.tile.slot(name)));
        }
    }

    pub(super) fn sum(&self, edges: &Edges, limit: Limit) -> Bundles {
        let mut bundles = Bundles {
            limit,
            ..Bundles::default()
        };
        let mut slots = Default::default();
        for bundle in self.bundles() {
            self.find_slots(edges, bundle, &mut slots);
            let [first, second] = bundle[0].pieces;
            bundles.list.push([first, second, bundle.len() as u16]);
            for pair in pairs(&slots) {
                let costs = bundle
                    .iter()
                    .map(|edge| edges.reduced(edge.direction, pair, edge.place));
                let sums = costs.fold([0.0; 2], |[whole, capped], cost| {
                    [whole + cost, capped + limit.apply(cost)]
                });
                bundles
                    .tables
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(tables, sum)| tables.push(sum));
            }
        }
        bundles.tables.iter_mut().for_each(Vec::shrink_to_fit);
        bundles
    }

    /// Gives the edges what their `bundles` have moved in the submodel of capped costs.
    pub(super) fn lift(&self, edges: &mut Edges, bundles: &Bundles, model: &Submodel) {
        let mut shares = Shares::default();
        let mut slots = Default::default();
        let mut table = Vec::new();
        let mut sums = &bundles.tables[Tables::Capped as usize][..];
        for (bundle, edge) in self.bundles().zip(bundles.edges()) {
            let sum;
            (sum, sums) = sums.split_at(model.table(edge).len());
            if !model.has_moved(edge) {
                continue;
            }
            self.find_slots(edges, bundle, &mut slots);
            shares.begin(bundle.len(), sum, model.moved(edge));
            for &Crossing {
                direction, place, ..
            } in bundle
            {
                table.clear();
                table.extend(
                    pairs(&slots)
                        .map(|pair| bundles.limit.apply(edges.reduced(direction, pair, place))),
                );
                for (&slot, share) in slots[0].iter().zip(shares.next(&table)[0]) {
                    let at = edges.plane(direction, slot).start + place;
                    edges.given[0][at] += share;
                }
            }
        }
        edges.give_all();
    }
}

fn pairs([rows, columns]: &[Vec<usize>; 2]) -> impl Iterator<Item = [usize; 2]> {
    rows.iter()
        .flat_map(move |&a| columns.iter().map(move |&b| [a, b]))
}
