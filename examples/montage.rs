//! Joins aligned photographs into `montage.png`.
//!
//! `cargo run --release --example montage -- sample/photo-*.png`

use std::time::Duration;

use inface::Settings;
use inface::montage::{Cost, Encoding, Montage, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    if paths.is_empty() {
        return Err("name some photographs; `inface generate scene sample` writes four".into());
    }
    let mut options = Options::default();
    options.cost = Cost::Edges;
    options.blend = true;
    let (montage, model) = Montage::open(&paths, &options).map_err(|error| error.to_string())?;

    // The last per cent of the gap takes most of the time.
    let mut settings = Settings::default();
    settings.gap = 0.01;
    settings.time_limit = Some(Duration::from_secs(30));
    let solution = inface::solve(&model, &settings)?;

    montage
        .draw(&solution.labels)?
        .save("montage.png", &Encoding::default())?;
    let energy = solution.energy.ok_or("no labelling was found")?;
    let bound = solution.lower_bound;
    println!("montage.png: its seams cost {energy:.1}, and none cost less than {bound:.1}");
    Ok(())
}
