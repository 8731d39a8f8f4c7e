//! The arguments that ask for pictures of a solved grid.

use std::path::PathBuf;

use clap::Args;
use inface::montage::{Format, Picture, Place};

use crate::files;
use crate::ranks::Agreed;
use crate::shared::composite::picture_path;
use crate::solving::Outcome;

/// Its lightness grows evenly.
const BLUE_TO_YELLOW: &[[u8; 3]] = &[
    [30, 20, 80],
    [55, 80, 140],
    [35, 145, 140],
    [100, 200, 95],
    [250, 230, 40],
];
const GREYS: &[[u8; 3]] = &[[185; 3], [255; 3]];
const ORANGE_TO_RED: &[[u8; 3]] = &[[255, 175, 60], [190, 0, 30]];

/// A variable whose other labels weigh less than this in all is drawn as decided. Frank-Wolfe
/// leaves such traces on many.
const NEGLIGIBLE_WEIGHT: f64 = 1e-3;

#[derive(Args)]
pub struct GridPictures {
    /// Draw a grid's labelling, from dark blue for label 0 to yellow for the last
    #[arg(long, value_name = "PICTURE", value_parser = picture_path)]
    picture: Option<PathBuf>,
    /// Draw where a grid's LP solution is fractional, in orange to red on the labelling in grey
    #[arg(long, value_name = "PICTURE", value_parser = picture_path)]
    fractional: Option<PathBuf>,
}

impl GridPictures {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.picture.iter().chain(&self.fractional)
    }

    pub fn any(&self) -> bool {
        self.paths().next().is_some()
    }

    /// Refuses the formats that several ranks cannot write.
    pub fn check_for_ranks(&self) -> Result<(), Agreed> {
        let other = self
            .paths()
            .find(|path| Format::of_path(path) != Some(Format::Png));
        let fault = "several ranks write this picture only as .png";
        other.map_or(Ok(()), |path| {
            Err(Agreed(files::cannot_write(path, &fault)))
        })
    }

    pub fn write(&self, width: usize, labels: usize, place: &Place, outcome: &mut Outcome<'_>) {
        let height = outcome.solution.labels.len() / width;
        let share = |label: u32| f64::from(label) / (labels - 1).max(1) as f64;
        if let Some(path) = &self.picture {
            let picture = Picture::from_fn(width, height, |x, y| {
                ramp(
                    BLUE_TO_YELLOW,
                    share(outcome.solution.labels[y * width + x]),
                )
            });
            outcome.write_picture(path, &place.apply(picture));
        }
        if let Some(path) = &self.fractional {
            let picture = Picture::from_fn(width, height, |x, y| {
                let (solution, pixel) = (&outcome.solution, y * width + x);
                let weights = solution.marginals.of(pixel).map(|(_, weight)| weight);
                match 1.0 - weights.fold(0.0, f64::max) {
                    ..NEGLIGIBLE_WEIGHT => ramp(GREYS, share(solution.labels[pixel])),
                    rest => ramp(ORANGE_TO_RED, (2.0 * rest).min(1.0)),
                }
            });
            outcome.write_picture(path, &place.apply(picture));
        }
    }
}

/// The colour that lies `share` of the way, from 0 to 1, along evenly spaced `stops`.
fn ramp(stops: &[[u8; 3]], share: f64) -> [u8; 4] {
    let place = share * (stops.len() - 1) as f64;
    let below = (place as usize).min(stops.len() - 2);
    let mix = |channel: usize| {
        let [from, to] = [below, below + 1].map(|stop| f64::from(stops[stop][channel]));
        (from + (to - from) * (place - below as f64)) as u8
    };
    [mix(0), mix(1), mix(2), u8::MAX]
}
