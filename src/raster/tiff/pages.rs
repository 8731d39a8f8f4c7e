//! What a TIFF's pages are: a picture, its channels, its mask, smaller copies, or layers.

use std::collections::BTreeSet;

use super::directory::Directory;
use super::header::{self, Purpose};
use super::image::Image;
use super::{channels, exif, place, tags};
use crate::raster::header::{Header, LayerSelector, Request};
use crate::raster::input::Input;
use crate::raster::items::Item;
use crate::raster::pixels::Bands;
use crate::raster::sidecars::Sidecars;
use crate::raster::{Fallible, signatures};

/// One picture of a file.
pub(in crate::raster) struct Layer {
    pub(in crate::raster) header: Header,
    /// The pages that hold its bands, in their order.
    pub(in crate::raster) images: Vec<Image>,
    pub(in crate::raster) mask: Option<Image>,
}

/// A page at full resolution.
#[derive(Clone, Copy)]
struct Page {
    /// Among all pages.
    number: usize,
    offset: u64,
    area: usize,
    /// The offset of its mask's page.
    mask: Option<u64>,
}

/// Returns at least one.
pub(in crate::raster) fn open(
    input: &Input,
    sidecars: &mut Sidecars,
    request: Request,
) -> Fallible<Vec<Layer>> {
    let mut reader = input.open()?;
    let directory = &mut Directory::first(&mut *reader)?;
    refuse_raw(directory)?;
    let description = directory.text(tags::DESCRIPTION).unwrap_or_default();
    let (pages, is_whole) = list(directory)?;
    let numbers: Vec<usize> = pages.iter().map(|page| page.number).collect();
    let channels = channels::of(&description, &numbers, request.series)?;
    let groups: Vec<Vec<Page>> = match (&channels.pages[..], request.selector) {
        ([], _) if pages.len() == 1 => vec![pages],
        ([], Some(selector)) => select(pages, selector)
            .into_iter()
            .map(|page| vec![page])
            .collect(),
        ([], None) => {
            let remedy = "save each as a file (nona -m TIFF_m), or give layers to inface-blend";
            return Err(format!("it has several pages; {remedy}").into());
        }
        (places, _) => vec![places.iter().map(|&at| pages[at]).collect()],
    };
    let mut layers = Vec::new();
    for group in groups {
        let mut layer = layer(input, directory, &group, sidecars, request)?;
        let header = &mut layer.header;
        if channels.names.len() == header.bands.count {
            let named = (channels.names.iter().enumerate()).filter(|(_, name)| !name.is_empty());
            let items = named.map(|(band, name)| Item::of_band(band, Item::DESCRIPTION, name));
            header
                .metadata
                .items
                .retain(|item| item.role != Item::DESCRIPTION);
            header.metadata.items.extend(items);
        }
        header.metadata.resolution = channels.resolution(header.metadata.resolution);
        header.is_of_microscope = channels.is_of_microscope;
        if !is_whole {
            (header.notes)
                .push("its list of pages breaks off, and any further ones are left out".into());
        }
        layers.push(layer);
    }
    Ok(layers)
}

/// A `.msk` file, for a picture of some size.
pub(in crate::raster) fn open_mask(input: &Input, size: [usize; 2]) -> Fallible<Image> {
    mask(input, &mut Directory::first(&mut *input.open()?)?, size)
}

fn mask(input: &Input, page: &mut Directory<'_>, size: [usize; 2]) -> Fallible<Image> {
    let (header, image) = header::read(input, page, Purpose::MASK)?;
    if header.size != size {
        let [width, height] = header.size;
        return Err(format!("the mask is {width} x {height} pixels, unlike the picture").into());
    }
    Ok(image)
}

const REDUCED: usize = 1;
const MASK: usize = 4;

/// Raw files are TIFFs whose first page is a preview.
fn refuse_raw(first: &mut Directory<'_>) -> Fallible<()> {
    let is_preview = first.whole(tags::SUBFILE_TYPE)?.unwrap_or(0) & REDUCED != 0;
    if first.has(tags::DNG_VERSION) || is_preview && first.has(tags::SUB_DIRECTORIES) {
        return Err(signatures::raw_file().into());
    }
    Ok(())
}

/// The pages at full resolution, of which there is at least one, and whether the list is whole.
fn list(directory: &mut Directory<'_>) -> Fallible<(Vec<Page>, bool)> {
    const OLD_REDUCED: usize = 2;
    let mut pages: Vec<Page> = Vec::new();
    let mut first = None;
    let mut seen = BTreeSet::new();
    let is_whole = loop {
        let page = Page {
            number: seen.len(),
            offset: directory.offset(),
            area: (directory.pair(tags::SIZE)?).map_or(0, |[x, y]| x.saturating_mul(y)),
            mask: None,
        };
        if !seen.insert(page.offset) {
            break true;
        }
        first = first.or(Some(page));
        let kind = directory.whole(tags::SUBFILE_TYPE)?.unwrap_or(0);
        let is_reduced =
            kind & REDUCED != 0 || directory.whole(tags::OLD_SUBFILE_TYPE)? == Some(OLD_REDUCED);
        match pages.last_mut() {
            _ if is_reduced => {}
            Some(last) if kind & MASK != 0 => last.mask = last.mask.or(Some(page.offset)),
            _ => pages.push(page),
        }
        match directory.advance() {
            Ok(true) => {}
            outcome => break outcome.is_ok(),
        }
    };
    // A file of overviews has smaller copies only.
    pages.extend(first.filter(|_| pages.is_empty()));
    Ok((pages, is_whole))
}

fn select(mut pages: Vec<Page>, selector: LayerSelector) -> Vec<Page> {
    match selector {
        LayerSelector::All => return pages,
        LayerSelector::First => {}
        LayerSelector::Last => pages.reverse(),
        LayerSelector::Largest => pages.sort_by_key(|page| std::cmp::Reverse(page.area)),
    }
    pages.truncate(1);
    pages
}

/// The picture whose bands are on some pages.
fn layer(
    input: &Input,
    directory: &mut Directory<'_>,
    pages: &[Page],
    sidecars: &mut Sidecars,
    request: Request,
) -> Fallible<Layer> {
    directory.go_to(pages[0].offset)?;
    let geo = place::on_map(directory, sidecars)?;
    let purpose = Purpose {
        is_measured: geo.is_some() || pages.len() > 1,
        is_shown: request.is_shown,
        has_own_nodata: sidecars.nodata.is_empty(),
        has_alpha_last: request.selector.is_some(),
        is_mask: false,
    };
    let (mut header, image) = header::read(input, directory, purpose)?;
    header.metadata.resolution = place::resolution(directory)?;
    if geo.is_none() {
        header.metadata.offset = place::in_panorama(directory)?;
        header.orientation = directory.number(tags::ORIENTATION)?.unwrap_or(1.0) as u16;
    }
    header.put_on_map(geo);
    header.metadata.camera = exif::camera(directory);
    let mut images = vec![image];
    for page in &pages[1..] {
        directory.go_to(page.offset)?;
        let (own, image) = header::read(input, directory, purpose)?;
        header.bands.count += own.bands.count;
        if (own.size, own.bands.samples) != (header.size, header.bands.samples) {
            return Err("its channels differ in size or in depth".into());
        } else if header.bands.count > Bands::MOST {
            return Err("it has too many channels".into());
        }
        images.push(image);
        // A channel's palette is only the colour that a viewer shows it in.
        header.metadata.grey |= header.metadata.palette.take().is_some();
    }
    let mask = pages[0].mask.map(|offset| {
        directory.go_to(offset)?;
        mask(input, directory, header.size)
    });
    Ok(Layer {
        mask: mask.transpose()?,
        header,
        images,
    })
}
