//! Minimises one term together with the offers of its variables.

use crate::kernels::{
    Envelope, Lanes, Simd, Table, WIDTH, flat, flat_mut, min_marginal, min_sum, vectorized,
};

use super::term::{Costs, Offers, Term};
use super::unlisted::Unlisted;
use crate::model::factors::{Entries, FactorTable};

const INF: f64 = f64::INFINITY;

/// Tables of at most so many entries are faster without the kernels' set-up.
const SMALL_TABLE: usize = 32;

/// One thread's workspace for minimising terms.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    input: Vec<Lanes>,
    output: Vec<Lanes>,
    envelope: Envelope,
    outer: Vec<f64>,
    inner: Vec<f64>,
    tuple: Vec<u32>,
    unlisted: Unlisted,
}

#[inline(always)]
fn lower(least: &mut f64, value: f64) {
    *least = if value < *least { value } else { *least };
}

impl Term<'_> {
    /// For each label of the place `to`: the least cost of a tuple with the other places' offers.
    #[inline]
    pub(crate) fn send<S: Simd>(
        &self,
        simd: S,
        offers: Offers<'_>,
        to: usize,
        message: &mut [f64],
        space: &mut Workspace,
    ) {
        message.fill(INF);
        let shares = self.scope.len() > self.leading;
        match &self.costs {
            Costs::Edge(table) if shares => {
                self.send_by_class(simd, table, offers, to, message, space)
            }
            Costs::Edge(table) if table.inputs * table.outputs <= SMALL_TABLE => {
                let table = towards(table, to);
                for (a, offer) in offers.of(1 - to, table.inputs).iter().enumerate() {
                    for (b, least) in message.iter_mut().enumerate() {
                        lower(least, offer + table.cost(a, b));
                    }
                }
            }
            Costs::Edge(table) => {
                let table = towards(table, to);
                let input = offers.of(1 - to, table.inputs).iter().copied();
                message.copy_from_slice(through(simd, &table, input, space));
            }
            &Costs::Triplet(classes) => for_each_triple(classes, |tuple| {
                lower(
                    &mut message[tuple[to] as usize],
                    offers.sum_except(&tuple, to),
                );
            }),
            Costs::Factor(table) if shares => {
                self.for_each_shared(table, &mut space.tuple, |tuple, cost| {
                    lower(
                        &mut message[tuple[to] as usize],
                        cost + offers.sum_except(tuple, to),
                    );
                });
            }
            Costs::Factor(table) => send_factor(simd, table, offers, to, message, space),
        }
    }

    /// [`Self::send`] for an edge that shares its pair: one pairwise message for each class.
    #[inline(never)]
    fn send_by_class<S: Simd>(
        &self,
        simd: S,
        table: &Table<'_>,
        offers: Offers<'_>,
        to: usize,
        message: &mut [f64],
        space: &mut Workspace,
    ) {
        let (model, clusters) = (self.graph.model, &self.graph.clusters);
        let (from, far) = if to == 0 { (1, 0) } else { (0, 1) };
        let table = towards(table, far);
        let near_classes = clusters.classes_of(model, self.scope[from]);
        let far_classes = clusters.classes_of(model, self.scope[far]);
        let columns = self.graph.columns[self.scope[2].index() - model.variable_count()] as usize;
        let (near_stride, far_stride) = if from == 0 {
            (columns, 1)
        } else {
            (1, columns)
        };
        let (input, pair) = (offers.of(from, table.inputs), offers.of(2, self.labels(2)));
        let mut take = |class: u8, b: usize, cost: f64| {
            let both = usize::from(class) * near_stride + usize::from(far_classes[b]) * far_stride;
            match to {
                2 => lower(&mut message[both], cost + offers.at(far, b as u32)),
                _ => lower(&mut message[b], cost + pair[both]),
            }
        };
        // Only class 0 is ever large.
        let by_kernel = table.inputs * table.outputs > 4 * SMALL_TABLE;
        for (a, (&class, &offer)) in near_classes.iter().zip(input).enumerate() {
            if offer < INF && !(by_kernel && class == 0) {
                (0..table.outputs).for_each(|b| take(class, b, offer + table.cost(a, b)));
            }
        }
        let of_rest = |(&class, &offer): (&u8, &f64)| if class == 0 { offer } else { INF };
        let rest = near_classes.iter().zip(input).map(of_rest);
        if by_kernel && rest.clone().any(|offer| offer < INF) {
            let sent = through(simd, &table, rest, space);
            sent.iter()
                .enumerate()
                .for_each(|(b, &cost)| take(0, b, cost));
        }
    }

    /// Completes `tuple`, whose label at the place `fixed` is given, to one that attains the
    /// minimum of [`Self::send`]. It stays as it is if that minimum is infinite.
    pub(crate) fn complete_best(
        &self,
        offers: Offers<'_>,
        fixed: usize,
        tuple: &mut [u32],
        space: &mut Workspace,
    ) {
        let (given, mut least) = (tuple[fixed], INF);
        let mut consider = |candidate: &[u32], cost: f64| {
            if candidate[fixed] == given && cost + offers.sum_except(candidate, fixed) < least {
                least = cost + offers.sum_except(candidate, fixed);
                tuple.copy_from_slice(candidate);
            }
        };
        match &self.costs {
            Costs::Edge(table) => {
                let choices = |place: usize| match place == fixed {
                    true => given..given + 1,
                    false => 0..self.labels(place) as u32,
                };
                for (a, b) in choices(0).flat_map(|a| choices(1).map(move |b| (a, b))) {
                    let cost = table.cost(a as usize, b as usize);
                    match self.scope.len() {
                        2 => consider(&[a, b], cost),
                        _ => consider(&[a, b, self.implied(|at| [a, b][at], 2).unwrap_or(0)], cost),
                    }
                }
            }
            &Costs::Triplet(classes) => for_each_triple(classes, |triple| consider(&triple, 0.0)),
            Costs::Factor(table) if self.scope.len() > self.leading => {
                self.for_each_shared(table, &mut space.tuple, consider);
            }
            Costs::Factor(table) => match table.entries {
                Entries::Dense(costs) => {
                    best_dense(table.shape, costs, offers, fixed, tuple, space)
                }
                Entries::Tuples {
                    labels, default, ..
                } => {
                    table.for_each_stored(consider);
                    if default < INF {
                        space.unlisted.prepare(table.shape, offers, fixed);
                        space.unlisted.complete(labels, tuple, least - default);
                    }
                }
            },
        }
    }
}

/// The view of an edge whose far end is the place `to`.
#[inline(always)]
fn towards<'a>(table: &Table<'a>, to: usize) -> Table<'a> {
    match to {
        0 => Table {
            inputs: table.outputs,
            outputs: table.inputs,
            transposed: !table.transposed,
            costs: table.costs,
        },
        _ => *table,
    }
}

/// The pairwise kernel's message.
#[inline(always)]
fn through<'s, S: Simd>(
    simd: S,
    table: &Table<'_>,
    input: impl Iterator<Item = f64>,
    space: &'s mut Workspace,
) -> &'s [f64] {
    #[inline(never)]
    fn run<S: Simd>(simd: S, table: &Table<'_>, space: &mut Workspace) {
        vectorized!(
            simd,
            min_sum(
                simd,
                table,
                &space.input,
                &mut space.output,
                &mut space.envelope
            )
        );
    }
    space.input.clear();
    space
        .input
        .resize(table.inputs.div_ceil(WIDTH), Lanes::INFINITY);
    space
        .output
        .resize(table.outputs.div_ceil(WIDTH), Lanes::ZERO);
    flat_mut(&mut space.input)
        .iter_mut()
        .zip(input)
        .for_each(|(to, from)| *to = from);
    run(simd, table, space);
    &flat(&space.output)[..table.outputs]
}

/// Visits the labels of a triplet's pairs for all classes of its variables.
#[inline(always)]
fn for_each_triple([first, middle, last]: [u32; 3], mut visit: impl FnMut([u32; 3])) {
    for a in 0..first {
        for b in 0..middle {
            (0..last).for_each(|c| visit([a * middle + b, a * last + c, b * last + c]));
        }
    }
}

#[inline(never)]
fn send_factor<S: Simd>(
    simd: S,
    table: &FactorTable<'_>,
    offers: Offers<'_>,
    to: usize,
    message: &mut [f64],
    space: &mut Workspace,
) {
    let shape = table.shape;
    match (table.entries, shape) {
        (Entries::Dense(costs), &[_, middle, last]) if costs.len() <= SMALL_TABLE => {
            let strides = [(middle * last) as usize, last as usize, 1];
            let [first, second] = [[1, 2], [0, 2], [0, 1]][to];
            for (a, of_a) in offers.of(first, shape[first] as usize).iter().enumerate() {
                for (b, of_b) in offers.of(second, shape[second] as usize).iter().enumerate() {
                    let costs = &costs[a * strides[first] + b * strides[second]..];
                    for (label, least) in message.iter_mut().enumerate() {
                        lower(least, costs[label * strides[to]] + (of_a + of_b));
                    }
                }
            }
        }
        (Entries::Dense(costs), _) => {
            fold_around(shape, offers, to, space);
            vectorized!(
                simd,
                min_marginal(simd, costs, &space.outer, &space.inner, message)
            );
        }
        (
            Entries::Tuples {
                labels,
                costs,
                default,
            },
            _,
        ) => {
            for (tuple, cost) in labels.chunks_exact(shape.len()).zip(costs) {
                lower(
                    &mut message[tuple[to] as usize],
                    cost + offers.sum_except(tuple, to),
                );
            }
            if default < INF {
                space.unlisted.prepare(shape, offers, to);
                for (label, least) in (0..).zip(message) {
                    lower(least, default + space.unlisted.least(labels, label));
                }
            }
        }
    }
}

/// Sums the offers over all tuples of the places before `place`, and over those after it.
#[inline(always)]
fn fold_around(shape: &[u32], offers: Offers<'_>, place: usize, space: &mut Workspace) {
    for (sums, places) in [
        (&mut space.outer, 0..place),
        (&mut space.inner, place + 1..shape.len()),
    ] {
        sums.clear();
        sums.push(0.0);
        for place in places.rev() {
            let (own, length) = (offers.of(place, shape[place] as usize), sums.len());
            sums.resize(length * own.len(), 0.0);
            let (first, others) = sums.split_at_mut(length);
            for (block, offer) in others.chunks_exact_mut(length).zip(&own[1..]) {
                block
                    .iter_mut()
                    .zip(&*first)
                    .for_each(|(sum, rest)| *sum = offer + rest);
            }
            first.iter_mut().for_each(|sum| *sum += own[0]);
        }
    }
}

fn best_dense(
    shape: &[u32],
    costs: &[f64],
    offers: Offers<'_>,
    fixed: usize,
    tuple: &mut [u32],
    space: &mut Workspace,
) {
    fold_around(shape, offers, fixed, space);
    let (mut least, mut best) = (INF, None);
    for (index, before) in space.outer.iter().enumerate() {
        let first = (index * shape[fixed] as usize + tuple[fixed] as usize) * space.inner.len();
        for (at, after) in (first..).zip(&space.inner) {
            if (costs[at] + after) + before < least {
                (least, best) = ((costs[at] + after) + before, Some(at));
            }
        }
    }
    let Some(mut at) = best else { return };
    for (label, &count) in tuple.iter_mut().zip(shape).rev() {
        *label = (at % count as usize) as u32;
        at /= count as usize;
    }
}
