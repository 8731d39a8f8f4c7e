//! Opening a montage in two steps, so that a program can refuse a job before the slow one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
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
use crate::raster::{Format, Frame, Item, LayerSelector, MontageError, Observer, Picture, Reading};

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
        Self::on_canvas(photographs, options, Reading::default(), Cropping::Allowed)
    }

    /// Some names of photographs and masks stand for pictures in memory.
    pub fn open_with(
        photographs: &[impl AsRef<Path>],
        options: &'a Options,
        pictures: BTreeMap<PathBuf, Picture>,
    ) -> Result<Self, MontageError> {
        let shared = |(name, picture)| (name, Arc::new(picture));
        let reading = Reading {
            in_memory: pictures.into_iter().map(shared).collect(),
            selector: None,
        };
        Self::on_canvas(photographs, options, reading, Cropping::Allowed)
    }

    /// Pages are layers, and a fourth channel is the mask. The canvas of `options` grows to hold all
    /// layers, as with `-f`, and starts `margin` columns and rows before its corner.
    pub fn open_as_enblend(
        photographs: &[impl AsRef<Path>],
        options: &'a Options,
        selector: LayerSelector,
        margin: [u32; 2],
    ) -> Result<Self, MontageError> {
        let reading = Reading {
            selector: Some(selector),
            ..Reading::default()
        };
        Self::on_canvas(photographs, options, reading, Cropping::Never { margin })
    }

    fn on_canvas(
        photographs: &[impl AsRef<Path>],
        options: &'a Options,
        reading: Reading,
        cropping: Cropping,
    ) -> Result<Self, MontageError> {
        let paths: Vec<&Path> = photographs.iter().map(AsRef::as_ref).collect();
        let stack = Stack::open(&paths, options, reading, cropping)?;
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

    /// The file of each photograph.
    pub fn paths(&self) -> Vec<PathBuf> {
        let layers = self.stack.layers.iter();
        layers.map(|layer| layer.source.path.clone()).collect()
    }

    /// All files that the photographs are read from.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let sources = self.stack.layers.iter().map(|layer| &layer.source);
        sources.flat_map(|source| source.sidecars.iter().chain([&source.path]))
    }

    /// What a file of this name loses of the composite.
    pub fn losses(&self, path: &Path) -> Vec<String> {
        let Stack {
            bands, metadata, ..
        } = &self.stack;
        let format = Format::of_path(path);
        let is_plain = matches!(format, Some(Format::Png | Format::Jpeg));
        let is_tiff = format == Some(Format::Tiff);
        let name = path.display();
        let shown = if bands.count < 3 {
            "band"
        } else {
            "three bands"
        };
        let is_scaled = |item: &Item| matches!(&*item.role, Item::SCALE | Item::OFFSET);
        let losses = [
            (
                is_plain && bands.samples.is_float(),
                format!("only TIFF and OpenEXR hold floating point, so {name} has white from 1 on"),
            ),
            (
                !is_tiff && !bands.samples.is_float() && !bands.samples.is_displayable(),
                format!(
                    "only TIFF holds signed and 32-bit samples, so {name} has their range from black to white"
                ),
            ),
            (
                is_plain && !matches!(bands.count, 1 | 3),
                format!(
                    "only TIFF and OpenEXR hold {} bands, so {name} has the first {shown}",
                    bands.count
                ),
            ),
            (
                !is_tiff && metadata.items.iter().any(is_scaled),
                format!("only TIFF keeps the scale and offset of the values, which {name} loses"),
            ),
            (
                !is_tiff && metadata.geo.is_some(),
                format!("only TIFF keeps the place on the map, which {name} loses"),
            ),
        ];
        losses
            .into_iter()
            .filter_map(|(applies, loss)| applies.then_some(loss))
            .collect()
    }

    /// Whether it is on a map whose projection [`Montage::seamlines`] cannot name.
    pub fn has_nameless_projection(&self) -> bool {
        (self.stack.metadata.geo.as_ref()).is_some_and(|geo| geo.projection.name().is_none())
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
    /// Reads PNG, JPEG, TIFF or OpenEXR photographs, or those of a `TileConfiguration.txt`, and
    /// returns them with the model of their seams.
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

    /// [`Montage::open`] for photographs in memory. [`Options::offsets`] can place them.
    ///
    /// # Errors
    /// As for [`Montage::open`]. They are named `photographs[0]` and so on.
    pub fn from_pictures(
        photographs: Vec<Picture>,
        options: &Options,
    ) -> Result<(Self, Model), MontageError> {
        let name = |at: usize| PathBuf::from(format!("photographs[{at}]"));
        let names: Vec<_> = (0..photographs.len()).map(name).collect();
        let pictures = names.iter().cloned().zip(photographs).collect();
        Layers::open_with(&names, options, pictures)?
            .decode(&|_| {})?
            .pose()
    }
}
