//! The composite's bands, and what they mean, from those of the photographs.

use super::options::{Cost, Options};
use crate::raster::{Bands, Header, Item, Metadata, MontageError, NoData, SampleType, Source};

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
    let first_count = sources[0].header.bands.count;
    // Photographs may differ in channels that an editor has left in them.
    let has_colors_only = metadata.geo.is_none()
        && headers().any(|own| !own.grey)
        && sources
            .iter()
            .any(|source| source.header.bands.count != first_count);
    let of = |source: &Source| {
        let Header {
            bands, metadata, ..
        } = &source.header;
        match metadata.palette {
            Some(_) if !has_classes => Bands::RGB,
            _ if has_colors_only => Bands {
                count: bands.count.min(if metadata.grey && bands.count != 3 {
                    1
                } else {
                    3
                }),
                ..*bands
            },
            _ => *bands,
        }
    };
    for source in sources
        .iter()
        .filter(|own| of(own).count < own.header.bands.count)
    {
        notes.push(format!(
            "{}: its channels that are neither colour nor alpha are left out, as others lack them",
            source.path.display()
        ));
    }
    let mut bands = of(sources[0]);
    for source in sources {
        bands = joined(bands, of(source)).map_err(|reason| unlike(source, sources[0], reason))?;
    }
    if has_classes && options.blend {
        notes.push("the photographs hold the classes of a palette, which are not blended".into());
    } else if !has_classes && metadata.geo.is_some() {
        check_unlike_palettes(sources, options, notes)?;
    }
    let are_unchanged = sources.iter().all(|source| source.header.bands == bands);
    let items = items(sources, notes)?;
    metadata.items = items
        .into_iter()
        .filter(|item| are_unchanged || item.band.is_none())
        .collect();
    // Orthophotos often do not say that they are RGB, and GDAL would call new ones so.
    let is_described = |item: &Item| !item.role.is_empty();
    let is_photograph = bands == Bands::RGB
        && !metadata.items.iter().any(is_described)
        && !sources[0].header.is_of_microscope;
    metadata.grey = headers().all(|own| own.grey) && !is_photograph;
    let nodata = nodata(sources, options, metadata.geo.is_some(), bands.samples);
    metadata.nodata = nodata.filter(|mark| are_unchanged || mark.0.is_nan());
    if metadata.nodata.is_none() && bands.count > 1 && headers().any(|own| own.nodata.is_some()) {
        notes.push("the photographs share no nodata value, so only pixels that have it in every band stay absent".into());
    }
    Ok(bands)
}

/// What any photograph says of its bands' meaning, and whatever else all of them say alike.
fn items(sources: &[&Source], notes: &mut Vec<String>) -> Result<Vec<Item>, MontageError> {
    let first = &sources[0].header.metadata.items;
    let mut kept = first.clone();
    let mut disputed: Vec<Item> = Vec::new();
    for source in sources
        .iter()
        .filter(|own| own.header.metadata.items != *first)
    {
        let own = &source.header.metadata.items;
        check_same_meaning(first, own).map_err(|reason| unlike(source, sources[0], reason))?;
        for item in own.iter().filter(|item| !item.role.is_empty()) {
            match kept.iter().find(|known| known.has_subject_of(item)) {
                None => kept.push(item.clone()),
                Some(known) if known != item && item.role == Item::DESCRIPTION => {
                    disputed.push(known.clone())
                }
                Some(_) => {}
            }
        }
        kept.retain(|item| !item.role.is_empty() || own.contains(item));
    }
    if !disputed.is_empty() {
        notes.push(
            "the photographs describe some bands differently, so those have no description".into(),
        );
    }
    kept.retain(|item| !disputed.contains(item));
    Ok(kept)
}

/// Fails if equal samples of a band stand for unlike things.
fn check_same_meaning(ours: &[Item], theirs: &[Item]) -> Result<(), String> {
    for item in ours.iter().chain(theirs) {
        let Some(band) = item.band.map(|band| band + 1) else {
            continue;
        };
        let [our, their] = [ours, theirs].map(|items| {
            let found = items.iter().find(|own| own.has_subject_of(item));
            found.map(|own| own.value.trim())
        });
        let differ = |usual: f64| {
            let [our, their] =
                [our, their].map(|own| own.and_then(|own| own.parse().ok()).unwrap_or(usual));
            let fault = format!(
                "the {} of band {band} differs ({their} against {our})",
                item.role
            );
            ((our - their).abs() > 1e-9 * our.abs())
                .then_some(fault + "; convert them (gdal_translate -unscale)")
        };
        let is_elsewhere =
            |name: &str| (ours.iter()).any(|own| own.role == item.role && own.value.trim() == name);
        let fault = match (
            &*item.role,
            our.zip(their).filter(|(our, their)| our != their),
        ) {
            (Item::SCALE, _) => differ(1.0),
            (Item::OFFSET, _) => differ(0.0),
            (Item::UNIT, Some((our, their))) if !is_same_unit(our, their) => Some(format!(
                "the unit of band {band} differs ({their} against {our})"
            )),
            (Item::DESCRIPTION | Item::COLOR, Some((our, their))) if is_elsewhere(their) => Some(
                format!("its bands are in another order: band {band} is {their}, not {our}"),
            ),
            _ => None,
        };
        fault.map_or(Ok(()), Err)?;
    }
    Ok(())
}

fn is_same_unit(ours: &str, theirs: &str) -> bool {
    let [ours, theirs] = [ours, theirs].map(|unit| match &*unit.to_lowercase() {
        "metre" | "metres" | "meter" | "meters" => "m".to_owned(),
        "foot" | "feet" => "ft".to_owned(),
        other => other.to_owned(),
    });
    ours == theirs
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
