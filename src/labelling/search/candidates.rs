//! Picks the few labels of each node that an exact search should look at.

use fastrand::Rng;

use super::PARAMETERS;
use super::pocket::Pocket;
use super::region::Region;
use crate::subproblem::Work;

#[derive(Default)]
pub(super) struct Candidates {
    /// The labels that `present` was computed for.
    labels: Vec<u32>,
    /// For each label of each node, its cost if no other node changes.
    present: Vec<f64>,
    /// Each node's candidates, its present label first.
    lists: Vec<Vec<u32>>,
    /// How many of them are obvious. A node with more than one is *undecided*.
    obvious: Vec<usize>,
    scores: Vec<f64>,
    best: Vec<f64>,
    column: Vec<f64>,
}

impl Candidates {
    pub(super) fn propose(
        &mut self,
        region: &Region<'_>,
        labels: &[u32],
        rng: &mut Rng,
        pocket: &mut Pocket,
    ) -> Work {
        let mut work = self.update(region, labels);
        self.list_obvious(region);
        for node in 0..region.len() {
            work += if self.obvious[node] > 1 {
                self.guess(region, node, rng)
            } else {
                0
            };
        }
        for node in 0..region.len() {
            work += if self.obvious[node] == 1 {
                self.make_way(region, node)
            } else {
                0
            };
        }
        pocket.begin(region);
        // A large factor admits only the nodes that come first.
        let first = if region.factors.len() > 0 {
            rng.usize(..region.len())
        } else {
            0
        };
        for node in (first..region.len()).chain(0..first) {
            self.widen_in_factors(region, node, rng);
            if self.lists[node].len() > 1 {
                pocket.add(region, node as u32, &self.lists[node]);
            }
        }
        work as Work
    }

    /// In a factor, a label may pay only if several others change too, which no score here shows.
    fn widen_in_factors(&mut self, region: &Region<'_>, node: usize, rng: &mut Rng) {
        let costs = region.costs(node);
        for _ in 0..if region.factors.at(node).is_empty() {
            0
        } else {
            PARAMETERS.guesses
        } {
            let label = rng.usize(..costs.len());
            if costs[label] < region.ceiling {
                offer(&mut self.lists[node], label as u32);
            }
        }
    }

    /// The present label, the heavy ones, and the best if no other node changes.
    fn list_obvious(&mut self, region: &Region<'_>) {
        self.lists.resize(region.len(), Vec::new());
        self.obvious.clear();
        for (node, list) in self.lists.iter_mut().enumerate() {
            list.clear();
            list.push(self.labels[node]);
            let heavy = (0..)
                .zip(region.masses(node))
                .filter(|(_, mass)| **mass > PARAMETERS.heavy);
            heavy.for_each(|(label, _)| offer(list, label));
            offer(
                list,
                cheapest(&self.present[region.entries(node)], &[]).unwrap_or(0),
            );
            self.obvious.push(list.len());
        }
    }

    /// Adds the labels that would be cheap if each undecided neighbour could reply for free.
    fn guess(&mut self, region: &Region<'_>, node: usize, rng: &mut Rng) -> usize {
        let Self {
            present,
            lists,
            obvious,
            scores,
            best,
            column,
            ..
        } = self;
        let (own, mut work) = (&present[region.entries(node)], 0);
        scores.clear();
        scores.extend(own);
        for (to, table) in region.around_node(node).filter(|&(to, _)| obvious[to] > 1) {
            best.clear();
            best.resize(own.len(), f64::INFINITY);
            for (at, &reply) in lists[to][..obvious[to]].iter().enumerate() {
                column.clear();
                column.resize(own.len(), 0.0);
                table.add_column(reply as usize, region.ceiling, column);
                if at == 0 {
                    scores
                        .iter_mut()
                        .zip(&*column)
                        .for_each(|(sum, cost)| *sum -= cost);
                }
                best.iter_mut()
                    .zip(&*column)
                    .for_each(|(least, cost)| *least = cost.min(*least));
                work += 10 + 2 * own.len();
            }
            scores
                .iter_mut()
                .zip(&*best)
                .for_each(|(sum, cost)| *sum += cost);
        }
        // Replies are not free, and chance makes each round try other labels.
        let doubt = rng.f64() / 2.0;
        for (score, own) in scores.iter_mut().zip(own) {
            let hoped_for = (own - *score).min(10.0 * region.cost_scale);
            *score += doubt * hoped_for + region.cost_scale * rng.f64();
        }
        for _ in 0..PARAMETERS.guesses {
            let label = cheapest(scores, &lists[node]);
            lists[node].extend(label);
        }
        work
    }

    /// Adds a decided node's best replies to its neighbours' candidates.
    fn make_way(&mut self, region: &Region<'_>, node: usize) -> usize {
        let Self {
            labels,
            present,
            lists,
            obvious,
            scores,
            ..
        } = self;
        let (own, mut work) = (labels[node] as usize, 0);
        for (to, table) in region.around_node(node).filter(|&(to, _)| obvious[to] > 1) {
            for at in 1..lists[to].len() {
                let [now, then] = [0, at].map(|at| lists[to][at] as usize);
                work += 5;
                if table.cost(own, then) - table.cost(own, now)
                    < PARAMETERS.clash * region.cost_scale
                {
                    continue;
                }
                scores.clear();
                scores.extend(present[region.entries(node)].iter().map(|cost| -cost));
                table.add_column(now, region.ceiling, scores);
                scores.iter_mut().for_each(|score| *score = -*score);
                table.add_column(then, region.ceiling, scores);
                offer(&mut lists[node], cheapest(scores, &[]).unwrap_or(0));
                work += 4 * scores.len();
            }
        }
        work
    }

    /// Recomputes `present` around the nodes whose labels have changed.
    fn update(&mut self, region: &Region<'_>, labels: &[u32]) -> usize {
        let mut stale = vec![self.labels.is_empty(); region.len()];
        for node in (0..self.labels.len()).filter(|&node| self.labels[node] != labels[node]) {
            region
                .around_node(node)
                .for_each(|(to, _)| stale[to] = true);
            let mates = region
                .factors
                .at(node)
                .iter()
                .flat_map(|&at| region.factors.nodes(at));
            mates.for_each(|to| stale[to] = true);
        }
        self.labels = labels.to_vec();
        self.present.resize(region.entry_count(), 0.0);
        let mut work = 0;
        for node in (0..region.len()).filter(|&node| stale[node]) {
            let costs = &mut self.present[region.entries(node)];
            costs.copy_from_slice(region.costs(node));
            for (to, table) in region.around_node(node) {
                table.add_column(labels[to] as usize, region.ceiling, costs);
                work += 10 + costs.len();
            }
            for &factor in region.factors.at(node) {
                for (label, cost) in (0..).zip(&mut *costs) {
                    let labelled = |other: usize| if other == node { label } else { labels[other] };
                    *cost += region.factors.cost(factor, labelled).min(region.ceiling);
                }
                work += 20 * costs.len();
            }
        }
        work + region.entry_count()
    }
}

fn offer(list: &mut Vec<u32>, label: u32) {
    if !list.contains(&label) {
        list.push(label);
    }
}

fn cheapest(costs: &[f64], except: &[u32]) -> Option<u32> {
    let others = (0..)
        .zip(costs)
        .filter(|(label, _)| !except.contains(label));
    others
        .min_by(|a, b| a.1.total_cmp(b.1))
        .map(|(label, _)| label)
}
