//! Models cut into parts, with threads standing in for ranks.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use inface::certificate::Certificate;
use inface::distributed::{Link, Part};
use inface::formats::{SaveOptions, load_labels, save};
use inface::{Method, Model, Progress, Settings, Solution, Status};

use crate::plain::{INF, Plain, Recipe};
use crate::random::{judge, limited};
use crate::solve_traced;

/// A rank that ends, or panics, closes its channels, so no other waits for ever.
struct Threads {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Link for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.to.len()
    }

    fn gather(&self, mine: &[u8]) -> Vec<u8> {
        let mut all = vec![0; mine.len() * self.ranks()];
        let sends: Vec<_> = (0..self.ranks()).map(|rank| (rank, mine)).collect();
        self.exchange(
            &sends,
            &mut all.chunks_mut(mine.len()).enumerate().collect::<Vec<_>>(),
        );
        all
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        sends
            .iter()
            .for_each(|(rank, bytes)| self.to[*rank].send(bytes.to_vec()).unwrap());
        for (rank, bytes) in receives {
            bytes.copy_from_slice(&self.from.lock().unwrap()[*rank].recv().unwrap());
        }
    }
}

pub fn on_ranks<T: Send>(ranks: usize, work: impl Fn(Arc<dyn Link>) -> T + Sync) -> Vec<T> {
    let mut links: Vec<_> = (0..ranks)
        .map(|rank| Threads {
            rank,
            to: vec![],
            from: Mutex::default(),
        })
        .collect();
    for (sender, receiver) in (0..ranks * ranks).map(|pair| (pair / ranks, pair % ranks)) {
        let (to, from) = channel();
        links[sender].to.push(to);
        links[receiver].from.get_mut().unwrap().push(from);
    }
    std::thread::scope(|scope| {
        let running: Vec<_> = links
            .into_iter()
            .map(|link| scope.spawn(|| work(Arc::new(link))))
            .collect();
        running
            .into_iter()
            .map(|rank| rank.join().unwrap())
            .collect()
    })
}

/// A file that is named after the running test.
pub fn file(extension: &str) -> PathBuf {
    let test = std::thread::current().name().unwrap().replace("::", "-");
    Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(test)
        .with_extension(extension)
}

/// Leaves a certificate in `file("cert")`, and can `resume` from it.
fn solve_on(
    ranks: usize,
    model: &Model,
    settings: &Settings,
    resume: bool,
) -> (Solution, Vec<Progress>) {
    let [path, labels, state] = ["mrf", "txt", "cert"].map(file);
    save(model, &path, &SaveOptions::default()).unwrap();
    let mut results = on_ranks(ranks, |link| {
        let (part, mut settings) = (Part::open(&path, link).unwrap(), settings.clone());
        settings.keep_multipliers = true;
        if resume {
            part.resume(&state, &mut settings).unwrap();
        }
        let (solution, trace) = solve_traced(&part.model, &settings);
        part.save_labels(&labels, &solution.labels).unwrap();
        part.save_state(
            &state,
            solution.multipliers.as_ref().unwrap(),
            &solution.labels,
        )
        .unwrap();
        (solution, trace)
    });
    let outcome =
        |(own, _): &(Solution, _)| (own.status, own.lower_bound, own.energy, own.iterations);
    assert!(
        results
            .iter()
            .all(|other| outcome(other) == outcome(&results[0]))
    );
    results[0].0.labels = load_labels(labels).unwrap();
    results.swap_remove(0)
}

fn check(plain: &Plain, ranks: usize, methods: &[Method], context: &str) {
    let (model, lp) = (plain.model(), plain.lp_optimum());
    for &method in methods {
        let context = format!("{context} on {ranks} ranks");
        let solution = judge(
            plain,
            lp,
            method,
            solve_on(ranks, &model, &limited(method), false),
            &context,
        );
        let proven = Certificate::load(file("cert"))
            .unwrap()
            .verify(&model)
            .unwrap();
        let slack = 1e-9 * lp.abs().max(1.0);
        assert!(
            lp == INF || proven.lower_bound >= solution.lower_bound - slack,
            "{context}: {proven:?}"
        );
        let energy = solution.energy.unwrap_or(INF);
        assert!(
            proven.energy == energy || (proven.energy - energy).abs() <= slack,
            "{context}"
        );
    }
}

#[test]
fn small_models_match_the_lp_however_they_are_cut() {
    for seed in 0..std::env::var("INFACE_SEEDS").map_or(120, |count| count.parse().unwrap()) {
        let rng = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            size: [rng.usize(1..4), rng.usize(2..5)],
            most_labels: 4,
            ..Recipe::small(rng)
        };
        let (plain, other) = (
            Plain::random(rng, recipe),
            Method::ALL[1 + seed as usize % 5],
        );
        let summary = plain.model().summary();
        let ranks = rng
            .usize(2..5)
            .min(summary.grid.map_or(summary.variables, |[_, rows]| rows));
        check(
            &plain,
            ranks,
            &[Method::Auto, other],
            &format!("seed {seed}"),
        );
    }
}

fn larger(seed: u64) -> Plain {
    let forbidden = if seed % 4 < 2 { 0.0 } else { 0.03 };
    let recipe = Recipe {
        size: [8, 9],
        grid: seed.is_multiple_of(2),
        most_labels: 3,
        forbidden,
        scale: 1.0,
    };
    Plain::random(&mut Rng::with_seed(seed), recipe)
}

#[test]
fn larger_models_match_the_lp() {
    for seed in 0..8 {
        check(
            &larger(seed),
            2 + seed as usize % 3,
            &[Method::Auto],
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    for seed in 0..4 {
        let (model, mut settings) = (larger(seed).model(), limited(Method::Auto));
        settings.iteration_limit = Some(4);
        let mut before = solve_on(3, &model, &settings, false).0;
        for ranks in [2, 1, 4] {
            let (solution, trace) = solve_on(ranks, &model, &settings, true);
            assert!(
                trace[0].lower_bound >= before.lower_bound - 1e-9,
                "seed {seed}"
            );
            assert!(trace[0].energy.unwrap_or(INF) <= before.energy.unwrap_or(INF) + 1e-9);
            before = solution;
        }
        settings.iteration_limit = None;
        Certificate::load(file("cert"))
            .unwrap()
            .resume(&model, &mut settings)
            .unwrap();
        let (solution, trace) = solve_traced(&model, &settings);
        assert!(
            trace[0].lower_bound >= before.lower_bound - 1e-9,
            "seed {seed}"
        );
        assert_ne!(solution.status, Status::IterationLimit);
    }
}

#[test]
fn an_error_on_one_rank_reaches_all() {
    let [path, state, missing] = ["mrf", "cert", "missing"].map(file);
    solve_on(2, &larger(0).model(), &limited(Method::Trws), false);
    let all_fail =
        |ranks: usize, clue: &str, work: &(dyn Fn(Arc<dyn Link>) -> Result<(), String> + Sync)| {
            let errors: Vec<_> = on_ranks(ranks, work)
                .into_iter()
                .map(Result::unwrap_err)
                .collect();
            assert!(
                errors
                    .iter()
                    .all(|error| error.contains(clue) && *error == errors[0]),
                "{errors:?}"
            );
        };
    all_fail(3, "on rank 2", &|link| {
        Part::open([&path, &path, &missing][link.rank()], link).map(drop)
    });
    all_fail(10, "9 rows", &|link| Part::open(&path, link).map(drop));
    all_fail(2, "inface convert", &|link| {
        Part::open(&state, link).map(drop)
    });
    all_fail(3, "variable 71", &|link| {
        let labels: Vec<u32> = (0..72).map(|v| if v == 71 { 9 } else { 0 }).collect();
        Part::open(&path, link)?.pick(&labels).map(drop)
    });
    all_fail(3, "missing", &|link| {
        Part::open(&path, link)?.save_labels(&missing.join("a"), &[0; 32])
    });

    let factors = crate::factors::with_factors(0).0.model();
    save(&factors, &path, &SaveOptions::default()).unwrap();
    all_fail(2, "has factors", &|link| Part::open(&path, link).map(drop));

    save(&larger(4).model(), &path, &SaveOptions::default()).unwrap();
    all_fail(2, "another model", &|link| {
        Part::open(&path, link)?.resume(&state, &mut Settings::default())
    });
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[1000] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    all_fail(3, "damaged", &|link| Part::open(&path, link).map(drop));
}
