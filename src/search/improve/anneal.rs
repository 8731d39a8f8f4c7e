//! Simulated annealing, in runs of growing length that each start from the best labelling.

use fastrand::Rng;

use super::fuse;
use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::search::effort::{Advance, Effort};
use crate::search::network::{Cost, FORBIDDEN, Labelling, Labels, Network};
use crate::subproblem::Work;

struct Parameters {
    /// Sweeps of the first run.
    first_sweeps: f64,
    /// Each run is longer by this factor.
    growth: f64,
    /// A run starts at a random temperature: from one that hardly changes the labelling, to one that
    /// changes this share of the variables. A few hubs can cost far more to change than the rest.
    hottest_share: f64,
    /// A label that costs so many temperatures more than the best is never drawn.
    most_temperatures: f64,
    /// The last sweeps of a run are nearly greedy.
    greedy_sweeps: usize,
}

const PARAMETERS: Parameters = Parameters {
    first_sweeps: 10.0,
    growth: 1.15,
    hottest_share: 0.99,
    most_temperatures: 10.0,
    greedy_sweeps: 3,
};

pub(crate) struct Annealer {
    rng: Rng,
    /// Of the next run.
    sweeps: f64,
    /// What a forbidden tuple costs here, so that a run can pass through one.
    penalty: Cost,
    labels: Labels,
    /// Each factor's entry under `labels`.
    entries: IdVec<LocalTableId, usize>,
    /// What each label of each variable costs if no other variable changes.
    fields: Vec<f64>,
    /// The running sums of the probabilities of one variable's labels.
    weights: Vec<f64>,
    sweeps_left: usize,
    temperature: f64,
    cooling: f64,
    /// The cost above that of the start, and the lowest after any sweep, with its labels.
    excess: f64,
    lowest: f64,
    lowest_labels: Labels,
}

impl Annealer {
    pub(crate) fn new(network: &Network, seed: u64) -> Self {
        let in_factors = network.factors.costs.items().iter();
        let costs = in_factors.chain(network.unary.items()).copied();
        let largest = costs.filter(|&cost| cost < FORBIDDEN).max().unwrap_or(0);
        Self {
            rng: Rng::with_seed(seed),
            sweeps: PARAMETERS.first_sweeps,
            penalty: 2 * largest + 1,
            labels: Labels::default(),
            entries: IdVec::default(),
            fields: Vec::new(),
            weights: Vec::new(),
            sweeps_left: 0,
            temperature: 0.0,
            cooling: 0.0,
            excess: 0.0,
            lowest: 0.0,
            lowest_labels: Labels::default(),
        }
    }

    /// Goes on for a while, and fuses the result of each run that ends with `start`.
    pub(crate) fn advance(
        &mut self,
        network: &Network,
        start: &Labelling,
        effort: Effort<'_>,
    ) -> Advance {
        let mut best = start.clone();
        let mut work = 0;
        while work < effort.work && !effort.must_stop() {
            if self.sweeps_left == 0 {
                self.start_run(network, &best.labels);
                work += 4 * network.pass_work();
                continue;
            }

            // Cool, and sweep.
            self.sweeps_left -= 1;
            let is_greedy = self.sweeps_left < PARAMETERS.greedy_sweeps;
            self.temperature *= if is_greedy { 1e-3 } else { self.cooling };
            work += self.sweep(network);
            if self.excess < self.lowest {
                self.lowest = self.excess;
                self.lowest_labels.clone_from(&self.labels);
            }

            // Even a run that gained nothing in all may have gained in places.
            if self.sweeps_left == 0 {
                let result = match self.lowest < 0.0 {
                    true => &self.lowest_labels,
                    false => &self.labels,
                };
                fuse(network, &mut best, result);
            }
        }
        Advance {
            labelling: Some(best),
            work,
        }
    }

    fn start_run(&mut self, network: &Network, labels: &Labels) {
        self.labels.clone_from(labels);
        self.fill_fields(network);
        let [hot, cold] = self.draw_temperatures(network);
        self.sweeps_left = self.sweeps as usize;
        self.temperature = hot;
        self.cooling = (cold / hot).powf(self.sweeps.recip());
        self.sweeps *= PARAMETERS.growth;
        self.excess = 0.0;
        self.lowest = 0.0;
    }

    fn fill_fields(&mut self, network: &Network) {
        let soft = |cost: Cost| cost.min(self.penalty) as f64;
        self.fields = network.unary.items().iter().copied().map(soft).collect();
        self.entries.clear();
        for table in network.factors.iter() {
            let entry = table.entry(&self.labels);
            self.entries.push(entry);
            for axis in table.axes {
                let own = self.labels[axis.variable] as usize * axis.stride;
                let line = &table.costs[entry - own..];
                let fields = &mut self.fields[network.unary.range(axis.variable)];
                for (label, field) in fields.iter_mut().enumerate() {
                    *field += soft(line[label * axis.stride]);
                }
            }
        }
    }

    /// The first and the last of a run, from what it costs to change one label.
    fn draw_temperatures(&mut self, network: &Network) -> [f64; 2] {
        let mut least_steps = Vec::new();
        let mut median_steps = Vec::new();
        let mut steps = Vec::new();
        for variable in network.variables() {
            let fields = &self.fields[network.unary.range(variable)];
            let own = fields[self.labels[variable] as usize];
            let all = fields.iter().map(|field| (field - own).abs());
            steps.clear();
            steps.extend(all.filter(|&step| step > 1e-9 * self.penalty as f64));
            steps.sort_by(f64::total_cmp);
            least_steps.extend(steps.first());
            median_steps.extend(steps.get(steps.len() / 2));
        }
        let coolest = quantile(&mut least_steps, 0.5) / 4.0;
        let hottest = quantile(&mut median_steps, PARAMETERS.hottest_share) / 4.0;
        let hot = coolest * (hottest / coolest).max(1.0).powf(self.rng.f64().sqrt());
        let cold = (quantile(&mut least_steps, 0.2) / 5.0).min(hot / 4.0);
        [hot, cold]
    }

    /// Draws each variable's label anew, given the others.
    fn sweep(&mut self, network: &Network) -> Work {
        let mut work = 8 * network.len() + 2 * self.fields.len();
        let reach = PARAMETERS.most_temperatures * self.temperature;
        for variable in network.variables() {
            let fields = &self.fields[network.unary.range(variable)];
            let floor = crate::kernels::least(fields);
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
            let label = self.weights.iter().position(|&sum| sum > drawn);
            let label = label.unwrap_or(0);
            let old = self.labels[variable] as usize;
            if label != old {
                self.excess += fields[label] - fields[old];
                work += self.change(network, variable, label);
            }
        }
        work as Work
    }

    /// Gives a variable another label, and updates its neighbours' fields.
    fn change(&mut self, network: &Network, variable: LocalId, label: usize) -> usize {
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
                let from = &table.costs[before - own..];
                let to = &table.costs[after - own..];
                let fields = &mut self.fields[network.unary.range(axis.variable)];
                for (label, field) in fields.iter_mut().enumerate() {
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
    let place = (share * values.len() as f64) as usize;
    if place >= values.len() {
        return 1.0;
    }
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}
