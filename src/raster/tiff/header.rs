//! Makes sense of a page's samples and their layout, and refuses by name what is not read.

use super::compression::Method;
use super::directory::Directory;
use super::image::{Extent, Image, Predictor};
use super::samples::{Alpha, Photometric, Samples};
use super::tags;
use crate::raster::header::Header;
use crate::raster::input::Input;
use crate::raster::items::Item;
use crate::raster::metadata::NoData;
use crate::raster::pixels::{Bands, Palette};
use crate::raster::samples::SampleType;
use crate::raster::{Compression, Fallible, signatures, text};

/// A tile of 1024 x 1024 pixels that is left out takes 8 bytes.
const MOST_PIXELS_A_BYTE: u64 = 1 << 17;

/// What a page is read for.
#[derive(Clone, Copy)]
pub(super) struct Purpose {
    /// Whether its values are measurements, whatever its tags say.
    pub(super) is_measured: bool,
    /// Whether samples of few bits reach white even so.
    pub(super) is_shown: bool,
    /// False if a file beside it overrules its mark for absent pixels.
    pub(super) has_own_nodata: bool,
    /// Whether a second or fourth channel is alpha, whatever its tags say.
    pub(super) has_alpha_last: bool,
    pub(super) is_mask: bool,
}

impl Purpose {
    pub(super) const MASK: Self = Self {
        is_measured: true,
        is_shown: false,
        has_own_nodata: false,
        has_alpha_last: false,
        is_mask: true,
    };
}

pub(super) fn read(
    input: &Input,
    page: &mut Directory<'_>,
    purpose: Purpose,
) -> Fallible<(Header, Image)> {
    let size = page
        .pair(tags::SIZE)?
        .ok_or("the TIFF header gives no size")?;
    let method = Method::of_code(page.whole(tags::COMPRESSION)?.unwrap_or(1))?;
    let samples = samples(page, method, purpose)?;
    let most_pixels = input.len() * MOST_PIXELS_A_BYTE / samples.channels.div_ceil(4) as u64;
    let mut header = Header::new(size, samples.bands(), most_pixels)?;
    header.metadata.palette = samples.greys();
    if samples.photometric == Photometric::Palette {
        header.metadata.palette = Some(palette(page, 1 << samples.bits)?);
    }
    let nodata = samples.nodata.filter(|_| samples.keep_their_values());
    header.metadata.nodata = (nodata.and_then(|mark| samples.kind.holding(mark))).map(NoData);
    header.full_size = page.pair(tags::FULL_SIZE)?;
    header.metadata.grey = header.metadata.palette.is_none()
        && matches!(
            samples.photometric,
            Photometric::WhiteIsZero | Photometric::BlackIsZero
        );
    header.metadata.profile =
        Some(page.bytes(tags::ICC_PROFILE)?).filter(|bytes| !bytes.is_empty());
    read_items(page, &samples, &mut header)?;
    let image = image(page, size, samples, method)?;
    image.check_chunks(input.len())?;
    Ok((header, image))
}

/// GDAL's metadata, whose bands are numbered with alpha among them.
fn read_items(page: &mut Directory<'_>, samples: &Samples, header: &mut Header) -> Fallible<()> {
    let items = Item::parse(&page.text(tags::GDAL_METADATA)?).unwrap_or_else(|cause| {
        (header.notes).push(format!("GDAL's metadata is left out, as {cause}"));
        Vec::new()
    });
    for mut item in items {
        if item.name == "NODATA_VALUES" && samples.keep_their_values() {
            let values: Option<Vec<f64>> =
                item.value.split_whitespace().map(text::number).collect();
            let values = values.filter(|values| values.len() == samples.channels);
            header.absent = values.ok_or("its NODATA_VALUES are not one number for each band")?;
            header.absent.truncate(header.bands.count);
        }
        item.band = item.band.map(|channel| samples.plane(channel));
        if item.band < Some(header.bands.count) && !item.is_of_one_file() {
            header.metadata.items.push(item);
        }
    }
    Ok(())
}

fn unsupported<T>(what: impl std::fmt::Display) -> Fallible<T> {
    let remedy = "save it as RGB or grey, with 8, 16 or 32 bits a sample";
    Err(format!("TIFF with {what} is not supported; {remedy}").into())
}

fn samples(page: &mut Directory<'_>, method: Method, purpose: Purpose) -> Fallible<Samples> {
    let channels = page.whole(tags::SAMPLES_PER_PIXEL)?.unwrap_or(1);
    let mut shared = |tag: u16| match &page.wholes(tag)?[..] {
        [] => Ok(1),
        [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(*first),
        _ => unsupported("channels of unlike depths"),
    };
    let bits = shared(tags::BITS_PER_SAMPLE)?;
    let kind = match (shared(tags::SAMPLE_FORMAT)?, bits) {
        (1 | 4, 1..=8) => SampleType::U8,
        (1 | 4, 9..=16) => SampleType::U16,
        (1 | 4, 17..=23 | 25..=32) => SampleType::U32,
        (2, 8) => SampleType::I8,
        (2, 16) => SampleType::I16,
        (2, 32) => SampleType::I32,
        (3, 16 | 32) => SampleType::F32,
        (3, 64) => SampleType::F64,
        (1 | 4, _) => return unsupported(format!("{bits}-bit whole samples")),
        (2, _) => return unsupported(format!("{bits}-bit signed samples")),
        (3, _) => return unsupported(format!("{bits}-bit floating-point samples")),
        _ => return unsupported("complex samples"),
    };
    if method == Method::Jpeg && bits != 8 {
        return unsupported(format!("{bits}-bit JPEG compression"));
    }
    let photometric =
        match page
            .whole(tags::PHOTOMETRIC)?
            .unwrap_or(if channels < 3 { 1 } else { 2 })
        {
            _ if purpose.is_mask => Photometric::BlackIsZero,
            0 => Photometric::WhiteIsZero,
            1 => Photometric::BlackIsZero,
            2 => Photometric::Rgb,
            3 if kind.is_displayable() => Photometric::Palette,
            3 => return unsupported(format!("a palette of {kind:?} samples")),
            5 => return unsupported("CMYK colours"),
            6 if kind != SampleType::U8 => {
                return unsupported("YCbCr colours of other than 8 bits");
            }
            6 => check_luma_and_chroma(page, bits, method).map(|()| Photometric::YCbCr)?,
            8..=10 => return unsupported("Lab colours"),
            32803 | 34892 => return Err(signatures::raw_file().into()),
            other => return unsupported(format!("photometric interpretation {other}")),
        };
    let colors = photometric.channels();
    if !(colors..=Bands::MOST).contains(&channels) {
        return Err(format!(
            "the TIFF header gives {channels} channels, which do not fit its colours"
        )
        .into());
    }
    const PREMULTIPLIED: usize = 1;
    const STRAIGHT: usize = 2;
    let mut extras = page.wholes(tags::EXTRA_SAMPLES)?;
    // Some writers leave out the tag for their alpha. In a map it is a band, as in GDAL.
    if extras.is_empty() && channels == colors + 1 && !purpose.is_measured {
        extras.push(STRAIGHT);
    }
    let is_named = extras
        .iter()
        .any(|kind| matches!(*kind, PREMULTIPLIED | STRAIGHT));
    if purpose.has_alpha_last && matches!(channels, 2 | 4) && channels > colors && !is_named {
        extras = vec![0; channels - colors - 1];
        extras.push(STRAIGHT);
    }
    let mut extras = (colors..channels).zip(extras).filter(|_| !purpose.is_mask);
    let alpha = extras.find(|(_, kind)| matches!(*kind, PREMULTIPLIED | STRAIGHT));
    let alpha = alpha.map(|(channel, kind)| Alpha {
        channel,
        premultiplied: kind == PREMULTIPLIED,
    });
    let bands = channels - usize::from(alpha.is_some());
    if photometric == Photometric::Palette && bands > 1 {
        return unsupported("a palette and further bands");
    }
    Ok(Samples {
        bits,
        kind,
        are_measured: purpose.is_measured || bands > colors,
        are_shown: purpose.is_shown,
        channels,
        photometric,
        alpha,
        nodata: nodata(page)?.filter(|_| purpose.has_own_nodata),
    })
}

fn nodata(page: &mut Directory<'_>) -> Fallible<Option<f64>> {
    match &*page.text(tags::GDAL_NODATA)? {
        "" => Ok(None),
        mark => {
            let fault = || format!("its GDAL_NODATA tag, {mark:?}, is no number");
            let first = mark.split_whitespace().next().and_then(text::number);
            Ok(Some(first.ok_or_else(fault)?))
        }
    }
}

fn palette(page: &mut Directory<'_>, count: usize) -> Fallible<Palette> {
    let map = page.wholes(tags::COLOR_MAP)?;
    if map.len() < 3 * count {
        return Err("its palette is missing or too short".into());
    }
    // Some writers store 8 bits where 16 are due.
    let is_narrow = map.iter().all(|&sample| sample < 256);
    let scale = if is_narrow { 257 } else { 1 };
    let color = |index: usize| {
        [0, 1, 2].map(|channel| (map[channel * (map.len() / 3) + index] * scale) as u16)
    };
    Ok(Palette((0..count).map(color).collect()))
}

/// Only JPEG's kind of YCbCr is read.
fn check_luma_and_chroma(page: &mut Directory<'_>, bits: usize, method: Method) -> Fallible<()> {
    let planar = page.whole(tags::PLANAR_CONFIGURATION)? == Some(2);
    if (method != Method::Jpeg || planar) && page.wholes(tags::YCBCR_SUBSAMPLING)? != [1, 1] {
        return unsupported("subsampled YCbCr colours");
    }
    let mut is_usual = |tag: u16, usual: &[f64]| -> Fallible<bool> {
        Ok(page
            .numbers(tag)?
            .iter()
            .zip(usual)
            .all(|(given, usual)| (given - usual).abs() < 1e-3))
    };
    let usual = is_usual(tags::YCBCR_COEFFICIENTS, &[0.299, 0.587, 0.114])?
        && is_usual(
            tags::REFERENCE_BLACK_WHITE,
            &[0.0, 255.0, 128.0, 255.0, 128.0, 255.0],
        )?;
    match bits == 8 && (usual || method == Method::Jpeg) {
        true => Ok(()),
        false => unsupported("YCbCr colours on a scale other than JPEG's"),
    }
}

fn image(
    page: &mut Directory<'_>,
    size: [usize; 2],
    samples: Samples,
    method: Method,
) -> Fallible<Image> {
    if page
        .whole(tags::IMAGE_DEPTH)?
        .is_some_and(|depth| depth > 1)
    {
        return unsupported("a volume of several slices");
    }
    let predictor = match page.whole(tags::PREDICTOR)?.unwrap_or(1) {
        _ if matches!(method, Method::Jpeg | Method::Lossless(Compression::None)) => {
            Predictor::None
        }
        1 => Predictor::None,
        2 if matches!(samples.bits, 8 | 16 | 32 | 64) => Predictor::Horizontal,
        3 if samples.kind.is_float() => Predictor::Float,
        other => return unsupported(format!("predictor {other} on {}-bit samples", samples.bits)),
    };
    let chunk_size = match page.pair(tags::TILE_SIZE)? {
        Some(tile) => tile,
        None => [
            size[0],
            page.whole(tags::ROWS_PER_STRIP)?
                .filter(|&rows| rows > 0)
                .unwrap_or(size[1])
                .min(size[1]),
        ],
    };
    if !chunk_size.iter().all(|side| (1..=1 << 30).contains(side)) {
        return Err(format!(
            "the TIFF header gives tiles of {} x {} pixels",
            chunk_size[0], chunk_size[1]
        )
        .into());
    }
    let mut either = |tile_tag: u16, strip_tag: u16| match page.wholes(tile_tag)? {
        values if values.is_empty() => page.wholes(strip_tag),
        values => Ok(values),
    };
    let offsets = either(tags::TILE_OFFSETS, tags::STRIP_OFFSETS)?;
    let lengths = either(tags::TILE_BYTE_COUNTS, tags::STRIP_BYTE_COUNTS)?;
    let mut image = Image {
        size,
        chunk_size,
        chunks: offsets
            .into_iter()
            .zip(lengths)
            .map(|(offset, length)| Extent { offset, length })
            .collect(),
        planar: page.whole(tags::PLANAR_CONFIGURATION)? == Some(2),
        samples,
        method,
        predictor,
        jpeg_tables: page.bytes(tags::JPEG_TABLES)?,
        swapped: page.big_endian != cfg!(target_endian = "big"),
        reversed: page.whole(tags::FILL_ORDER)? == Some(2),
    };
    let needed = image.chunk_counts().iter().product();
    if image.chunks.len() < needed {
        return Err(format!(
            "the TIFF header lists {} of its {needed} strips or tiles",
            image.chunks.len()
        )
        .into());
    }
    image.chunks.truncate(needed);
    Ok(image)
}
