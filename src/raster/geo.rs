//! Where a GeoTIFF lies on the map, and where on another's grid of pixels.

use std::collections::BTreeMap;

const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: f64 = 2.0;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const PROJECTED_SYSTEM: u16 = 3072;
const USER_DEFINED: f64 = 32767.0;
/// The tag that holds the keys' numbers other than small whole ones.
const IN_DOUBLES: u16 = 34736;

/// How far, in pixels, two grids may be out of step. Less cannot be seen.
const TOLERANCE: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Georeference {
    /// The map coordinates of raster position (0, 0).
    pub(crate) origin: [f64; 2],
    /// What a step to the right, and a step down, add to them.
    pub(crate) steps: [[f64; 2]; 2],
    /// The three tags that describe the projection, as they came.
    pub(crate) keys: Vec<u16>,
    pub(crate) doubles: Vec<f64>,
    pub(crate) text: Vec<u8>,
}

impl Georeference {
    /// The same grid, starting some columns and rows further on.
    pub(crate) fn moved(&self, [x, y]: [f64; 2]) -> Self {
        let [right, down] = self.steps;
        let origin = [0, 1].map(|axis| self.origin[axis] + x * right[axis] + y * down[axis]);
        Self {
            origin,
            ..self.clone()
        }
    }

    /// The column and row of this grid at which a picture of `size` on `other` starts, or else how
    /// `other` differs.
    pub(crate) fn offset_of(&self, other: &Self, size: [usize; 2]) -> Result<[i64; 2], String> {
        let [ours, theirs] = [self, other].map(Self::numeric_keys);
        if !same_projection(&ours, &theirs) {
            let [ours, theirs] = [&ours, &theirs].map(|keys| match system(keys) {
                Some(code) => format!("EPSG:{code}"),
                None => "one without an EPSG code".to_owned(),
            });
            return Err(format!("its projection differs ({theirs} against {ours})"));
        }
        for (axis, &step) in other.steps.iter().enumerate() {
            let mut drift = self.in_pixels(step);
            drift[axis] -= 1.0;
            if !drift
                .iter()
                .all(|drift| drift.abs() * size[axis] as f64 <= TOLERANCE)
            {
                let [ours, theirs] = [self, other].map(|geo| {
                    let [width, height] = geo.steps.map(|[east, north]| east.hypot(north));
                    format!("{width} x {height}")
                });
                return Err(match ours == theirs {
                    true => "its grid is rotated or mirrored".to_owned(),
                    false => format!("its pixel size differs ({theirs} against {ours})"),
                });
            }
        }
        // Raster position (0, 0) is the first pixel's corner, or else its centre.
        let inset = |keys: &Keys| match keys.get(&RASTER_TYPE).map(Vec::as_slice) {
            Some([PIXEL_IS_POINT]) => 0.5,
            _ => 0.0,
        };
        let offset = self.in_pixels([0, 1].map(|axis| other.origin[axis] - self.origin[axis]));
        let [x, y] = offset.map(|at| at - inset(&theirs) + inset(&ours));
        if ![x, y].iter().all(|at| (at - at.round()).abs() <= TOLERANCE) {
            return Err(format!(
                "its grid is shifted by a fraction of a pixel ({x:.2}, {y:.2})"
            ));
        }
        if x.abs().max(y.abs()) > f64::from(i32::MAX) {
            return Err(format!("it lies ({x:.0}, {y:.0}) pixels away"));
        }
        Ok([x, y].map(|at| at.round() as i64))
    }

    /// A distance on the map as columns and rows.
    fn in_pixels(&self, [east, north]: [f64; 2]) -> [f64; 2] {
        let [right, down] = self.steps;
        let area = right[0] * down[1] - right[1] * down[0];
        [
            (east * down[1] - north * down[0]) / area,
            (north * right[0] - east * right[1]) / area,
        ]
    }

    /// Keys of text are left out: they only name things.
    fn numeric_keys(&self) -> Keys {
        let entries = self.keys.as_chunks().0.iter().skip(1);
        let numbers = |&[key, place, count, value]: &[u16; 4]| match place {
            0 => Some((key, vec![f64::from(value)])),
            IN_DOUBLES => Some((
                key,
                self.doubles
                    .get(value.into()..)?
                    .get(..count.into())?
                    .into(),
            )),
            _ => None,
        };
        entries.filter_map(numbers).collect()
    }
}

type Keys = BTreeMap<u16, Vec<f64>>;

/// The EPSG code of the coordinate system.
fn system(keys: &Keys) -> Option<f64> {
    let code = keys
        .get(&PROJECTED_SYSTEM)
        .or(keys.get(&GEOGRAPHIC_SYSTEM))?
        .first()?;
    Some(*code).filter(|&code| code != USER_DEFINED)
}

/// Programs differ in which of the keys that an EPSG code implies they spell out.
fn same_projection(ours: &Keys, theirs: &Keys) -> bool {
    let close = |a: &f64, b: &f64| (a - b).abs() <= 1e-9 * a.abs();
    let agree = |key: &u16| match (ours.get(key), theirs.get(key)) {
        (Some(a), Some(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| close(a, b)),
        _ => system(ours).is_some(),
    };
    let mut keys = ours
        .keys()
        .chain(theirs.keys())
        .filter(|&&key| key != RASTER_TYPE);
    system(ours) == system(theirs) && keys.all(agree)
}
