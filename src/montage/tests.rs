//! A canvas of more than 2^32 pixels, against the same photographs on a small one.

use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};

use memmap2::{Advice, MmapMut, MmapOptions};
use tiff::decoder::{Decoder, DecodingResult};

use super::{Compression, Drawing, Encoding, Format, Frame, Montage, Options, Picture};
use crate::base::budget::Budget;
use crate::formats::{self, LoadOptions, SaveOptions};
use crate::model::{Cut, Model, Spans, charges, total};
use crate::raster::SampleType;
use crate::seams::{self, Goal, GridMessages, Observer, Point, Standing, Start};

const GAP: f64 = 0.01;

/// One tile of a BigTIFF. Its corner is also one of every level's blocks and knots.
const SMALL: Frame = Frame {
    corner: [1_000_192, 4096],
    size: [256, 256],
};
const LARGE: Frame = Frame {
    corner: [0; 2],
    size: [(1 << 20) + 10, 4352],
};

struct Folder(PathBuf);

impl Folder {
    fn new(test: &str) -> Self {
        let path = std::env::temp_dir().join(format!("inface-{test}-{}", std::process::id()));
        std::fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    /// Three noisy photographs that overlap in the middle of [`SMALL`].
    fn open(&self, canvas: Frame) -> (Montage, Model) {
        let mut rng = fastrand::Rng::with_seed(1);
        let paint = |(photograph, [left, top]): (usize, [usize; 2])| {
            let mut picture = Picture::from_fn(80, 70, |x, y| {
                let level = ((left + x + top + y) / 3 + 9 * photograph) as u8 + rng.u8(..24);
                [level, level + 20, level / 2, 255]
            });
            let offset = [SMALL.corner[0] + left, SMALL.corner[1] + top];
            picture.metadata.offset = Some(offset.map(|at| at as i64));
            let path = self.0.join(format!("{photograph}.tif"));
            std::fs::write(&path, picture.encode(Format::Tiff).unwrap()).unwrap();
            path
        };
        let corners = [[67, 70], [111, 77], [85, 109]];
        let paths: Vec<_> = corners.into_iter().enumerate().map(paint).collect();
        let options = Options {
            blend: true,
            canvas: Some(canvas),
            ..Options::default()
        };
        Montage::open(&paths, &options).unwrap()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        std::fs::remove_dir_all(&self.0).ok();
    }
}

/// What the seam stage reaches.
#[derive(Default)]
struct Solved {
    labelling: Option<Spans>,
    energy: f64,
    bound: f64,
}

impl Observer for Solved {
    fn point(&mut self, _: Point, _: f64) {
        panic!("the sweeps should prove this gap");
    }

    fn standing(&self) -> Standing {
        panic!("the sweeps should prove this gap");
    }

    fn stage(&mut self, name: &'static str, _: f64) {
        panic!("the sweeps should prove this gap without {name}");
    }

    fn labelling(&mut self, labelling: &Spans, energy: f64) {
        self.labelling = Some(labelling.clone());
        self.energy = energy;
    }

    fn bound(&mut self, bound: f64, _: Option<&GridMessages>) -> ControlFlow<()> {
        self.bound = self.bound.max(bound);
        self.pause()
    }

    fn state(&mut self, _: &GridMessages) {}

    fn advance(&mut self, _: f64, _: usize) {}

    fn pause(&mut self) -> ControlFlow<()> {
        let is_proven = self.bound >= (1.0 - GAP) * self.energy;
        if is_proven {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

fn solve(model: &Model) -> Solved {
    let mut solved = Solved::default();
    seams::run(
        &*model.implicit().unwrap().costs,
        Goal::Gap(GAP),
        Start::default(),
        &|_, _| unreachable!(),
        &Budget::UNLIMITED,
        &mut solved,
    );
    solved
}

/// A label for each pixel. The memory is not reserved, so a small machine grants it too.
fn numbered(model: &Model, labelling: &Spans) -> MmapMut {
    let bytes = model.variable_count() * size_of::<u32>();
    let mut labels = MmapOptions::new()
        .len(bytes)
        .no_reserve_swap()
        .map_anon()
        .unwrap();
    // Zeros are read far faster in huge pages, if there are any.
    labels.advise(Advice::HugePage).ok();
    model
        .implicit()
        .unwrap()
        .present
        .number(labelling, bytemuck::cast_slice_mut(&mut labels));
    labels
}

/// The columns and rows of [`SMALL`] on a canvas.
fn extent(canvas: Frame) -> [Range<usize>; 2] {
    [0, 1].map(|axis| {
        let start = SMALL.corner[axis] - canvas.corner[axis];
        start..start + SMALL.size[axis]
    })
}

/// The colours before dithering, which depends on the place.
fn painted(drawing: &Drawing<'_>, canvas: Frame) -> Vec<[f32; 4]> {
    let [columns, rows] = extent(canvas);
    let mut row = drawing.blank_row(columns.clone(), SampleType::F32);
    let mut colors = Vec::new();
    for y in rows {
        drawing.draw_row(y, &mut row);
        let color = |x: usize| [0, 1, 2, 3].map(|plane| row.pixels.value(plane, x));
        colors.extend((0..columns.len()).map(color));
    }
    colors
}

fn read_tile(path: &Path, [x, y]: [usize; 2]) -> Vec<u8> {
    let mut decoder = Decoder::new(std::fs::File::open(path).unwrap()).unwrap();
    assert_eq!(
        decoder.dimensions().unwrap(),
        LARGE.size.map(|side| side as u32).into()
    );
    let tile = y / 256 * LARGE.size[0].div_ceil(256) + x / 256;
    let Ok(DecodingResult::U8(samples)) = decoder.read_chunk(tile as u32) else {
        panic!("the tile cannot be read");
    };
    samples
}

#[test]
fn pixels_beyond_32_bits_are_solved_and_drawn_as_on_a_small_canvas() {
    assert!(SMALL.corner[1] * LARGE.size[0] > 1 << 32);
    let folder = Folder::new("drawn");
    let (small_montage, small_model) = folder.open(SMALL);
    let (montage, model) = folder.open(LARGE);
    let expected = solve(&small_model);
    let solved = solve(&model);
    assert!(expected.bound > 0.0 && expected.bound >= (1.0 - GAP) * expected.energy);
    assert_eq!(
        [solved.energy, solved.bound],
        [expected.energy, expected.bound]
    );
    let [columns, rows] = extent(LARGE);
    let labelling = solved.labelling.unwrap();
    assert_eq!(Some(labelling.cropped(&columns, &rows)), expected.labelling);

    let small_labels = numbered(&small_model, &expected.labelling.unwrap());
    let small_labels: &[u32] = bytemuck::cast_slice(&small_labels);
    let labels = numbered(&model, &labelling);
    let labels: &[u32] = bytemuck::cast_slice(&labels);
    let cropped = rows.flat_map(|y| &labels[y * LARGE.size[0]..][columns.clone()]);
    assert!(cropped.eq(small_labels));
    assert_eq!(
        small_model.explicit().energy(small_labels),
        Ok(expected.energy)
    );
    assert_eq!(model.energy(labels), Ok(expected.energy));

    let drawing = montage.draw(labels).unwrap();
    let colors = painted(&small_montage.draw(small_labels).unwrap(), SMALL);
    assert!(painted(&drawing, LARGE) == colors);
    let path = folder.0.join("large.tif");
    let encoding = Encoding {
        compression: Compression::Deflate,
        ..Encoding::default()
    };
    drawing.save(&path, &encoding).unwrap();
    let samples = read_tile(&path, SMALL.corner);
    assert_eq!(samples.len(), 4 * colors.len());
    for (&sample, &unit) in samples.iter().zip(colors.as_flattened()) {
        assert!((f32::from(sample) - 255.0 * unit.clamp(0.0, 1.0)).abs() < 1.0);
    }
    for blank in [
        [SMALL.corner[0], 0],
        [0, SMALL.corner[1]],
        LARGE.size.map(|side| side - 1),
    ] {
        assert!(read_tile(&path, blank).iter().all(|&sample| sample == 0));
    }
}

#[test]
fn a_canvas_beyond_32_bits_is_saved_and_refuses_tables() {
    let folder = Folder::new("saved");
    let (_, small_model) = folder.open(SMALL);
    let (montage, model) = folder.open(LARGE);
    let path = folder.0.join("large.mrf");
    let attachment = montage.to_attachment();
    let options = SaveOptions {
        attachment: &attachment,
        ..SaveOptions::default()
    };
    formats::save(&model, &path, &options).unwrap();
    let loaded = formats::load(&path, &LoadOptions::default()).unwrap();
    assert!(Montage::from_attachment(loaded.attachment(), &loaded.model).unwrap() == montage);
    let energy = |model: &Model| {
        let costs = &*model.implicit().unwrap().costs;
        total(&charges(
            costs,
            &costs.allowed().nearest_labelling(costs.allowed()),
        ))
    };
    assert!(energy(&small_model) > 0.0);
    assert_eq!(energy(&loaded.model), energy(&small_model));

    // Each further edge has one pair of labels.
    let summary = loaded.model.summary();
    let small = small_model.explicit().summary();
    assert_eq!(summary.variables, LARGE.area());
    assert_eq!(
        summary.entries - small.entries,
        (summary.edges - small.edges) as u64
    );

    let grid = model.implicit().unwrap().grid();
    let cut = |rank: usize| Cut::of_grid(grid, rank, 20);
    let edges = (0..20)
        .flat_map(|rank| cut(rank).edges)
        .map(|edges| edges.len());
    assert_eq!(edges.sum::<usize>(), summary.edges);
    assert_eq!(cut(18).borrowed[0], cut(19).own().start);
    assert!(cut(18).borrowed[0] > 1 << 32);

    assert!(loaded.model.why_no_tables().is_some());
    let converted = formats::save(&model, folder.0.join("large.uai"), &SaveOptions::default());
    assert!(converted.unwrap_err().to_string().contains("2^30 pixels"));
    let evidence = folder.0.join("pixel.evid");
    std::fs::write(&evidence, "1 0 0").unwrap();
    let options = LoadOptions {
        evidence: Some(evidence),
        ..LoadOptions::default()
    };
    assert!(
        formats::load(&path, &options)
            .unwrap_err()
            .to_string()
            .contains("2^30 pixels")
    );
    formats::save(
        &small_model,
        folder.0.join("small.mrf"),
        &SaveOptions::default(),
    )
    .unwrap();
    let observed = formats::load(folder.0.join("small.mrf"), &options).unwrap();
    assert_eq!(observed.model.summary().entries, small.entries);
}
