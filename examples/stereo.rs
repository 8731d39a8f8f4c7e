//! Stereo matching on a grid: finds a square that floats before a wall of random dots.
//!
//! `cargo run --release --example stereo`

use inface::{ModelBuilder, Settings, Term};

const WIDTH: usize = 64;
const HEIGHT: usize = 24;
const DISPARITIES: usize = 8;

fn true_disparity(x: usize, y: usize) -> usize {
    if (20..44).contains(&x) && (6..18).contains(&y) {
        5
    } else {
        1
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut rng = fastrand::Rng::with_seed(0);
    let dots: Vec<f64> = (0..HEIGHT * (WIDTH + DISPARITIES))
        .map(|_| 255.0 * rng.f64())
        .collect();
    let other_view = |x: usize, y: usize| dots[y * (WIDTH + DISPARITIES) + x];

    // Pixels that are numbered row by row and joined to four neighbours are recognised as a grid.
    let mut builder = ModelBuilder::new();
    let smooth = Term::TruncatedLinear {
        weight: 8.0,
        cap: 2.0,
    };
    for y in 0..HEIGHT {
        for x in 0..WIDTH {
            let seen = other_view(x + true_disparity(x, y), y) + 40.0 * (rng.f64() - 0.5);
            let mismatch: [f64; DISPARITIES] =
                std::array::from_fn(|shift| (seen - other_view(x + shift, y)).abs().min(40.0));
            let pixel = builder.add_variable(&mismatch)?;
            if x > 0 {
                builder.add_term(pixel - 1, pixel, smooth)?;
            }
            if y > 0 {
                builder.add_term(pixel - WIDTH, pixel, smooth)?;
            }
        }
    }

    let solution = inface::solve(&builder.build()?, &Settings::default())?;
    for row in solution.labels.chunks(WIDTH) {
        println!("{}", row.iter().map(u32::to_string).collect::<String>());
    }
    let energy = solution.energy.ok_or("no labelling was found")?;
    let (status, bound) = (solution.status.name(), solution.lower_bound);
    println!("{status}: energy {energy:.3}, and none is below {bound:.3}");
    Ok(())
}
