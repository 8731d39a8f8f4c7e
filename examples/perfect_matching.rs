//! Dominoes that interact: a perfect matching of a triangular lattice, with pairwise costs.
//!
//! The argument chooses the faces: `whole`, `edges` or `odd-sets`.

use std::error::Error;
use std::ops::ControlFlow;

use inface::subproblems::{self, Faces, PerfectMatching};
use inface::{ModelBuilder, Progress, Settings, Term};

const SIDE: usize = 24;

fn main() -> Result<(), Box<dyn Error>> {
    let name = std::env::args()
        .nth(1)
        .unwrap_or_else(|| Faces::default().name().to_owned());
    let faces = Faces::ALL
        .iter()
        .find(|faces| faces.name() == name)
        .ok_or("no such faces")?;

    let (mut rng, mut builder) = (fastrand::Rng::with_seed(0), ModelBuilder::new());
    let mut edges = Vec::new();
    for [right, down] in [[1, 0], [0, 1], [1, 1]] {
        // Each edge interacts with the one before it in its row or column that it could lie beside.
        let beside = if down == 0 { SIDE - right } else { 1 };
        for y in 0..SIDE - down {
            for x in 0..SIDE - right {
                let variable = builder.add_variable(&[0.0, rng.f64()])?;
                edges.push((variable, [y * SIDE + x, (y + down) * SIDE + x + right]));
                if (if down == 0 { y } else { x }) > 0 {
                    let both = rng.f64() - 0.5;
                    builder.add_term(
                        variable - beside,
                        variable,
                        Term::Dense(&[0., 0., 0., both]),
                    )?;
                }
            }
        }
    }
    let matching = PerfectMatching::new(SIDE * SIDE, &edges, *faces)?;

    let mut settings = Settings::default();
    (settings.threads, settings.iteration_limit) = (1, Some(200));
    let observer = |now: &Progress| {
        println!("{:6.2} s: lower bound {:.4}", now.seconds, now.lower_bound);
        ControlFlow::Continue(())
    };
    let solution =
        subproblems::solve_observed(&builder.build()?, &[&matching], &settings, observer)?;
    println!(
        "{}: the best matching found costs {:?}",
        solution.status.name(),
        solution.energy
    );
    Ok(())
}
