//! Every SIMD back end against scalar code, and transport against an exact assignment.

#![no_main]

use inface::fuzzing::Choices;
use inface::kernels::{
    Backend, Costs, Envelope, Floors, Lanes, PENALTY_CODE, Table, Transport, WIDTH, agreement,
    append_digest, argmin, dispatch, dot, flat, gather_sum, load_padded, min_sum, scalar,
};

const INF: f64 = f64::INFINITY;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut Choices::new(bytes);
    match choices.below(6) {
        0 => products(choices),
        1 | 2 => transport(choices),
        3 => listed_tables(choices),
        _ => structured_tables(choices),
    }
});

/// Draws from a few values, so that rows repeat and ties are common, or from many.
fn costs(choices: &mut Choices<'_>, count: usize) -> Vec<f64> {
    let scale = choices.pick(&[1.0, 0.1, 30.0, 1e-9, 1e12]);
    let cost = |_| match choices.below(256) {
        240.. => INF,
        230.. => 1e9 * scale,
        level => scale * (level as f64 - 60.0) / 7.0,
    };
    let length = count.min(24);
    let drawn: Vec<f64> = (0..length).map(cost).collect();
    let (mut rng, noise) = (choices.random(), choices.pick(&[0.0, 0.0, scale]));
    let more = (length..count).map(|_| drawn[rng.usize(..length)] + noise * rng.f64());
    drawn.iter().copied().chain(more).collect()
}

fn size(choices: &mut Choices<'_>) -> usize {
    let most = choices.pick(&[4, 18, 18, 80]);
    1 + choices.below(most)
}

/// Within the rounding of numbers of this `size`.
fn close(a: f64, b: f64, size: f64) -> bool {
    a == b || ((a - b).is_finite() && (a - b).abs() <= 1e-13 * size)
}

fn products(choices: &mut Choices<'_>) {
    let count = size(choices);
    let finite = |cost: f64| if cost < INF { cost } else { 0.0 };
    let [a, b] = [(); 2].map(|()| Vec::from_iter(costs(choices, count).into_iter().map(finite)));
    let [p, q] = [(); 2].map(|()| Vec::from_iter((0..count).map(|_| choices.below(count) as u32)));
    let run = |backend| {
        dispatch!(backend, |simd| [
            dot(simd, &a, &b),
            gather_sum(simd, &a, &p),
            agreement(simd, &p, &q, &a)
        ])
    };
    let twins = |a: &[f64], b: &[f64]| {
        [
            scalar::dot(a, b),
            scalar::gather_sum(a, &p),
            scalar::agreement(&p, &q, a),
        ]
    };
    let [size_a, size_b] = [&a, &b].map(|values| Vec::from_iter(values.iter().map(|v| v.abs())));
    let (found, expected, sizes) = (run(Backend::best()), twins(&a, &b), twins(&size_a, &size_b));
    assert!(
        (0..3).all(|at| close(found[at], expected[at], sizes[at])),
        "{found:?} {expected:?}"
    );
    assert!(Backend::available().all(|backend| run(backend) == found));
}

fn listed_tables(choices: &mut Choices<'_>) {
    let (rows, columns, transposed) = (size(choices), size(choices), choices.flag());
    let (kinds, mut rng) = (size(choices), choices.random());
    let distinct = costs(choices, kinds * kinds);
    let kind: Vec<usize> = (0..rows + columns).map(|_| rng.usize(..kinds)).collect();
    let entry = |at: usize| distinct[kind[at / columns] * kinds + kind[rows + at % columns]];
    let entries: Vec<f64> = (0..rows * columns).map(entry).collect();

    let floor = |values: &mut dyn Iterator<Item = f64>| {
        Some(values.fold(INF, f64::min))
            .filter(|least| least.is_finite())
            .unwrap_or(0.0)
    };
    let by_row = Vec::from_iter(
        entries
            .chunks(columns)
            .map(|row| floor(&mut row.iter().copied())),
    );
    let left = |b| floor(&mut (0..rows).map(|a| entries[a * columns + b] - by_row[a]));
    let by_column = Vec::from_iter((0..columns).map(left));
    let code = |&cost: &f64| {
        if cost < INF {
            cost.abs() as u16
        } else {
            PENALTY_CODE
        }
    };
    let codes = Vec::from_iter(entries.iter().map(code).chain([0; WIDTH - 1]));
    let mut digest = Vec::new();
    let costs = match choices.below(4) {
        0 => Costs::Dense {
            entries: &entries,
            floors: None,
        },
        1 => Costs::Coded {
            codes: &codes,
            penalty: choices.pick(&[INF, 1e5]),
        },
        2 if append_digest(&entries, columns, &mut digest) => Costs::Digested {
            entries: &entries,
            digest: &digest,
        },
        _ => {
            let floors = Some(Floors {
                rows: &by_row,
                columns: &by_column,
            });
            Costs::Dense {
                entries: &entries,
                floors,
            }
        }
    };
    let (inputs, outputs) = if transposed {
        (columns, rows)
    } else {
        (rows, columns)
    };
    check_message(
        choices,
        &Table {
            costs,
            inputs,
            outputs,
            transposed,
        },
    );
}

fn structured_tables(choices: &mut Choices<'_>) {
    let (inputs, outputs, pair) = (size(choices), size(choices), costs(choices, 2));
    let weight = if pair[0] < INF { pair[0] } else { 0.0 };
    let cap = choices.below(256) as f64 * choices.pick(&[0.5, 0.1, 25.0]);
    let potts = Costs::Potts {
        same: pair[0],
        different: pair[1],
    };
    let kinds = [
        potts,
        Costs::Linear { weight, cap },
        Costs::Quadratic { weight, cap },
    ];
    let costs = choices.pick(&kinds);
    check_message(
        choices,
        &Table {
            costs,
            inputs,
            outputs,
            transposed: false,
        },
    );
}

fn check_message(choices: &mut Choices<'_>, table: &Table<'_>) {
    let (input, mut expected) = (costs(choices, table.inputs), vec![0.0; table.outputs]);
    scalar::min_sum(table, &input, &mut expected);
    let least = input.iter().copied().fold(INF, f64::min);
    let run = |backend| {
        let mut lanes = vec![Lanes::ZERO; table.inputs.div_ceil(WIDTH)];
        let mut output = vec![Lanes([f64::NAN; WIDTH]); table.outputs.div_ceil(WIDTH)];
        let best = dispatch!(backend, |simd| {
            load_padded(simd, &input, INF, &mut lanes);
            min_sum(simd, table, &lanes, &mut output, &mut Envelope::default());
            argmin(simd, &lanes)
        });
        assert_eq!(
            best,
            (
                input.iter().position(|&value| value == least).unwrap(),
                least
            )
        );
        assert!(
            flat(&output).iter().all(|&value| value > -INF),
            "{backend:?} {table:?}"
        );
        flat(&output)[..table.outputs].to_vec()
    };
    let found = run(Backend::best());
    for (b, (&found, &expected)) in found.iter().zip(&expected).enumerate() {
        // Only the winning sum's own terms excuse an error: a penalty elsewhere does not.
        let winner = (0..table.inputs)
            .find(|&a| input[a] + table.cost(a, b) == expected)
            .unwrap();
        let size = input[winner].abs() + table.cost(winner, b).abs();
        assert!(
            close(found, expected, size),
            "{b}: {found} {expected}\n{table:?}\n{input:?}"
        );
    }
    assert!(
        Backend::available().all(|backend| run(backend) == found),
        "{table:?}\n{input:?}"
    );
}

/// With masses in equal units, some best plan assigns units of supply to units of demand.
fn transport(choices: &mut Choices<'_>) {
    let units = 1 + choices.below(11);
    let [(from, supply), (to, demand)] = [(); 2].map(|()| {
        let (mut owners, mut masses) = (Vec::new(), Vec::new());
        for unit in 0..units {
            masses.extend((unit == 0 || choices.below(3) > 0).then_some(0.0));
            owners.push(masses.len() - 1);
            masses[owners[unit]] += 1.0 / units as f64;
        }
        (owners, masses)
    });
    let costs = costs(choices, supply.len() * demand.len());
    // The least cost of serving a set of demand units from as many of the first supply units.
    let mut least = vec![0.0; 1 << units];
    for set in 1..least.len() {
        let row = &costs[from[set.count_ones() as usize - 1] * demand.len()..];
        let last = (0..units).filter(|unit| set >> unit & 1 == 1);
        least[set] = last
            .map(|unit| least[set ^ 1 << unit] + row[to[unit]])
            .fold(INF, f64::min);
    }
    let expected = least[least.len() - 1] / units as f64;
    let size: f64 = costs
        .iter()
        .filter(|cost| cost.is_finite())
        .map(|cost| cost.abs())
        .sum();
    let mut scratch = Transport::default();
    for backend in Backend::available() {
        let found = dispatch!(backend, |simd| scratch
            .solve(simd, &costs, &supply, &demand));
        let same = close(found.unwrap_or(INF), expected, size);
        assert!(
            same,
            "{backend:?}: {found:?} {expected}\n{costs:?}\n{supply:?}\n{demand:?}"
        );
    }
}
