//! Photographs on a canvas, and the pictures that a labelling makes of them.

use std::path::PathBuf;

use inface::montage::{
    Compression, Cost, Drawing, Encoding, Format, Frame, Montage, MontageError, Options, Picture,
};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::detached;
use crate::errors::{choose, invalid, of_file};
use crate::model::Model;
use crate::solution::Solution;

#[pyclass(frozen, module = "inface._native")]
pub struct Canvas(Montage);

#[pymethods]
impl Canvas {
    #[getter]
    fn shape(&self) -> (usize, usize) {
        let [width, height] = self.0.size();
        (height, width)
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    fn photographs<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        Ok(self
            .0
            .photographs(&solution.0.labels)
            .map_err(invalid)?
            .into_pyarray(py))
    }

    fn labels<'py>(
        &self,
        py: Python<'py>,
        photographs: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        Ok(self
            .0
            .labels(photographs.as_slice()?)
            .map_err(invalid)?
            .into_pyarray(py))
    }

    /// Red, green, blue and alpha of each pixel, row by row, from 0 to 65535.
    fn draw<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
        seams: bool,
    ) -> PyResult<Bound<'py, PyArray1<u16>>> {
        Ok(py
            .detach(|| self.samples(solution, seams, Picture::pixel))?
            .into_pyarray(py))
    }

    /// The composite in the same order, with 1 for white.
    fn draw_floats<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        Ok(py
            .detach(|| self.samples(solution, false, Picture::float_pixel))?
            .into_pyarray(py))
    }

    fn save(
        &self,
        py: Python<'_>,
        solution: &Solution,
        seams: bool,
        path: PathBuf,
        choices: EncodingChoices,
    ) -> PyResult<()> {
        let mut encoding = Encoding::default();
        let quality = u8::try_from(choices.quality)
            .ok()
            .filter(|quality| (1..=100).contains(quality));
        encoding.quality = quality.ok_or_else(|| invalid("quality must be from 1 to 100"))?;
        let kinds = Compression::ALL.iter().map(|&kind| (kind.name(), kind));
        encoding.compression = choose("compression", &choices.compression, kinds)?;
        encoding.big_tiff = choices.bigtiff;
        if Format::of_path(&path).is_none() {
            return Err(invalid(format!(
                "{path:?}: a picture's name must end in .png, .jpg or .tif"
            )));
        }
        detached(py, || {
            self.drawing(solution, seams)?
                .save(&path, &encoding)
                .map_err(of_montage)
        })?
    }
}

impl Canvas {
    fn drawing(&self, solution: &Solution, seams: bool) -> PyResult<Drawing<'_>> {
        let draw = if seams {
            Montage::draw_seams
        } else {
            Montage::draw
        };
        draw(&self.0, &solution.0.labels).map_err(invalid)
    }

    fn samples<T>(
        &self,
        solution: &Solution,
        seams: bool,
        pixel: fn(&Picture, usize, usize) -> Option<[T; 4]>,
    ) -> PyResult<Vec<T>> {
        let picture = self.drawing(solution, seams)?.to_picture();
        let [width, height] = picture.size();
        let pixels = (0..width * height).filter_map(|at| pixel(&picture, at % width, at / width));
        Ok(pixels.collect::<Vec<_>>().into_flattened())
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct EncodingChoices {
    quality: i64,
    compression: String,
    bigtiff: bool,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MontageChoices {
    cost: String,
    strokes: Option<PathBuf>,
    keep: Vec<(usize, PathBuf)>,
    blend: bool,
    wrap: bool,
    canvas: Option<String>,
    nodata: Option<f64>,
}

#[pyfunction]
pub fn open_montage(
    py: Python<'_>,
    photographs: Vec<PathBuf>,
    choices: MontageChoices,
) -> PyResult<(Canvas, Model)> {
    let costs = [
        ("color", Cost::Color),
        ("edges", Cost::Edges),
        ("middlebury", Cost::Middlebury),
    ];
    let mut options = Options::default();
    options.cost = choose("cost", &choices.cost, costs)?;
    options.strokes = choices.strokes;
    options.keep = choices.keep;
    options.blend = choices.blend;
    options.wrap = choices.wrap;
    let canvas = choices
        .canvas
        .as_deref()
        .map(str::parse::<Frame>)
        .transpose();
    options.canvas = canvas.map_err(|fault| invalid(format!("canvas: {fault}")))?;
    options.nodata = choices.nodata.map(Into::into);
    let (montage, model) =
        detached(py, || Montage::open(&photographs, &options))?.map_err(invalid)?;
    Ok((Canvas(montage), Model(model)))
}

/// `samples` holds red, green, blue and alpha of each pixel, row by row.
#[pyfunction]
pub fn write_png(
    py: Python<'_>,
    samples: PyReadonlyArray1<'_, u8>,
    height: usize,
    width: usize,
    path: PathBuf,
) -> PyResult<()> {
    let (pixels, _) = samples.as_slice()?.as_chunks();
    let picture = Picture::from_fn(width, height, |x, y| pixels[y * width + x]);
    detached(py, || {
        Drawing::from(&picture)
            .save(&path, &Encoding::default())
            .map_err(of_montage)
    })?
}

fn of_montage(error: MontageError) -> PyErr {
    match error {
        MontageError::Unwritable { path, source, .. } => of_file(&path, &source),
        other => invalid(other),
    }
}
