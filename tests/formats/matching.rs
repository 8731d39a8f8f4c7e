//! The `.dd` files of graph matching.

use std::fmt::Write;

use fastrand::Rng;

use crate::support::*;

/// A problem as its file states it: assignments are numbered by their place.
struct Problem {
    points: Vec<[usize; 2]>,
    costs: Vec<f64>,
    pairs: Vec<([usize; 2], f64)>,
}

impl Problem {
    fn random(rng: &mut Rng) -> Self {
        let mut points: Vec<[usize; 2]> = (0..12).map(|at| [at / 3, at % 3]).collect();
        rng.shuffle(&mut points);
        points.truncate(rng.usize(1..10));
        let costs = points.iter().map(|_| rng.i8(..).into()).collect();
        let pair = |_| ([0; 2].map(|_| rng.usize(..points.len())), rng.i8(..).into());
        Self {
            pairs: (0..15).map(pair).collect(),
            points,
            costs,
        }
    }

    fn text(&self) -> String {
        let mut text = format!(
            "p 4 3 {} {}\ni0 0 1.5 2\nn1 0 1\n",
            self.costs.len(),
            self.pairs.len()
        );
        for ([a, b], cost) in &self.pairs {
            writeln!(text, "e {a} {b} {cost}").unwrap();
        }
        for (id, [left, right]) in self.points.iter().enumerate().rev() {
            writeln!(text, "a {id} {left} {right} {}", self.costs[id]).unwrap();
        }
        text
    }

    /// The cost of a set of assignments; infinity if two share a point.
    fn cost(&self, chosen: &[usize]) -> f64 {
        let clash =
            |a: usize, b: usize| (0..2).any(|side| self.points[a][side] == self.points[b][side]);
        if chosen
            .iter()
            .any(|&a| chosen.iter().any(|&b| a != b && clash(a, b)))
        {
            return INF;
        }
        let pairs = self
            .pairs
            .iter()
            .filter(|(ids, _)| ids.iter().all(|id| chosen.contains(id)));
        chosen
            .iter()
            .map(|&id| self.costs[id])
            .chain(pairs.map(|&(_, cost)| cost))
            .sum()
    }
}

#[test]
fn labellings_are_the_matchings_and_have_their_costs() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..50 {
        let problem = Problem::random(&mut rng);
        let loaded = load("m.dd", problem.text()).unwrap();
        for labels in labellings(&loaded.model) {
            let chosen = loaded.names.assignments(&labels).unwrap();
            assert!(
                chosen
                    .iter()
                    .all(|it| problem.points[it.id] == [it.left, it.right])
            );
            let ids: Vec<usize> = chosen.iter().map(|it| it.id).collect();
            assert_eq!(loaded.model.energy(&labels).unwrap(), problem.cost(&ids));
        }
        let count = problem.points.len();
        let subset = |bits: usize| {
            (0..count)
                .filter(|id| bits >> id & 1 == 1)
                .collect::<Vec<_>>()
        };
        let matchings = (0..1 << count)
            .filter(|&bits| problem.cost(&subset(bits)) < INF)
            .count();
        assert_eq!(
            energies(&loaded.model)
                .iter()
                .filter(|&&it| it < INF)
                .count(),
            matchings
        );
    }
}

#[test]
fn a_labelling_is_saved_as_right_points() {
    let (scratch, loaded) = (Scratch::new(), load("m.dd", DD).unwrap());
    for name in ["l.txt", "l.txt.gz", "l.mpe", "l.h5"] {
        loaded
            .names
            .save_labels(&[1, 1], scratch.path(name))
            .unwrap();
        assert_eq!(
            loaded
                .names
                .load_labels(&loaded.model, scratch.path(name))
                .unwrap(),
            [1, 1]
        );
    }
    assert_eq!(
        std::fs::read_to_string(scratch.path("l.txt")).unwrap(),
        "-1\n1\n"
    );
    let read = |text: &str| {
        loaded
            .names
            .load_labels(&loaded.model, scratch.file("l", text))
    };
    assert_eq!(read("left1=unmatched left0=right0").unwrap(), [0, 2]);
    assert_refused(read("1 0"), &["left point 0 to right point 1"]);
    assert_refused(read("0"), &["truncated"]);
    assert_eq!(load("m.uai", UAI).unwrap().names.assignments(&[0, 0]), None);
}

#[test]
fn faults_are_named() {
    for (text, phrases) in [
        (
            DD.replace("e 0 2 -4\n", ""),
            &["claims 1 edges and 0 follow"][..],
        ),
        (
            DD.replace("a 1 1 0 -2\n", ""),
            &["claims 3 assignments and 2 follow"],
        ),
        (
            DD.replace("a 1 1", "a 0 1"),
            &["line 4", "assignment 0 is defined twice"],
        ),
        (
            DD.replace("a 2 1 1", "a 2 1 0"),
            &["assignments 1 and 2 both match"],
        ),
        (
            DD.replace("a 2 1 1", "a 2 1 2"),
            &["line 5", "no right point 2"],
        ),
        (DD.replace("e 0 2", "e 0 3"), &["no assignment 3"]),
        (DD.replace("0.5", "0.5 7"), &["`7` follows a cost"]),
        (DD.replace("0.5", "-inf"), &["minus infinity"]),
        (DD.replace("e 0", "x 0"), &["found `x`"]),
        (format!("gm 0 1\n{DD}"), &["multi-graph matching"]),
        ("p 2000000000 1 0 0".into(), &["2000000000 variables"]),
        ("p 1 1 99999999999 0".into(), &["cannot fit"]),
    ] {
        assert_refused(load("m.dd", text), phrases);
    }
}

#[test]
fn huge_tables_are_refused_before_allocating() {
    let mut text = "p 2 15000 30000 0\n".to_owned();
    (0..30_000).for_each(|id| writeln!(text, "a {id} {} {} 0", id % 2, id / 2).unwrap());
    assert_refused(load("m.dd", text), &["fewer assignments"]);
}
