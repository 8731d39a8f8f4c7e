//! The min-sum kernel on each form of cost table.

use std::hint::black_box;

use fastrand::Rng;
use inface::kernels::{
    Costs, Envelope, Floors, Lanes, Table, WIDTH, append_digest, flat, flat_mut, min_sum, scalar,
};

use crate::kernel_table::{KernelTable, SIZES, Times, times};
use crate::memory::Memory;
use crate::report::Report;

/// The calls take turns among so many inputs, lest the processor learn every branch.
const INPUTS: usize = 64;

/// Pairwise costs lie between 0 and 1, and inputs between 0 and this.
const INPUT_SPREAD: f64 = 4.0;

const EVERY_PAIR: &str = "The twin tries every pair of labels and the kernel does not, so the \
                          ratio is more than that of the instructions.";

pub fn run(report: &Report, memory: &Memory) {
    let print = |form: &str, remark, bytes_an_entry, sizes, measure: &dyn Fn(usize) -> Times| {
        let title = &format!("Min-sum: {form}");
        KernelTable {
            title,
            remark,
            size: "labels",
            sizes,
            bytes_an_entry,
        }
        .print(report, memory, measure);
    };
    let dense = |labels, transposed| {
        let entries = &random_entries(labels);
        messages(labels, transposed, || Costs::Dense {
            entries,
            floors: None,
        })
    };
    let remark = "A message leaves the variable that owns the rows.";
    print("dense", remark, Some(8), &SIZES, &|labels| {
        dense(labels, false)
    });
    let remark = "A message leaves the variable that owns the columns.";
    print("dense, transposed", remark, Some(8), &SIZES, &|labels| {
        dense(labels, true)
    });
    let remark = "Each call reads the next table from main memory.";
    print(
        "dense, not in the cache",
        remark,
        Some(8),
        &SIZES,
        &|labels| {
            let cold = || Costs::Dense {
                entries: memory.cold(labels * labels),
                floors: None,
            };
            messages(labels, false, cold)
        },
    );
    let large = &SIZES[SIZES.partition_point(|&labels| labels < 16)..];
    print("dense, with floors", EVERY_PAIR, None, large, &with_floors);
    print(
        "dense, with rows and columns in threes",
        EVERY_PAIR,
        None,
        large,
        &digested,
    );
    print(
        "seams",
        "Entries are 16-bit codes.",
        Some(2),
        &SIZES,
        &|labels| {
            let mut rng = Rng::with_seed(1);
            let codes: Vec<u16> = (0..labels * labels + WIDTH)
                .map(|_| rng.u16(..1000))
                .collect();
            messages(labels, false, || Costs::Coded {
                codes: &codes,
                penalty: 1e5,
            })
        },
    );
    for (form, costs) in [
        (
            "Potts",
            Costs::Potts {
                same: 0.0,
                different: 1.0,
            },
        ),
        (
            "truncated linear",
            Costs::Linear {
                weight: 0.25,
                cap: 4.0,
            },
        ),
        (
            "truncated quadratic",
            Costs::Quadratic {
                weight: 0.0625,
                cap: 16.0,
            },
        ),
    ] {
        print(form, EVERY_PAIR, None, &SIZES, &|labels| {
            messages(labels, false, || costs)
        });
    }
}

fn random_entries(labels: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(1);
    (0..labels * labels).map(|_| rng.f64()).collect()
}

fn with_floors(labels: usize) -> Times {
    let (entries, zeros) = (&random_entries(labels), &vec![0.0; labels]);
    let floors = Some(Floors {
        rows: zeros,
        columns: zeros,
    });
    messages(labels, false, || Costs::Dense { entries, floors })
}

fn digested(labels: usize) -> Times {
    let distinct = random_entries(labels);
    let entry = |at: usize| distinct[at / labels / 3 * labels + at % labels / 3];
    let (entries, mut digest) = (
        (0..labels * labels).map(entry).collect::<Vec<_>>(),
        Vec::new(),
    );
    assert!(
        append_digest(&entries, labels, &mut digest),
        "a ninth of the entries are distinct"
    );
    messages(labels, false, || Costs::Digested {
        entries: &entries,
        digest: &digest,
    })
}

/// Times messages through square tables, which `costs` gives one for each call.
fn messages<'a>(labels: usize, transposed: bool, costs: impl Fn() -> Costs<'a>) -> Times {
    let (mut rng, vectors) = (Rng::with_seed(2), labels.div_ceil(WIDTH));
    let mut inputs = vec![Lanes::INFINITY; INPUTS * vectors];
    for input in inputs.chunks_exact_mut(vectors) {
        flat_mut(input)[..labels].fill_with(|| INPUT_SPREAD * rng.f64());
    }
    let mut turn = 0;
    let mut next = || {
        turn = (turn + 1) % INPUTS;
        let table = Table {
            costs: costs(),
            inputs: labels,
            outputs: labels,
            transposed,
        };
        (table, &inputs[turn * vectors..][..vectors])
    };
    let (mut output, mut scratch) = (vec![Lanes::ZERO; vectors], Envelope::default());
    times!(
        labels * labels,
        {
            let (table, input) = next();
            scalar::min_sum(black_box(&table), flat(input), flat_mut(&mut output));
            &output
        },
        |simd| {
            let (table, input) = next();
            min_sum(simd, black_box(&table), input, &mut output, &mut scratch);
            &output
        }
    )
}
