//! What `inface` and `inface-blend` both need.

pub mod composite;
pub mod memory;
pub mod named;
pub mod outputs;
pub mod progress;
pub mod seam_flags;
pub mod signals;
pub mod text;

/// A message for the user; the program prints it and exits with status 1.
pub type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;
