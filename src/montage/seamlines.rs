//! Each photograph's part of a composite as polygons, in GeoJSON.

use std::fmt::Write;

use super::canvas::Span;
use super::labelling::{Choice, Montage};
use crate::base::disjoint_sets::DisjointSets;
use crate::raster::{MontageError, Transform};

/// A corner of pixels: its column and row.
type Point = [i64; 2];

/// A stretch of the outline of a region, which lies to its right as rows are counted downwards.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    photograph: u16,
    /// Pixels of one photograph that are joined by their sides.
    region: usize,
    from: Point,
    to: Point,
}

impl Edge {
    fn direction(&self) -> Point {
        [0, 1].map(|axis| (self.to[axis] - self.from[axis]).signum())
    }
}

impl Montage {
    /// GeoJSON with a feature for each photograph that a labelling uses: the polygons of its
    /// pixels, its number as `photograph`, and its entry in `files`, if it has one, as `file`.
    /// Coordinates are those of the maps' projection, or else columns and rows of the canvas.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn seamlines(&self, labels: &[u32], files: &[String]) -> Result<String, MontageError> {
        let geo = self.metadata.geo.as_ref();
        let pixels = Transform {
            origin: [0.0; 2],
            steps: [[1.0, 0.0], [0.0, 1.0]],
        };
        let grid = geo.map_or(pixels, |geo| geo.grid());
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let mut json = r#"{"type": "FeatureCollection", "#.to_owned();
        if let Some(name) = geo.and_then(|geo| geo.projection.name()) {
            _ = write!(
                json,
                r#""crs": {{"type": "name", "properties": {{"name": {}}}}}, "#,
                quoted(&name)
            );
        }
        let feature = |edges: &[Edge]| {
            let photograph = usize::from(edges[0].photograph);
            let file = files
                .get(photograph)
                .map(|name| format!(r#", "file": {}"#, quoted(name)));
            format!(
                r#"{{"type": "Feature", "properties": {{"photograph": {photograph}{}}}, "geometry": {}}}"#,
                file.unwrap_or_default(),
                geometry(edges, &grid)
            )
        };
        let edges = edges(&self.choice(labels)?, self.canvas.height);
        let features: Vec<_> = edges
            .chunk_by(|a, b| a.photograph == b.photograph)
            .map(feature)
            .collect();
        Ok(format!(
            "{json}\"features\": [\n{}\n]}}\n",
            features.join(",\n")
        ))
    }
}

fn geometry(edges: &[Edge], grid: &Transform) -> String {
    let list = |items: Vec<String>| format!("[{}]", items.join(", "));
    let ring = |mut corners: Vec<Point>| {
        // An outer ring goes against the clock.
        if grid.area() < 0.0 {
            corners.reverse();
        }
        let position = |corner: &Point| {
            let [x, y] = grid.apply(corner.map(|at| at as f64));
            format!("[{x}, {y}]")
        };
        list(corners.iter().chain(&corners[..1]).map(position).collect())
    };
    let polygon = |edges: &[Edge]| list(rings(edges).into_iter().map(ring).collect());
    let polygons: Vec<_> = edges
        .chunk_by(|a, b| a.region == b.region)
        .map(polygon)
        .collect();
    match &polygons[..] {
        [only] => format!(r#"{{"type": "Polygon", "coordinates": {only}}}"#),
        _ => format!(
            r#"{{"type": "MultiPolygon", "coordinates": {}}}"#,
            list(polygons)
        ),
    }
}

/// The outlines of all regions, in order.
fn edges(choice: &Choice, height: usize) -> Vec<Edge> {
    let mut regions = DisjointSets::new(choice.all().len());
    let mut edges = Vec::new();
    let mut first = 0;
    for y in 0..height {
        let row = choice.row(y);
        let above = y.checked_sub(1).map_or(&[][..], |y| choice.row(y));
        let below = if y + 1 < height {
            choice.row(y + 1)
        } else {
            &[]
        };
        let [top, bottom] = [y as i64, y as i64 + 1];
        for (span, region) in row.iter().zip(first..) {
            let photograph = span.photograph;
            let mut add = |from, to| {
                edges.push(Edge {
                    photograph,
                    region,
                    from,
                    to,
                })
            };
            let [left, right] = [span.start, span.end].map(i64::from);
            add([left, bottom], [left, top]);
            add([right, top], [right, bottom]);
            open_stretches(span, above, |[start, end]| add([start, top], [end, top]));
            open_stretches(span, below, |[start, end]| {
                add([end, bottom], [start, bottom])
            });
            for (at, _) in touching(span, above) {
                regions.join([region, first - above.len() + at]);
            }
        }
        first += row.len();
    }
    edges
        .iter_mut()
        .for_each(|edge| edge.region = regions.leader(edge.region));
    edges.sort_unstable();
    edges
}

/// The spans of the same photograph in another row that share a column with one, with their places.
fn touching<'a>(span: &'a Span, row: &'a [Span]) -> impl Iterator<Item = (usize, &'a Span)> {
    let first = row.partition_point(|other| other.end <= span.start);
    let beside = (first..)
        .zip(&row[first..])
        .take_while(|(_, other)| other.start < span.end);
    beside.filter(|(_, other)| other.photograph == span.photograph)
}

/// Visits the columns of a span at which another row has no pixel of its photograph.
fn open_stretches(span: &Span, row: &[Span], mut visit: impl FnMut([i64; 2])) {
    let mut start = span.start;
    let covered = touching(span, row).map(|(_, other)| [other.start, other.end]);
    for [end, next] in covered.chain([[span.end; 2]]) {
        if start < end {
            visit([start.into(), end.into()]);
        }
        start = next;
    }
}

/// The corners of a region's rings, given its edges in order. The outer ring comes first, as it has
/// the leftmost corner.
fn rings(edges: &[Edge]) -> Vec<Vec<Point>> {
    let mut is_used = vec![false; edges.len()];
    let mut rings = Vec::new();
    for mut at in 0..edges.len() {
        let mut corners = Vec::new();
        while !std::mem::replace(&mut is_used[at], true) {
            let edge = edges[at];
            let [across, down] = edge.direction();
            at = edges.partition_point(|next| next.from < edge.to);
            // Where the region touches itself at a corner, a turn to the left keeps rings simple.
            let is_left = |next: &Edge| next.from == edge.to && next.direction() == [down, -across];
            at += usize::from(edges.get(at + 1).is_some_and(is_left));
            if edges[at].direction() != edge.direction() {
                corners.push(edge.to);
            }
        }
        if !corners.is_empty() {
            rings.push(corners);
        }
    }
    rings
}
