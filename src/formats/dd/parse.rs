//! Reads the lines `p LEFT RIGHT ASSIGNMENTS EDGES`, `a ID LEFT RIGHT COST` and `e ID ID COST`.

use crate::formats::budget::Budget;
use crate::formats::error::{Result, refuse};
use crate::formats::matching::{Assignment, Matching};
use crate::formats::tokens::{Tokens, unexpected};

/// Lines that only say where points lie and which are neighbours.
const GEOMETRY: [&str; 4] = ["i0", "i1", "n0", "n1"];

/// A cost of choosing two assignments together.
pub(super) struct Pair {
    pub(super) ids: [usize; 2],
    pub(super) cost: f64,
}

pub(super) struct Problem {
    pub(super) matching: Matching,
    /// The cost of each assignment, by its number.
    pub(super) costs: Vec<f64>,
    pub(super) pairs: Vec<Pair>,
}

struct Header {
    left_points: usize,
    right_points: usize,
    assignments: usize,
    pairs: usize,
}

/// WCSP may also start with `p` and four numbers, but goes on with another.
pub(in crate::formats) fn starts(text: &[u8]) -> bool {
    let mut tokens = Tokens::new(text);
    read_header(&mut tokens).is_ok() && tokens.peek().is_some_and(|it| it[0].is_ascii_alphabetic())
}

pub(super) fn parse(text: &[u8], budget: &mut Budget) -> Result<Problem> {
    Tokens::parse(text, |tokens| {
        let header = read_header(tokens)?;
        budget.spend_on_variables(header.left_points)?;
        tokens.check_room(header.pairs, "edges")?;
        // No cost is NaN, so that marks the assignments not read yet.
        let mut costs = vec![f64::NAN; tokens.check_room(header.assignments, "assignments")?];
        let mut assignments = Vec::new();
        let mut pairs = Vec::new();
        while let Some(kind) = tokens.next() {
            if kind.eq_ignore_ascii_case(b"e") {
                let mut id = || read_index(tokens, "assignment", header.assignments);
                pairs.push(Pair {
                    ids: [id()?, id()?],
                    cost: read_cost(tokens)?,
                });
            } else if kind.eq_ignore_ascii_case(b"a") {
                let id = read_index(tokens, "assignment", header.assignments)?;
                let left = read_index(tokens, "left point", header.left_points)?;
                let right = read_index(tokens, "right point", header.right_points)?;
                if !std::mem::replace(&mut costs[id], read_cost(tokens)?).is_nan() {
                    refuse!("assignment {id} is defined twice; give each its own number");
                }
                assignments.push(Assignment { id, left, right });
            } else if GEOMETRY
                .iter()
                .any(|word| kind.eq_ignore_ascii_case(word.as_bytes()))
            {
                tokens.skip_line();
            } else {
                return Err(unexpected(Some(kind), "a line `a`, `e` or `c`"));
            }
        }
        check_count(header.assignments, assignments.len(), "assignments")?;
        check_count(header.pairs, pairs.len(), "edges")?;
        Ok(Problem {
            matching: Matching::new(header.left_points, assignments),
            costs,
            pairs,
        })
    })
}

fn read_header(tokens: &mut Tokens<'_>) -> Result<Header> {
    tokens.allow_c_comments();
    if tokens.next_is("gm") {
        refuse!(
            "multi-graph matching (`gm`) is not supported; save each pair of graphs on its own"
        );
    }
    if !tokens.next_is("p") {
        return Err(unexpected(
            tokens.next(),
            "the header `p LEFT RIGHT ASSIGNMENTS EDGES`",
        ));
    }
    Ok(Header {
        left_points: tokens.count("the number of left points")?,
        right_points: tokens.count("the number of right points")?,
        assignments: tokens.count("the number of assignments")?,
        pairs: tokens.count("the number of edges")?,
    })
}

fn read_index(tokens: &mut Tokens<'_>, item: &str, count: usize) -> Result<usize> {
    let index = tokens.count("an index")?;
    if index >= count {
        refuse!("there is no {item} {index}: the header has {count}, numbered from 0");
    }
    Ok(index)
}

fn read_cost(tokens: &mut Tokens<'_>) -> Result<f64> {
    let cost = tokens.number("a cost")?;
    if cost == f64::NEG_INFINITY {
        refuse!("a cost cannot be minus infinity");
    }
    tokens.end_line("a cost")?;
    Ok(cost)
}

fn check_count(claimed: usize, found: usize, items: &str) -> Result<()> {
    if claimed != found {
        refuse!(
            "the header claims {claimed} {items} and {found} follow: \
             the file is truncated, or the count is wrong"
        );
    }
    Ok(())
}
