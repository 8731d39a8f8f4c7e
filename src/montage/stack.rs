//! Places the photographs on one canvas, by their headers alone.

use std::path::Path;

use super::bands;
use super::options::{Cost, Options};
use super::placing::{self, Layer, Origin};
use crate::base::peers::Territory;
use crate::model::Grid;
use crate::raster::{Bands, Frame, MAX_PIXELS, Metadata, MontageError, Reading};

/// A canvas of more than `SMALL_CANVAS` pixels, and more than `MOST_SPREAD` times those of its
/// layers, comes from a wrong offset. It is made only on request.
const SMALL_CANVAS: usize = 1 << 25;
const MOST_SPREAD: usize = 64;

/// What a canvas that is asked for does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cropping {
    /// It may cut off parts of photographs.
    Allowed,
    /// It grows to hold them, and starts so many columns and rows before its corner.
    Never { margin: [u32; 2] },
}

pub(super) struct Stack {
    pub(super) layers: Vec<Layer>,
    pub(super) reading: Reading,
    pub(super) canvas: Frame,
    pub(super) bands: Bands,
    /// The bands that seams compare.
    pub(super) compared: Vec<usize>,
    /// The composite's.
    pub(super) metadata: Metadata,
    pub(super) notes: Vec<String>,
}

impl Stack {
    /// The part of the canvas whose colours a rank has.
    pub(super) fn seen_by(&self, territory: &Territory) -> Frame {
        let (
            Frame {
                corner: [left, top],
                size: [width, _],
            },
            rows,
        ) = (self.canvas, territory.visible());
        Frame {
            corner: [left, top + rows.start],
            size: [width, rows.len()],
        }
    }

    pub(super) fn open(
        paths: &[&Path],
        options: &Options,
        reading: Reading,
        cropping: Cropping,
    ) -> Result<Self, MontageError> {
        if options.wrap && options.cost == Cost::Middlebury {
            return Err(MontageError::WrappedBenchmark);
        }
        let check_count = |count: usize| match (1..=usize::from(u16::MAX)).contains(&count) {
            true => Ok(()),
            false => Err(MontageError::PhotographCount { count }),
        };
        check_count(paths.len())?;
        let sources = reading.photographs(paths)?;
        check_count(sources.len())?;
        let margin = match cropping {
            Cropping::Allowed => [0; 2],
            Cropping::Never { margin } => margin.map(i64::from),
        };
        let mut notes = Vec::new();
        let (layers, origin) = placing::place(sources, options, margin.map(|by| -by), &mut notes)?;
        let first = match origin {
            Origin::Panorama(first) => first,
            _ => [0; 2],
        };
        let asked = options.canvas.map(|own| Frame {
            corner: [0, 1].map(|axis| {
                own.corner[axis].saturating_add_signed(-(margin[axis] + first[axis]) as isize)
            }),
            ..own
        });
        let full_size = full_size(&layers).filter(|_| matches!(origin, Origin::Panorama([0, 0])));
        let canvas = canvas(&layers, asked, full_size, options, cropping)?;
        for Layer { source, frame, .. } in &layers {
            let outside = (!frame.meets(canvas)).then_some("it lies outside the canvas");
            let own = source
                .header
                .notes
                .iter()
                .map(|note| &**note)
                .chain(outside);
            notes.extend(own.map(|note| format!("{}: {note}", source.path.display())));
        }

        let headers = || layers.iter().map(|layer| &layer.source.header.metadata);
        let has_offsets = !options.offsets.is_empty() || headers().any(|own| own.offset.is_some());
        let is_of_microscope = matches!(origin, Origin::List)
            || layers
                .iter()
                .all(|layer| layer.source.header.is_of_microscope);
        let mut whole = Metadata {
            offset: (has_offsets && matches!(origin, Origin::Panorama(_))).then_some(first),
            resolution: headers().find_map(|own| own.resolution),
            camera: layers[0].source.header.metadata.camera.clone(),
            geo: match origin {
                Origin::Map(geo) => Some(geo),
                _ => None,
            },
            ..Metadata::default()
        };
        let sources: Vec<_> = layers.iter().map(|layer| &layer.source).collect();
        let bands = bands::common(&sources, options, &mut whole, &mut notes)?;
        let compared = bands::compared(bands, &whole, options)?;
        whole.profile = profile(&layers, whole.grey, &mut notes);
        // Plain grey photographs give RGB, which scripts rely on.
        whole.grey &= options.blend
            || options.grey
            || is_of_microscope
            || whole.items.iter().any(|item| item.band.is_some())
            || whole.profile.is_some()
            || whole.geo.is_some()
            || whole.nodata.is_some()
            || bands.count > 1
            || !bands.samples.is_displayable();
        let sphere_top =
            sphere_top(full_size, canvas).filter(|_| options.wrap && whole.geo.is_none());
        let metadata = Metadata {
            sphere_top,
            ..whole.cropped(canvas)
        };
        Ok(Self {
            layers,
            reading,
            canvas,
            bands,
            compared,
            metadata,
            notes,
        })
    }
}

fn canvas(
    layers: &[Layer],
    asked: Option<Frame>,
    full_size: Option<[usize; 2]>,
    options: &Options,
    cropping: Cropping,
) -> Result<Frame, MontageError> {
    let frames = || layers.iter().map(|layer| layer.frame);
    let held = frames().fold(layers[0].frame, Frame::union);
    let canvas = match (asked, full_size) {
        (Some(given), _) if cropping != Cropping::Allowed => given.union(held),
        (Some(given), _) => given,
        (None, Some([width, _])) if options.wrap => held.union(Frame {
            corner: [0, held.corner[1]],
            size: [width, held.size[1]],
        }),
        (None, _) => held,
    };
    let [width, height] = canvas.size;
    let covered = frames().map(Frame::area).sum::<usize>();
    let grid = Grid { width, height };
    let reason = if !grid.fits_spans() && asked.is_none() {
        return Err(MontageError::CanvasTooLarge { width, height });
    } else if !grid.fits_spans() {
        "has more than 2^36 pixels, or more than 2^30 a side".to_owned()
    } else if canvas.area() == 0 || !frames().any(|frame| frame.meets(canvas)) {
        format!("holds none of the photographs, which lie within {held}")
    } else if options.cost == Cost::Middlebury && !grid.fits_ids(false) {
        "has more than 2^30 pixels, which is too large for the tables of the middlebury cost; use \
         the color or edges cost"
            .to_owned()
    } else if asked != Some(canvas) && canvas.area() > SMALL_CANVAS.max(MOST_SPREAD * covered) {
        format!(
            "would be nearly empty, as the layers have {covered} pixels: check their offsets, or ask for this canvas"
        )
    } else {
        return Ok(canvas);
    };
    Err(MontageError::InvalidCanvas { canvas, reason })
}

/// The whole panorama's size, if all layers record the same.
fn full_size(layers: &[Layer]) -> Option<[usize; 2]> {
    let first = layers[0]
        .source
        .header
        .full_size
        .filter(|size| size.iter().all(|&side| side <= MAX_PIXELS));
    first.filter(|_| {
        layers
            .iter()
            .all(|layer| layer.source.header.full_size == first)
    })
}

/// A full circle is taken for a sphere if the whole panorama is 2:1. That is the canvas, unless the
/// layers say what they were cut from.
fn sphere_top(full_size: Option<[usize; 2]>, canvas: Frame) -> Option<usize> {
    let [across, down] = full_size.unwrap_or(canvas.size);
    let is_sphere = across == 2 * down && across == canvas.size[0] && canvas.end(1) <= down;
    is_sphere.then_some(canvas.corner[1])
}

/// The first profile that suits the composite. Photographs with another are noted.
fn profile(layers: &[Layer], grey: bool, notes: &mut Vec<String>) -> Option<Vec<u8>> {
    /// Copies of a profile may differ in their header, which holds a date.
    const HEADER_BYTES: usize = 128;
    fn own(layer: &Layer) -> Option<&[u8]> {
        let metadata = &layer.source.header.metadata;
        metadata.profile_for(metadata.grey)
    }
    let body = |layer| own(layer).and_then(|profile| profile.get(HEADER_BYTES..));
    let suits = |layer: &&Layer| layer.source.header.metadata.grey == grey && own(layer).is_some();
    let chosen = layers.iter().find(suits);
    let mut unlike = layers
        .iter()
        .filter(|layer| body(layer) != chosen.and_then(body));
    if let Some(first) = unlike.next() {
        let others = match unlike.count() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let kept = chosen.map_or("no profile".into(), |layer| {
            format!("that of {}", layer.source.path.display())
        });
        notes.push(format!(
            "the colour profile of {}{others} differs or is missing; colours are not converted, and the composite gets {kept}",
            first.source.path.display()
        ));
    }
    chosen.and_then(own).map(Vec::from)
}
