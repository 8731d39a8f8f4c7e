//! `inface plot`

mod chart;
mod trace;

use std::path::PathBuf;

use clap::Args;
use inface::montage::Picture;
use plotters::prelude::{BitMapBackend, IntoDrawingArea, SVGBackend};

use crate::{Fallible, files};
use chart::Chart;
use trace::Trace;

const EXAMPLES: &str = "\
Examples:
  inface solve model.uai --method fw-conv --trace fw-conv.csv
  inface solve model.uai --method fw-face-conv --trace fw-face-conv.csv
  inface plot fw-conv.csv fw-face-conv.csv -o methods.svg";

/// A PNG has this many pixels for each unit of an SVG.
const PNG_ZOOM: u32 = 2;

/// Draw how the bounds of one or more runs close in on the optimum
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Plot {
    /// Files written by --trace, for the same model
    #[arg(value_name = "TRACE", required = true)]
    traces: Vec<PathBuf>,
    /// The picture: .svg or .png
    #[arg(short, long, value_name = "FILE", value_parser = chart_path)]
    output: PathBuf,
    /// The value that distances are measured from [default: the best lower bound]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = finite)]
    optimum: Option<f64>,
    /// A heading
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

fn has_extension(path: &std::path::Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn chart_path(argument: &str) -> Result<PathBuf, &'static str> {
    let known = ["svg", "png"]
        .iter()
        .any(|extension| has_extension(argument.as_ref(), extension));
    known
        .then(|| argument.into())
        .ok_or("the name must end in .svg or .png")
}

fn finite(argument: &str) -> Result<f64, &'static str> {
    argument
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number")
}

impl Plot {
    pub fn run(self) -> Fallible {
        files::check(&self.traces, [&self.output])?;
        let traces = Trace::read_all(&self.traces)?;
        let chart = Chart::new(&traces, self.optimum, self.title.as_deref())?;
        if has_extension(&self.output, "svg") {
            let mut svg = String::new();
            chart.draw(
                SVGBackend::with_string(&mut svg, chart::SIZE.into()).into_drawing_area(),
                1,
            )?;
            return files::write(&self.output, |file| file.write_all(svg.as_bytes()));
        }
        let size = chart::SIZE.map(|side| side * PNG_ZOOM);
        let [width, height] = size.map(|side| side as usize);
        let mut rgb = vec![0; 3 * width * height];
        chart.draw(
            BitMapBackend::with_buffer(&mut rgb, size.into()).into_drawing_area(),
            PNG_ZOOM,
        )?;
        let picture = Picture::from_fn(width, height, |x, y| {
            let at = 3 * (y * width + x);
            [rgb[at], rgb[at + 1], rgb[at + 2], u8::MAX]
        });
        files::write_picture(&self.output, &picture)
    }
}
