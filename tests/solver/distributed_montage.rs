//! Montages that ranks read, solve and draw together, and their compact checkpoints.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use inface::certificate::{self, Certificate};
use inface::distributed::{Link, Part};
use inface::formats::load_labels;
use inface::montage::{Encoding, Format, Layers, Montage, Options, Picture};
use inface::{Checkpoints, Model, Preview, Progress, Settings, Snapshot, Solution, Status};

use crate::distributed::{file, on_ranks};

/// Four slanted bands of unlike brightness around a circle, with noise.
pub fn photographs([width, height]: [usize; 2]) -> Vec<PathBuf> {
    let paint = |photograph: usize| {
        let picture = Picture::from_fn(width, height, |x, y| {
            let around = (x + y / 5 + photograph * width / 4) % width;
            let mut rng = fastrand::Rng::with_seed(((photograph * height + y) * width + x) as u64);
            let wave = (x as f64 / 13.0 + photograph as f64).sin() * (y as f64 / 19.0).cos();
            let level = (100.0 + 30.0 * wave) as u8 + 6 * photograph as u8 + rng.u8(..12);
            [
                level,
                level + 20,
                level / 2,
                if around < width * 3 / 5 { 255 } else { 0 },
            ]
        });
        let path = file(&format!("{photograph}.tif"));
        std::fs::write(&path, picture.encode(Format::Tiff).unwrap()).unwrap();
        path
    };
    (0..4).map(paint).collect()
}

pub fn blending(wrap: bool) -> Options {
    let mut options = Options::default();
    (options.blend, options.wrap) = (true, wrap);
    options
}

pub fn read_together(paths: &[PathBuf], options: &Options, link: Arc<dyn Link>) -> (Montage, Part) {
    let mut layers = Layers::open(paths, options).unwrap();
    layers.share(link.clone()).unwrap();
    let (montage, whole) = layers.decode(&|_| {}).unwrap().pose().unwrap();
    (montage, Part::of_montage(&whole, link))
}

pub fn to_gap(gap: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.gap, settings.threads) = (gap, 1);
    settings
}

/// Leaves a compact checkpoint at `path`. The observer stops the run once `stops` holds.
fn solve_saving(
    model: &Model,
    settings: &Settings,
    path: &Path,
    stops: impl Fn(&Progress) -> bool + Sync,
) -> Solution {
    let checkpoints = Checkpoints::new(Duration::MAX, |snapshot| match snapshot {
        Snapshot::Compact(state) => certificate::save_compact(path, &state).unwrap(),
        Snapshot::Plain(..) => panic!("the run needs no tables"),
    });
    let observer = |progress: &Progress| {
        if stops(progress) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    inface::solve_saving(model, settings, observer, Some(checkpoints), None).unwrap()
}

/// The canvas is so high that no rank sees all of it.
#[test]
fn ranks_prove_and_draw_what_one_process_confirms() {
    let paths = photographs([90, 900]);
    let [labels, state] = ["txt", "state"].map(file);
    let pictures = ["tif", "png", "jpg", "exr"].map(|format| file(&format!("together.{format}")));
    for (ranks, wrap) in [(2, false), (3, true)] {
        let options = blending(wrap);
        let mut encoding = Encoding::default();
        encoding.cloud_optimized = wrap;
        let results = on_ranks(ranks, |link| {
            let (montage, part) = read_together(&paths, &options, link);
            let solution = solve_saving(&part.model, &to_gap(0.02), &state, |_| false);
            part.save_labels(&labels, &solution.labels).unwrap();
            let drawing = montage.draw(&solution.labels).unwrap();
            pictures
                .iter()
                .for_each(|path| drawing.save(path, &encoding).unwrap());
            (solution.status, solution.lower_bound, solution.energy)
        });
        assert!(
            results.iter().all(|other| *other == results[0]),
            "{results:?}"
        );
        let (status, bound, energy) = results[0];
        assert_eq!(status, Status::Optimal);

        let (montage, model) = Montage::open(&paths, &options).unwrap();
        let proven = Certificate::load(&state).unwrap().verify(&model).unwrap();
        assert!(
            proven.lower_bound >= bound - 1e-6,
            "{proven:?} against {bound}"
        );
        assert_eq!(Some(proven.energy), energy);
        let drawing = montage.draw(&load_labels(&labels).unwrap()).unwrap();
        for together in &pictures {
            let alone = file(&format!(
                "alone.{}",
                together.extension().unwrap().display()
            ));
            drawing.save(&alone, &encoding).unwrap();
            assert!(
                std::fs::read(alone).unwrap() == std::fs::read(together).unwrap(),
                "{together:?}"
            );
        }
    }
}

#[test]
fn frank_wolfe_finishes_on_ranks_however_thin_their_rows() {
    let proof = file("cert");
    let cases = [
        ([60, 9], false, 2),
        ([60, 9], false, 4),
        ([60, 9], false, 9),
        ([150, 140], true, 3),
    ];
    for (size, wraps, ranks) in cases {
        let (paths, options) = (photographs(size), blending(wraps));
        let model = Montage::open(&paths, &options).unwrap().1;
        let alone = inface::solve(&model, &to_gap(1e-6)).unwrap().lp_lower_bound;
        let bounds = on_ranks(ranks, |link| {
            let (part, mut settings) = (read_together(&paths, &options, link).1, to_gap(1e-6));
            settings.keep_multipliers = true;
            let solution = inface::solve(&part.model, &settings).unwrap();
            part.save_state(&proof, &solution.multipliers.unwrap(), &solution.labels)
                .unwrap();
            solution.lp_lower_bound
        });
        let proven = Certificate::load(&proof)
            .unwrap()
            .verify(&model)
            .unwrap()
            .lower_bound;
        assert!(
            (bounds[0] - alone).abs() < 1.0 && proven >= bounds[0] - 1e-6,
            "{bounds:?}, {alone}, {proven}"
        );
    }
}

#[test]
fn a_run_that_one_rank_stops_resumes_on_any_number() {
    let (paths, options, state) = (photographs([400, 420]), blending(false), file("state"));
    let model = Montage::open(&paths, &options).unwrap().1;
    // The first stop comes on a coarse level.
    for iterations in [0, 1] {
        let stopped = on_ranks(3, |link| {
            let stops = link.rank() == 1;
            let part = read_together(&paths, &options, link).1;
            let solution = solve_saving(&part.model, &to_gap(1e-3), &state, |now| {
                stops && now.iterations >= iterations
            });
            (solution.status, solution.energy)
        });
        assert!(
            stopped
                .iter()
                .all(|&own| own == (Status::Interrupted, stopped[0].1)),
            "{stopped:?}"
        );

        let mut settings = to_gap(0.03);
        Certificate::load(&state)
            .unwrap()
            .resume(&model, &mut settings)
            .unwrap();
        let mut resumed = on_ranks(2, |link| {
            let (part, mut settings) = (read_together(&paths, &options, link).1, to_gap(0.03));
            part.resume(&state, &mut settings).unwrap();
            inface::solve(&part.model, &settings).unwrap()
        });
        resumed.push(inface::solve(&model, &settings).unwrap());
        for solution in resumed {
            assert!(solution.status == Status::Optimal && solution.energy <= stopped[0].1);
        }
    }
    let unblended = Montage::open(&paths, &Options::default()).unwrap().1;
    let refusal = Certificate::load(&state)
        .unwrap()
        .resume(&unblended, &mut to_gap(0.01));
    assert!(refusal.unwrap_err().to_string().contains("another model"));
}

#[test]
fn all_ranks_get_one_preview_when_the_first_is_due() {
    let (paths, options, labels) = (photographs([90, 60]), blending(false), file("txt"));
    let energies = on_ranks(3, |link| {
        let delay = if link.rank() == 1 {
            Duration::ZERO
        } else {
            Duration::MAX
        };
        let part = read_together(&paths, &options, link).1;
        let preview = Preview::new(delay, |own| part.save_labels(&labels, own).unwrap());
        let observer = |_: &Progress| ControlFlow::Continue(());
        let solved =
            inface::solve_saving(&part.model, &to_gap(1e-6), observer, None, Some(preview));
        let plain = inface::solve(&part.model, &to_gap(1e-6)).unwrap();
        assert_eq!(solved.unwrap().labels, plain.labels);
        plain.energy.unwrap()
    });
    let model = Montage::open(&paths, &options).unwrap().1;
    let early = model.energy(&load_labels(&labels).unwrap()).unwrap();
    assert!(
        (energies[0]..=1.01 * energies[0]).contains(&early),
        "{early} for {energies:?}"
    );
}

#[test]
fn version_2_of_a_montage_and_its_compact_checkpoint_stay_readable() {
    let data = |name: &str| {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests")
            .join(name)
    };
    let loaded = inface::formats::load(
        data("formats/data/version-2-montage.mrf"),
        &Default::default(),
    )
    .unwrap();
    let checkpoint = Certificate::load(data("solver/data/version-3.cert")).unwrap();
    let proven = checkpoint.verify(&loaded.model).unwrap();
    assert_eq!(
        (proven.lower_bound.ceil(), proven.energy),
        (1031.0, 1040.0),
        "HiGHS finds 1040"
    );

    let mut settings = to_gap(0.01);
    checkpoint.resume(&loaded.model, &mut settings).unwrap();
    let montage = Montage::from_attachment(loaded.attachment(), &loaded.model).unwrap();
    let composite = montage.composite(&settings.start.unwrap()).unwrap();
    assert_eq!(
        (composite.size(), composite.pixel(0, 0)),
        ([70, 20], Some([0; 4]))
    );
}
