//! TIFF files of any bands, written and read by the `tiff` crate.

use std::fs::File;

use bytemuck::Pod;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::{Rational, TiffEncoder};
use tiff::tags::Tag;

use crate::support::Folder;

pub const SUBFILE_TYPE: u16 = 254;
pub const PHOTOMETRIC: u16 = 262;
pub const DESCRIPTION: u16 = 270;
pub const COLOR_MAP: u16 = 320;
pub const EXTRA_SAMPLES: u16 = 338;
pub const TIE_POINT: u16 = 33922;
pub const GEO_KEYS: u16 = 34735;
pub const GDAL_METADATA: u16 = 42112;
pub const GDAL_NODATA: u16 = 42113;

pub trait Number: Pod + Into<f64> {
    /// TIFF's sample format.
    const FORMAT: u16;
}

macro_rules! numbers {
    ($($number:ty: $format:literal),*) => {
        $(impl Number for $number { const FORMAT: u16 = $format; })*
    };
}
numbers!(u8: 1, u16: 1, u32: 1, i8: 2, i16: 2, i32: 2, f32: 3, f64: 3);

#[derive(Clone)]
enum Value {
    Shorts(Vec<u16>),
    Doubles(Vec<f64>),
    Fraction(u32, u32),
    Text(String),
}

/// One page, in a single strip.
#[derive(Clone)]
pub struct Page {
    bytes: Vec<u8>,
    tags: Vec<(u16, Value)>,
}

impl Page {
    /// Grey, with further bands. `sample` is given the column, the row and the band.
    pub fn new<T: Number>(
        [width, height, bands]: [usize; 3],
        sample: impl Fn(usize, usize, usize) -> T,
    ) -> Self {
        let samples: Vec<T> = (0..width * height * bands)
            .map(|at| sample(at / bands % width, at / bands / width, at % bands))
            .collect();
        let page = Self {
            bytes: bytemuck::cast_slice(&samples).into(),
            tags: Vec::new(),
        };
        let page = page
            .shorts(256, &[width as u16])
            .shorts(257, &[height as u16])
            .shorts(258, &vec![8 * size_of::<T>() as u16; bands])
            .shorts(PHOTOMETRIC, &[1])
            .shorts(277, &[bands as u16])
            .shorts(339, &vec![T::FORMAT; bands]);
        match bands {
            1 => page,
            _ => page.shorts(EXTRA_SAMPLES, &vec![0; bands - 1]),
        }
    }

    pub fn shorts(mut self, tag: u16, values: &[u16]) -> Self {
        self.tags.push((tag, Value::Shorts(values.into())));
        self
    }

    pub fn doubles(mut self, tag: u16, values: &[f64]) -> Self {
        self.tags.push((tag, Value::Doubles(values.into())));
        self
    }

    pub fn fraction(mut self, tag: u16, numerator: u32, denominator: u32) -> Self {
        self.tags
            .push((tag, Value::Fraction(numerator, denominator)));
        self
    }

    pub fn text(mut self, tag: u16, text: &str) -> Self {
        self.tags.push((tag, Value::Text(text.into())));
        self
    }

    /// In UTM zone 33, with pixels of one metre, some metres east and south of one point.
    pub fn on_map(self, east: f64, south: f64) -> Self {
        self.doubles(33550, &[1.0, 1.0, 0.0])
            .doubles(TIE_POINT, &[0.0, 0.0, 0.0, 5e5 + east, 4e6 - south, 0.0])
            .shorts(GEO_KEYS, &[1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633])
    }

    pub fn save(self, folder: &Folder, name: &str) {
        save_pages(folder, name, &[self]);
    }
}

pub fn save_pages(folder: &Folder, name: &str, pages: &[Page]) {
    let mut encoder = TiffEncoder::new(File::create(folder.path(name)).unwrap()).unwrap();
    for Page { bytes, tags } in pages {
        let mut directory = encoder.image_directory().unwrap();
        let offset = directory.write_data(&bytes[..]).unwrap();
        (directory.write_tag(Tag::StripOffsets, offset as u32)).unwrap();
        (directory.write_tag(Tag::StripByteCounts, bytes.len() as u32)).unwrap();
        for (tag, value) in tags {
            let tag = Tag::from_u16_exhaustive(*tag);
            match value {
                Value::Shorts(values) => directory.write_tag(tag, &values[..]),
                Value::Doubles(values) => directory.write_tag(tag, &values[..]),
                &Value::Fraction(n, d) => directory.write_tag(tag, Rational { n, d }),
                Value::Text(text) => directory.write_tag(tag, &text[..]),
            }
            .unwrap();
        }
        directory.finish().unwrap();
    }
}

/// A page of an output.
pub struct Read {
    decoder: Decoder<File>,
    pub width: usize,
    pub channels: usize,
    samples: Vec<f64>,
}

impl Read {
    pub fn new(folder: &Folder, name: &str) -> Self {
        Self::page(folder, name, 0)
    }

    pub fn page(folder: &Folder, name: &str, page: usize) -> Self {
        fn exact<T: Number>(samples: Vec<T>) -> Vec<f64> {
            samples.into_iter().map(Into::into).collect()
        }
        let mut decoder = Decoder::new(File::open(folder.path(name)).unwrap()).unwrap();
        decoder.seek_to_image(page).unwrap();
        let (width, height) = decoder.dimensions().unwrap();
        let [width, height] = [width, height].map(|side| side as usize);
        let samples = match decoder.read_image().unwrap() {
            DecodingResult::U8(samples) => exact(samples),
            DecodingResult::I8(samples) => exact(samples),
            DecodingResult::U16(samples) => exact(samples),
            DecodingResult::I16(samples) => exact(samples),
            DecodingResult::U32(samples) => exact(samples),
            DecodingResult::I32(samples) => exact(samples),
            DecodingResult::F32(samples) => exact(samples),
            DecodingResult::F64(samples) => samples,
            _ => panic!("no output has such samples"),
        };
        Self {
            decoder,
            width,
            channels: samples.len() / (width * height),
            samples,
        }
    }

    pub fn at(&self, x: usize, y: usize) -> &[f64] {
        &self.samples[(y * self.width + x) * self.channels..][..self.channels]
    }

    pub fn shorts(&mut self, tag: u16) -> Vec<u16> {
        let found = (self.decoder).find_tag_unsigned_vec(Tag::from_u16_exhaustive(tag));
        found.unwrap().unwrap_or_default()
    }

    pub fn doubles(&mut self, tag: u16) -> Vec<f64> {
        self.decoder
            .get_tag_f64_vec(Tag::from_u16_exhaustive(tag))
            .unwrap()
    }

    /// A fraction has two.
    pub fn longs(&mut self, tag: u16) -> Vec<u32> {
        self.decoder
            .get_tag_u32_vec(Tag::from_u16_exhaustive(tag))
            .unwrap()
    }

    pub fn text(&mut self, tag: u16) -> Option<String> {
        (self
            .decoder
            .get_tag_ascii_string(Tag::from_u16_exhaustive(tag)))
        .ok()
    }
}
