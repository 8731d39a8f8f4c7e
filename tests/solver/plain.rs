//! Models as plain tables, with referees that share nothing with the solver.

use fastrand::Rng;
use inface::{Factor, Model, ModelBuilder, Term};
use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};

pub const INF: f64 = f64::INFINITY;

/// A model, and the same costs written out.
#[derive(Default)]
pub struct Plain {
    builder: ModelBuilder,
    constant: f64,
    unary: Vec<Vec<f64>>,
    edges: Vec<(usize, usize, Vec<f64>)>,
    /// Each with all its tuples, forbidden ones too.
    factors: Vec<Hull>,
}

/// The labellings of some variables that a subproblem allows, each with its cost.
#[derive(Clone)]
pub struct Hull {
    pub variables: Vec<usize>,
    pub atoms: Vec<(Vec<u32>, f64)>,
}

/// The LP's variables for each variable's labels, or for each edge's pairs.
type Masses = Vec<Vec<Variable>>;

/// What a random model is made of.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// A grid of this size, or else any graph on as many variables.
    pub size: [usize; 2],
    pub grid: bool,
    pub most_labels: usize,
    /// The share of infinite costs.
    pub forbidden: f64,
    pub scale: f64,
}

impl Recipe {
    /// Small enough for brute force.
    pub fn small(rng: &mut Rng) -> Self {
        let size = [rng.usize(1..4), rng.usize(1..4)];
        let most_labels = if size[0] * size[1] > 4 { 3 } else { 11 };
        let forbidden = [0.0, 0.0, 0.15, 0.4][rng.usize(..4)];
        Self {
            size,
            grid: rng.bool(),
            most_labels,
            forbidden,
            scale: [0.01, 1.0, 1000.0][rng.usize(..3)],
        }
    }
}

impl Plain {
    pub fn random(rng: &mut Rng, recipe: Recipe) -> Self {
        let (mut plain, [width, height], whole) = (Self::default(), recipe.size, rng.bool());
        let cost = |rng: &mut Rng, forbidden: f64| match rng.f64() * 6.0 - 2.0 {
            _ if rng.f64() < forbidden => INF,
            cost => recipe.scale * if whole { cost.round() } else { cost },
        };
        plain.add_constant(cost(rng, 0.0));
        let count = width * height;
        for _ in 0..count {
            let labels = rng
                .usize(1..=recipe.most_labels)
                .max(rng.usize(1..=recipe.most_labels));
            let costs: Vec<f64> = (0..labels)
                .map(|_| cost(rng, recipe.forbidden / 4.0) / 4.0)
                .collect();
            plain.add_variable(&costs);
        }
        let pairs: Vec<(usize, usize)> = if recipe.grid {
            let across = (0..count).filter(|v| v % width > 0).map(|v| (v - 1, v));
            across
                .chain((width..count).map(|v| (v - width, v)))
                .collect()
        } else {
            (0..rng.usize(..=3 * count))
                .map(|_| (rng.usize(..count), rng.usize(..count)))
                .collect()
        };
        for (u, v) in pairs.into_iter().filter(|(u, v)| u != v) {
            let (u, v) = if rng.bool() { (u, v) } else { (v, u) };
            let (rows, columns) = (plain.unary[u].len(), plain.unary[v].len());
            let entries: Vec<f64> = (0..rows * columns)
                .map(|_| cost(rng, recipe.forbidden))
                .collect();
            let (weight, cap) = (cost(rng, 0.0), [0.5, 2.0, 3.5, INF][rng.usize(..4)]);
            let term = match rng.u8(..7) {
                0 => Term::Potts {
                    same: cost(rng, recipe.forbidden),
                    different: cost(rng, recipe.forbidden),
                },
                1 => Term::TruncatedLinear { weight, cap },
                2 => Term::TruncatedQuadratic { weight, cap },
                3 => Term::Shared(plain.builder.share_table(rows, columns, &entries).unwrap()),
                _ => Term::Dense(&entries),
            };
            plain.add_term(u, v, term, &entries);
        }
        plain
    }

    pub fn add_constant(&mut self, cost: f64) {
        self.builder.add_constant(cost).unwrap();
        self.constant += cost;
    }

    pub fn add_variable(&mut self, costs: &[f64]) {
        self.builder.add_variable(costs).unwrap();
        self.unary.push(costs.to_vec());
    }

    /// `shared` holds the entries of a shared term.
    pub fn add_term(&mut self, u: usize, v: usize, term: Term<'_>, shared: &[f64]) {
        self.builder.add_term(u, v, term).unwrap();
        let columns = self.unary[v].len();
        let entry = |at: usize| match (term, (at / columns).abs_diff(at % columns) as f64) {
            (Term::Dense(entries), _) => entries[at],
            (Term::Potts { same, .. }, 0.0) => same,
            (Term::Potts { different, .. }, _) => different,
            (Term::TruncatedLinear { weight, cap }, apart) => weight * apart.min(cap),
            (Term::TruncatedQuadratic { weight, cap }, apart) => weight * (apart * apart).min(cap),
            _ => shared[at],
        };
        self.edges.push((
            u,
            v,
            (0..self.unary[u].len() * columns).map(entry).collect(),
        ));
    }

    /// On three to five variables: dense, or mostly of one cost, which may be infinite.
    pub fn add_random_factor(&mut self, rng: &mut Rng, recipe: Recipe) {
        let mut variables = Vec::from_iter(0..self.unary.len());
        rng.shuffle(&mut variables);
        variables.truncate([3, 3, 4, 5][rng.usize(..4)]);
        let default = [0.0, recipe.scale, INF][rng.usize(..3)];
        let (share, whole) = ([0.0, 0.0, 0.85][rng.usize(..3)], rng.bool());
        let mut tuples = vec![Vec::new()];
        for &v in &variables {
            let labels = 0..self.unary[v].len() as u32;
            let longer = |tuple: &Vec<u32>| {
                Vec::from_iter(labels.clone().map(|a| [tuple, &[a][..]].concat()))
            };
            tuples = tuples.iter().flat_map(longer).collect();
        }
        let cost = |_| match rng.f64() * 6.0 - 2.0 {
            _ if rng.f64() < share => default,
            _ if rng.f64() < 3.0 * recipe.forbidden => INF,
            cost => recipe.scale * if whole { cost.round() } else { cost },
        };
        let costs: Vec<f64> = (0..tuples.len()).map(cost).collect();
        self.builder
            .add_factor(&variables, Factor::Dense(&costs))
            .unwrap();
        self.factors.push(Hull {
            variables,
            atoms: tuples.into_iter().zip(costs).collect(),
        });
    }

    pub fn model(&self) -> Model {
        self.builder.clone().build().unwrap()
    }

    pub fn energy(&self, labels: &[u32]) -> f64 {
        let label = |v: usize| labels[v] as usize;
        let unary = self
            .unary
            .iter()
            .enumerate()
            .map(|(v, costs)| costs[label(v)]);
        let pairs = self
            .edges
            .iter()
            .map(|(u, v, table)| table[label(*u) * self.unary[*v].len() + label(*v)]);
        let tuples = self.factors.iter().map(|Hull { variables, atoms }| {
            atoms[variables
                .iter()
                .fold(0, |at, &v| at * self.unary[v].len() + label(v))]
            .1
        });
        self.constant + unary.chain(pairs).chain(tuples).sum::<f64>()
    }

    pub fn has_whole_costs(&self) -> bool {
        let tables = self
            .unary
            .iter()
            .chain(self.edges.iter().map(|edge| &edge.2));
        let tuples = self
            .factors
            .iter()
            .flat_map(|factor| &factor.atoms)
            .map(|atom| &atom.1);
        tables
            .flatten()
            .chain(tuples)
            .chain([&self.constant])
            .all(|cost| cost.round() == *cost)
    }

    pub fn brute_force(&self) -> f64 {
        self.least(|labels| self.energy(labels))
    }

    /// The least `cost` of any labelling.
    pub fn least(&self, cost: impl Fn(&[u32]) -> f64) -> f64 {
        let mut labels = vec![0; self.unary.len()];
        let mut best = cost(&labels);
        while let Some(v) =
            (0..labels.len()).find(|&v| labels[v] as usize + 1 < self.unary[v].len())
        {
            labels[..v].fill(0);
            labels[v] += 1;
            best = best.min(cost(&labels));
        }
        best
    }

    /// By the simplex method. Infinite if the LP is infeasible.
    pub fn lp_optimum(&self) -> f64 {
        let mut allowed = self.factors.clone();
        allowed
            .iter_mut()
            .for_each(|factor| factor.atoms.retain(|atom| atom.1 < INF));
        self.lp_optimum_within(&allowed)
    }

    /// With the marginals a mixture of the atoms of each of `hulls`.
    pub fn lp_optimum_within(&self, hulls: &[Hull]) -> f64 {
        self.lp_optimum_with(|lp, nodes, _| {
            for Hull { variables, atoms } in hulls {
                let weights: Vec<_> = atoms
                    .iter()
                    .map(|atom| lp.add_var(atom.1, (0.0, 1.0)))
                    .collect();
                for (at, &v) in variables.iter().enumerate() {
                    for (label, &mass) in (0..).zip(&nodes[v]) {
                        let own = atoms
                            .iter()
                            .zip(&weights)
                            .filter(|(atom, _)| atom.0[at] == label);
                        let sum = own.map(|(_, &weight)| (weight, 1.0)).chain([(mass, -1.0)]);
                        lp.add_constraint(sum, ComparisonOp::Eq, 0.0);
                    }
                }
            }
        })
    }

    /// Of a binary model, with the inequalities of every cycle. Those follow from the triangles of
    /// the complete graph, in which a pair's value is the mass of different labels.
    pub fn cycle_lp_optimum(&self) -> f64 {
        self.lp_optimum_with(|lp, nodes, pairs| {
            let count = nodes.len();
            let all: Vec<_> = (0..count * count)
                .map(|_| lp.add_var(0.0, (0.0, 1.0)))
                .collect();
            let cut = |u: usize, v: usize| all[u.min(v) * count + u.max(v)];
            for ((u, v, _), pairs) in self.edges.iter().zip(pairs) {
                let columns = nodes[*v].len();
                let differ = (0..pairs.len()).filter(|at| at / columns != at % columns);
                let sum = differ
                    .map(|at| (pairs[at], 1.0))
                    .chain([(cut(*u, *v), -1.0)]);
                lp.add_constraint(sum, ComparisonOp::Eq, 0.0);
            }
            for [u, v, w] in
                (0..count.pow(3)).map(|at| [at % count, at / count % count, at / count / count])
            {
                if u < v && w != u && w != v {
                    for (sign, most) in [(-1.0, 0.0), (1.0, 2.0)] {
                        let sum = [(cut(u, v), 1.0), (cut(u, w), sign), (cut(v, w), sign)];
                        lp.add_constraint(sum, ComparisonOp::Le, most);
                    }
                }
            }
        })
    }

    fn lp_optimum_with(&self, more: impl FnOnce(&mut Problem, &Masses, &Masses)) -> f64 {
        let mut lp = Problem::new(OptimizationDirection::Minimize);
        let masses = |lp: &mut Problem, costs: &[f64]| -> Vec<_> {
            let mass = |&cost: &f64| {
                if cost < INF {
                    lp.add_var(cost, (0.0, 1.0))
                } else {
                    lp.add_var(0.0, (0.0, 0.0))
                }
            };
            costs.iter().map(mass).collect()
        };
        let nodes: Vec<_> = self
            .unary
            .iter()
            .map(|costs| masses(&mut lp, costs))
            .collect();
        for node in &nodes {
            lp.add_constraint(node.iter().map(|&mass| (mass, 1.0)), ComparisonOp::Eq, 1.0);
        }
        let tables: Masses = self
            .edges
            .iter()
            .map(|edge| masses(&mut lp, &edge.2))
            .collect();
        for ((u, v, _), pairs) in self.edges.iter().zip(&tables) {
            let columns = nodes[*v].len();
            for (end, is_row) in [(u, true), (v, false)] {
                for (label, &mass) in nodes[*end].iter().enumerate() {
                    let own = (0..pairs.len())
                        .filter(|at| label == if is_row { at / columns } else { at % columns });
                    lp.add_constraint(
                        own.map(|at| (pairs[at], 1.0)).chain([(mass, -1.0)]),
                        ComparisonOp::Eq,
                        0.0,
                    );
                }
            }
        }
        more(&mut lp, &nodes, &tables);
        match lp.solve() {
            Ok(outcome) => self.constant + outcome.into_solution().unwrap().objective(),
            Err(microlp::Error::Infeasible) => INF,
            Err(error) => panic!("the referee failed: {error}"),
        }
    }
}
