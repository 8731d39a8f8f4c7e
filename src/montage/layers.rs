//! Opening a montage in two steps, so that a program can refuse a job before the slow one.

use std::path::Path;
use std::sync::Arc;

use super::canvas::Canvas;
use super::labelling::Montage;
use super::options::{Cost, Options};
use super::sphere::Sphere;
use super::stack::{Cropping, Stack};
use super::{costs, exposure, gather, wishes};
use crate::Model;
use crate::base::memory::MemoryEstimate;
use crate::base::peers::{Link, Territory};
use crate::raster::{Depth, Frame, MontageError, Observer};

/// Photographs whose headers have been read, but not their pixels.
#[doc(hidden)]
pub struct Layers<'a> {
    stack: Stack,
    options: &'a Options,
    territory: Territory,
}

/// Photographs whose pixels have been read.
#[doc(hidden)]
pub struct Decoded<'a> {
    stack: Stack,
    options: &'a Options,
    canvas: Canvas,
}

impl<'a> Layers<'a> {
    pub fn open(
        photographs: &[impl AsRef<Path>],
        options: &'a Options,
    ) -> Result<Self, MontageError> {
        Self::on_canvas(photographs, options, Cropping::Allowed)
    }

    /// The canvas of `options` grows to hold all photographs, as with enblend's `-f`.
    pub fn open_uncropped(
        photographs: &[impl AsRef<Path>],
        options: &'a Options,
    ) -> Result<Self, MontageError> {
        Self::on_canvas(photographs, options, Cropping::Never)
    }

    fn on_canvas(
        photographs: &[impl AsRef<Path>],
        options: &'a Options,
        cropping: Cropping,
    ) -> Result<Self, MontageError> {
        let paths: Vec<&Path> = photographs.iter().map(AsRef::as_ref).collect();
        let stack = Stack::open(&paths, options, cropping)?;
        Ok(Self {
            territory: Territory::whole(stack.canvas.size[1]),
            stack,
            options,
        })
    }

    /// Leaves each rank its rows of the canvas. All that follows is joint, but for decoding.
    pub fn share(&mut self, link: Arc<dyn Link>) -> Result<(), String> {
        if self.options.cost == Cost::Middlebury {
            return Err(
                "on several ranks, --cost middlebury needs a .mrf file: write one with \
                        --save-model in one process, and give it to `solve`"
                    .into(),
            );
        }
        self.territory = Territory::across(link, self.stack.canvas.size)?;
        Ok(())
    }

    /// Roughly the bytes that the photographs take, and the least that solving will.
    pub fn memory_estimate(&self) -> MemoryEstimate {
        /// A pixel's label, and its messages where two photographs overlap.
        const SOLVING: usize = 12;
        let canvas = self.stack.seen_by(&self.territory);
        let layers = self
            .stack
            .layers
            .iter()
            .filter(|layer| layer.frame.meets(canvas));
        let colors = layers.map(|layer| {
            layer.frame.size[0].min(canvas.size[0])
                * layer.rows_in(canvas).len()
                * self.stack.bands.bytes()
        });
        let covered = self
            .stack
            .layers
            .iter()
            .map(|layer| layer.frame.area())
            .sum::<usize>()
            .min(canvas.area());
        MemoryEstimate::cold(colors.sum::<usize>() + covered * SOLVING)
    }

    pub fn canvas(&self) -> Frame {
        self.stack.canvas
    }

    pub fn depth(&self) -> Depth {
        self.stack.bands.samples.depth()
    }

    pub fn is_on_map(&self) -> bool {
        self.stack.metadata.geo.is_some()
    }

    /// As [`Montage::notes`].
    pub fn notes(&self) -> &[String] {
        &self.stack.notes
    }

    pub fn decode(self, observer: &Observer<'_>) -> Result<Decoded<'a>, MontageError> {
        let Self {
            stack,
            options,
            territory,
        } = self;
        Ok(Decoded {
            canvas: gather::canvas(&stack, options, territory, observer)?,
            stack,
            options,
        })
    }
}

impl Decoded<'_> {
    /// Matches the exposures, and poses the model of the seams.
    pub fn pose(self) -> Result<(Montage, Model), MontageError> {
        let Self {
            stack,
            options,
            mut canvas,
        } = self;
        canvas.tone.range = exposure::range(&canvas);
        let sphere = Sphere::of(&stack.metadata, canvas.width);
        let estimate = || exposure::estimate(&canvas, sphere, options.exposure);
        let exposures = options.blend.then(estimate).flatten();
        canvas.tone.exposures.clone_from(&exposures);
        let present = canvas.present();
        let wishes = wishes::read(&stack, &present, options)?;
        let canvas = Arc::new(canvas);
        let model = costs::model(&canvas, present, wishes, options)?;
        Ok((
            Montage {
                canvas,
                metadata: stack.metadata,
                exposures,
                notes: stack.notes,
            },
            model,
        ))
    }
}

impl Montage {
    /// Reads PNG, JPEG or TIFF photographs, and returns them with the model of their seams.
    ///
    /// The model has one variable for each pixel, row by row. Its labels are the photographs that
    /// cover the pixel, in their order; [`Montage::photographs`] translates them.
    ///
    /// # Errors
    /// If a file cannot be read, the sizes do not fit, or the strokes and masks cannot be met.
    pub fn open(
        photographs: &[impl AsRef<Path>],
        options: &Options,
    ) -> Result<(Self, Model), MontageError> {
        Layers::open(photographs, options)?.decode(&|_| {})?.pose()
    }
}
