//! x, the centre and the proximal objective, written out in full.

use super::kinds::Audited;
use super::{Audit, assert_near};
use crate::base::ids::{SiteId, VariableId};

/// The arrays are laid out like the prices.
pub(super) struct Point {
    pub(super) x: Vec<f64>,
    centre: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// What x costs in each parent.
    costs: Vec<f64>,
    /// `|x - mean|^2`.
    pub(super) disagreement: f64,
    pub(super) objective: f64,
    /// Bounds every sum of costs and prices.
    pub(super) size: f64,
}

impl Point {
    pub(super) fn of<P: Audited>(audit: &Audit<'_, P>) -> Self {
        let (engine, layout) = (&audit.engine, audit.problem.layout());
        let (pool, mut x) = (&engine.pool, vec![0.0; layout.price_count()]);
        let (mut centre, mut gradient) = (engine.prices.clone(), engine.prices.clone());
        let (mut disagreement, mut linear) = (0.0, 0.0);
        let mut size = audit.specimen.magnitude + engine.gamma * layout.site_count() as f64;
        for (variable, label, places) in audit.coordinates() {
            let slots = pool.find(variable, label).map(|live| pool.slots(live));
            for (rank, (site, &at)) in layout.copies(variable).iter().zip(&places).enumerate() {
                x[at] = f64::from(engine.labels[site.index()] == label);
                if let Some(slots) = &slots {
                    x[at] = pool.x[slots.start + rank].get();
                    centre[at] = pool.centre[slots.start + rank].get();
                }
            }
            let mean = places.iter().map(|&at| x[at]).sum::<f64>() / places.len() as f64;
            for at in places {
                gradient[at] = centre[at] + engine.gamma * (x[at] - mean);
                disagreement += (x[at] - mean).powi(2);
                linear += if x[at] > 0.0 { x[at] * centre[at] } else { 0.0 };
                size += if centre[at].is_finite() {
                    centre[at].abs()
                } else {
                    0.0
                };
            }
        }
        let costs: Vec<f64> = audit.parents().map(|parent| parent.cost_of_x()).collect();
        let objective = costs.iter().sum::<f64>() + linear + engine.gamma * disagreement / 2.0;
        Self {
            x,
            centre,
            gradient,
            costs,
            disagreement,
            objective,
            size,
        }
    }

    pub(super) fn check_same(&self, before: &Self) {
        assert_eq!(self.x, before.x, "contraction moved x");
        for (&cost, &old) in self.costs.iter().zip(&before.costs) {
            assert_near(cost, old, self.size, "the cost of x after contraction");
        }
        for (&centre, &old) in self.centre.iter().zip(&before.centre) {
            assert_near(centre, old, self.size, "the centre after contraction");
        }
        assert_near(
            self.objective,
            before.objective,
            self.size,
            "the objective after contraction",
        );
    }
}

impl<P: Audited> Audit<'_, P> {
    /// Each label of each variable, with the places of its copies among the prices.
    fn coordinates(&self) -> impl Iterator<Item = (VariableId, u32, Vec<usize>)> {
        let layout = self.problem.layout();
        (0..layout.variable_count())
            .map(VariableId::new)
            .flat_map(move |variable| {
                (0..layout.coordinates(variable).len() as u32).map(move |label| {
                    let places = layout
                        .copies(variable)
                        .iter()
                        .map(|&site| layout.price(site, label));
                    (variable, label, places.collect())
                })
            })
    }

    pub(super) fn check_point(&self, point: &Point) {
        let (layout, pool) = (self.problem.layout(), &self.engine.pool);
        assert!(point.objective.is_finite(), "x has no finite cost");
        assert!(
            point.x.iter().all(|mass| (0.0..=1.0).contains(mass)),
            "{:?}",
            point.x
        );
        self.check_sums(&point.centre, point.size, "the centre");
        for variable in (0..layout.variable_count()).map(VariableId::new) {
            let labels = layout.coordinates(variable).len();
            for &site in layout.copies(variable) {
                let masses = &point.x[layout.price(site, 0)..][..labels];
                assert_near(masses.iter().sum(), 1.0, 1.0, "the mass of a site");
                let in_play = |site: SiteId| pool.in_play(site.index()..site.index() + 1)[0];
                assert_eq!(in_play(site), pool.live_labels(variable).next().is_some());
            }
        }
        for (variable, label, places) in self.coordinates() {
            let mean = places.iter().map(|&at| point.x[at]).sum::<f64>() / places.len() as f64;
            match pool.find(variable, label) {
                Some(live) => assert_near(pool.mean[live.index()].get(), mean, 1.0, "a mean"),
                None => assert!(mean == 0.0 || mean == 1.0, "copies at rest disagree"),
            }
        }
    }

    /// The multipliers sum to zero: the copies of a coordinate sum to its unary cost.
    pub(super) fn check_sums(&self, prices: &[f64], size: f64, what: &str) {
        for ((.., places), &unary) in self.coordinates().zip(self.unary) {
            // A bound rests on these sums, so only the last bits may be off.
            assert_near(
                places.iter().map(|&at| prices[at]).sum(),
                unary,
                1e-4 * size,
                what,
            );
        }
    }
}
