//! All of an attachment but its pixels: a row of lists, each after its length in bytes.

use bytemuck::Pod;

use super::tones::{Shape, StoredTone};
use crate::montage::labelling::Montage;
use crate::montage::tone::{Range, Tone};
use crate::raster::{
    Bands, Georeference, Item, Metadata, NoData, Palette, Projection, Resolution, SampleType,
    Transform, exif,
};

pub(super) struct Description {
    pub(super) bands: Bands,
    /// More than `bands` has where an old file holds grey three times.
    pub(super) stored_bands: usize,
    /// Whether the stored pixels have a plane of alpha.
    pub(super) has_alpha: bool,
    pub(super) compared: Vec<usize>,
    pub(super) photograph_count: usize,
    pub(super) wrap: bool,
    pub(super) benchmark: bool,
    /// With the composite's exposures.
    pub(super) tone: Tone,
    pub(super) metadata: Metadata,
}

impl Description {
    pub(super) fn of(
        Montage {
            canvas,
            metadata,
            exposures,
            ..
        }: &Montage,
    ) -> Self {
        Self {
            bands: canvas.bands,
            stored_bands: canvas.bands.count,
            has_alpha: canvas.blocks.iter().any(|block| block.alpha().is_some()),
            compared: canvas.compared.clone(),
            photograph_count: canvas.photograph_count,
            wrap: canvas.wrap,
            benchmark: canvas.benchmark,
            tone: Tone {
                exposures: exposures.clone(),
                range: canvas.tone.range,
            },
            metadata: metadata.clone(),
        }
    }

    /// Of a stored pixel.
    pub(super) fn pixel_bytes(&self) -> usize {
        (self.stored_bands + usize::from(self.has_alpha)) * self.bands.samples.bytes()
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let Metadata {
            offset,
            resolution,
            geo,
            profile,
            grey,
            sphere_top,
            ..
        } = &self.metadata;
        let flags = [self.wrap, self.benchmark, *grey].map(usize::from);
        put(
            out,
            &[
                self.bands.samples.bytes(),
                self.photograph_count,
                flags[0],
                flags[1],
                flags[2],
            ]
            .map(|word| word as u64),
        );
        let tone = StoredTone::of(self.tone.range, self.tone.exposures.as_ref());
        put(out, &tone.range);
        put(out, &tone.numbers);
        put(out, &tone.words);
        put(out, offset.as_slice());
        put(out, resolution.map(|own| own.per_unit).as_slice());
        put(out, sphere_top.map(|top| top as u64).as_slice());
        put(out, profile.as_deref().unwrap_or_default());
        put(
            out,
            geo.as_ref()
                .map(|geo| [geo.stated.origin, geo.stated.steps[0], geo.stated.steps[1]])
                .as_slice(),
        );
        put(
            out,
            geo.as_ref().map_or(&[][..], |geo| &geo.projection.keys),
        );
        put(
            out,
            geo.as_ref().map_or(&[][..], |geo| &geo.projection.doubles),
        );
        put(
            out,
            geo.as_ref().map_or(&[][..], |geo| &geo.projection.text),
        );
        self.write_later_lists(out);
    }

    fn write_later_lists(&self, out: &mut Vec<u8>) {
        let Metadata {
            palette,
            nodata,
            items,
            camera,
            resolution,
            ..
        } = &self.metadata;
        let kind = (SampleType::ALL.iter()).take_while(|&&kind| kind != self.bands.samples);
        let words = [self.bands.count, kind.count(), self.has_alpha.into()];
        put(out, &words.map(|word| word as u64));
        let compared: Vec<u64> = self.compared.iter().map(|&band| band as u64).collect();
        put(out, &compared);
        put(out, palette.as_ref().map_or(&[][..], |own| &own.0));
        put(out, nodata.map(|mark| mark.0).as_slice());
        put(out, Item::to_xml(items).as_bytes());
        put(out, &exif::write(camera));
        put(out, resolution.map(|own| own.unit).as_slice());
    }

    fn read_later_lists(&mut self, bytes: &mut &[u8], per_unit: Option<[f64; 2]>) -> Option<()> {
        let [count, kind, has_alpha] = take::<[u64; 3]>(bytes)?.first()?.map(|word| word as usize);
        let samples = *SampleType::ALL.get(kind)?;
        self.bands = Bands { count, samples };
        self.stored_bands = count;
        self.has_alpha = has_alpha != 0;
        self.compared = (take::<u64>(bytes)?.iter())
            .map(|&band| band as usize)
            .collect();
        let palette = Some(take(bytes)?).filter(|entries| !entries.is_empty());
        self.metadata.palette = palette.map(Palette);
        self.metadata.nodata = take::<f64>(bytes)?
            .pop()
            .and_then(|mark| samples.holding(mark))
            .map(NoData);
        self.metadata.items = Item::parse(str::from_utf8(&take(bytes)?).ok()?).ok()?;
        self.metadata.camera = exif::read(&take(bytes)?).1;
        let resolution = per_unit.zip(take(bytes)?.pop());
        self.metadata.resolution = resolution.and_then(|(own, unit)| Resolution::new(own, unit));
        let comparable = match self.metadata.palette {
            Some(_) if count == 1 && samples.is_displayable() => 3,
            Some(_) => return None,
            None => count,
        };
        let is_sound = (1..=Bands::MOST).contains(&count)
            && !self.compared.is_empty()
            && self.compared.iter().all(|&band| band < comparable);
        is_sound.then_some(())
    }

    /// The later lists are missing if all pixels are stored `as_rgba`.
    pub(super) fn read(bytes: &mut &[u8], as_rgba: bool, width: usize) -> Option<Self> {
        let [sample_bytes, photograph_count, wrap, benchmark, grey] =
            *take::<[u64; 5]>(bytes)?.first()?;
        let samples = match sample_bytes {
            1 => SampleType::U8,
            2 => SampleType::U16,
            4 => SampleType::F32,
            8 => SampleType::F64,
            _ => return None,
        };
        let count = if grey == 0 { 3 } else { 1 };
        let photograph_count = usize::from(
            u16::try_from(photograph_count)
                .ok()
                .filter(|&count| count > 0)?,
        );
        let tone = StoredTone {
            range: take(bytes)?,
            numbers: take(bytes)?,
            words: take(bytes)?,
        };
        let offset = match take(bytes)?.pop() {
            Some(stored) => Some(offset(stored)?),
            None => None,
        };
        let per_unit = take(bytes)?.pop();
        let resolution = per_unit.and_then(whole_resolution);
        let sphere_top = take::<u64>(bytes)?.pop().map(|top| top as usize);
        let profile = Some(take(bytes)?).filter(|profile| !profile.is_empty());
        let grid = take::<[[f64; 2]; 3]>(bytes)?.pop();
        let keys = take(bytes)?;
        let doubles = take(bytes)?;
        let text = take(bytes)?;
        let geo = grid.map(|[origin, right, down]| Georeference {
            stated: Transform {
                origin,
                steps: [right, down],
            },
            projection: Projection {
                keys,
                doubles,
                text,
            },
        });

        let metadata = Metadata {
            offset,
            resolution,
            geo,
            profile,
            grey: grey != 0,
            sphere_top,
            ..Metadata::default()
        };
        let mut this = Self {
            bands: Bands { count, samples },
            stored_bands: 3,
            has_alpha: true,
            compared: (0..count).collect(),
            photograph_count,
            wrap: wrap != 0,
            benchmark: benchmark != 0,
            tone: Tone {
                exposures: None,
                range: Range::full(samples),
            },
            metadata,
        };
        if !as_rgba {
            this.read_later_lists(bytes, per_unit)?;
        }
        this.tone = tone.tone(&Shape {
            bands: this.bands,
            photographs: photograph_count,
            width,
            has_gains: as_rgba,
        })?;
        let blends_classes = this.metadata.palette.is_some() && this.tone.exposures.is_some();
        (!blends_classes).then_some(this)
    }
}

/// `None` if no file can have it.
pub(super) fn offset(stored: [i64; 2]) -> Option<[i64; 2]> {
    Some(stored).filter(|own| own.iter().all(|at| at.unsigned_abs() <= u32::MAX.into()))
}

/// That of the layouts that stored no unit, as they were drawn.
pub(super) fn whole_resolution(per_unit: [f64; 2]) -> Option<Resolution> {
    Resolution::new(
        per_unit.map(|count| count.round().max(1.0)),
        Resolution::INCH,
    )
}

fn put<T: Pod>(out: &mut Vec<u8>, items: &[T]) {
    out.extend((size_of_val(items) as u64).to_le_bytes());
    out.extend_from_slice(bytemuck::cast_slice(items));
}

fn take<T: Pod>(bytes: &mut &[u8]) -> Option<Vec<T>> {
    let length = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
    let own = bytes.split_off(..usize::try_from(length).ok()?)?;
    own.len()
        .is_multiple_of(size_of::<T>())
        .then(|| bytemuck::pod_collect_to_vec(own))
}
