//! Subproblems other than trees, through the public interface.

mod faults;
mod listed;
mod mixed;
mod planar;

use inface::{Model, ModelBuilder};

/// Variables with no costs.
fn blank(variables: usize, labels: usize) -> Model {
    let mut builder = ModelBuilder::new();
    for _ in 0..variables {
        builder.add_variable(&vec![0.0; labels]).unwrap();
    }
    builder.build().unwrap()
}
