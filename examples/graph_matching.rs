//! Graph matching as trees plus one assignment subproblem, checked against an exact LP solver.
//!
//! Each point of one set picks a point of another. The model charges pairs for the change in their
//! distance, and the subproblem demands that the picks are a permutation.

use std::error::Error;

use inface::subproblems::{self, AnySubproblem, Prices, Subproblem, Support};
use inface::{ModelBuilder, Settings, Term};
use microlp::{ComparisonOp::Eq, OptimizationDirection::Minimize, Problem, Variable};

const POINTS: usize = 8;

/// Each of `labels` goes to exactly one of as many `variables`.
struct Assignment {
    variables: Vec<usize>,
    labels: Vec<u32>,
}

impl Subproblem for Assignment {
    /// For each variable, an index into `labels`.
    type Atom = Vec<usize>;

    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn labels(&self, atom: Vec<usize>) -> Vec<u32> {
        atom.into_iter().map(|column| self.labels[column]).collect()
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        if self.labels.iter().all(|label| labels.contains(label)) {
            0.0
        } else {
            f64::INFINITY
        }
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<usize>, f64)> {
        let price = |row: usize, column: usize| prices.of(row)[self.labels[column] as usize];
        let atom = cheapest_permutation(self.labels.len(), price)?;
        let sum = atom
            .iter()
            .enumerate()
            .map(|(row, &column)| price(row, column))
            .sum();
        Some((atom, sum))
    }

    /// A settled variable takes its label away. The others form groups that compete for labels.
    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        let (settled, free): (Vec<usize>, Vec<usize>) =
            (0..self.variables.len()).partition(|&at| support.labels(at).len() == 1);
        let open = |label: &u32| settled.iter().all(|&at| support.labels(at) != [*label]);
        let mut groups: Vec<Self> = Vec::new();
        for at in free {
            let wanted: Vec<u32> = support.labels(at).iter().copied().filter(open).collect();
            let mut group = Self {
                variables: vec![at],
                labels: wanted.clone(),
            };
            for rival in groups.extract_if(.., |own| own.labels.iter().any(|l| wanted.contains(l)))
            {
                group.variables.extend(rival.variables);
                group
                    .labels
                    .extend(rival.labels.iter().filter(|label| !wanted.contains(label)));
            }
            groups.push(group);
        }
        Some(
            groups
                .into_iter()
                .map(|group| Box::new(group) as _)
                .collect(),
        )
    }
}

/// The column of each row, by the Hungarian method. Column `size` stands for the row being added.
fn cheapest_permutation(size: usize, cost: impl Fn(usize, usize) -> f64) -> Option<Vec<usize>> {
    let (mut row_dual, mut column_dual) = (vec![0.0; size], vec![0.0; size + 1]);
    let mut owner = vec![None; size + 1];
    for new in 0..size {
        let (mut slack, mut before) = (vec![f64::INFINITY; size], vec![size; size]);
        let (mut column, mut reached) = (size, vec![false; size + 1]);
        owner[size] = Some(new);
        while let Some(row) = owner[column] {
            reached[column] = true;
            let others = || (0..size).filter(|&other| !reached[other]);
            for other in others() {
                let reduced = cost(row, other) - row_dual[row] - column_dual[other];
                if reduced < slack[other] {
                    (slack[other], before[other]) = (reduced, column);
                }
            }
            column = others().min_by(|&a, &b| slack[a].total_cmp(&slack[b]))?;
            let step = Some(slack[column]).filter(|step| step.is_finite())?;
            others().for_each(|other| slack[other] -= step);
            for own in (0..=size).filter(|&own| reached[own]) {
                row_dual[owner[own]?] += step;
                column_dual[own] -= step;
            }
        }
        while column != size {
            owner[column] = owner[before[column]];
            column = before[column];
        }
    }
    (0..size)
        .map(|row| owner[..size].iter().position(|&own| own == Some(row)))
        .collect()
}

/// Two variables, and a cost for each pair of their labels.
type Edge = (usize, usize, Vec<f64>);

/// Ties each point to the next two. The second set is the first, turned and shaken.
fn edges(rng: &mut fastrand::Rng) -> Vec<Edge> {
    let before: Vec<[f64; 2]> = (0..POINTS).map(|_| [rng.f64(), rng.f64()]).collect();
    let after: Vec<_> = before
        .iter()
        .map(|&[x, y]| [-y, x].map(|t| t + 0.4 * rng.f64()))
        .collect();
    let distance = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
    let edge = |(u, v): (usize, usize)| {
        let span = distance(before[u], before[v]);
        let cost = |at: usize| (distance(after[at / POINTS], after[at % POINTS]) - span).abs();
        (u, v, (0..POINTS * POINTS).map(cost).collect())
    };
    (0..POINTS)
        .flat_map(|u| [1, 2].map(|step| (u, (u + step) % POINTS)))
        .map(edge)
        .collect()
}

/// The same relaxation, by the simplex method: every table of masses has rows and columns.
fn lp_optimum(edges: &[Edge]) -> Result<f64, Box<dyn Error>> {
    let mut lp = Problem::new(Minimize);
    let row = |table: &[Variable], at: usize| table[at * POINTS..][..POINTS].to_vec();
    let column = |table: &[Variable], at| table[at..].iter().step_by(POINTS).copied().collect();
    let sum = |line: Vec<Variable>| line.into_iter().map(|mass| (mass, 1.0));
    let picks: Vec<_> = (0..POINTS * POINTS)
        .map(|_| lp.add_var(0.0, (0.0, 1.0)))
        .collect();
    for line in (0..POINTS).flat_map(|at| [row(&picks, at), column(&picks, at)]) {
        lp.add_constraint(sum(line), Eq, 1.0);
    }
    for (u, v, costs) in edges {
        let pairs: Vec<_> = costs
            .iter()
            .map(|&cost| lp.add_var(cost, (0.0, 1.0)))
            .collect();
        for label in 0..POINTS {
            for (end, line) in [(u, row(&pairs, label)), (v, column(&pairs, label))] {
                lp.add_constraint(
                    sum(line).chain([(picks[end * POINTS + label], -1.0)]),
                    Eq,
                    0.0,
                );
            }
        }
    }
    Ok(lp
        .solve()?
        .into_solution()
        .map_err(|_| "the LP solver stopped early")?
        .objective())
}

fn main() -> Result<(), Box<dyn Error>> {
    let (edges, mut builder) = (edges(&mut fastrand::Rng::with_seed(1)), ModelBuilder::new());
    let variables: Result<_, _> = (0..POINTS)
        .map(|_| builder.add_variable(&[0.0; POINTS]))
        .collect();
    for (u, v, costs) in &edges {
        builder.add_term(*u, *v, Term::Dense(costs))?;
    }
    let model = builder.build()?;
    let assignment = Assignment {
        variables: variables?,
        labels: (0..POINTS as u32).collect(),
    };
    subproblems::check(&model, &assignment, 0)?;

    let alone = inface::solve(&model, &Settings::default())?;
    let solution = subproblems::solve(&model, &[&assignment], &Settings::default())?;
    let (energy, exact) = (
        solution.energy.ok_or("no matching was found")?,
        lp_optimum(&edges)?,
    );
    println!("the matching {:?} costs {energy:.6}", solution.labels);
    println!("bound from the trees alone: {:.6}", alone.lower_bound);
    println!("bound with the assignment:  {:.6}", solution.lower_bound);
    println!("the same LP, by simplex:    {exact:.6}");
    assert!((exact - 1e-5..=exact + 1e-9).contains(&solution.lower_bound));
    Ok(())
}

#[test]
fn the_bound_is_the_optimum_of_the_lp() {
    main().unwrap();
}
