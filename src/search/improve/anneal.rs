//! Simulated annealing, in runs of growing length that each start from the best labelling.

use fastrand::Rng;

use crate::search::effort::{Advance, Effort};
use crate::search::network::{Cost, FORBIDDEN, Network};
use crate::subproblem::Work;

struct Tuning {
    /// Sweeps of the first run.
    first_sweeps: f64,
    /// Each run is longer by this factor.
    growth: f64,
    /// A run starts at a random temperature: from one that only polishes the labelling, to one that
    /// shakes this share of the variables. A few hubs can be far stiffer than the rest.
    stiff: f64,
    /// A label that costs so many temperatures more than the best is never drawn.
    hopeless: f64,
}

const TUNING: Tuning = Tuning {
    first_sweeps: 10.0,
    growth: 1.15,
    stiff: 0.99,
    hopeless: 10.0,
};

pub(crate) struct Annealer {
    rng: Rng,
    sweeps: f64,
    /// What a forbidden tuple costs here, so that a run can pass through one.
    penalty: Cost,
    labels: Vec<u32>,
    /// Each factor's entry under `labels`.
    entries: Vec<usize>,
    /// What each label of each variable costs if no other variable changes.
    fields: Vec<f64>,
    weights: Vec<f64>,
    /// The sweeps that are left of this run.
    left: usize,
    temperature: f64,
    cooling: f64,
    /// The cost above that of the start, and the lowest after any sweep, with its labels.
    excess: f64,
    lowest: f64,
    lowest_labels: Vec<u32>,
}

impl Annealer {
    pub(crate) fn new(network: &Network, seed: u64) -> Self {
        let costs = network
            .factors
            .costs
            .items()
            .iter()
            .chain(network.unary.items());
        let dearest = costs
            .copied()
            .filter(|&cost| cost < FORBIDDEN)
            .max()
            .unwrap_or(0);
        Self {
            rng: Rng::with_seed(seed),
            sweeps: TUNING.first_sweeps,
            penalty: 2 * dearest + 1,
            labels: Vec::new(),
            entries: Vec::new(),
            fields: Vec::new(),
            weights: Vec::new(),
            left: 0,
            temperature: 0.0,
            cooling: 0.0,
            excess: 0.0,
            lowest: 0.0,
            lowest_labels: Vec::new(),
        }
    }

    /// Goes on until a run ends, which yields a labelling, or until the effort is spent.
    pub(crate) fn advance(
        &mut self,
        network: &Network,
        best: &[u32],
        effort: Effort<'_>,
    ) -> Advance {
        let mut work = 0;
        if self.left == 0 {
            self.start(network, best);
            work += 4 * network.pass_work();
        }
        while self.left > 0 && work < effort.work {
            self.left -= 1;
            self.temperature *= if self.left < 3 { 1e-3 } else { self.cooling };
            work += self.sweep(network);
            if self.excess < self.lowest {
                self.lowest = self.excess;
                self.lowest_labels.clone_from(&self.labels);
            }
        }
        let result = || {
            if self.lowest < 0.0 {
                self.lowest_labels.clone()
            } else {
                self.labels.clone()
            }
        };
        Advance {
            labelling: (self.left == 0).then(|| network.score(result())),
            work,
        }
    }

    fn start(&mut self, network: &Network, labels: &[u32]) {
        self.labels = labels.to_vec();
        self.entries = network
            .factors
            .iter()
            .map(|table| table.entry(labels))
            .collect();
        let soft = |cost: Cost| cost.min(self.penalty) as f64;
        self.fields = network.unary.items().iter().copied().map(soft).collect();
        for (table, entry) in network.factors.iter().zip(&self.entries) {
            for axis in table.axes {
                let line = &table.costs[entry - labels[axis.variable] as usize * axis.stride..];
                let fields = self.fields[network.unary.range(axis.variable)]
                    .iter_mut()
                    .enumerate();
                fields.for_each(|(label, field)| *field += soft(line[label * axis.stride]));
            }
        }
        let (mut least_steps, mut median_steps) = (Vec::new(), Vec::new());
        let mut steps = Vec::new();
        for (variable, &label) in labels.iter().enumerate() {
            let fields = &self.fields[network.unary.range(variable)];
            let all = fields
                .iter()
                .map(|field| (field - fields[label as usize]).abs());
            steps.clear();
            steps.extend(all.filter(|&step| step > 1e-9 * self.penalty as f64));
            steps.sort_by(f64::total_cmp);
            least_steps.extend(steps.first());
            median_steps.extend(steps.get(steps.len() / 2));
        }
        let coolest = quantile(&mut least_steps, 0.5) / 4.0;
        let hottest = quantile(&mut median_steps, TUNING.stiff) / 4.0;
        let hot = coolest * (hottest / coolest).max(1.0).powf(self.rng.f64().sqrt());
        let cold = (quantile(&mut least_steps, 0.2) / 5.0).min(hot / 4.0);
        self.left = self.sweeps as usize;
        self.temperature = hot;
        self.cooling = (cold / hot).powf(self.sweeps.recip());
        self.sweeps *= TUNING.growth;
        self.excess = 0.0;
        self.lowest = 0.0;
    }

    /// Draws each variable's label anew, given the others.
    fn sweep(&mut self, network: &Network) -> Work {
        let mut work = 8 * network.len() + 2 * self.fields.len();
        let reach = TUNING.hopeless * self.temperature;
        for variable in 0..network.len() {
            let fields = &self.fields[network.unary.range(variable)];
            let floor = fields.iter().fold(
                f64::INFINITY,
                |low, &field| if field < low { field } else { low },
            );
            let mut total = 0.0;
            self.weights.clear();
            for above in fields.iter().map(|field| field - floor) {
                if above == 0.0 {
                    total += 1.0;
                } else if above < reach {
                    total += f64::from(((-above / self.temperature) as f32).exp());
                    work += 10;
                }
                self.weights.push(total);
            }
            let drawn = self.rng.f64() * total;
            let label = self
                .weights
                .iter()
                .position(|&sum| sum > drawn)
                .unwrap_or(0);
            let old = self.labels[variable] as usize;
            if label != old {
                self.excess += fields[label] - fields[old];
                work += self.change(network, variable, label);
            }
        }
        work as Work
    }

    fn change(&mut self, network: &Network, variable: usize, label: usize) -> usize {
        let old = std::mem::replace(&mut self.labels[variable], label as u32) as usize;
        let mut work = 20;
        for at in &network.around[variable] {
            let table = network.factors.get(at.factor);
            let stride = table.axes[at.place].stride;
            let before = self.entries[at.factor];
            let after = before + label * stride - old * stride;
            self.entries[at.factor] = after;
            for axis in table.axes.iter().filter(|axis| axis.variable != variable) {
                let own = self.labels[axis.variable] as usize * axis.stride;
                let (from, to) = (&table.costs[before - own..], &table.costs[after - own..]);
                for (label, field) in self.fields[network.unary.range(axis.variable)]
                    .iter_mut()
                    .enumerate()
                {
                    let entry = label * axis.stride;
                    *field += (to[entry].min(self.penalty) - from[entry].min(self.penalty)) as f64;
                }
                work += 6 + 3 * axis.labels / 2;
            }
        }
        work
    }
}

/// One if there are no values.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values
        .get((share * values.len() as f64) as usize)
        .copied()
        .unwrap_or(1.0)
}
