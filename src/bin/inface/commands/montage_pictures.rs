//! The arguments that ask for pictures of a solved montage.

use std::borrow::Borrow;
use std::path::{Path, PathBuf};

use clap::Args;
use inface::montage::{Compression, Drawing, Encoding, Exposure, Format, Montage, MontageError};

use crate::ranks::{self, Agreed};
use crate::shared::composite::{self, picture_path};
use crate::solving::{Labelled, Outcome};
use crate::{Fallible, console, files, named};

#[derive(Args)]
pub struct MontagePictures {
    /// Write the montage's composite: .png, .jpg, .tif or .exr
    #[arg(short, long, value_name = "COMPOSITE", value_parser = picture_path)]
    output: Option<PathBuf>,
    /// Match the exposures and hide the seams; without it, each pixel is copied from a photograph
    #[arg(long)]
    pub blend: bool,
    /// With --blend: match the exposures, or keep each photograph's tones away from the seams [default: auto]
    #[arg(long, value_name = "MODE", requires = "blend")]
    #[arg(value_parser = named::parser(Exposure::ALL, Exposure::name))]
    pub exposure: Option<Exposure>,
    /// The quality of a JPEG, from 1 to 100
    #[arg(long, value_name = "Q", default_value_t = Encoding::default().quality)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=100))]
    quality: u8,
    /// The compression of a TIFF
    #[arg(long, value_name = "KIND", default_value = Compression::default().name())]
    #[arg(value_parser = named::parser(Compression::ALL, Compression::name))]
    compression: Compression,
    /// Write a TIFF as BigTIFF in tiles [default: from 2 GiB of samples on]
    #[arg(long)]
    bigtiff: bool,
    /// Write the composite as a cloud-optimised GeoTIFF, with overviews
    #[arg(long, requires = "output")]
    cog: bool,
    /// Draw the montage's seams, with a tint for each photograph
    #[arg(long, value_name = "PICTURE", value_parser = picture_path)]
    seams: Option<PathBuf>,
    /// Write a polygon for each photograph's part
    #[arg(long, value_name = "FILE.geojson")]
    pub seamlines: Option<PathBuf>,
}

const VERSION_1_ON_RANKS: &str =
    "from version 1 of .mrf, several ranks draw only a .png without --blend";

type Draw = for<'a> fn(&'a Montage, &[u32]) -> Result<Drawing<'a>, MontageError>;

impl MontagePictures {
    pub fn composite(&self) -> Option<&Path> {
        self.output.as_deref()
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().chain(&self.seams).chain(&self.seamlines)
    }

    pub fn any(&self) -> bool {
        self.paths().next().is_some()
    }

    /// Refuses flags that do not go together.
    pub fn check(&self) -> Fallible {
        match self.composite() {
            Some(path) if self.cog && Format::of_path(path) != Some(Format::Tiff) => {
                Err(files::cannot_write(path, &"--cog needs a name that ends in .tif").into())
            }
            _ => Ok(()),
        }
    }

    /// `names` has the photographs' files, if they are known.
    pub fn write(
        &self,
        montage: &Montage,
        names: &[String],
        outcome: &mut Outcome<'_>,
    ) -> Fallible {
        for (path, draw) in self.wanted() {
            let written = self.write_one(path, draw, montage, outcome.labelled())?;
            outcome.record(path, written);
        }
        if let Some(path) = &self.seamlines {
            if ranks::link().is_some() && !montage.is_shared() {
                return Err(Agreed(VERSION_1_ON_RANKS.into()).into());
            }
            let json = ranks::agree(montage.seamlines(outcome.labelled().labels, names))?;
            if ranks::is_first() {
                outcome.record(
                    path,
                    files::write(path, |out| out.write_all(json.as_bytes())),
                );
            }
        }
        Ok(())
    }

    /// Writes the pictures that can be replaced later, while the run goes on. A failure is a warning.
    pub fn preview<M: Borrow<Montage>>(
        &self,
        labelled: Labelled<'_>,
        montage: impl FnOnce() -> Fallible<M>,
    ) {
        // The first rank writes the files, so it decides for all.
        let is_replaceable = |path: &Path| {
            let refuses = ranks::is_first() && !files::is_replaceable(path);
            ranks::agree(if refuses { Err("") } else { Ok(()) }).is_ok()
        };
        let wanted: Vec<_> = self
            .wanted()
            .filter(|(path, _)| is_replaceable(path))
            .collect();
        if wanted.is_empty() {
            return;
        }
        let warn = |error: &dyn std::error::Error| {
            let reason = console::printable(&error.to_string());
            console::note(&format!("warning: no early picture: {reason}"));
        };
        let montage = match montage() {
            Ok(montage) => montage,
            Err(error) => return warn(&*error),
        };
        let mut written = Vec::new();
        for (path, draw) in wanted {
            match self
                .write_one(path, draw, montage.borrow(), labelled)
                .and_then(|done| done)
            {
                Ok(()) => written.push(console::name(path)),
                Err(error) => warn(&*error),
            }
        }
        if !labelled.quiet && !written.is_empty() {
            console::note(&format!(
                "A gap of 1% is proven: wrote {} early, to be replaced at the end. \
                 To stop at this point, pass --gap 0.01.",
                written.join(" and ")
            ));
        }
    }

    /// The outer error is that of drawing, which all ranks have. The inner one is that of the file.
    fn write_one(
        &self,
        path: &Path,
        draw: Draw,
        montage: &Montage,
        labelled: Labelled<'_>,
    ) -> Fallible<Fallible> {
        let Labelled { labels, quiet, .. } = labelled;
        let drawing = ranks::agree(composite::prepare(quiet, || draw(montage, labels)))?;
        if ranks::link().is_none() || montage.is_shared() {
            Ok(composite::write(path, &drawing, &self.encoding(), quiet))
        } else if !self.blend && Format::of_path(path) == Some(Format::Png) {
            Ok(labelled.write_picture(path, &drawing.to_picture()))
        } else {
            Err(Agreed(VERSION_1_ON_RANKS.into()).into())
        }
    }

    fn wanted(&self) -> impl Iterator<Item = (&PathBuf, Draw)> {
        let composite = self.output.iter().map(|path| (path, Montage::draw as Draw));
        composite.chain(
            self.seams
                .iter()
                .map(|path| (path, Montage::draw_seams as Draw)),
        )
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::default();
        encoding.quality = self.quality;
        encoding.compression = self.compression;
        encoding.big_tiff = self.bigtiff;
        encoding.cloud_optimized = self.cog;
        encoding
    }
}
