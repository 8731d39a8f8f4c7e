//! Subproblems that break their contract, and settings that cannot serve them.

use inface::subproblems::{
    self, AnySubproblem, Faces, PerfectMatching, Prices, Subproblem, Support,
};
use inface::{Method, Settings, Status, Tightening};

use super::blank;
use crate::plain::{Hull, INF};
use crate::settings;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    None,
    NanMinimum,
    NanCost,
    ShortAtom,
    LabelOutOfRange,
    HighMinimum,
    LowMinimum,
    IgnoresPrices,
    LowLargestCost,
    FaultyChild,
    OverlappingChildren,
    WrongChildCosts,
    DropsPoint,
    DropsOracle,
}

struct Flawed(Hull, Flaw);

/// Three variables with three labels, of which exactly one has label 0.
fn flawed(flaw: Flaw) -> Flawed {
    let all = (0..27).map(|at| (vec![at % 3, at / 3 % 3, at / 9], f64::from(at % 5)));
    let atoms = all.filter(|(atom, _)| atom.iter().filter(|&&label| label == 0).count() == 1);
    Flawed(
        Hull {
            variables: vec![0, 1, 2],
            atoms: atoms.collect(),
        },
        flaw,
    )
}

impl Subproblem for Flawed {
    type Atom = Vec<u32>;

    fn name(&self) -> &str {
        "flawed"
    }

    fn variables(&self) -> &[usize] {
        &self.0.variables
    }

    fn labels(&self, atom: Vec<u32>) -> Vec<u32> {
        atom
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        if self.1 == Flaw::NanCost {
            f64::NAN
        } else {
            self.0.cost(labels)
        }
    }

    fn largest_cost(&self) -> f64 {
        if self.1 == Flaw::LowLargestCost {
            1.0
        } else {
            INF
        }
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<u32>, f64)> {
        let (best, least) = self.0.minimise(prices)?;
        let atom = self.0.labels(best);
        Some(match self.1 {
            Flaw::NanMinimum => (atom, f64::NAN),
            Flaw::ShortAtom => (atom[1..].to_vec(), least),
            Flaw::LabelOutOfRange => (vec![3; 3], least),
            Flaw::HighMinimum => (atom, least + 0.5),
            Flaw::LowMinimum => (atom, least - 0.5),
            Flaw::IgnoresPrices if prices.of(0)[0] < 0.0 => {
                let priced =
                    |(atom, cost): &(Vec<u32>, f64)| (atom.clone(), cost + prices.total(atom));
                self.0.atoms.iter().map(priced).find(|atom| atom.1 < INF)?
            }
            _ => (atom, least),
        })
    }

    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        let (mut face, atoms) = (self.0.face(support), support.atoms().collect::<Vec<_>>());
        let part = |atom: &[u32]| {
            face.variables
                .iter()
                .map(|&at| atom[at])
                .collect::<Vec<_>>()
        };
        let (oracle, point) = atoms.split_last()?;
        match self.1 {
            Flaw::FaultyChild => return Some(vec![Box::new(Flawed(face, Flaw::NanMinimum))]),
            Flaw::OverlappingChildren => return Some(vec![Box::new(face.clone()), Box::new(face)]),
            Flaw::WrongChildCosts => face.atoms.iter_mut().for_each(|atom| atom.1 *= 2.0),
            Flaw::DropsPoint if point[0] != *oracle => {
                let dropped = part(point[0]);
                face.atoms.retain(|atom| atom.0 != dropped);
            }
            Flaw::DropsOracle if !point.contains(oracle) => {
                let dropped = part(oracle);
                face.atoms.retain(|atom| atom.0 != dropped);
            }
            _ => {}
        }
        Some(vec![Box::new(face)])
    }
}

/// What the solver sees too.
const GUARDED: [(Flaw, &str); 7] = [
    (Flaw::NanMinimum, "a minimum of NaN"),
    (Flaw::NanCost, "a cost is NaN"),
    (Flaw::ShortAtom, "2 labels for 3 variables"),
    (
        Flaw::LabelOutOfRange,
        "label 3 at position 0, which does not exist",
    ),
    (Flaw::HighMinimum, "but its atom costs"),
    (Flaw::FaultyChild, "a minimum of NaN"),
    (Flaw::OverlappingChildren, "listed twice"),
];

#[test]
fn the_checker_names_each_flaw() {
    let others = [
        (Flaw::LowMinimum, "but its atom costs"),
        (Flaw::IgnoresPrices, "but an atom costs"),
        (Flaw::LowLargestCost, "its largest cost is 1"),
        (Flaw::WrongChildCosts, "condition 1"),
        (Flaw::DropsPoint, "condition 2"),
        (Flaw::DropsOracle, "condition 3"),
    ];
    for seed in 0..10 {
        subproblems::check(&blank(3, 3), &flawed(Flaw::None), seed).unwrap();
        for (flaw, clue) in GUARDED.into_iter().chain(others) {
            let error = subproblems::check(&blank(3, 3), &flawed(flaw), seed)
                .unwrap_err()
                .to_string();
            assert!(
                error.starts_with("subproblem flawed: ") && error.contains(clue),
                "{error}"
            );
        }
    }
}

#[test]
fn the_solver_names_a_faulty_subproblem() {
    // Its best atom is not one of the other's, so both have to move.
    let sound = Hull {
        variables: vec![0, 1],
        atoms: vec![(vec![1, 1], 9.0), (vec![2, 2], 0.0), (vec![0, 0], -9.0)],
    };
    for (flaw, clue) in GUARDED {
        for method in [Method::Auto, Method::FwFaceConv] {
            let result =
                subproblems::solve(&blank(3, 3), &[&sound, &flawed(flaw)], &settings(method));
            let error = result.unwrap_err().to_string();
            assert!(
                error.starts_with("subproblem 1 (flawed): ") && error.contains(clue),
                "{error}"
            );
        }
    }
}

#[test]
fn bad_variables_and_edges_are_refused() {
    for (variables, clue) in [
        (vec![], "no variables"),
        (vec![1, 1], "twice"),
        (vec![3], "only 3"),
    ] {
        let list = Hull {
            variables,
            atoms: Vec::new(),
        };
        let error = subproblems::solve(&blank(3, 2), &[&list], &Settings::default()).unwrap_err();
        assert!(error.to_string().contains(clue), "{error}");
    }
    for ends in [[1, 1], [0, 2]] {
        let error = PerfectMatching::new(2, &[(0, ends)], Faces::default()).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("does not join two of the 2 vertices"),
            "{error}"
        );
    }
}

#[test]
fn settings_that_know_only_the_model_are_refused() {
    let refused = |change: fn(&mut Settings), clue: &str| {
        let mut settings = Settings::default();
        change(&mut settings);
        let error =
            subproblems::solve(&blank(3, 3), &[&flawed(Flaw::None)], &settings).unwrap_err();
        assert!(error.to_string().contains(clue), "{error}");
    };
    refused(|settings| settings.method = Method::Trws, "message passing");
    refused(|settings| settings.keep_multipliers = true, "certificates");
    refused(
        |settings| settings.tighten = Some(Tightening::Planar(Faces::Edges)),
        "tightening",
    );
}

#[test]
fn subproblems_that_exclude_each_other_end_without_a_largest_cost() {
    let zeros = Hull {
        variables: vec![0, 1],
        atoms: vec![(vec![0, 0], 0.0)],
    };
    let kinds: [&dyn AnySubproblem; 2] = [&zeros, &flawed(Flaw::None)];
    let solution = subproblems::solve(&blank(3, 3), &kinds, &settings(Method::Auto)).unwrap();
    assert_eq!((solution.status, solution.energy), (Status::Stalled, None));
}
