//! Places the photographs on one canvas, by their headers alone.

use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::bands;
use super::options::{Cost, Options};
use crate::base::peers::Territory;
use crate::model::Grid;
use crate::raster::{Bands, Format, Frame, MAX_PIXELS, Metadata, MontageError, Placement, Source};

/// A canvas of more than `SMALL_CANVAS` pixels, and more than `MOST_SPREAD` times those of its
/// layers, comes from a wrong offset. It is made only on request.
const SMALL_CANVAS: usize = 1 << 25;
const MOST_SPREAD: usize = 64;

/// Whether a canvas that is asked for may cut off parts of photographs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cropping {
    Allowed,
    Never,
}

/// One photograph.
pub(super) struct Layer {
    pub(super) source: Source,
    /// All of the file's pixels.
    pub(super) frame: Frame,
}

impl Layer {
    /// Those of its own rows that lie in a frame.
    pub(super) fn rows_in(&self, frame: Frame) -> Range<usize> {
        let own = |y: usize| {
            y.saturating_sub(self.frame.corner[1])
                .min(self.frame.size[1])
        };
        own(frame.corner[1])..own(frame.end(1))
    }
}

pub(super) struct Stack {
    pub(super) layers: Vec<Layer>,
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
        cropping: Cropping,
    ) -> Result<Self, MontageError> {
        if !(1..=usize::from(u16::MAX)).contains(&paths.len()) {
            return Err(MontageError::PhotographCount { count: paths.len() });
        }
        if options.wrap && options.cost == Cost::Middlebury {
            return Err(MontageError::WrappedBenchmark);
        }
        // In two steps, so that the error is always that of the first bad file.
        let sources: Vec<_> = paths.par_iter().map(|path| Source::open(path)).collect();
        let layers = place(sources.into_iter().collect::<Result<_, _>>()?)?;
        let canvas = canvas(&layers, options, cropping)?;
        let mut notes = Vec::new();
        for Layer { source, frame } in &layers {
            let outside = (!frame.meets(canvas)).then_some("it lies outside the canvas");
            let own = source.header.note.as_deref().into_iter().chain(outside);
            notes.extend(own.map(|note| format!("{}: {note}", source.path.display())));
        }

        let headers = || layers.iter().map(|layer| &layer.source.header.metadata);
        let first = layers[0].frame.corner.map(|at| -(at as f64));
        let mut whole = Metadata {
            placement: headers()
                .find_map(|own| own.placement)
                .map(|own| Placement {
                    offset: [0; 2],
                    ..own
                }),
            geo: layers[0]
                .source
                .header
                .metadata
                .geo
                .as_ref()
                .map(|geo| geo.moved(first)),
            ..Metadata::default()
        };
        let sources: Vec<_> = layers.iter().map(|layer| &layer.source).collect();
        let bands = bands::common(&sources, options, &mut whole, &mut notes)?;
        let compared = bands::compared(bands, &whole, options)?;
        whole.profile = profile(&layers, whole.grey, &mut notes);
        // Plain grey photographs give RGB, which scripts rely on.
        whole.grey &= options.blend
            || options.grey
            || whole.profile.is_some()
            || whole.geo.is_some()
            || whole.nodata.is_some()
            || bands.count > 1
            || !bands.samples.is_displayable();
        let sphere_top =
            sphere_top(&layers, canvas).filter(|_| options.wrap && whole.geo.is_none());
        let metadata = Metadata {
            sphere_top,
            ..whole.cropped(canvas)
        };
        Ok(Self {
            layers,
            canvas,
            bands,
            compared,
            metadata,
            notes,
        })
    }
}

fn place(sources: Vec<Source>) -> Result<Vec<Layer>, MontageError> {
    let on_map = map_offsets(&sources)?;
    let layer = |(index, source): (usize, Source)| {
        let in_panorama = source
            .header
            .metadata
            .placement
            .map_or([0; 2], |own| own.offset);
        let corner = on_map
            .as_ref()
            .map_or(in_panorama, |offsets| offsets[index]);
        Layer {
            frame: Frame {
                corner,
                size: source.size(),
            },
            source,
        }
    };
    let layers: Vec<Layer> = sources.into_iter().enumerate().map(layer).collect();
    if on_map.is_none() {
        check_sizes(&layers)?;
    }
    Ok(layers)
}

/// If the photographs are GeoTIFFs: their offsets from the top left corner of them all.
fn map_offsets(sources: &[Source]) -> Result<Option<Vec<[usize; 2]>>, MontageError> {
    let mut located = sources
        .iter()
        .filter_map(|source| Some((source, source.header.metadata.geo.as_ref()?)));
    let Some((first, grid)) = located.next() else {
        return Ok(None);
    };
    let offset = |source: &Source| {
        let offset = match &source.header.metadata.geo {
            Some(own) => grid
                .offset_of(own, source.size())
                .map_err(|cause| format!("{cause}; resample them to one grid (gdalwarp -tap)")),
            None => Err("it has no GeoTIFF tags to place it by".into()),
        };
        let paths = || [source.path.clone(), first.path.clone()];
        offset.map_err(|reason| MontageError::Unlike {
            paths: paths(),
            reason,
        })
    };
    let offsets = sources.iter().map(offset).collect::<Result<Vec<_>, _>>()?;
    let least = [0, 1].map(|axis| {
        offsets
            .iter()
            .fold(0, |least, offset| offset[axis].min(least))
    });
    Ok(Some(
        offsets
            .iter()
            .map(|offset| [0, 1].map(|axis| (offset[axis] - least[axis]) as usize))
            .collect(),
    ))
}

/// A picture with no offset must be like all others. Among TIFF layers it may be any size,
/// because some programs leave out an offset of zero.
fn check_sizes(layers: &[Layer]) -> Result<(), MontageError> {
    let is_placed = |layer: &Layer| layer.source.header.metadata.placement.is_some();
    let placed = layers.iter().any(is_placed);
    let Some(fixed) = layers
        .iter()
        .find(|layer| !placed || layer.source.format() != Format::Tiff)
    else {
        return Ok(());
    };
    let fits = |layer: &&Layer| match is_placed(layer) {
        true => fixed.frame.union(layer.frame) == fixed.frame,
        false => layer.frame == fixed.frame,
    };
    match layers.iter().find(|layer| !fits(layer)) {
        Some(other) => Err(MontageError::SizeMismatch {
            paths: [other.source.path.clone(), fixed.source.path.clone()],
            sizes: [other.frame.size, fixed.frame.size],
        }),
        None => Ok(()),
    }
}

fn canvas(layers: &[Layer], options: &Options, cropping: Cropping) -> Result<Frame, MontageError> {
    let frames = || layers.iter().map(|layer| layer.frame);
    let held = frames().fold(layers[0].frame, Frame::union);
    let canvas = match (options.canvas, full_size(layers)) {
        (Some(given), _) if cropping == Cropping::Never => given.union(held),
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
    let reason = if !grid.fits_spans() && options.canvas.is_none() {
        return Err(MontageError::CanvasTooLarge { width, height });
    } else if !grid.fits_spans() {
        "has more than 2^36 pixels, or more than 2^30 a side".to_owned()
    } else if canvas.area() == 0 || !frames().any(|frame| frame.meets(canvas)) {
        format!("holds none of the photographs, which lie within {held}")
    } else if options.cost == Cost::Middlebury && !grid.fits_ids(false) {
        "has more than 2^30 pixels, which is too large for the tables of the middlebury cost; use \
         the color or edges cost"
            .to_owned()
    } else if options.canvas != Some(canvas)
        && canvas.area() > SMALL_CANVAS.max(MOST_SPREAD * covered)
    {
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

/// A full circle is taken for a sphere if it, or the panorama that it is cut from, is 2:1.
fn sphere_top(layers: &[Layer], canvas: Frame) -> Option<usize> {
    let [width, height] = canvas.size;
    match full_size(layers) {
        _ if width == 2 * height => Some(0),
        Some([across, down]) if across == width && across == 2 * down && canvas.end(1) <= down => {
            Some(canvas.corner[1])
        }
        _ => None,
    }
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
