//! Where a map's pixels lie on the ground, and where on another's grid.

use super::projection::Projection;

/// How far, in pixels, two grids may be out of step. Less cannot be seen.
const TOLERANCE: f64 = 0.05;

/// From columns and rows to other coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Transform {
    /// Those of position (0, 0).
    pub(crate) origin: [f64; 2],
    /// What a step to the right, and a step down, add to them.
    pub(crate) steps: [[f64; 2]; 2],
}

impl Transform {
    #[inline]
    pub(crate) fn apply(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [right, down] = self.steps;
        [0, 1].map(|axis| self.origin[axis] + x * right[axis] + y * down[axis])
    }

    /// The same grid, starting some columns and rows further on.
    pub(crate) fn moved(self, by: [f64; 2]) -> Self {
        Self {
            origin: self.apply(by),
            ..self
        }
    }

    /// Of a pixel; negative if the grid is mirrored, as rows that go south are.
    pub(crate) fn area(&self) -> f64 {
        let [right, down] = self.steps;
        right[0] * down[1] - right[1] * down[0]
    }

    pub(super) fn is_sound(&self) -> bool {
        self.area().is_normal() && self.origin.iter().all(|at| at.is_finite())
    }

    /// A distance as columns and rows.
    fn in_pixels(&self, [east, north]: [f64; 2]) -> [f64; 2] {
        let [right, down] = self.steps;
        [
            (east * down[1] - north * down[0]) / self.area(),
            (north * right[0] - east * right[1]) / self.area(),
        ]
    }

    /// From its own columns and rows to those of `other`.
    pub(crate) fn onto(&self, other: &Self) -> Self {
        Self {
            origin: other.in_pixels([0, 1].map(|axis| self.origin[axis] - other.origin[axis])),
            steps: self.steps.map(|step| other.in_pixels(step)),
        }
    }

    /// The column and row of this grid at which a picture of `size` on `other` starts, or else how
    /// `other` differs.
    pub(crate) fn offset_of(&self, other: &Self, size: [usize; 2]) -> Result<[i64; 2], String> {
        let Self { origin, steps } = other.onto(self);
        for (axis, mut drift) in steps.into_iter().enumerate() {
            drift[axis] -= 1.0;
            if !drift
                .iter()
                .all(|drift| drift.abs() * size[axis] as f64 <= TOLERANCE)
            {
                let [ours, theirs] = [self, other].map(|grid| {
                    let [width, height] = grid.steps.map(|[east, north]| east.hypot(north));
                    format!("{width} x {height}")
                });
                return Err(match ours == theirs {
                    true => "its grid is rotated or mirrored".to_owned(),
                    false => format!("its pixel size differs ({theirs} against {ours})"),
                });
            }
        }
        let [x, y] = origin;
        if !origin.iter().all(|at| (at - at.round()).abs() <= TOLERANCE) {
            return Err(format!(
                "its grid is shifted by a fraction of a pixel ({x:.2}, {y:.2})"
            ));
        }
        Ok(origin.map(|at| at.round() as i64))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Georeference {
    /// As a GeoTIFF states it, from the first pixel's corner or from its centre.
    pub(crate) stated: Transform,
    pub(crate) projection: Projection,
}

impl Georeference {
    /// The inverse of [`Self::grid`].
    pub(super) fn new(grid: Transform, projection: Projection) -> Self {
        Self {
            stated: grid.moved([inset(&projection); 2]),
            projection,
        }
    }

    /// The map coordinates of the pixels' corners.
    pub(crate) fn grid(&self) -> Transform {
        self.stated.moved([-inset(&self.projection); 2])
    }

    pub(crate) fn moved(&self, by: [f64; 2]) -> Self {
        Self {
            stated: self.stated.moved(by),
            projection: self.projection.clone(),
        }
    }

    /// As [`Transform::offset_of`], if the projections are the same.
    pub(crate) fn offset_of(&self, other: &Self, size: [usize; 2]) -> Result<[i64; 2], String> {
        self.projection.check_same(&other.projection)?;
        self.grid().offset_of(&other.grid(), size)
    }
}

fn inset(projection: &Projection) -> f64 {
    if projection.is_pixel_a_point() {
        0.5
    } else {
        0.0
    }
}
