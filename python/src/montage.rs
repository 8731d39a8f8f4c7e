//! Photographs on a canvas, and the pictures that a labelling makes of them.

use std::path::PathBuf;

use inface::montage::{
    Compression, Cost, Drawing, Encoding, Exposure, Format, Frame, Montage, MontageError, Options, Picture,
};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::errors::{choose, invalid, of_file, out_of_memory};
use crate::memory::{reserve, within_memory};
use crate::model::Model;
use crate::solution::{Solution, widen};
use crate::threads::{detached, detached_pass};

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

    fn fill_photographs(
        &self,
        py: Python<'_>,
        solution: &Solution,
        mut photographs: PyReadwriteArray1<'_, i64>,
    ) -> PyResult<()> {
        let labels = &solution.0.labels;
        let chosen = within_memory(size_of_val(&labels[..]), || {
            detached_pass(py, labels.len(), || self.0.photographs(labels))?.map_err(invalid)
        })?;
        widen(&chosen, photographs.as_slice_mut()?);
        Ok(())
    }

    /// Replaces the photographs' numbers by labels.
    fn make_labels(&self, py: Python<'_>, mut numbers: PyReadwriteArray1<'_, u32>) -> PyResult<()> {
        let numbers = numbers.as_slice_mut()?;
        let labels = within_memory(size_of_val(numbers), || {
            detached_pass(py, numbers.len(), || self.0.labels(numbers))?.map_err(invalid)
        })?;
        numbers.copy_from_slice(&labels);
        Ok(())
    }

    /// Red, green, blue and alpha of each pixel, row by row, from 0 to 65535.
    fn draw(
        &self,
        py: Python<'_>,
        solution: &Solution,
        seams: bool,
        mut samples: PyReadwriteArray1<'_, u16>,
    ) -> PyResult<()> {
        self.fill(py, solution, seams, Picture::pixel, samples.as_slice_mut()?)
    }

    /// The composite in the same order, with 1 for white.
    fn draw_floats(
        &self,
        py: Python<'_>,
        solution: &Solution,
        mut samples: PyReadwriteArray1<'_, f32>,
    ) -> PyResult<()> {
        self.fill(
            py,
            solution,
            false,
            Picture::float_pixel,
            samples.as_slice_mut()?,
        )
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

    fn fill<T: Send>(
        &self,
        py: Python<'_>,
        solution: &Solution,
        seams: bool,
        pixel: fn(&Picture, usize, usize) -> Option<[T; 4]>,
        samples: &mut [T],
    ) -> PyResult<()> {
        let [width, height] = self.0.size();
        let draw = || {
            let drawing = self.drawing(solution, seams)?;
            reserve(drawing.picture_memory())?;
            let picture = drawing.to_picture();
            let colors =
                (0..width * height).filter_map(|at| pixel(&picture, at % width, at / width));
            for (place, color) in samples.as_chunks_mut().0.iter_mut().zip(colors) {
                *place = color;
            }
            Ok(())
        };
        detached_pass(py, width * height, draw)?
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
    exposure: String,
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
        ("structure", Cost::Structure),
        ("middlebury", Cost::Middlebury),
    ];
    let mut options = Options::default();
    options.cost = choose("cost", &choices.cost, costs)?;
    options.strokes = choices.strokes;
    options.keep = choices.keep;
    options.blend = choices.blend;
    let exposures = Exposure::ALL.iter().map(|&exposure| (exposure.name(), exposure));
    options.exposure = choose("exposure", &choices.exposure, exposures)?;
    options.wrap = choices.wrap;
    let canvas = choices
        .canvas
        .as_deref()
        .map(str::parse::<Frame>)
        .transpose();
    options.canvas = canvas.map_err(|fault| invalid(format!("canvas: {fault}")))?;
    options.nodata = choices.nodata.map(Into::into);
    let open = || Montage::open(&photographs, &options).map_err(of_montage);
    let (montage, model) = within_memory(0, || detached(py, open)?)?;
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
    let picture = within_memory(size_of_val(pixels), || {
        Ok(Picture::from_fn(width, height, |x, y| {
            pixels[y * width + x]
        }))
    })?;
    detached(py, || {
        Drawing::from(&picture)
            .save(&path, &Encoding::default())
            .map_err(of_montage)
    })?
}

fn of_montage(error: MontageError) -> PyErr {
    match error {
        MontageError::Unwritable { path, source, .. } => of_file(&path, &source),
        fault @ MontageError::OutOfMemory => out_of_memory(fault),
        other => invalid(other),
    }
}
