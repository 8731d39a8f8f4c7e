//! Reading a picture: its header at once, and its pixels strip by strip when they are needed.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::error::MontageError;
use super::header::{Header, Keep, Request, Strip};
use super::input::Input;
use super::metadata::NoData;
use super::picture::{Picture, upright_size};
use super::pixels::Pixels;
use super::sidecars::Sidecars;
use super::{Fallible, Format, jpeg, openexr, png, tiff};
use crate::base::parallel::lock;

#[derive(Clone)]
enum Kind {
    Png(Input),
    Jpeg(Input),
    Exr(Input),
    /// The pages that hold its bands.
    Tiff(Input, Vec<tiff::Image>),
    Memory(Arc<Picture>),
}

pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) header: Header,
    /// The other files that it is read from.
    pub(crate) sidecars: Vec<PathBuf>,
    /// Where a list of tiles puts it.
    pub(crate) listed_at: Option<[f64; 2]>,
    kind: Kind,
    /// Pixels are absent where this is 0.
    mask: Option<(Input, tiff::Image)>,
}

impl Source {
    /// The pictures of a file: one, unless `request` takes pages for layers.
    pub(super) fn of_file(
        path: &Path,
        input: Input,
        format: Format,
        request: Request,
    ) -> Fallible<Vec<Self>> {
        let mut sidecars = Sidecars::of(path)?;
        let mut found = Vec::new();
        if format == Format::Tiff {
            for layer in tiff::open(&input, &mut sidecars, request)? {
                let mask = layer.mask.map(|mask| (input.clone(), mask));
                found.push((layer.header, Kind::Tiff(input.clone(), layer.images), mask));
            }
        } else {
            let geo = sidecars.place(None, Default::default())?;
            let (mut header, kind) = match format {
                Format::Png => (png::header(&input, geo.is_some())?, Kind::Png(input)),
                Format::Jpeg => (jpeg::header(&input)?, Kind::Jpeg(input)),
                _ => (openexr::header(&input)?, Kind::Exr(input)),
            };
            header.put_on_map(geo);
            found.push((header, kind, None));
        }
        let source = |(mut header, kind, mask): (Header, _, _)| {
            if let Some(resolution) = &mut header.metadata.resolution
                && (5..=8).contains(&header.orientation)
            {
                resolution.per_unit.reverse();
            }
            let mut source = Self::new(path, header, kind);
            source.mask = mask;
            source.consult(&sidecars)?;
            Ok(source)
        };
        found.into_iter().map(source).collect()
    }

    pub(super) fn of_picture(name: &Path, picture: &Arc<Picture>) -> Fallible<Self> {
        let mut header = Header::new(picture.size(), picture.pixels.bands(), u64::MAX)?;
        header.metadata = picture.metadata.clone();
        Ok(Self::new(name, header, Kind::Memory(picture.clone())))
    }

    fn new(path: &Path, header: Header, kind: Kind) -> Self {
        Self {
            path: path.into(),
            header,
            sidecars: Vec::new(),
            listed_at: None,
            kind,
            mask: None,
        }
    }

    /// Takes what the files beside it say of its mask and its bands.
    fn consult(&mut self, sidecars: &Sidecars) -> Fallible<()> {
        self.sidecars.clone_from(&sidecars.files);
        let header = &mut self.header;
        if let Some(path) = sidecars.mask.as_ref().filter(|_| self.mask.is_none()) {
            let open = || {
                let input = Input::new(path)?;
                tiff::open_mask(&input, header.size).map(|image| (input, image))
            };
            let named = |cause| format!("{} beside it: {cause}", path.display());
            self.mask = Some(open().map_err(named)?);
        }
        let bands = header.bands;
        for item in (sidecars.items.iter()).filter(|item| item.band < Some(bands.count)) {
            header
                .metadata
                .items
                .retain(|own| !own.has_subject_of(item));
            header.metadata.items.push(item.clone());
        }
        let mark = |band: usize| Some(sidecars.nodata.iter().find(|own| own.0 == band)?.1);
        if let Some(marks) = (0..bands.count).map(mark).collect::<Option<Vec<_>>>() {
            let is_shared = marks.iter().all(|&own| NoData(own) == NoData(marks[0]));
            let shared = bands.samples.holding(marks[0]).filter(|_| is_shared);
            header.metadata.nodata = shared.map(NoData);
            header.absent = marks;
        } else if !sidecars.nodata.is_empty() {
            (header.notes)
                .push("only some of its bands have a nodata value, which is left out".into());
        }
        Ok(())
    }

    /// Whether its format can say where it lies in a panorama.
    pub(crate) fn may_have_offset(&self) -> bool {
        matches!(self.kind, Kind::Tiff(..) | Kind::Exr(_))
    }

    /// Once it is upright.
    pub(crate) fn size(&self) -> [usize; 2] {
        upright_size(self.header.size, self.header.orientation)
    }

    /// How many rows are decoded to get at any one.
    pub(super) fn rows_at_once(&self) -> usize {
        let mask = self.mask.iter().map(|(_, mask)| mask);
        match &self.kind {
            Kind::Tiff(_, images) => {
                (images.iter().chain(mask)).fold(1, |most, image| most.max(image.chunk_rows()))
            }
            _ => self.size()[1],
        }
    }

    /// Decodes the upright picture, and returns what `keep` makes of its strips, from the top down.
    /// Strips outside the `wanted` rows may be left out.
    pub(crate) fn strips<T: Send>(
        &self,
        wanted: Range<usize>,
        keep: impl Fn(Strip) -> T + Sync,
    ) -> Result<Vec<T>, MontageError> {
        if (2..=8).contains(&self.header.orientation) {
            let pixels = self.picture()?.pixels;
            return Ok(vec![keep(Strip { top: 0, pixels })]);
        }
        let kept = Mutex::new(BTreeMap::new());
        self.stored_strips(wanted, &|strip| {
            let top = strip.top;
            let own = keep(strip);
            lock(&kept).insert(top, own);
        })?;
        Ok(std::mem::take(&mut *lock(&kept)).into_values().collect())
    }

    pub(super) fn picture(&self) -> Result<Picture, MontageError> {
        let [width, height] = self.header.size;
        // Made once the first strip is there, so that a false header costs nothing.
        let whole = Mutex::new(None);
        let empty = || Pixels::new(self.header.bands, true, width * height);
        self.stored_strips(0..height, &|Strip { top, pixels }| {
            let mut whole = lock(&whole);
            (whole.get_or_insert_with(empty)).copy(top * width, &pixels, 0..pixels.len());
        })?;
        let pixels = lock(&whole).take().unwrap_or_else(empty);
        let metadata = self.header.metadata.clone();
        Ok(Picture {
            width,
            height,
            pixels,
            metadata,
        }
        .upright(self.header.orientation))
    }

    fn stored_strips(
        &self,
        wanted: Range<usize>,
        keep: &(dyn Fn(Strip) + Sync),
    ) -> Result<(), MontageError> {
        let masked = |mut strip: Strip| {
            if let Some((input, mask)) = &self.mask {
                let rows = strip.top..strip.top + strip.pixels.len() / self.header.size[0];
                let mask = mask
                    .rows(input, rows)
                    .map_err(|cause| format!("in its mask, {cause}"))?;
                (strip.pixels).erase(&mask.equal(0..mask.bands().count, 0.0));
            }
            strip.pixels.erase_values(&self.header.absent);
            keep(strip);
            Ok(())
        };
        (self.decode(wanted, &masked)).map_err(|error| unreadable(&self.path, &error))
    }

    fn decode(&self, wanted: Range<usize>, keep: &Keep<'_>) -> Fallible<()> {
        let header = &self.header;
        let (input, decoded) = match &self.kind {
            Kind::Png(input) => (input, png::decode(input, header, keep)),
            Kind::Jpeg(input) => (input, jpeg::decode(input, header, keep)),
            Kind::Exr(input) => (input, openexr::decode(input, header, wanted, keep)),
            Kind::Tiff(input, images) => {
                let strip_rows = header.strip_rows().next_multiple_of(self.rows_at_once());
                (input, tiff::decode(input, images, strip_rows, wanted, keep))
            }
            Kind::Memory(picture) => {
                return wanted
                    .clone()
                    .step_by(header.strip_rows())
                    .try_for_each(|top| {
                        let bottom = wanted.end.min(top + header.strip_rows());
                        let own = top * picture.width..bottom * picture.width;
                        let mut pixels = Pixels::new(header.bands, true, own.len());
                        pixels.copy(0, &picture.pixels, own);
                        keep(Strip { top, pixels })
                    });
            }
        };
        input.check_unchanged()?;
        (self.mask.iter()).try_for_each(|(input, _)| input.check_unchanged())?;
        decoded
    }
}

pub(super) fn unreadable(path: &Path, cause: &dyn std::fmt::Display) -> MontageError {
    MontageError::Unreadable {
        path: path.into(),
        reason: cause.to_string(),
    }
}
