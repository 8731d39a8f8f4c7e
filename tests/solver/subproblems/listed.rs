//! A caller's subproblem: a list of atoms, whose faces fix and tie variables.

use fastrand::Rng;
use inface::Model;
use inface::subproblems::{AnySubproblem, Prices, Subproblem, Support};

use crate::plain::{Hull, INF};

impl Hull {
    /// Random atoms on a few variables. The first agrees with `planted`.
    pub fn random(rng: &mut Rng, model: &Model, planted: &[u32], scale: f64) -> Self {
        let mut variables: Vec<usize> = (0..model.variable_count()).collect();
        rng.shuffle(&mut variables);
        variables.truncate(rng.usize(1..6));
        let mut all = vec![variables.iter().map(|&v| planted[v]).collect::<Vec<u32>>()];
        for _ in 0..rng.usize(..12) {
            let label = |&v: &usize| rng.u32(..model.label_count(v).unwrap() as u32);
            all.push(variables.iter().map(label).collect());
        }
        all.sort();
        all.dedup();
        let atoms = all
            .into_iter()
            .map(|atom| (atom, scale * (rng.f64() - 0.5)))
            .collect();
        Self { variables, atoms }
    }

    /// The face in which settled variables are fixed, and those that agree in all of `support`
    /// are tied.
    pub fn face(&self, support: &Support<'_>) -> Self {
        let all = 0..self.variables.len();
        let (free, fixed): (Vec<_>, Vec<_>) =
            all.clone().partition(|&at| support.labels(at).len() > 1);
        let pairs = all.flat_map(|a| (0..a).map(move |b| (a, b)));
        let tied: Vec<_> = pairs
            .filter(|&(a, b)| support.atoms().all(|x| x[a] == x[b]))
            .collect();
        let inside = |(atom, _): &&(Vec<u32>, f64)| {
            fixed.iter().all(|&at| support.labels(at) == [atom[at]])
                && tied.iter().all(|&(a, b)| atom[a] == atom[b])
        };
        let part =
            |(atom, cost): &(Vec<u32>, f64)| (free.iter().map(|&at| atom[at]).collect(), *cost);
        Self {
            atoms: self.atoms.iter().filter(inside).map(part).collect(),
            variables: free,
        }
    }
}

impl Subproblem for Hull {
    /// Its place in the list.
    type Atom = usize;

    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn labels(&self, atom: usize) -> Vec<u32> {
        self.atoms[atom].0.clone()
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        self.atoms
            .iter()
            .find(|atom| atom.0 == labels)
            .map_or(INF, |atom| atom.1)
    }

    fn largest_cost(&self) -> f64 {
        self.atoms.iter().fold(0.0, |most, atom| atom.1.max(most))
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(usize, f64)> {
        let sums = self
            .atoms
            .iter()
            .map(|(labels, cost)| cost + prices.total(labels));
        sums.enumerate()
            .filter(|sum| sum.1 < INF)
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        Some(vec![Box::new(self.face(support))])
    }
}
