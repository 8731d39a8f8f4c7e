//! Turns a graph matching problem into a pairwise model. Two left points share an edge if a cost
//! joins their assignments, or if both may take some right point; that pair is forbidden.

use super::parse::{Problem, parse};
use crate::Model;
use crate::formats::assembler::Assembler;
use crate::formats::budget::{Budget, ENTRIES_PER_ITEM};
use crate::formats::error::{Result, refuse};
use crate::formats::listing::Listing;
use crate::formats::matching::{Assignment, Matching};
use crate::formats::names::Names;
use crate::formats::scope::Scope;

/// An assignment as the model knows it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    variable: usize,
    label: usize,
}

/// A cost in the table of two variables, of which `first` has the lower.
struct Entry {
    first: Choice,
    second: Choice,
    cost: f64,
}

pub(in crate::formats) fn read(
    text: &[u8],
    names: &mut Names,
    notes: &mut Vec<String>,
) -> Result<Model> {
    let mut budget = Budget::new(text.len());
    let Problem {
        matching,
        mut costs,
        pairs,
    } = parse(text, &mut budget)?;
    let choices = choices(&matching)?;
    let mut entries = Vec::with_capacity(pairs.len());
    for pair in pairs {
        let [a, b] = pair.ids.map(|id| choices[id]);
        // Two assignments of one left point are never chosen together.
        if a.variable != b.variable {
            entries.push(Entry {
                first: a.min(b),
                second: a.max(b),
                cost: pair.cost,
            });
        } else if a == b {
            costs[pair.ids[0]] += pair.cost;
        }
    }
    entries.sort_by_key(|entry| [entry.first.variable, entry.second.variable]);
    let edges = edges(&matching, &entries, &budget)?;

    let label_count = |left: usize| matching.of(left).len() + 1;
    let label_counts = (0..matching.left_points()).map(label_count).collect();
    let mut assembler = Assembler::new(label_counts, budget)?;
    let mut listing = Listing::default();
    for left in 0..matching.left_points() {
        listing.begin(None);
        listing
            .costs
            .extend(matching.of(left).iter().map(|it| costs[it.id]).chain([0.0]));
        let scope = Scope {
            variables: &[left],
            shape: &[label_count(left)],
        };
        assembler.add_listing(scope, &mut listing)?;
    }
    let mut entries = entries.iter().peekable();
    for [u, v] in edges {
        let scope = Scope {
            variables: &[u, v],
            shape: &[u, v].map(label_count),
        };
        let offset = |row: usize, column: usize| row * scope.shape[1] + column;
        listing.begin(None);
        listing.costs.resize(scope.size(), 0.0);
        let is_here = |entry: &&Entry| [entry.first.variable, entry.second.variable] == [u, v];
        while let Some(entry) = entries.next_if(is_here) {
            listing.costs[offset(entry.first.label, entry.second.label)] += entry.cost;
        }
        for (row, assignment) in matching.of(u).iter().enumerate() {
            if let Some(column) = matching.label(v, assignment.right) {
                listing.costs[offset(row, column)] = f64::INFINITY;
            }
        }
        assembler.add_listing(scope, &mut listing)?;
    }
    *names = Names::of_matching(matching);
    assembler.finish(notes)
}

/// The choice of each assignment, by its number.
fn choices(matching: &Matching) -> Result<Vec<Choice>> {
    let are_equal = |it: &&[Assignment]| (it[0].left, it[0].right) == (it[1].left, it[1].right);
    if let Some([a, b]) = matching.all().windows(2).find(are_equal) {
        refuse!(
            "assignments {} and {} both match left point {} to right point {}; keep one",
            a.id,
            b.id,
            a.left,
            a.right
        );
    }
    let mut choices = vec![Choice::default(); matching.all().len()];
    for variable in 0..matching.left_points() {
        for (label, assignment) in matching.of(variable).iter().enumerate() {
            choices[assignment.id] = Choice { variable, label };
        }
    }
    Ok(choices)
}

/// The edges in ascending order, unless their tables exceed the budget.
fn edges(matching: &Matching, entries: &[Entry], budget: &Budget) -> Result<Vec<[usize; 2]>> {
    let mut by_right = matching.all().to_vec();
    by_right.sort_unstable_by_key(|it| (it.right, it.left));
    let mut entries = entries.iter().peekable();
    let mut edges = Vec::new();
    let mut neighbours = Vec::new();
    let mut size = 0_usize;
    for u in 0..matching.left_points() {
        while let Some(entry) = entries.next_if(|entry| entry.first.variable == u) {
            neighbours.push(entry.second.variable);
        }
        for &Assignment { right, .. } in matching.of(u) {
            let later =
                &by_right[by_right.partition_point(|it| (it.right, it.left) <= (right, u))..];
            neighbours.extend(
                later
                    .iter()
                    .take_while(|it| it.right == right)
                    .map(|it| it.left),
            );
        }
        neighbours.sort_unstable();
        neighbours.dedup();
        for &v in &neighbours {
            let table = (matching.of(u).len() + 1).saturating_mul(matching.of(v).len() + 1);
            size = size.saturating_add(table).saturating_add(ENTRIES_PER_ITEM);
        }
        if budget.check(size).is_err() {
            refuse!(
                "the tables that keep two left points from one right point need over {size} \
                 costs, more than a file of this size may imply; offer each point fewer assignments"
            );
        }
        edges.extend(neighbours.drain(..).map(|v| [u, v]));
    }
    Ok(edges)
}
