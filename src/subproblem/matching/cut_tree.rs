//! A Gomory-Hu tree, by Gusfield's method.

use super::graph::Graph;

/// For each vertex, the cut between its subtree and the rest, as a flag for each vertex. The root
/// is the outside. A minimum cut between any two vertices is among them.
pub(super) fn cuts(
    graph: &Graph<'_>,
    capacities: &[i64],
) -> impl Iterator<Item = Vec<bool>> + use<> {
    let root = graph.outside();
    let mut above = vec![root; root as usize + 1];
    let mut flow = Flow {
        graph,
        residual: Vec::new(),
        reached_by: Vec::new(),
        queue: Vec::new(),
    };
    for source in 0..root {
        let sink = above[source as usize];
        flow.saturate(capacities, source, sink);
        for vertex in (0..root).filter(|&vertex| vertex != source && flow.reaches(vertex)) {
            if above[vertex as usize] == sink {
                above[vertex as usize] = source;
            }
        }
        if flow.reaches(above[sink as usize]) {
            above[source as usize] = std::mem::replace(&mut above[sink as usize], source);
        }
    }
    let mut below = vec![Vec::new(); above.len()];
    (0..root as usize).for_each(|vertex| below[above[vertex] as usize].push(vertex));
    (0..root as usize).map(move |top| {
        let (mut set, mut left) = (vec![false; below.len()], vec![top]);
        while let Some(vertex) = left.pop() {
            set[vertex] = true;
            left.extend(&below[vertex]);
        }
        set
    })
}

/// A maximum flow, by shortest augmenting paths.
struct Flow<'a> {
    graph: &'a Graph<'a>,
    residual: Vec<i64>,
    reached_by: Vec<Option<u32>>,
    queue: Vec<u32>,
}

impl Flow<'_> {
    /// Whether a vertex is on the source's side of the minimum cut.
    fn reaches(&self, vertex: u32) -> bool {
        self.reached_by[vertex as usize].is_some()
    }

    fn saturate(&mut self, capacities: &[i64], source: u32, sink: u32) {
        self.residual.clear();
        self.residual
            .extend(capacities.iter().flat_map(|&capacity| [capacity; 2]));
        while self.search(source, sink) {
            let into = |vertex: u32| self.reached_by[vertex as usize].filter(|_| vertex != source);
            let path = std::iter::successors(into(sink), |&arc| into(self.graph.head(arc ^ 1)));
            let amount = path
                .clone()
                .map(|arc| self.residual[arc as usize])
                .min()
                .unwrap_or(0);
            for arc in path {
                self.residual[arc as usize] -= amount;
                self.residual[arc as usize ^ 1] += amount;
            }
        }
    }

    fn search(&mut self, source: u32, sink: u32) -> bool {
        self.reached_by.clear();
        self.reached_by
            .resize(self.graph.outside() as usize + 1, None);
        self.reached_by[source as usize] = Some(0);
        self.queue.clear();
        self.queue.push(source);
        let mut next = 0;
        while let Some(&vertex) = self.queue.get(next).filter(|_| !self.reaches(sink)) {
            for &arc in self.graph.arcs(vertex) {
                let head = self.graph.head(arc);
                if self.residual[arc as usize] > 0 && !self.reaches(head) {
                    self.reached_by[head as usize] = Some(arc);
                    self.queue.push(head);
                }
            }
            next += 1;
        }
        self.reaches(sink)
    }
}
