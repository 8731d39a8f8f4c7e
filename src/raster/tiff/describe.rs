//! The tags that say what a written picture's samples mean, and where it lies.

use super::fields::Fields;
use super::{exif, tags};
use crate::raster::drawing::Drawing;
use crate::raster::geo::Georeference;
use crate::raster::items::Item;
use crate::raster::metadata::{Metadata, Resolution};
use crate::raster::strips::Layout;

/// What a picture and its overviews have alike.
pub(super) fn samples(fields: &mut Fields, drawing: &Drawing<'_>, layout: &Layout<'_>) {
    const UNSPECIFIED: u16 = 0;
    const STRAIGHT_ALPHA: u16 = 2;
    let format = match layout.samples {
        samples if samples.is_float() => 3,
        samples if samples.is_signed() => 2,
        _ => 1,
    };
    let bits = 8 * layout.samples.bytes() as u16;
    fields.shorts(tags::BITS_PER_SAMPLE, &vec![bits; layout.channels()]);
    fields.shorts(tags::SAMPLE_FORMAT, &vec![format; layout.channels()]);
    fields.shorts(tags::SAMPLES_PER_PIXEL, &[layout.channels() as u16]);
    let palette = (drawing.metadata.palette.as_ref()).filter(|_| layout.is_grey());
    let (photometric, colors) = match palette {
        Some(_) => (3, 1),
        None if layout.has_colors(drawing) => (2, 3),
        None => (1, 1),
    };
    fields.shorts(tags::PHOTOMETRIC, &[photometric]);
    let mut extras = vec![UNSPECIFIED; layout.bands.len() - colors];
    extras.extend(layout.alpha.then_some(STRAIGHT_ALPHA));
    fields.shorts(tags::EXTRA_SAMPLES, &extras);
    if let Some(palette) = palette {
        let mut entries = palette.0.clone();
        entries.resize(1 << bits, [0; 3]);
        let map = (0..3).flat_map(|channel| entries.iter().map(move |own| own[channel]));
        fields.shorts(tags::COLOR_MAP, &map.collect::<Vec<_>>());
    }
    if let Some(mark) = layout.nodata(drawing) {
        fields.text(tags::GDAL_NODATA, &mark.to_string());
    }
}

/// What only the picture itself has.
pub(super) fn picture(fields: &mut Fields, drawing: &Drawing<'_>, layout: &Layout<'_>) {
    let metadata = &drawing.metadata;
    let profile = metadata.profile_for(!layout.has_colors(drawing));
    fields.add(
        tags::ICC_PROFILE,
        tags::UNDEFINED,
        profile.unwrap_or_default(),
    );
    let xmp = metadata.xmp(drawing.size).unwrap_or_default();
    fields.add(tags::XMP, tags::BYTE, xmp.as_bytes());
    // A scale would be false of other samples.
    if layout.samples == drawing.bands.samples {
        fields.text(tags::GDAL_METADATA, &Item::to_xml(&metadata.items));
    }
    exif::describe(fields, &metadata.camera);
    place(fields, metadata);
    metadata.geo.iter().for_each(|geo| locate(fields, geo));
}

/// TIFF states an offset as a length, which cannot be negative.
fn place(fields: &mut Fields, metadata: &Metadata) {
    /// Hugin's.
    const USUAL: Resolution = Resolution {
        per_unit: [150.0; 2],
        unit: Resolution::INCH,
    };
    let Some(resolution) = metadata.resolution.or(metadata.offset.map(|_| USUAL)) else {
        return;
    };
    fields.shorts(tags::RESOLUTION_UNIT, &[resolution.unit]);
    for (axis, per_unit) in resolution.per_unit.into_iter().enumerate() {
        fields.rational(tags::RESOLUTION[axis], per_unit);
        if let Some(offset) = metadata.offset {
            fields.rational(tags::POSITION[axis], offset[axis].max(0) as f64 / per_unit);
        }
    }
}

fn locate(fields: &mut Fields, geo: &Georeference) {
    let [east, north] = geo.stated.origin;
    match geo.stated.steps {
        [[width, 0.0], [0.0, down]] if down < 0.0 => {
            fields.add(tags::MODEL_PIXEL_SCALE, tags::DOUBLE, &[width, -down, 0.0]);
            let tie = [0.0, 0.0, 0.0, east, north, 0.0];
            fields.add(tags::MODEL_TIEPOINT, tags::DOUBLE, &tie);
        }
        [right, down] => {
            let rows = [
                [right[0], down[0], 0.0, east],
                [right[1], down[1], 0.0, north],
                [0.0; 4],
                [0.0, 0.0, 0.0, 1.0],
            ];
            fields.add(tags::MODEL_TRANSFORMATION, tags::DOUBLE, &rows);
        }
    }
    fields.shorts(tags::GEO_KEYS, &geo.projection.keys);
    fields.add(tags::GEO_DOUBLES, tags::DOUBLE, &geo.projection.doubles);
    fields.add(tags::GEO_TEXT, tags::ASCII, &geo.projection.text);
}
