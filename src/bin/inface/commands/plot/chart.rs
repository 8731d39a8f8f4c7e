//! The paper's chart: time across, upper bounds above zero and lower bounds below it, each by
//! its distance from the optimum on a logarithmic scale.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;

use super::trace::{Curve, Trace};
use crate::{Fallible, console};

pub const SIZE: [u32; 2] = [900, 560];

const FONT: &str = "sans-serif";
const COLORS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];

/// Distances this many decades below the optimum's size are drawn as zero.
const DECADES: i32 = 8;

pub struct Chart<'a> {
    traces: &'a [Trace],
    title: Option<String>,
    optimum: f64,
    /// The power of ten that is drawn at zero.
    floor: i32,
    duration: f64,
}

impl<'a> Chart<'a> {
    pub fn new(traces: &'a [Trace], optimum: Option<f64>, title: Option<&str>) -> Fallible<Self> {
        let bounds = traces
            .iter()
            .flat_map(|trace| &trace.lower)
            .map(|&(_, value)| value);
        let best = bounds
            .reduce(f64::max)
            .ok_or("the traces hold no finite lower bound to draw")?;
        let optimum = optimum.unwrap_or(best);
        let floor = optimum.abs().max(1.0).log10().round() as i32 - DECADES;
        let duration = traces
            .iter()
            .flat_map(Trace::points)
            .map(|(seconds, _)| seconds)
            .fold(1e-4, f64::max);
        Ok(Self {
            traces,
            title: title.map(console::printable),
            optimum,
            floor,
            duration,
        })
    }

    /// Decades above the floor, with the sign of the distance.
    fn height(&self, value: f64) -> f64 {
        let distance = value - self.optimum;
        (distance.abs().log10() - f64::from(self.floor))
            .max(0.0)
            .copysign(distance)
    }

    fn tick(&self, height: f64) -> String {
        let sign = if height < 0.0 { '-' } else { '+' };
        match height.abs().round() as i32 {
            0 => "0".into(),
            decades => format!("{sign}1e{}", decades + self.floor),
        }
    }

    /// A bound holds until the next one. Points closer than a pixel are merged.
    fn staircase(&self, curve: &Curve) -> Curve {
        let mut corners = Curve::new();
        let pixel = |seconds: f64| (seconds / self.duration * f64::from(SIZE[0])) as u32;
        for run in curve.chunk_by(|a, b| pixel(a.0) == pixel(b.0)) {
            let (seconds, value) = run[run.len() - 1];
            let before = corners
                .last()
                .map_or(self.height(run[0].1), |&(_, height)| height);
            corners.extend([(seconds, before), (seconds, self.height(value))]);
        }
        corners.dedup();
        corners
    }

    pub fn draw<B: DrawingBackend>(&self, area: DrawingArea<B, Shift>, zoom: u32) -> Fallible
    where
        B::ErrorType: 'static,
    {
        register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| "the built-in font is damaged")?;
        let font = |size: u32| (FONT, size * zoom);
        let heights = self
            .traces
            .iter()
            .flat_map(Trace::points)
            .map(|(_, value)| self.height(value));
        let top = heights.clone().fold(1.0, f64::max).ceil() + 0.5;
        let bottom = heights.fold(-1.0, f64::min).floor() - 0.5;
        let end = 1.02 * self.duration;

        area.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&area);
        builder
            .margin(16 * zoom)
            .x_label_area_size(44 * zoom)
            .y_label_area_size(76 * zoom);
        if let Some(title) = &self.title {
            builder.caption(title, font(22));
        }
        let mut chart = builder.build_cartesian_2d(0.0..end, bottom..top)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(font(15))
            .x_desc("seconds")
            .x_label_formatter(&|&seconds| console::energy(seconds))
            .y_desc(format!("bound minus {}", console::energy(self.optimum)))
            .y_labels(((top - bottom) as usize + 1).min(24))
            .y_label_formatter(&|&height| self.tick(height))
            .draw()?;
        chart.draw_series(LineSeries::new(
            [(0.0, 0.0), (end, 0.0)],
            BLACK.mix(0.6).stroke_width(zoom),
        ))?;

        let sample = |style: ShapeStyle| {
            move |(x, y)| PathElement::new([(x, y), (x + 20 * zoom as i32, y)], style)
        };
        let faint = |color: &RGBColor| color.mix(0.45).stroke_width(zoom);
        for (trace, color) in self.traces.iter().zip(COLORS.iter().cycle()) {
            let bold = color.stroke_width(2 * zoom);
            for (curve, style) in [
                (&trace.energy, faint(color)),
                (&trace.upper, bold),
                (&trace.lower, bold),
            ] {
                let corners = self.staircase(curve);
                let end = corners
                    .last()
                    .map(|&last| Circle::new(last, 3 * zoom, style.filled()));
                chart.draw_series(LineSeries::new(corners, style))?;
                chart.draw_series(end)?;
            }
            chart
                .draw_series(LineSeries::new([], bold))?
                .label(&trace.name)
                .legend(sample(bold));
        }
        let grey = faint(&BLACK);
        chart
            .draw_series(LineSeries::new([], grey))?
            .label("labelling's energy")
            .legend(sample(grey));
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .margin(8 * zoom)
            .legend_area_size(28 * zoom)
            .label_font(font(15))
            .background_style(WHITE.mix(0.85))
            .border_style(BLACK.mix(0.3))
            .draw()?;
        Ok(area.present()?)
    }
}
