//! Segments frames that differ a little, each from scratch and from the result of the one before.
//!
//! `cargo run --release --example warm_start`

use inface::{Model, ModelBuilder, ModelError, Settings, Term};

const SIDE: usize = 64;

/// Noisy bands of four grey levels, under a light that grows with `time`.
fn frame(time: u32) -> Result<Model, ModelError> {
    let (mut builder, mut rng) = (ModelBuilder::new(), fastrand::Rng::with_seed(0));
    let smooth = Term::Potts {
        same: 0.0,
        different: 1.0,
    };
    for y in 0..SIDE {
        for x in 0..SIDE {
            let band = ((x + y) / 16 % 4) as f64;
            let grey = band + 5.0 * (rng.f64() - 0.5) + 0.002 * f64::from(time);
            let pixel = builder.add_variable(&[0.0, 1.0, 2.0, 3.0].map(|l| (grey - l).abs()))?;
            if x > 0 {
                builder.add_term(pixel - 1, pixel, smooth)?;
            }
            if y > 0 {
                builder.add_term(pixel - SIDE, pixel, smooth)?;
            }
        }
    }
    builder.build()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::default();
    settings.keep_multipliers = true;
    for time in 0..5 {
        let model = frame(time)?;
        let cold = inface::solve(&model, &Settings::default())?;
        let warm = inface::solve(&model, &settings)?;
        println!(
            "frame {time}: bound {:.2} in {} iterations from scratch, {:.2} in {} carried over",
            cold.lower_bound, cold.iterations, warm.lower_bound, warm.iterations
        );
        // The labelling starts the upper bound, and the multipliers the lower one.
        settings.start = Some(warm.labels);
        settings.warm_start = warm.multipliers;
    }
    Ok(())
}
