//! Random roundings of a region.

use fastrand::Rng;

use super::patches::Patches;
use super::region::Region;

/// Draws each label with its mass as probability, by racing exponential clocks. The labels of
/// a patch share one clock, so neighbours mostly agree.
pub(super) fn draw(region: &Region<'_>, patches: Option<&Patches>, rng: &mut Rng) -> Vec<u32> {
    let mut clock = || -(1.0 - rng.f64()).ln();
    let shared: Vec<f64> = (0..patches.map_or(0, Patches::len))
        .map(|_| clock())
        .collect();
    let label = |node: usize| {
        let heavy = (0..)
            .zip(region.entries(node).zip(region.masses(node)))
            .filter(|(_, (_, mass))| **mass > 0.0);
        let times = heavy.map(|(label, (at, mass))| {
            let patch = patches.and_then(|patches| patches.of(at));
            (
                patch.map_or_else(&mut clock, |patch| shared[patch]) / mass,
                label,
            )
        });
        times
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(region.start[node], |(_, label)| label)
    };
    (0..region.len()).map(label).collect()
}
