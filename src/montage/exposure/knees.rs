//! Makes room for the highlights of photographs that have some.

use super::patches::Patches;
use crate::montage::tone::{Exposures, HIGHEST_KNEE};

/// With it, clouds keep half their contrast at a gain of 1.5.
const LOWEST_KNEE: f32 = 0.72;

/// The share of highlights from which a photograph has the lowest knee.
const MANY_HIGHLIGHTS: f32 = 0.04;

/// Lowers each knee with the share of the photograph that is above it, as taken or as matched.
pub(super) fn lower(exposures: &mut Exposures, patches: &Patches) {
    let Some(white) = exposures.white else { return };
    let mut counts = vec![[0_u32; 2]; exposures.curves.len()];
    for (at, view) in patches.views.iter().enumerate() {
        let is_highlight = |band: usize| {
            let mean = patches.mean(at, band);
            let mut matched = [mean];
            let pixel = view.pixel.map(|at| at as usize);
            exposures.apply(view.photograph as u16, band, pixel, &mut matched);
            mean.max(matched[0]) > HIGHEST_KNEE * white
        };
        let [highlights, all] = &mut counts[view.photograph as usize];
        *highlights += u32::from((0..patches.bands).any(is_highlight));
        *all += 1;
    }
    for (curve, [highlights, all]) in exposures.curves.iter_mut().zip(counts) {
        let share = highlights as f32 / all.max(1) as f32 / MANY_HIGHLIGHTS;
        curve.knee = HIGHEST_KNEE + (LOWEST_KNEE - HIGHEST_KNEE) * share.min(1.0);
    }
}
