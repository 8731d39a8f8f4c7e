//! Makes sense of a TIFF's tags, and refuses by name what is not read.

use super::compression::Method;
use super::directory::Directory;
use super::image::{Extent, Image, Predictor};
use super::samples::{Alpha, Photometric, Samples};
use super::tags;
use crate::raster::geo::Georeference;
use crate::raster::header::Header;
use crate::raster::input::Input;
use crate::raster::metadata::{NoData, Placement};
use crate::raster::pixels::{Bands, Palette};
use crate::raster::samples::SampleType;
use crate::raster::{Compression, Fallible};

/// A tile of 1024 x 1024 pixels that is left out takes 8 bytes.
const MOST_PIXELS_A_BYTE: u64 = 1 << 17;

pub(in crate::raster) fn open(input: &Input) -> Fallible<(Header, Image)> {
    let mut reader = input.open()?;
    let page = &mut Directory::first(&mut *reader)?;
    let size = page
        .pair(tags::SIZE)?
        .ok_or("the TIFF header gives no size")?;
    let method = Method::of_code(page.whole(tags::COMPRESSION)?.unwrap_or(1))?;
    let geo = georeference(page)?;
    let samples = samples(page, method, geo.is_some())?;
    let most_pixels = input.len() * MOST_PIXELS_A_BYTE / samples.channels.div_ceil(4) as u64;
    let mut header = Header::new(size, samples.bands(), most_pixels)?;
    if samples.photometric == Photometric::Palette {
        header.metadata.palette = Some(palette(page, 1 << samples.bits)?);
    }
    let nodata = samples.nodata.filter(|_| samples.keep_their_values());
    header.metadata.nodata = (nodata.and_then(|mark| samples.kind.holding(mark))).map(NoData);
    header.full_size = page.pair(tags::FULL_SIZE)?;
    header.metadata.grey = matches!(
        samples.photometric,
        Photometric::WhiteIsZero | Photometric::BlackIsZero
    );
    header.metadata.profile =
        Some(page.bytes(tags::ICC_PROFILE)?).filter(|bytes| !bytes.is_empty());
    header.metadata.geo = geo;
    // Map coordinates speak of the pixels as they are stored.
    if header.metadata.geo.is_none() {
        header.metadata.placement = placement(page)?;
        header.orientation = page.number(tags::ORIENTATION)?.unwrap_or(1.0) as u16;
    }
    let image = image(page, size, samples, method)?;
    image.check_chunks(input.len())?;
    refuse_further_pages(page)?;
    Ok((header, image))
}

fn unsupported<T>(what: impl std::fmt::Display) -> Fallible<T> {
    let remedy = "save it as RGB or grey, with 8, 16 or 32 bits a sample";
    Err(format!("TIFF with {what} is not supported; {remedy}").into())
}

fn samples(page: &mut Directory<'_>, method: Method, on_map: bool) -> Fallible<Samples> {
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
            0 => Photometric::WhiteIsZero,
            1 => Photometric::BlackIsZero,
            2 => Photometric::Rgb,
            3 if kind.is_displayable() => Photometric::Palette,
            3 => return unsupported(format!("a palette of {kind:?} samples")),
            5 => return unsupported("CMYK colours"),
            6 => check_luma_and_chroma(page, bits, method).map(|()| Photometric::YCbCr)?,
            8..=10 => return unsupported("Lab colours"),
            32803 | 34892 => return unsupported("a camera's raw data"),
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
    if extras.is_empty() && channels == colors + 1 && !on_map {
        extras.push(STRAIGHT);
    }
    let mut extras = (colors..channels).zip(extras);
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
        are_measured: on_map || bands > colors,
        channels,
        photometric,
        alpha,
        nodata: nodata(page)?,
    })
}

fn nodata(page: &mut Directory<'_>) -> Fallible<Option<f64>> {
    let bytes = page.bytes(tags::GDAL_NODATA)?;
    match String::from_utf8_lossy(&bytes).trim_matches(['\0', ' ']) {
        "" => Ok(None),
        text => Ok(Some(text.parse().map_err(|_| {
            format!("its GDAL_NODATA tag, {text:?}, is no number")
        })?)),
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

/// Further pages may be thumbnails, but to drop a photograph or a mask silently would be wrong.
fn refuse_further_pages(page: &mut Directory<'_>) -> Fallible<()> {
    const REDUCED: usize = 1;
    const MASK: usize = 4;
    /// More than any pyramid has; it ends a loop of pages.
    const MOST_PAGES: usize = 64;
    for _ in 0..MOST_PAGES {
        if !page.advance().unwrap_or(false) {
            break;
        }
        match page.whole(tags::SUBFILE_TYPE)?.unwrap_or(0) {
            kind if kind & REDUCED != 0 => {}
            kind if kind & MASK != 0 => {
                return Err(
                    "its mask is a page of its own; make it an alpha channel (gdalwarp -dstalpha)"
                        .into(),
                );
            }
            _ => return Err("it has several pages; save each as a file (nona -m TIFF_m)".into()),
        }
    }
    Ok(())
}

fn placement(page: &mut Directory<'_>) -> Fallible<Option<Placement>> {
    let position = [
        page.number(tags::POSITION[0])?,
        page.number(tags::POSITION[1])?,
    ];
    if position == [None; 2] {
        return Ok(None);
    }
    let resolution = [
        page.number(tags::RESOLUTION[0])?,
        page.number(tags::RESOLUTION[1])?,
    ];
    let resolution = resolution.map(|given| given.filter(|&given| given > 0.0).unwrap_or(1.0));
    let offset = [0, 1].map(|axis| (position[axis].unwrap_or(0.0) * resolution[axis]).round());
    if !offset
        .iter()
        .all(|offset| (0.0..=f64::from(i32::MAX)).contains(offset))
    {
        return Err(format!("its offset of {offset:?} pixels is out of range").into());
    }
    Ok(Some(Placement {
        offset: offset.map(|offset| offset as usize),
        resolution,
    }))
}

fn georeference(page: &mut Directory<'_>) -> Fallible<Option<Georeference>> {
    let matrix = page.numbers(tags::MODEL_TRANSFORMATION)?;
    let scale = page.numbers(tags::MODEL_PIXEL_SCALE)?;
    let (origin, steps) =
        match (
            &page.numbers(tags::MODEL_TIEPOINT)?[..],
            &scale[..],
            &matrix[..],
        ) {
            (&[x, y, _, east, north, ..], &[width, height, ..], _) => (
                [east - x * width, north + y * height],
                [[width, 0.0], [0.0, -height]],
            ),
            (_, _, &[a, b, _, east, c, d, _, north, ..]) => ([east, north], [[a, c], [b, d]]),
            ([], _, _) => return Ok(None),
            _ => return Err(
                "it is tied to the map by control points, not by a grid; warp it first (gdalwarp)"
                    .into(),
            ),
        };
    let area = steps[0][0] * steps[1][1] - steps[0][1] * steps[1][0];
    if !area.is_normal() || !origin.iter().all(|at| at.is_finite()) {
        return Err("its GeoTIFF tags give no position or no pixel size".into());
    }
    Ok(Some(Georeference {
        origin,
        steps,
        keys: page
            .numbers(tags::GEO_KEYS)?
            .into_iter()
            .map(|key| key as u16)
            .collect(),
        doubles: page.numbers(tags::GEO_DOUBLES)?,
        text: page.bytes(tags::GEO_TEXT)?,
    }))
}
