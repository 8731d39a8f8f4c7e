//! The photographs' pixels on one canvas, as spans of rows. Absent pixels take no room.

use std::ops::Range;

use super::rows::Rows;
use super::tone::{self, Tone};
use crate::base::peers::Territory;
use crate::model::{self, Spans};
use crate::raster::{Bands, Palette, Pixels, Rgb, SampleType, high_byte};

/// Neighbouring pixels of one row at which one photograph is present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) photograph: u16,
    pub(super) start: u32,
    pub(super) end: u32,
    /// The pixels are those of `Canvas::blocks[block]` from `offset` on.
    pub(super) block: u32,
    pub(super) offset: u32,
}

impl Span {
    /// One whose pixels start at `offset` in a block that has no number yet.
    pub(super) fn new(photograph: u16, columns: Range<usize>, offset: usize) -> Self {
        let [start, end, offset] = [columns.start, columns.end, offset].map(|at| at as u32);
        Self {
            photograph,
            start,
            end,
            block: 0,
            offset,
        }
    }

    /// What it has of some columns; perhaps nothing.
    pub(super) fn part(&self, columns: Range<usize>) -> Self {
        let start = (columns.start as u32).clamp(self.start, self.end);
        let end = (columns.end as u32).clamp(start, self.end);
        Self {
            start,
            end,
            offset: self.offset + (start - self.start),
            ..*self
        }
    }

    #[inline]
    pub(crate) fn columns(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Spans, each with its row, and their pixels. Those have alpha only if some are not opaque.
pub(super) struct Block {
    pub(super) pixels: Pixels,
    pub(super) spans: Vec<(u32, Span)>,
}

/// A pixel's label `k` is the `k`-th photograph that covers it. A pixel that none covers has one
/// label, which stands for photograph 0.
#[derive(Clone, Debug)]
pub(crate) struct Canvas {
    pub(crate) width: usize,
    pub(crate) height: usize,
    /// Whether the last column is the left neighbour of the first.
    pub(crate) wrap: bool,
    pub(crate) photograph_count: usize,
    /// Middlebury's rules: label `k` is photograph `k` everywhere, present or not; black pixels
    /// are in no span; and levels are the samples' high bytes.
    pub(crate) benchmark: bool,
    /// Only the rows that it sees have spans.
    pub(crate) territory: Territory,
    pub(super) spans: Rows<Span>,
    pub(super) blocks: Vec<Pixels>,
    /// Those of every block, and of the composite.
    pub(super) bands: Bands,
    /// If the only band holds classes. Seams compare their colours, and they are never blended.
    pub(super) palette: Option<Palette>,
    /// What a band holds where it is missing from a pixel that has others.
    pub(super) nodata: Option<f64>,
    /// The bands that seams compare; for classes, the channels of their colours.
    pub(super) compared: Vec<usize>,
    pub(super) tone: Tone,
}

impl Canvas {
    /// Within a row, the blocks' spans must come in the order of [`Self::row`].
    pub(super) fn new(
        [width, height]: [usize; 2],
        bands: Bands,
        filled: impl Iterator<Item = Block>,
    ) -> Self {
        let mut spans = Vec::new();
        let mut blocks = Vec::new();
        for own in filled {
            let block = blocks.len() as u32;
            spans.extend(
                own.spans
                    .into_iter()
                    .map(|(y, span)| (y, Span { block, ..span })),
            );
            blocks.push(own.pixels);
        }
        let last = spans
            .iter()
            .map(|(_, span)| usize::from(span.photograph))
            .max();
        Self {
            width,
            height,
            wrap: false,
            photograph_count: last.unwrap_or(0) + 1,
            benchmark: false,
            territory: Territory::whole(height),
            spans: Rows::sorted(height, spans),
            blocks,
            bands,
            palette: None,
            nodata: None,
            compared: (0..bands.count).collect(),
            tone: Tone {
                exposures: None,
                range: tone::Range::full(bands.samples),
            },
        }
    }

    /// A row's spans by photograph, then by column. Those of one photograph never touch.
    #[inline]
    pub(crate) fn row(&self, y: usize) -> &[Span] {
        self.spans.row(y)
    }

    /// One photograph's spans in a row.
    #[inline]
    pub(super) fn spans_of(&self, photograph: u16, y: usize) -> &[Span] {
        let row = self.row(y);
        let rest = &row[row.partition_point(|span| span.photograph < photograph)..];
        let own = rest.iter().take_while(|span| span.photograph == photograph);
        &rest[..own.count()]
    }

    /// How many of the first bands are red, green and blue: 3, or 0 for grey and for many bands.
    pub(super) fn color_bands(&self) -> usize {
        if matches!(self.bands.count, 3 | 4) {
            3
        } else {
            0
        }
    }

    /// The span of a photograph that holds a pixel.
    #[inline]
    pub(crate) fn find(&self, photograph: u16, x: usize, y: usize) -> Option<&Span> {
        let row = self.row(y);
        let at =
            row.partition_point(|span| (span.photograph, span.end as usize) <= (photograph, x));
        row.get(at)
            .filter(|span| span.photograph == photograph && span.start as usize <= x)
    }

    /// Writes what seam costs compare, for one of [`Self::compared`] and some columns of a span in row `y`:
    /// levels from 0 to 255, with exposures matched. `levels` is at least as long as `columns`.
    #[inline(always)]
    pub(crate) fn levels(
        &self,
        span: &Span,
        y: usize,
        band: usize,
        columns: Range<usize>,
        levels: &mut [f32],
    ) {
        let first = [columns.start, y];
        let levels = &mut levels[..columns.len()];
        let (block, range) = self.stored(span, columns);
        if let Some(palette) = &self.palette {
            block.read(0, range, levels);
            return (levels.iter_mut()).for_each(|own| *own = palette.color(*own)[band].into());
        }
        block.read(band, range, levels);
        if let Some(exposures) = &self.tone.exposures {
            exposures.apply(span.photograph, band, first, levels);
        }
        if self.benchmark && self.bands.samples == SampleType::U16 {
            (levels.iter_mut()).for_each(|own| *own = high_byte(*own as u16).into());
        } else {
            self.tone.range.to_levels(levels);
        }
    }

    /// [`Self::levels`] of a span's pixels as colours: of the first three compared bands, or of the first.
    pub(super) fn shown_levels(&self, span: &Span, y: usize) -> Vec<Rgb> {
        let shown = match self.compared[..] {
            [red, green, blue, ..] => [red, green, blue],
            _ => [self.compared[0]; 3],
        };
        let mut levels = vec![0.0; span.columns().len()];
        let mut colors = vec![[0.0; 3]; levels.len()];
        for (channel, band) in shown.into_iter().enumerate() {
            self.levels(span, y, band, span.columns(), &mut levels);
            for (color, &level) in colors.iter_mut().zip(&levels) {
                color[channel] = level;
            }
        }
        colors
    }

    /// Writes one band's values for all of a span, as they are stored: white is
    /// `bands.samples.white()`. They are finite. [`Span::part`] gives fewer columns.
    #[inline(always)]
    pub(super) fn read(&self, span: &Span, band: usize, values: &mut [f32]) {
        let (block, range) = self.stored(span, span.columns());
        block.read(band, range, values);
    }

    /// Makes those of one band's values for a span NaN whose samples are missing.
    pub(super) fn hide_missing(&self, span: &Span, band: usize, values: &mut [f32]) {
        let Bands { count, samples } = self.bands;
        let (block, range) = self.stored(span, span.columns());
        let stored = block.plane(band, range);
        let marks = self
            .nodata
            .into_iter()
            .chain(samples.is_float().then_some(f64::NAN));
        let may_occur =
            |&mark: &f64| count > 1 && (samples.is_float() || samples.has_equal(stored, mark));
        for mark in marks.filter(may_occur) {
            let mut are_missing = vec![true; values.len()];
            samples.keep_equal(stored, mark, &mut are_missing);
            let missing = values
                .iter_mut()
                .zip(are_missing)
                .filter(|(_, is_missing)| *is_missing);
            missing.for_each(|(value, _)| *value = f32::NAN);
        }
    }

    /// [`Self::read`] for one pixel.
    #[inline]
    pub(super) fn value(&self, span: &Span, band: usize, x: usize) -> f32 {
        let (block, range) = self.stored(span, x..x + 1);
        block.value(band, range.start)
    }

    /// A pixel's alpha, from 0 to 1.
    #[inline]
    pub(super) fn opacity(&self, span: &Span, x: usize) -> f32 {
        let (block, range) = self.stored(span, x..x + 1);
        block.opacity(range.start)
    }

    /// Where the pixels of some of a span's columns are.
    #[inline(always)]
    pub(super) fn stored(&self, span: &Span, columns: Range<usize>) -> (&Pixels, Range<usize>) {
        debug_assert!(span.start as usize <= columns.start && columns.end <= span.end as usize);
        let first = span.offset as usize + columns.start - span.start as usize;
        (
            &self.blocks[span.block as usize],
            first..first + columns.len(),
        )
    }

    /// Where each photograph is, on all ranks' rows.
    pub(super) fn present(&self) -> Spans {
        let seen = Spans::from_fn([self.width, self.height], |y, row| {
            row.extend(
                self.row(y)
                    .iter()
                    .map(|span| model::Span::new(span.photograph, span.columns())),
            );
        });
        seen.joined(self.territory.own(), &self.territory)
    }

    /// In pixels that are present.
    pub(super) fn mean_photograph_area(&self) -> usize {
        let spans = self.territory.own().flat_map(|y| self.row(y));
        let own: usize = spans.map(|span| span.columns().len()).sum();
        self.territory.sum(own as f64) as usize / self.photograph_count
    }

    /// Whether any pixel is neither absent nor opaque.
    pub(super) fn has_soft_pixels(&self) -> bool {
        let is_soft = |block: &Pixels| block.alpha().is_some();
        self.territory.any(self.blocks.iter().any(is_soft))
    }

    /// The pixels of all of a row's spans.
    pub(super) fn row_pixels(&self, y: usize, has_alpha: bool) -> Pixels {
        let count = self.row(y).iter().map(|span| span.columns().len()).sum();
        let mut pixels = Pixels::new(self.bands, has_alpha, count);
        let mut done = 0;
        for span in self.row(y) {
            let (block, range) = self.stored(span, span.columns());
            pixels.copy(done, block, range);
            done += span.columns().len();
        }
        pixels
    }

    /// Cuts a row wherever a span starts or ends.
    pub(crate) fn segments<'a>(
        &self,
        y: usize,
        buffer: &'a mut Segments,
    ) -> impl Iterator<Item = Segment<'a>> + Clone + use<'a> {
        buffer.cut(self.row(y), self.width);
        let Segments { cuts, first, spans } = &*buffer;
        cuts.windows(2)
            .zip(first.windows(2))
            .map(|(cuts, first)| Segment {
                columns: cuts[0] as usize..cuts[1] as usize,
                spans: &spans[first[0]..first[1]],
            })
    }

    /// How many labels each pixel of a segment has.
    #[inline]
    pub(crate) fn label_count(&self, segment: &Segment<'_>) -> usize {
        if self.benchmark {
            self.photograph_count
        } else {
            segment.spans.len().max(1)
        }
    }

    /// The photograph that a label stands for in a segment.
    #[inline]
    pub(crate) fn photograph(&self, segment: &Segment<'_>, label: usize) -> u16 {
        match self.benchmark {
            true => label as u16,
            false => segment.spans.get(label).map_or(0, |span| span.photograph),
        }
    }
}

/// Canvases are equal if they show the same, however their pixels are stored.
impl PartialEq for Canvas {
    fn eq(&self, other: &Self) -> bool {
        let shape = |it: &Self| {
            (
                it.width,
                it.height,
                it.wrap,
                it.photograph_count,
                it.benchmark,
                it.bands,
            )
        };
        let same = |(ours, theirs): (&Span, &Span)| {
            (ours.photograph, ours.columns()) == (theirs.photograph, theirs.columns())
        };
        let same_row = |y| {
            self.row(y).len() == other.row(y).len()
                && self.row(y).iter().zip(other.row(y)).all(same)
                && self.row_pixels(y, true) == other.row_pixels(y, true)
        };
        shape(self) == shape(other) && (0..self.height).all(same_row)
    }
}

/// Columns of a row that the same photographs cover. A row's segments fill it from left to right.
#[derive(Clone, Debug)]
pub(crate) struct Segment<'a> {
    pub(crate) columns: Range<usize>,
    /// By photograph; empty where there is none.
    pub(crate) spans: &'a [Span],
}

/// Room for one row's segments, to be used again for the next.
#[derive(Debug, Default)]
pub(crate) struct Segments {
    cuts: Vec<u32>,
    /// Segment `s` has `spans[first[s]..first[s + 1]]`.
    first: Vec<usize>,
    spans: Vec<Span>,
}

impl Segments {
    fn cut(&mut self, row: &[Span], width: usize) {
        let Self { cuts, first, spans } = self;
        cuts.clear();
        cuts.extend(
            row.iter()
                .flat_map(|span| [span.start, span.end])
                .chain([0, width as u32]),
        );
        cuts.sort_unstable();
        cuts.dedup();
        let segment_at = |column: u32| cuts.partition_point(|&cut| cut < column);
        let crossed = |span: &Span| segment_at(span.start)..segment_at(span.end);

        // A counting sort, filled from the back so that the ends turn into the starts.
        first.clear();
        first.resize(cuts.len(), 0);
        row.iter()
            .flat_map(crossed)
            .for_each(|segment| first[segment] += 1);
        let mut total = 0;
        for count in first.iter_mut() {
            total += *count;
            *count = total;
        }
        spans.clear();
        spans.extend(row.iter().cycle().take(total));
        for span in row.iter().rev() {
            for segment in crossed(span) {
                first[segment] -= 1;
                spans[first[segment]] = *span;
            }
        }
    }
}
