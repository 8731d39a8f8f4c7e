//! Photographs on a canvas, and the pictures that a labelling makes of them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;

use inface::montage::{
    Compression, Cost, Drawing, Encoding, Exposure, Format, Frame, Layers, Montage, MontageError,
    Options, Picture, Resampling, SampleType,
};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::errors::{choose, invalid, of_file, out_of_memory};
use crate::memory::{reserve, within_memory};
use crate::model::Model;
use crate::solution::{Solution, widen};
use crate::threads::{detached, detached_pass};

/// By NumPy's names.
const SAMPLE_TYPES: [(&str, SampleType); 8] = [
    ("uint8", SampleType::U8),
    ("int8", SampleType::I8),
    ("uint16", SampleType::U16),
    ("int16", SampleType::I16),
    ("uint32", SampleType::U32),
    ("int32", SampleType::I32),
    ("float32", SampleType::F32),
    ("float64", SampleType::F64),
];

/// A copy of an array, until a montage takes it.
#[pyclass(frozen, module = "inface._native")]
pub struct Samples(Mutex<Option<Picture>>);

#[pymethods]
impl Samples {
    /// `bytes` are those of an array in C order. Its shape counts alpha among the channels.
    #[new]
    fn new(
        bytes: PyReadonlyArray1<'_, u8>,
        shape: [usize; 3],
        dtype: &str,
        alpha: bool,
    ) -> PyResult<Self> {
        let [height, width, channels] = shape;
        let bands = channels.saturating_sub(alpha.into());
        let samples = choose("dtype", dtype, SAMPLE_TYPES)?;
        let bytes = bytes.as_slice()?;
        let picture = within_memory(2 * bytes.len(), || {
            Picture::from_samples([width, height], bands, samples, alpha, bytes)
                .ok_or_else(|| invalid("a picture has from 1 to 65534 bands"))
        })?;
        Ok(Self(Mutex::new(Some(picture))))
    }
}

/// A montage, and the names of its photographs.
#[pyclass(frozen, module = "inface._native")]
pub struct Canvas(Montage, Vec<String>);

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

    #[getter]
    fn names(&self) -> Vec<String> {
        self.1.clone()
    }

    /// Their number, and the name of their type.
    #[getter]
    fn bands(&self) -> (usize, &'static str) {
        let own = self.0.sample_type();
        let named = SAMPLE_TYPES.iter().find(|(_, samples)| *samples == own);
        (self.0.band_count(), named.expect("all types are listed").0)
    }

    /// The bytes of all bands and of alpha, pixel by pixel.
    fn draw_bands(
        &self,
        py: Python<'_>,
        solution: &Solution,
        mut bytes: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<()> {
        let bytes = bytes.as_slice_mut()?;
        detached_pass(py, bytes.len(), || {
            self.drawing(solution, false)?.write_samples(bytes);
            Ok(())
        })?
    }

    fn seamlines(&self, py: Python<'_>, solution: &Solution) -> PyResult<String> {
        detached(py, || self.0.seamlines(&solution.0.labels, &self.1))?.map_err(invalid)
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
        encoding.cloud_optimized = choices.cog;
        match Format::of_path(&path) {
            None => return Err(invalid(format!("{path:?}: {}", Format::UNKNOWN))),
            Some(format) if choices.cog && format != Format::Tiff => {
                return Err(invalid(format!(
                    "{path:?}: cog needs a name that ends in .tif"
                )));
            }
            Some(_) => {}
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
    cog: bool,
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
    offsets: Vec<[i64; 2]>,
    seam_bands: Vec<usize>,
    resample: Option<String>,
    grey: bool,
}

/// The names in `arrays` stand for those, and not for files.
#[pyfunction]
pub fn open_montage(
    py: Python<'_>,
    photographs: Vec<PathBuf>,
    arrays: BTreeMap<PathBuf, Bound<'_, Samples>>,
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
    let exposures = Exposure::ALL
        .iter()
        .map(|&exposure| (exposure.name(), exposure));
    options.exposure = choose("exposure", &choices.exposure, exposures)?;
    options.wrap = choices.wrap;
    let canvas = choices
        .canvas
        .as_deref()
        .map(str::parse::<Frame>)
        .transpose();
    options.canvas = canvas.map_err(|fault| invalid(format!("canvas: {fault}")))?;
    options.nodata = choices.nodata.map(Into::into);
    options.offsets = choices.offsets;
    options.seam_bands = choices.seam_bands;
    options.grey = choices.grey;
    let kinds = Resampling::ALL.iter().map(|&kind| (kind.name(), kind));
    let resample = choices
        .resample
        .map(|name| choose("resample", &name, kinds));
    options.resample = resample.transpose()?;
    let take = |(name, samples): (PathBuf, Bound<'_, Samples>)| {
        Some((name, samples.get().0.lock().ok()?.take()?))
    };
    let pictures = arrays.into_iter().filter_map(take).collect();
    let open = || {
        let layers = Layers::open_with(&photographs, &options, pictures)?;
        let paths = layers.paths();
        let names = paths.iter().map(|path| path.to_string_lossy().into());
        let (montage, model) = layers.decode(&|_| {})?.pose()?;
        Ok((Canvas(montage, names.collect()), Model(model)))
    };
    within_memory(0, || detached(py, open)?.map_err(of_montage))
}

fn of_montage(error: MontageError) -> PyErr {
    match error {
        MontageError::Unwritable { path, source, .. } => of_file(&path, &source),
        fault @ MontageError::OutOfMemory => out_of_memory(fault),
        other => invalid(other),
    }
}
