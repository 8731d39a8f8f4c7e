//! Writes a model or a labelling as OpenGM does, with 64-bit values.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::io::Write;

use crate::kernels::{Costs, Table};
use hdf5_pure::{FileBuilder, LibVer};

use super::layout::{STATES, USUAL_GROUP, VERSION, type_id};
use crate::Model;
use crate::formats::catalogue::{entries, last_users, table};
use crate::formats::error::{Result, fault, quoted, refuse};
use crate::model::factors::{FactorTable, table_size};

/// The header's code for `f64` values.
const DOUBLE: u64 = 1;

/// OpenGM's own programs load no sparse function, so tuples are written out up to this size.
const LARGEST_WRITTEN_OUT: usize = 1 << 12;

/// The functions of one type.
#[derive(Default)]
struct Slot {
    position: u64,
    count: u64,
    indices: Vec<u64>,
    values: Vec<f64>,
}

/// The slots, by type id.
#[derive(Default)]
struct Functions(BTreeMap<u64, Slot>);

impl Functions {
    /// Returns the function's index and its slot, which start a factor's record.
    fn add(
        &mut self,
        id: u64,
        indices: &[usize],
        values: impl IntoIterator<Item = f64>,
    ) -> [u64; 2] {
        let position = self.0.len() as u64;
        let slot = self.0.entry(id).or_insert_with(|| Slot {
            position,
            ..Slot::default()
        });
        slot.indices
            .extend(indices.iter().map(|&index| index as u64));
        slot.values.extend(values);
        slot.count += 1;
        [slot.count - 1, slot.position]
    }

    fn add_table(&mut self, table: Table<'_>) -> [u64; 2] {
        let Table {
            inputs,
            outputs,
            transposed,
            ..
        } = table;
        let (id, parameters) = match table.costs {
            Costs::Potts { same, different } => (type_id::POTTS, [same, different]),
            Costs::Linear { weight, cap } => (type_id::TRUNCATED_ABSOLUTE, [cap, weight]),
            Costs::Quadratic { weight, cap } => (type_id::TRUNCATED_SQUARED, [cap, weight]),
            Costs::Dense { .. } | Costs::Digested { .. } | Costs::Coded { .. } => {
                // OpenGM's first label changes fastest, as in the view from the other end.
                let opposite = Table {
                    inputs: outputs,
                    outputs: inputs,
                    transposed: !transposed,
                    ..table
                };
                return self.add(type_id::EXPLICIT, &[2, inputs, outputs], entries(opposite));
            }
        };
        self.add(id, &[inputs, outputs], parameters)
    }

    /// Adds the table of a larger factor. Its axis `i` is the factor's variable `order[i]`.
    fn add_factor(&mut self, table: FactorTable<'_>, order: &[usize]) -> Result<[u64; 2]> {
        let size = table_size(table.shape);
        if size == usize::MAX {
            refuse!(
                "OpenGM numbers the tuples of a function in 64 bits, and a factor over {} variables \
                 has more; .suai, .cfn, .wcsp and .mrf keep it as a list of tuples",
                order.len()
            );
        }
        let labels = |place: usize| table.shape[place] as usize;
        let mut entries = Vec::new();
        table.for_each_stored(|tuple, cost| {
            let step = |key, &place: &usize| key * labels(place) + tuple[place] as usize;
            entries.push((order.iter().rev().fold(0, step), cost));
        });
        let mut indices = vec![order.len()];
        indices.extend(order.iter().map(|&place| labels(place)));
        Ok(match table.default() {
            Some(default) if size > LARGEST_WRITTEN_OUT => {
                entries.sort_unstable_by_key(|&(key, _)| key);
                indices.push(entries.len());
                indices.extend(entries.iter().map(|&(key, _)| key));
                let values = [default]
                    .into_iter()
                    .chain(entries.iter().map(|&(_, cost)| cost));
                self.add(type_id::SPARSE, &indices, values)
            }
            default => {
                let mut values = vec![default.unwrap_or(0.0); size];
                entries
                    .into_iter()
                    .for_each(|(key, cost)| values[key] = cost);
                self.add(type_id::EXPLICIT, &indices, values)
            }
        })
    }
}

pub(in crate::formats) fn write(
    model: &Model,
    group: Option<&str>,
    out: &mut dyn Write,
) -> Result<()> {
    let name = group.unwrap_or(USUAL_GROUP).trim_matches('/');
    if matches!(name, "" | ".") || name.contains('/') {
        refuse!(
            "{} cannot name the model's group; use one word, such as `gm`",
            quoted(name)
        );
    }
    let (functions, factors, factor_count) = list_factors(model)?;
    let mut slots: Vec<(u64, Slot)> = functions.0.into_iter().collect();
    slots.sort_by_key(|(_, slot)| slot.position);

    let mut header = VERSION.to_vec();
    header.extend([model.variable_count(), factor_count, slots.len()].map(|count| count as u64));
    header.extend(slots.iter().flat_map(|(id, slot)| [*id, slot.count]));
    header.push(DOUBLE);
    let label_counts: Vec<u64> = model.variables().map(|v| model.labels(v) as u64).collect();

    let mut file = new_file();
    let mut group = file.create_group(name);
    for (name, numbers) in [
        ("header", header),
        ("numbers-of-states", label_counts),
        ("factors", factors),
    ] {
        if !numbers.is_empty() {
            group.create_dataset(name).with_u64_data(&numbers);
        }
    }
    for (id, slot) in slots {
        let mut of_type = group.create_group(&format!("function-id-{id}"));
        of_type
            .create_dataset("indices")
            .with_u64_data(&slot.indices);
        of_type.create_dataset("values").with_f64_data(&slot.values);
        group.add_group(of_type.finish());
    }
    file.add_group(group.finish());
    finish(file, out)
}

/// The functions, the records of `factors`, and how many of those there are.
fn list_factors(model: &Model) -> Result<(Functions, Vec<u64>, usize)> {
    let (mut functions, mut factors) = (Functions::default(), Vec::new());
    for v in model.variables() {
        factors.extend(functions.add(
            type_id::EXPLICIT,
            &[1, model.labels(v)],
            model.unary(v).iter().copied(),
        ));
        factors.extend([1, v.index() as u64]);
    }
    let mut function_of = vec![None; model.edge_count()];
    for (edge, owner) in model.edges().zip(last_users(model)) {
        let function = function_of[owner.index()]
            .get_or_insert_with(|| functions.add_table(table(model, edge)));
        let [u, v] = model.ends(edge).map(|end| end.index() as u64);
        factors.extend([function[0], function[1], 2, u, v]);
    }
    let mut shared = HashMap::new();
    for factor in model.factors() {
        // OpenGM wants the variables in ascending order.
        let mut order: Vec<usize> = (0..factor.scope.len()).collect();
        order.sort_unstable_by_key(|&place| factor.scope[place]);
        factors.extend(match shared.entry((factor.table_index, order.clone())) {
            Entry::Occupied(function) => *function.get(),
            Entry::Vacant(slot) => *slot.insert(functions.add_factor(factor.table, &order)?),
        });
        factors.push(order.len() as u64);
        factors.extend(
            order
                .iter()
                .map(|&place| factor.scope[place].index() as u64),
        );
    }
    let has_constant = model.constant() != 0.0;
    if has_constant {
        factors.extend(functions.add(type_id::EXPLICIT, &[0], [model.constant()]));
        factors.push(0);
    }
    let count = model.variable_count() + model.edge_count() + model.factor_count();
    Ok((functions, factors, count + usize::from(has_constant)))
}

pub(in crate::formats) fn write_states(labels: &[u32], out: &mut dyn Write) -> Result<()> {
    let mut file = new_file();
    let states: Vec<u64> = labels.iter().copied().map(u64::from).collect();
    file.create_dataset(STATES).with_u64_data(&states);
    finish(file, out)
}

/// A file that HDF5 1.8, which OpenGM is often built with, can read.
fn new_file() -> FileBuilder {
    let mut file = FileBuilder::new();
    file.with_libver_bounds(LibVer::Earliest, LibVer::V18);
    file
}

fn finish(file: FileBuilder, out: &mut dyn Write) -> Result<()> {
    file.finish_to(out).map_err(|error| match error {
        hdf5_pure::Error::Io(error) => error.into(),
        other => fault!("HDF5: {other}"),
    })
}
