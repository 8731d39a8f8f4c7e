//! Where each photograph lies: by a list, by its place on a map, or by its offset in a panorama.

use std::ops::Range;

use super::bands::unlike;
use super::options::Options;
use crate::raster::{Frame, Georeference, MAX_PIXELS, MontageError, Resampler, Source};

/// One photograph.
pub(super) struct Layer {
    pub(super) source: Source,
    /// All of its pixels.
    pub(super) frame: Frame,
    /// If those are not the file's own.
    pub(super) resampler: Option<Resampler>,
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

/// What the frames count from.
pub(super) enum Origin {
    /// The top left corner of all maps.
    Map(Georeference),
    /// The top left corner of all tiles of a list.
    List,
    /// This offset in a panorama, which is 0 unless something lies before that.
    Panorama([i64; 2]),
}

/// In a panorama, the frames leave room for a canvas that starts at `least`.
pub(super) fn place(
    sources: Vec<Source>,
    options: &Options,
    least: [i64; 2],
    notes: &mut Vec<String>,
) -> Result<(Vec<Layer>, Origin), MontageError> {
    let mut resamplers: Vec<Option<Resampler>> = sources.iter().map(|_| None).collect();
    let is_given = !options.offsets.is_empty();
    let (corners, origin) = if is_given {
        if options.offsets.len() != sources.len() {
            return Err(MontageError::OffsetCount {
                offsets: options.offsets.len(),
                photographs: sources.len(),
            });
        }
        in_panorama(options.offsets.clone(), least)
    } else if let Some(corners) = listed(&sources, notes)? {
        (corners, Origin::List)
    } else if let Some((grid, geo)) = common_grid(&sources, options)? {
        let mut corners = Vec::new();
        for (source, resampler) in sources.iter().zip(&mut resamplers) {
            corners.push(on_map(source, grid, geo, options, resampler)?);
        }
        let first = top_left(&corners, [0; 2]);
        let origin = Origin::Map(geo.moved(first.map(|at| at as f64)));
        (counted_from(corners, first), origin)
    } else {
        let offsets = sources.iter().map(|own| own.header.metadata.offset);
        in_panorama(offsets.map(Option::unwrap_or_default).collect(), least)
    };
    let layer = |((source, resampler), corner): ((Source, Option<Resampler>), _)| Layer {
        frame: Frame {
            corner,
            size: resampler.as_ref().map_or(source.size(), |own| own.size),
        },
        source,
        resampler,
    };
    let layers: Vec<Layer> = sources
        .into_iter()
        .zip(resamplers)
        .zip(corners)
        .map(layer)
        .collect();
    if matches!(origin, Origin::Panorama(_)) && !is_given {
        check_sizes(&layers)?;
    }
    Ok((layers, origin))
}

fn top_left(corners: &[[i64; 2]], least: [i64; 2]) -> [i64; 2] {
    [0, 1].map(|axis| (corners.iter()).fold(least[axis], |least, own| own[axis].min(least)))
}

/// A corner that is out of reach stays so, but far from overflowing.
fn counted_from(corners: Vec<[i64; 2]>, first: [i64; 2]) -> Vec<[usize; 2]> {
    let along = |own: i64, first: i64| own.abs_diff(first).min(u32::MAX.into()) as usize;
    let counted = |own: [i64; 2]| [0, 1].map(|axis| along(own[axis], first[axis]));
    corners.into_iter().map(counted).collect()
}

fn in_panorama(offsets: Vec<[i64; 2]>, least: [i64; 2]) -> (Vec<[usize; 2]>, Origin) {
    let first = top_left(&offsets, least);
    (counted_from(offsets, first), Origin::Panorama(first))
}

/// If the photographs are tiles of a list: their positions, rounded to whole pixels.
fn listed(
    sources: &[Source],
    notes: &mut Vec<String>,
) -> Result<Option<Vec<[usize; 2]>>, MontageError> {
    /// In pixels.
    const NOTICEABLE: f64 = 0.05;
    let Some(first) = sources.iter().find(|source| source.listed_at.is_some()) else {
        return Ok(None);
    };
    let unlisted = |source| unlike(source, first, "no list of tiles gives its place".into());
    let positions = sources
        .iter()
        .map(|own| own.listed_at.ok_or_else(|| unlisted(own)));
    let positions = positions.collect::<Result<Vec<_>, _>>()?;
    let least = [0, 1].map(|axis| {
        positions
            .iter()
            .map(|own| own[axis])
            .fold(f64::MAX, f64::min)
    });
    let exact = positions
        .iter()
        .map(|own| [0, 1].map(|axis| own[axis] - least[axis]));
    if exact
        .clone()
        .flatten()
        .any(|at| (at - at.round()).abs() > NOTICEABLE)
    {
        notes.push("the tiles' positions are rounded to whole pixels".into());
    }
    Ok(Some(
        exact.map(|own| own.map(|at| at.round() as usize)).collect(),
    ))
}

/// If the photographs are maps: the one on whose grid all are joined. It is the first, or with
/// resampling the first of those with the smallest pixels.
fn common_grid<'a>(
    sources: &'a [Source],
    options: &Options,
) -> Result<Option<(&'a Source, &'a Georeference)>, MontageError> {
    let located = |source: &'a Source| Some((source, source.header.metadata.geo.as_ref()?));
    let Some(mut chosen) = sources.iter().find_map(located) else {
        return Ok(None);
    };
    let first = chosen;
    for source in sources {
        let refuse = |reason: String| unlike(source, first.0, reason);
        let unplaced = "it has no GeoTIFF tags and no world file to place it by";
        let (_, geo) = located(source).ok_or_else(|| refuse(unplaced.into()))?;
        (first.1.projection.check_same(&geo.projection))
            .map_err(|cause| refuse(format!("{cause}; bring them to one (gdalwarp -t_srs)")))?;
        let is_finer = geo.stated.area().abs() < (1.0 - 1e-6) * chosen.1.stated.area().abs();
        if is_finer && options.resample.is_some() {
            chosen = (source, geo);
        }
    }
    Ok(Some(chosen))
}

/// A map's corner on the grid of `reference`, which has `geo`. It gets a resampler if it needs one.
fn on_map(
    source: &Source,
    reference: &Source,
    geo: &Georeference,
    options: &Options,
    resampler: &mut Option<Resampler>,
) -> Result<[i64; 2], MontageError> {
    let refuse = |reason: String| Err(unlike(source, reference, reason));
    let own = source.header.metadata.geo.as_ref().unwrap_or(geo).grid();
    let corner = match (geo.grid().offset_of(&own, source.size()), options.resample) {
        (Ok(corner), _) => corner,
        (Err(cause), None) => {
            return refuse(format!("{cause}; --resample brings them to one grid"));
        }
        (Err(_), Some(kind)) => {
            let new = resampler.insert(Resampler::new(&own, source.size(), &geo.grid(), kind));
            let [width, height] = new.size;
            if width.saturating_mul(height) > MAX_PIXELS || !new.is_in_scale() {
                return refuse(format!(
                    "on that grid it would be {width} x {height} pixels"
                ));
            }
            new.corner
        }
    };
    match corner {
        [x, y] if x.unsigned_abs().max(y.unsigned_abs()) > i32::MAX as u64 => {
            refuse(format!("it lies ({x}, {y}) pixels away"))
        }
        _ => Ok(corner),
    }
}

/// A picture with no offset must be like all others. Among layers it may be any size, because some
/// programs leave out an offset of zero.
fn check_sizes(layers: &[Layer]) -> Result<(), MontageError> {
    let is_placed = |layer: &Layer| layer.source.header.metadata.offset.is_some();
    let placed = layers.iter().any(is_placed);
    let Some(fixed) = layers
        .iter()
        .find(|layer| !placed || !layer.source.may_have_offset())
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
