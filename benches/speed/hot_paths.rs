//! The solver's hot paths on generated models, read from the profiles of short runs.

use std::error::Error;
use std::ops::ControlFlow;
use std::path::Path;

use inface::montage::{Format, Montage, Options};
use inface::{Method, Model, Phase, Settings, Solution, samples};

use crate::report::{Report, figure, open_table, row};

/// A run stops after this long in the stage that it is there to time.
const SECONDS: f64 = 0.25;

/// But not before so many iterations of that stage.
const LEAST_ITERATIONS: u64 = 3;

struct HotPath {
    name: &'static str,
    method: Method,
    /// The name in [`Solution::profile`].
    phase: &'static str,
    /// How often a call covers every table, unless it works on faces only.
    passes: Option<u8>,
}

const fn path(name: &'static str, method: Method, phase: &'static str, passes: u8) -> HotPath {
    HotPath {
        name,
        method,
        phase,
        passes: if passes > 0 { Some(passes) } else { None },
    }
}

/// Those of one method are together, since they share its runs.
const HOT_PATHS: [HotPath; 6] = [
    path("TRW-S sweep", Method::Trws, "message passing", 2),
    path(
        "full oracle, with a cache step",
        Method::FwConv,
        "oracle loop",
        1,
    ),
    path("simplex descent", Method::FwConv, "cache loop", 0),
    path("contraction", Method::Auto, "contraction", 1),
    path("oracle on the faces", Method::Auto, "oracle loop", 0),
    path(
        "transport, for the LP's upper bound",
        Method::Auto,
        "upper bound",
        0,
    ),
];

type Generated = Result<Model, Box<dyn Error>>;
type Sample = (&'static str, fn() -> Generated);

const SAMPLES: [Sample; 6] = [
    ("montage", montage),
    ("stereo", || Ok(samples::stereo([192, 144], 16, 0)?)),
    ("spin glass", || Ok(samples::spin_glass([128, 128], 0)?)),
    ("protein", || Ok(samples::protein(600, 0)?)),
    ("protein design", || {
        Ok(samples::protein_design(20, 300, 0)?)
    }),
    ("matching", || Ok(samples::matching(20, 0)?)),
];

pub fn run(report: &Report) {
    for (name, generate) in SAMPLES {
        let title = format!("Hot paths: {name}");
        if report.wants(&title) {
            print(&title, &generate().expect("a sample model"));
        }
    }
}

fn montage() -> Generated {
    let (scene, folder) = (
        samples::scene(400, 0),
        Path::new(env!("CARGO_TARGET_TMPDIR")),
    );
    let mut paths = Vec::new();
    for (number, picture) in scene.photographs.iter().chain([&scene.strokes]).enumerate() {
        paths.push(folder.join(format!("bench-scene-{number}.png")));
        std::fs::write(&paths[number], picture.encode(Format::Png)?)?;
    }
    let mut options = Options::default();
    options.strokes = paths.pop();
    Ok(Montage::open(&paths, &options)?.1)
}

fn print(title: &str, model: &Model) {
    let (summary, threads) = (model.summary(), rayon::current_num_threads());
    let remark = format!(
        "{} variables with up to {} labels, {} edges, {} entries. Times are the mean of a call.",
        summary.variables, summary.max_labels, summary.edges, summary.entries
    );
    let parallel = format!("{threads} threads, ms");
    let columns = [
        "path",
        "calls",
        "1 thread, ms",
        &parallel,
        "1 thread, 10^9 entries/s",
    ];
    open_table(title, &remark, &columns.map(String::from));
    for paths in HOT_PATHS.chunk_by(|a, b| a.method == b.method) {
        let runs = same_work(model, paths[0].method, threads);
        for path in paths {
            let find = |run: &Solution| run.profile.iter().copied().find(|p| p.name == path.phase);
            let [Some(one), Some(all)] = runs.each_ref().map(find) else {
                let absent = format!("no phase `{}` ran", path.phase);
                row(&[path.name, &absent, "", "", ""].map(String::from));
                continue;
            };
            let mean = |phase: Phase| phase.seconds / phase.calls as f64;
            let rate = |passes| f64::from(passes) * summary.entries as f64 / mean(one) / 1e9;
            row(&[
                path.name.to_owned(),
                one.calls.to_string(),
                figure(1e3 * mean(one)),
                format!(
                    "{} ({:.2}x)",
                    figure(1e3 * mean(all)),
                    mean(one) / mean(all)
                ),
                path.passes.map(rate).map(figure).unwrap_or_default(),
            ]);
        }
    }
}

/// A short run on one thread, and the same iterations again on `threads`.
fn same_work(model: &Model, method: Method, threads: usize) -> [Solution; 2] {
    let mut settings = Settings::default();
    (settings.method, settings.threads) = (method, 1);
    let mut stage_began = None;
    let alone = inface::solve_observed(model, &settings, |now| {
        if method != Method::Trws && now.gamma.is_none() {
            return ControlFlow::Continue(());
        }
        let began = *stage_began.get_or_insert(*now);
        let is_enough = now.seconds - began.seconds >= SECONDS
            && now.iterations - began.iterations >= LEAST_ITERATIONS;
        if is_enough {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let alone = alone.expect("valid settings");
    (settings.threads, settings.iteration_limit) = (threads, Some(alone.iterations));
    [
        alone,
        inface::solve(model, &settings).expect("valid settings"),
    ]
}
