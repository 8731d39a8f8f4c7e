//! The values of `--cost` and `--keep`.

use std::path::PathBuf;

use clap::ValueEnum;
use inface::montage::Cost;

#[derive(Clone, Copy, ValueEnum)]
pub enum SeamCost {
    Color,
    Edges,
    Structure,
    Middlebury,
}

impl From<SeamCost> for Cost {
    fn from(cost: SeamCost) -> Self {
        match cost {
            SeamCost::Color => Self::Color,
            SeamCost::Edges => Self::Edges,
            SeamCost::Structure => Self::Structure,
            SeamCost::Middlebury => Self::Middlebury,
        }
    }
}

pub fn index_and_mask(argument: &str) -> Result<(usize, PathBuf), &'static str> {
    let parts = argument
        .split_once('=')
        .filter(|(_, mask)| !mask.is_empty());
    parts
        .and_then(|(index, mask)| Some((index.parse().ok()?, mask.into())))
        .ok_or("expected a photograph's number and a file, as in 0=mask.png")
}
