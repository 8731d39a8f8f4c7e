//! Reads the tags that place a page in a panorama or on a map.

use super::directory::Directory;
use super::tags;
use crate::raster::Fallible;
use crate::raster::geo::{Georeference, Transform};
use crate::raster::metadata::Resolution;
use crate::raster::projection::Projection;
use crate::raster::sidecars::{CONTROL_POINTS, Sidecars};

fn numbers(page: &mut Directory<'_>, [first, second]: [u16; 2]) -> Fallible<[Option<f64>; 2]> {
    Ok([page.number(first)?, page.number(second)?])
}

pub(super) fn resolution(page: &mut Directory<'_>) -> Fallible<Option<Resolution>> {
    let unit = page
        .whole(tags::RESOLUTION_UNIT)?
        .map_or(Resolution::INCH, |unit| unit as u16);
    Ok(match numbers(page, tags::RESOLUTION)? {
        [Some(across), Some(down)] => Resolution::new([across, down], unit),
        _ => None,
    })
}

/// The offset in pixels.
pub(super) fn in_panorama(page: &mut Directory<'_>) -> Fallible<Option<[i64; 2]>> {
    let position = numbers(page, tags::POSITION)?;
    if position == [None; 2] {
        return Ok(None);
    }
    let resolution = numbers(page, tags::RESOLUTION)?;
    let resolution = resolution.map(|given| given.filter(|&given| given > 0.0).unwrap_or(1.0));
    let offset = [0, 1].map(|axis| (position[axis].unwrap_or(0.0) * resolution[axis]).round());
    if !offset
        .iter()
        .all(|offset| offset.abs() <= f64::from(i32::MAX))
    {
        return Err(format!("its offset of {offset:?} pixels is out of range").into());
    }
    Ok(Some(offset.map(|offset| offset as i64)))
}

pub(super) fn on_map(
    page: &mut Directory<'_>,
    sidecars: &mut Sidecars,
) -> Fallible<Option<Georeference>> {
    let matrix = page.numbers(tags::MODEL_TRANSFORMATION)?;
    let scale = page.numbers(tags::MODEL_PIXEL_SCALE)?;
    let ties = page.numbers(tags::MODEL_TIEPOINT)?;
    let stated = match (&ties[..], &scale[..], &matrix[..]) {
        // GDAL takes a negative height for a writer's mistake.
        (&[x, y, _, east, north, ..], &[width, height, ..], _) if width * height != 0.0 => {
            Some(Transform {
                origin: [east - x * width, north + y * height.abs()],
                steps: [[width, 0.0], [0.0, -height.abs()]],
            })
        }
        (_, _, &[a, b, _, east, c, d, _, north, ..]) => Some(Transform {
            origin: [east, north],
            steps: [[a, c], [b, d]],
        }),
        _ => None,
    };
    let projection = Projection {
        keys: page
            .wholes(tags::GEO_KEYS)?
            .into_iter()
            .map(|key| key as u16)
            .collect(),
        doubles: page.numbers(tags::GEO_DOUBLES)?,
        text: page.bytes(tags::GEO_TEXT)?,
    };
    let unsound = "its GeoTIFF tags give no position or no pixel size";
    match sidecars.place(stated, projection)? {
        Some(geo) if !geo.stated.is_sound() => Err(unsound.into()),
        None if !ties.is_empty() && !scale.is_empty() => Err(unsound.into()),
        None if !ties.is_empty() || page.has(tags::RPC_COEFFICIENTS) => Err(CONTROL_POINTS.into()),
        geo => Ok(geo),
    }
}
