//! Between the forests' prices and the offers of the factor graph, with no loss of bound.

use crate::kernels::{Backend, Simd, dispatch};

use super::{FactorGraph, Offers, Tables, Workspace};
use crate::base::ids::ParentId;
use crate::kernels::least;

impl FactorGraph<'_> {
    /// What is left of the `unary` costs after the offers. Dead labels stay infinite.
    pub(crate) fn beliefs(&self, unary: &[f64], offers: &[f64]) -> Vec<f64> {
        let mut beliefs = unary.to_vec();
        for term in self.terms() {
            for (&v, &start) in self.scope(term).iter().zip(self.offer_starts(term)) {
                let own = beliefs[self.coordinates(v)]
                    .iter_mut()
                    .zip(&offers[start..]);
                own.filter(|(belief, _)| belief.is_finite())
                    .for_each(|(belief, o)| *belief -= o);
            }
        }
        beliefs
    }
}

impl Tables<'_> {
    /// Each site takes back what it offered to its links, and an equal share of the rest.
    pub(crate) fn prices_from(&self, unary: &[f64], offers: &[f64]) -> Vec<f64> {
        let graph = self.graph;
        let mut prices = self.layout.share_equally(&graph.beliefs(unary, offers));
        for parent in self.layout.parents() {
            let prices = &mut prices[self.layout.prices(parent)];
            for link in self.links(parent) {
                let slots = graph
                    .scope(link.term)
                    .iter()
                    .zip(graph.offer_starts(link.term));
                for ((&v, &from), &to) in slots.zip(&self.price_at[link.places()]) {
                    let offered = &offers[from..from + graph.labels(v)];
                    prices[to..]
                        .iter_mut()
                        .zip(offered)
                        .for_each(|(price, offer)| *price += offer);
                }
            }
        }
        prices
    }

    /// Each site offers all it has to the link above it, which hands its message on to the upper
    /// site. Only the roots keep a cost, so the bound is at least the sum of the trees' minima.
    ///
    /// No offer exceeds the least of its slot by more than `ceiling`, but those of dead labels are
    /// infinite.
    pub(crate) fn offers_from(&self, prices: &[f64], ceiling: f64) -> Vec<f64> {
        let mut offers = vec![0.0; self.graph.offer_count()];
        let mut space = Workspace::default();
        for parent in self.layout.parents() {
            let beliefs = prices[self.layout.prices(parent)].to_vec();
            dispatch!(Backend::best(), |simd| self.collect(
                simd,
                parent,
                beliefs,
                ceiling,
                &mut offers,
                &mut space
            ));
        }
        offers
    }

    fn collect<S: Simd>(
        &self,
        simd: S,
        parent: ParentId,
        mut beliefs: Vec<f64>,
        ceiling: f64,
        offers: &mut [f64],
        space: &mut Workspace,
    ) {
        let mut message = Vec::new();
        for link in self.links(parent).iter().rev() {
            let (term, up) = (self.graph.term(link.term), link.up as usize);
            let (starts, sites) = (
                self.graph.offer_starts(link.term),
                &self.price_at[link.places()],
            );
            for place in (0..starts.len()).filter(|&place| place != up) {
                let own = &beliefs[sites[place]..][..term.labels(place)];
                let floor = least(own);
                for (offer, &belief) in offers[starts[place]..].iter_mut().zip(own) {
                    *offer = if belief.is_finite() {
                        (belief - floor).min(ceiling)
                    } else {
                        belief
                    };
                }
            }
            message.resize(term.labels(up), 0.0);
            term.send(
                simd,
                Offers {
                    values: offers,
                    starts,
                },
                up,
                &mut message,
                space,
            );
            let highest = least(&message) + ceiling;
            let upper = offers[starts[up]..]
                .iter_mut()
                .zip(&mut beliefs[sites[up]..]);
            for ((offer, belief), sent) in upper.zip(&message) {
                *belief += sent.min(highest);
                *offer = if belief.is_finite() {
                    -sent.min(highest)
                } else {
                    *belief
                };
            }
        }
    }
}
