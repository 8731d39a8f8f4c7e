//! Solves a model file, such as a protein's side chains, and watches the bounds meet.
//!
//! `cargo run --release --example protein -- protein.LG`

use std::ops::ControlFlow;
use std::time::Duration;

use inface::Settings;
use inface::formats::{self, LoadOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let usage = "name a model file; `inface generate protein protein.LG` writes one";
    let path = std::env::args_os().nth(1).ok_or(usage)?;
    let loaded = formats::load(path, &LoadOptions::default()).map_err(|error| error.to_string())?;
    let residues = loaded.model.variable_count();
    println!("{}: {residues} residues", loaded.description());

    let mut settings = Settings::default();
    settings.time_limit = Some(Duration::from_secs(60));
    let solution = inface::solve_observed(&loaded.model, &settings, |progress| {
        if progress.iterations.is_power_of_two() {
            println!(
                "iteration {:>4}: bound {:.4}",
                progress.iterations, progress.lower_bound
            );
        }
        ControlFlow::Continue(())
    })?;

    let energy = solution
        .energy
        .ok_or("no labelling of finite energy was found")?;
    let (status, bound) = (solution.status.name(), solution.lower_bound);
    println!("{status}: energy {energy:.4}, and none is below {bound:.4}");
    let split = (0..residues).filter(|&residue| solution.marginals.of(residue).count() > 1);
    println!(
        "residues that the LP splits between rotamers: {}",
        split.count()
    );
    Ok(())
}
