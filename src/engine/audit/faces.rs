//! What must hold of a face, its children and their caches.

use crate::kernels::{Portable, scalar};

use super::kinds::Audited;
use super::parent::Parent;
use super::point::Point;
use super::specimen::least_over;
use super::{DUST, assert_near};
use crate::base::ids::ChildId;
use crate::engine::CacheMode;
use crate::engine::visit;
use crate::subproblem::Child;

impl<P: Audited> Parent<'_, '_, P> {
    pub(super) fn check_face(&self, point: &Point) {
        self.check_partition(point);
        self.check_links();
        for (id, child) in self.children() {
            self.check_cache(id, child, point.size);
            self.check_oracle(id, child, point);
            if self.audit.engine.mode == CacheMode::Convex {
                self.check_combination(id, child, point);
            }
        }
        self.check_cost_is_possible(point);
    }

    fn masses<'p>(&self, point: &'p Point, site: usize) -> &'p [f64] {
        &point.x[self.starts[site]..self.starts[site + 1]]
    }

    /// Each site is fixed or in one child, no term joins two children, and the face holds x.
    fn check_partition(&self, point: &Point) {
        let mut allowed: Vec<Option<&[u32]>> = vec![None; self.labels.len()];
        for (site, labels) in self.block.arena.face.nodes() {
            assert!(
                allowed[site].replace(labels).is_none(),
                "site {site} is free twice"
            );
            assert!(
                labels.len() > 1 && labels.is_sorted_by(|a, b| a < b),
                "{labels:?}"
            );
            assert!((labels[labels.len() - 1] as usize) < self.masses(point, site).len());
        }
        for (site, allowed) in allowed.into_iter().enumerate() {
            assert_eq!(
                allowed.is_some(),
                self.child_of(site).is_some(),
                "a node has no child"
            );
            let allowed = allowed.unwrap_or(&self.labels[site..=site]);
            for (label, &mass) in (0..).zip(self.masses(point, site)) {
                assert!(
                    mass == 0.0 || allowed.contains(&label),
                    "x has left the face"
                );
            }
        }
        for term in &self.terms {
            let children: Vec<_> = term
                .sites
                .iter()
                .filter_map(|&at| self.child_of(at))
                .collect();
            assert!(
                children.windows(2).all(|two| two[0] == two[1]),
                "a term joins two children"
            );
        }
    }

    /// Each entry knows its place in the pool, and each node its weight.
    fn check_links(&self) {
        let (layout, pool) = (self.audit.problem.layout(), &self.audit.engine.pool);
        let (arena, parent) = (&self.block.arena, self.block.parent);
        let mut places = arena.live.iter().zip(&arena.slot);
        for (node, (site, labels)) in arena.face.nodes().enumerate() {
            let (variable, rank) = (layout.variables(parent)[site], layout.ranks(parent)[site]);
            assert_eq!(
                arena.weight[node],
                1.0 - 1.0 / layout.copies(variable).len() as f64
            );
            for &label in labels {
                let live = pool
                    .find(variable, label)
                    .expect("a face's labels are live");
                assert_eq!(
                    places.next(),
                    Some((&live, &(pool.slots(live).start + rank as usize)))
                );
            }
        }
    }

    fn check_cache(&self, id: ChildId, child: Child<'_>, size: f64) {
        let (arena, cache) = (&self.block.arena, self.block.arena.caches.of(id));
        let most = match self.audit.engine.mode {
            CacheMode::Convex => usize::MAX,
            CacheMode::Recent => visit::PARAMETERS.recent_atoms,
        };
        assert!(
            (1..=most).contains(&cache.len()),
            "a cache holds {} atoms",
            cache.len()
        );
        for at in 0..cache.len() {
            let (entries, atom) = (cache.atom(at), Self::lift(child, cache.atom(at)));
            let back = atom
                .iter()
                .enumerate()
                .map(|(node, &(_, label))| child.find(node, label));
            assert!(
                back.eq(entries.iter().copied().map(Some)),
                "{entries:?} does not come back"
            );
            assert_eq!(cache.position(entries), Some(at), "an atom is cached twice");
            assert!(cache.costs[at].is_finite(), "a forbidden atom is cached");
            assert_near(cache.costs[at], self.cost(&atom), size, "an atom's cost");
            for other in 0..cache.len() {
                let weights = &arena.weight[child.node_range()];
                let product = scalar::agreement(entries, cache.atom(other), weights);
                assert_near(
                    cache.gram[at * cache.stride + other],
                    product,
                    1.0,
                    "a Gram entry",
                );
            }
        }
    }

    /// The child's oracle equals brute force on its face, at the present gradient.
    fn check_oracle(&self, id: ChildId, child: Child<'_>, point: &Point) {
        let (arena, nodes) = (&self.block.arena, 0..child.sites.len());
        let slopes = |node: usize| {
            let own = &point.gradient[self.starts[child.sites[node] as usize]..];
            child.labels[child.entries(node)]
                .iter()
                .map(move |&label| own[label as usize])
        };
        let gradient: Vec<f64> = nodes.clone().flat_map(slopes).collect();
        let (view, scratch) = ((child, &arena.children), &mut Default::default());
        let mut found = arena.caches.of(id).heaviest().to_vec();
        self.audit
            .problem
            .minimise_child(Portable, view, &gradient, &mut found, scratch);

        let counts: Vec<usize> = nodes.map(|node| child.entries(node).len()).collect();
        let mut atom = Self::lift(child, &found);
        let value = self.value(&atom, &point.gradient);
        let least = least_over(&counts, |picks| {
            for (node, (own, &pick)) in atom.iter_mut().zip(picks).enumerate() {
                own.1 = child.labels[child.entries(node)][pick as usize];
            }
            self.value(&atom, &point.gradient)
        });
        assert_near(value, least, point.size, "a child's oracle");
    }

    /// The weights are a convex combination that reproduces x.
    fn check_combination(&self, id: ChildId, child: Child<'_>, point: &Point) {
        let cache = self.block.arena.caches.of(id);
        assert!(
            cache.weights.iter().all(|&weight| weight >= 0.0),
            "{:?}",
            cache.weights
        );
        assert_near(
            cache.weights.iter().sum(),
            1.0,
            1.0,
            "the sum of the weights",
        );
        for (node, &site) in child.sites.iter().enumerate() {
            for entry in child.entries(node) {
                let holders = (0..cache.len()).filter(|&at| cache.atom(at)[node] as usize == entry);
                let mass = self.masses(point, site as usize)[child.labels[entry] as usize];
                assert_near(
                    holders.map(|at| cache.weights[at]).sum(),
                    mass,
                    1.0,
                    "a mass",
                );
            }
        }
    }

    /// No point with the marginals of x costs less than optimal transport along each edge, and
    /// the cheapest tuple that it supports in each larger term.
    fn check_cost_is_possible(&self, point: &Point) {
        let support = |site: usize| -> (Vec<usize>, Vec<f64>) {
            let masses = self.masses(point, site).iter().copied().enumerate();
            masses.filter(|&(_, mass)| mass > 0.0).unzip()
        };
        let mut least = 0.0;
        for term in &self.terms {
            let supports: Vec<_> = term.sites.iter().map(|&site| support(site)).collect();
            let [(rows, supply), (columns, demand)] = &supports[..] else {
                let counts: Vec<_> = supports.iter().map(|own| own.0.len()).collect();
                let label = |(own, &pick): (&(Vec<usize>, _), &u32)| own.0[pick as usize] as u32;
                let tuple = |picks: &[u32]| Vec::from_iter(supports.iter().zip(picks).map(label));
                least += least_over(&counts, |picks| (term.cost)(&tuple(picks))) / point.size;
                continue;
            };
            // The plain solver's margins are for costs near one.
            let cost = |a: usize, b: usize| (term.cost)(&[a as u32, b as u32]) / point.size;
            let costs: Vec<f64> = rows
                .iter()
                .flat_map(|&a| columns.iter().map(move |&b| cost(a, b)))
                .collect();
            least += scalar::transport(&costs, supply, demand).expect("x has a finite cost");
        }
        let cost = self.cost_of_x() / point.size;
        assert!(
            cost >= least - DUST,
            "x is booked at {cost}, and costs at least {least}"
        );
    }
}
