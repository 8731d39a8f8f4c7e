//! Photographs on a canvas, and the pictures that a labelling makes of them.

use std::io::Write;
use std::path::{Path, PathBuf};

use inface::montage::{Cost, Format, Montage, Options, Picture};
use inface::output::write_atomically;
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

    fn photographs<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        Ok(self.0.photographs(&solution.0.labels).map_err(invalid)?.into_pyarray(py))
    }

    fn labels<'py>(
        &self,
        py: Python<'py>,
        photographs: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        Ok(self.0.labels(photographs.as_slice()?).map_err(invalid)?.into_pyarray(py))
    }

    /// Red, green, blue and alpha of each pixel, row by row, from 0 to 65535.
    fn draw<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
        seams: bool,
    ) -> PyResult<Bound<'py, PyArray1<u16>>> {
        let samples = py.detach(|| {
            let picture = self.picture(solution, seams)?;
            let [width, height] = picture.size();
            let pixels = (0..width * height).filter_map(|at| picture.pixel(at % width, at / width));
            PyResult::Ok(pixels.collect::<Vec<_>>().into_flattened())
        })?;
        Ok(samples.into_pyarray(py))
    }

    fn save(
        &self,
        py: Python<'_>,
        solution: &Solution,
        seams: bool,
        path: PathBuf,
    ) -> PyResult<()> {
        let format = Format::of_path(&path).ok_or_else(|| {
            invalid(format!("{path:?}: a picture's name must end in .png, .jpg or .tif"))
        })?;
        detached(py, || write(&self.picture(solution, seams)?, format, &path))?
    }
}

impl Canvas {
    fn picture(&self, solution: &Solution, seams: bool) -> PyResult<Picture> {
        let draw = if seams { Montage::seams } else { Montage::composite };
        draw(&self.0, &solution.0.labels).map_err(invalid)
    }
}

#[pyfunction]
pub fn open_montage(
    py: Python<'_>,
    photographs: Vec<PathBuf>,
    cost: &str,
    strokes: Option<PathBuf>,
    keep: Vec<(usize, PathBuf)>,
) -> PyResult<(Canvas, Model)> {
    let costs = [("color", Cost::Color), ("edges", Cost::Edges), ("middlebury", Cost::Middlebury)];
    let mut options = Options::default();
    options.cost = choose("cost", cost, costs)?;
    options.strokes = strokes;
    options.keep = keep;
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
    detached(py, || write(&picture, Format::Png, &path))?
}

fn write(picture: &Picture, format: Format, path: &Path) -> PyResult<()> {
    let bytes = picture.encode(format).map_err(invalid)?;
    write_atomically(path, |out| out.write_all(&bytes)).map_err(|error| of_file(path, &error))
}
