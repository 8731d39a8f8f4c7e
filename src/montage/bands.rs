//! The composite's bands, and what they mean, from those of the photographs.

use super::options::{Cost, Options};
use crate::raster::{Bands, Metadata, MontageError, NoData, SampleType, Source};

/// The bands that hold those of all photographs. Their meaning goes to `metadata`, which has the
/// composite's place already.
pub(super) fn common(
    sources: &[&Source],
    options: &Options,
    metadata: &mut Metadata,
    notes: &mut Vec<String>,
) -> Result<Bands, MontageError> {
    let headers = || sources.iter().map(|source| &source.header.metadata);
    let palette = &sources[0].header.metadata.palette;
    if headers().all(|own| own.palette == *palette) && options.cost != Cost::Middlebury {
        metadata.palette.clone_from(palette);
    }
    let has_classes = metadata.palette.is_some();
    let of = |source: &Source| match source.header.metadata.palette {
        Some(_) if !has_classes => Bands::RGB,
        _ => source.header.bands,
    };
    let mut bands = of(sources[0]);
    for source in sources {
        bands = joined(bands, of(source)).map_err(|reason| unlike(source, sources[0], reason))?;
    }
    if has_classes && options.blend {
        notes.push("the photographs hold the classes of a palette, which are not blended".into());
    } else if !has_classes && metadata.geo.is_some() {
        check_unlike_palettes(sources, options, notes)?;
    }
    // Orthophotos often do not say that they are RGB, and GDAL would call new ones so.
    metadata.grey = headers().all(|own| own.grey) && bands != Bands::RGB;
    let are_unchanged = sources.iter().all(|source| source.header.bands == bands);
    let nodata = nodata(sources, options, metadata.geo.is_some(), bands.samples);
    metadata.nodata = nodata.filter(|mark| are_unchanged || mark.0.is_nan());
    Ok(bands)
}

/// Grey goes with RGB, 8 bits with 16, and floating point with floating point.
fn joined(ours: Bands, theirs: Bands) -> Result<Bands, String> {
    use SampleType::{F32, F64, U8, U16};
    let count = match (ours.count, theirs.count) {
        (1, 3) | (3, 1) => 3,
        (ours, theirs) if ours == theirs => ours,
        (ours, theirs) => {
            return Err(format!(
                "the number of bands differs ({theirs} against {ours})"
            ));
        }
    };
    let samples = match (ours.samples, theirs.samples) {
        (U8, U16) | (U16, U8) => U16,
        (F32, F64) | (F64, F32) => F64,
        (ours, theirs) if ours == theirs => ours,
        (ours, theirs) => {
            let cause = match ours.is_float() == theirs.is_float() {
                true => format!("the samples differ ({theirs:?} against {ours:?})"),
                false => "only one has floating-point samples".into(),
            };
            return Err(format!(
                "{cause}, so their scales are unrelated; convert one"
            ));
        }
    };
    Ok(Bands { count, samples })
}

/// Maps whose classes differ can be joined as colours only.
fn check_unlike_palettes(
    sources: &[&Source],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(), MontageError> {
    let first = &sources[0].header.metadata.palette;
    let Some(other) = (sources.iter()).find(|source| source.header.metadata.palette != *first)
    else {
        return Ok(());
    };
    if options.blend {
        let reason = "their palettes differ, and classes cannot be blended; give them one palette";
        return Err(unlike(other, sources[0], reason.into()));
    }
    notes.push(format!(
        "the palette of {} differs from that of {}, so the composite has colours and no classes",
        other.path.display(),
        sources[0].path.display()
    ));
    Ok(())
}

/// A mark for the composite's holes, which no pixel that is present has in every band.
fn nodata(
    sources: &[&Source],
    options: &Options,
    on_map: bool,
    samples: SampleType,
) -> Option<NoData> {
    let marks = || sources.iter().map(|source| source.header.metadata.nodata);
    let first = sources[0].header.metadata.nodata;
    let shared = first.filter(|_| marks().all(|mark| mark == first));
    let given = options.nodata.and_then(|mark| samples.holding(mark.0));
    let unused = samples.is_float().then_some(f64::NAN);
    shared.or(given.or(unused).filter(|_| on_map).map(NoData))
}

/// The bands that seams compare, counted from 0.
pub(super) fn compared(
    bands: Bands,
    metadata: &Metadata,
    options: &Options,
) -> Result<Vec<usize>, MontageError> {
    let count = bands.count;
    let named = &options.seam_bands;
    if let Some(&band) = named.iter().find(|band| !(1..=count).contains(band)) {
        return Err(MontageError::NoSuchBand { band, count });
    }
    Ok(match metadata.palette {
        Some(_) => vec![0, 1, 2],
        None if named.is_empty() => (0..count).collect(),
        None => named.iter().map(|band| band - 1).collect(),
    })
}

pub(super) fn unlike(source: &Source, other: &Source, reason: String) -> MontageError {
    MontageError::Unlike {
        paths: [source.path.clone(), other.path.clone()],
        reason,
    }
}
