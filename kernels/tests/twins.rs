//! Every kernel against its scalar twin, on every back end that this processor has.

mod wavefront;

use fastrand::Rng;
use inface::kernels::{
    Backend, Costs, Envelope, Floors, Lanes, PENALTY_CODE, Table, Transport, WIDTH, agreement,
    argmin, dispatch, dot, flat, gather_sum, load_padded, min_marginal, min_sum, scalar,
    store_unpadded,
};

const INF: f64 = f64::INFINITY;

fn close(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 1e-11 * (1.0 + a.abs().min(b.abs()))
}

/// Costs with ties, huge penalties and forbidden entries, in proportions that vary.
fn costs(rng: &mut Rng, count: usize) -> Vec<f64> {
    let (spread, forbidden) = (
        [1.0, 10.0, 300.0][rng.usize(..3)],
        [0.0, 0.0, 0.1, 0.8][rng.usize(..4)],
    );
    let whole = rng.bool();
    let mut cost = || match rng.f64() {
        draw if draw < forbidden => INF,
        draw if draw > 0.98 => 1e9,
        _ if whole => (spread * (rng.f64() - 0.3)).round(),
        _ => spread * (rng.f64() - 0.3),
    };
    (0..count).map(|_| cost()).collect()
}

fn size(rng: &mut Rng) -> usize {
    let most = [3, 9, 20, 90][rng.usize(..4)];
    rng.usize(1..=most)
}

fn padded(backend: Backend, values: &[f64]) -> Vec<Lanes> {
    let mut lanes = vec![Lanes::ZERO; values.len().div_ceil(WIDTH)];
    dispatch!(backend, |simd| load_padded(simd, values, INF, &mut lanes));
    lanes
}

fn check_min_sum(rng: &mut Rng, table: &Table<'_>) {
    let input = costs(rng, table.inputs);
    let mut expected = vec![0.0; table.outputs];
    scalar::min_sum(table, &input, &mut expected);
    for (b, &expected) in expected.iter().enumerate() {
        assert_eq!(
            expected,
            (0..table.inputs)
                .map(|a| input[a] + table.cost(a, b))
                .fold(INF, f64::min)
        );
    }
    for backend in Backend::available() {
        let (lanes, mut scratch) = (padded(backend, &input), Envelope::default());
        let mut output = vec![Lanes([f64::NAN; WIDTH]); table.outputs.div_ceil(WIDTH)];
        dispatch!(backend, |simd| min_sum(
            simd,
            table,
            &lanes,
            &mut output,
            &mut scratch
        ));
        let found = flat(&output);
        assert!(
            found.iter().all(|&value| value > -INF),
            "{backend:?} {table:?}"
        );
        let same = found.iter().zip(&expected).all(|(&a, &b)| close(a, b));
        assert!(
            same,
            "{backend:?} {table:?}\n{input:?}\n{found:?}\n{expected:?}"
        );
    }
}

fn check_dense(rng: &mut Rng, rows: usize, columns: usize) {
    let entries = costs(rng, rows * columns);
    let floor = |values: &mut dyn Iterator<Item = f64>| {
        Some(values.fold(INF, f64::min))
            .filter(|least| least.is_finite())
            .unwrap_or(0.0)
    };
    let row_floors: Vec<f64> = entries
        .chunks(columns)
        .map(|row| floor(&mut row.iter().copied()))
        .collect();
    let column_floors: Vec<f64> = (0..columns)
        .map(|b| floor(&mut (0..rows).map(|a| entries[a * columns + b] - row_floors[a])))
        .collect();
    for floors in [
        None,
        Some(Floors {
            rows: &row_floors,
            columns: &column_floors,
        }),
    ] {
        let costs = Costs::Dense {
            entries: &entries,
            floors,
        };
        check_min_sum(
            rng,
            &Table {
                costs,
                inputs: rows,
                outputs: columns,
                transposed: false,
            },
        );
        check_min_sum(
            rng,
            &Table {
                costs,
                inputs: columns,
                outputs: rows,
                transposed: true,
            },
        );
    }
}

#[test]
fn dense_min_sum_matches() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..400 {
        let (rows, columns) = (size(rng), size(rng));
        check_dense(rng, rows, columns);
    }
    check_dense(rng, 11, 600);
    check_dense(rng, 600, 11);
}

#[test]
fn digested_min_sum_matches() {
    let (rng, mut digested) = (&mut Rng::with_seed(7), 0);
    for _ in 0..300 {
        let ([rows, columns], kinds) = ([(); 2].map(|()| rng.usize(1..130)), rng.usize(1..70));
        let distinct = costs(rng, kinds * kinds);
        let kind_of: Vec<usize> = (0..rows + columns).map(|_| rng.usize(..kinds)).collect();
        let entry =
            |at: usize| distinct[kind_of[at / columns] * kinds + kind_of[rows + at % columns]];
        let (entries, mut digest): (Vec<f64>, _) =
            ((0..rows * columns).map(entry).collect(), vec![]);
        if inface::kernels::append_digest(&entries, columns, &mut digest) {
            let costs = Costs::Digested {
                entries: &entries,
                digest: &digest,
            };
            check_min_sum(
                rng,
                &Table {
                    costs,
                    inputs: rows,
                    outputs: columns,
                    transposed: false,
                },
            );
            check_min_sum(
                rng,
                &Table {
                    costs,
                    inputs: columns,
                    outputs: rows,
                    transposed: true,
                },
            );
            digested += 1;
        }
    }
    assert!((150..300).contains(&digested), "{digested}");
}

#[test]
fn coded_min_sum_matches() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..300 {
        let (inputs, outputs) = (size(rng), size(rng));
        let code = |_| {
            if rng.f64() < 0.2 {
                PENALTY_CODE
            } else {
                rng.u16(..) >> rng.u32(..12)
            }
        };
        let codes: Vec<u16> = (0..inputs * outputs + WIDTH - 1).map(code).collect();
        let costs = Costs::Coded {
            codes: &codes,
            penalty: if rng.bool() { INF } else { 1e5 },
        };
        let transposed = rng.bool();
        check_min_sum(
            rng,
            &Table {
                costs,
                inputs,
                outputs,
                transposed,
            },
        );
    }
}

#[test]
fn structured_min_sum_matches() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..1000 {
        let (inputs, outputs, pair) = (size(rng), size(rng), costs(rng, 2));
        let weight = [0.0, 0.01, 0.7, 5.0, -1.5][rng.usize(..5)];
        let cap = [0.0, 1.0, 2.5, 8.0, 9.0, 9.5, 81.0, 82.0, 1e4][rng.usize(..9)];
        let potts = Costs::Potts {
            same: pair[0],
            different: pair[1],
        };
        for costs in [
            potts,
            Costs::Linear { weight, cap },
            Costs::Quadratic { weight, cap },
        ] {
            check_min_sum(
                rng,
                &Table {
                    costs,
                    inputs,
                    outputs,
                    transposed: false,
                },
            );
        }
    }
}

#[test]
fn padding_and_argmin_match() {
    let rng = &mut Rng::with_seed(4);
    for count in (1..40).cycle().take(200) {
        let values = costs(rng, count);
        let least = values.iter().copied().fold(INF, f64::min);
        for backend in Backend::available() {
            let (lanes, mut back) = (padded(backend, &values), vec![f64::NAN; count]);
            assert!(flat(&lanes)[count..].iter().all(|&value| value == INF));
            dispatch!(backend, |simd| store_unpadded(simd, &lanes, &mut back));
            assert_eq!(back, values);
            let first = values.iter().position(|&value| value == least).unwrap();
            assert_eq!(
                dispatch!(backend, |simd| argmin(simd, &lanes)),
                (first, least)
            );
        }
    }
}

#[test]
fn dot_products_match_and_agree_to_the_bit() {
    let rng = &mut Rng::with_seed(5);
    for count in 0..70 {
        let [a, b]: [Vec<f64>; 2] = [(); 2].map(|()| (0..count).map(|_| rng.f64() - 0.5).collect());
        let [p, q]: [Vec<u32>; 2] =
            [(); 2].map(|()| (0..count).map(|at| rng.u32(..=at % 4)).collect());
        let expected = [
            scalar::dot(&a, &b),
            scalar::gather_sum(&a, &p),
            scalar::agreement(&p, &q, &a),
        ];
        let run = |backend| {
            dispatch!(backend, |simd| [
                dot(simd, &a, &b),
                gather_sum(simd, &a, &p),
                agreement(simd, &p, &q, &a)
            ])
        };
        assert!(
            run(Backend::best())
                .iter()
                .zip(expected)
                .all(|(&a, b)| close(a, b))
        );
        assert!(Backend::available().all(|backend| run(backend) == run(Backend::best())));
    }
}

#[test]
fn transport_matches() {
    let (rng, mut scratch, mut blocked) = (&mut Rng::with_seed(6), Transport::default(), 0);
    for _ in 0..1500 {
        let [supply, demand]: [Vec<f64>; 2] = [(); 2].map(|()| {
            let (most, whole) = ([2, 4, 12][rng.usize(..3)], rng.bool());
            let count = rng.usize(1..=most);
            let mass = |_| {
                if whole {
                    f64::from(rng.u8(1..3))
                } else {
                    rng.f64() + 1e-3
                }
            };
            let masses: Vec<f64> = (0..count).map(mass).collect();
            masses
                .iter()
                .map(|mass| mass / masses.iter().sum::<f64>())
                .collect()
        });
        let costs: Vec<f64> = costs(rng, supply.len() * demand.len());
        let costs: Vec<f64> = costs
            .iter()
            .map(|&cost| if cost == 1e9 { 1e3 } else { cost })
            .collect();
        let expected = scalar::transport(&costs, &supply, &demand);
        blocked += usize::from(expected.is_none());
        for backend in Backend::available() {
            let found = dispatch!(backend, |simd| scratch
                .solve(simd, &costs, &supply, &demand));
            let same = close(found.unwrap_or(INF), expected.unwrap_or(INF));
            assert!(
                same,
                "{backend:?} {found:?} {expected:?} {costs:?} {supply:?} {demand:?}"
            );
        }
    }
    assert!(
        (100..1000).contains(&blocked),
        "{blocked} blocked problems: both kinds must occur"
    );
}

#[test]
fn min_marginals_match_to_the_bit() {
    let rng = &mut Rng::with_seed(0);
    for _ in 0..500 {
        let [before, labels, after] = [rng.usize(1..6), size(rng), size(rng)];
        let table = costs(rng, before * labels * after);
        let (outer, inner) = (costs(rng, before), costs(rng, after));
        let mut expected = vec![0.0; labels];
        scalar::min_marginal(&table, &outer, &inner, &mut expected);
        for backend in Backend::available() {
            let mut found = vec![f64::NAN; labels];
            dispatch!(backend, |simd| min_marginal(
                simd, &table, &outer, &inner, &mut found
            ));
            assert_eq!(found, expected, "{backend:?}");
        }
    }
}
