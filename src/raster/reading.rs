//! From a name to the pictures that it stands for.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::error::MontageError;
use super::header::{LayerSelector, Request};
use super::input::Input;
use super::picture::Picture;
use super::source::{Source, unreadable};
use super::{Fallible, signatures, text, tile_list};
use crate::base::erased::Erase;

#[derive(Default)]
pub(crate) struct Reading {
    /// Pictures in memory, which stand in for files of these names.
    pub(crate) in_memory: BTreeMap<PathBuf, Arc<Picture>>,
    /// If files are read as enblend does.
    pub(crate) selector: Option<LayerSelector>,
}

impl Reading {
    /// The photographs of some names, in order. A list of tiles and a file of layers give several.
    pub(crate) fn photographs(&self, names: &[&Path]) -> Result<Vec<Source>, MontageError> {
        let request = Request {
            selector: self.selector,
            ..Request::default()
        };
        in_order(
            names
                .par_iter()
                .erased()
                .map(|name| self.open(name, request, true)),
        )
    }

    /// A picture to look at, such as a mask.
    pub(crate) fn picture(&self, name: &Path) -> Result<Picture, MontageError> {
        let request = Request {
            is_shown: true,
            ..Request::default()
        };
        self.open(name, request, false)?[0].picture()
    }

    /// Returns at least one.
    fn open(
        &self,
        name: &Path,
        request: Request,
        may_list: bool,
    ) -> Result<Vec<Source>, MontageError> {
        /// Enough for the comments at the top of a list.
        const START_BYTES: u64 = 4096;
        let open = || -> Fallible<_> {
            if let Some(picture) = self.in_memory.get(name) {
                return Ok(Ok(vec![Source::of_picture(name, picture)?]));
            }
            let input = Input::new(name)?;
            let mut bytes = Vec::new();
            input.open()?.take(START_BYTES).read_to_end(&mut bytes)?;
            match signatures::format(&bytes) {
                Ok(format) => Ok(Ok(Source::of_file(name, input, format, request)?)),
                Err(_) if may_list && tile_list::is_list(&text::decode(&bytes)) => {
                    bytes.clear();
                    input.open()?.read_to_end(&mut bytes)?;
                    let folder = name.parent().unwrap_or(Path::new(""));
                    Ok(self.tiles(name, tile_list::parse(&text::decode(&bytes), folder)?))
                }
                Err(cause) => Err(cause.into()),
            }
        };
        open().map_err(|error| unreadable(name, &error))?
    }

    fn tiles(&self, list: &Path, tiles: Vec<tile_list::Tile>) -> Result<Vec<Source>, MontageError> {
        in_order(tiles.par_iter().erased().map(|tile| {
            let request = Request {
                series: tile.series,
                ..Request::default()
            };
            let mut sources = self.open(&tile.path, request, false)?;
            sources[0].listed_at = Some(tile.position);
            sources[0].sidecars.push(list.into());
            Ok(sources)
        }))
    }
}

/// In two steps, so that the error is always that of the first bad file.
fn in_order(
    opened: impl ParallelIterator<Item = Result<Vec<Source>, MontageError>>,
) -> Result<Vec<Source>, MontageError> {
    let mut all = Vec::new();
    for own in opened.collect::<Vec<_>>() {
        all.extend(own?);
    }
    Ok(all)
}

impl Picture {
    /// Reads a PNG, JPEG, TIFF or OpenEXR file, and turns it upright.
    ///
    /// # Errors
    /// If the file is missing, damaged, or of another kind.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, MontageError> {
        Reading::default().picture(path.as_ref())
    }
}
