//! OpenGM's layout of a model in an HDF5 file.

mod container;
mod functions;
mod list;
mod read;
mod write;

pub(super) use read::{read, read_states};
pub(super) use write::{write, write_states};

/// The version that starts a header.
const VERSION: [u64; 2] = [2, 0];

/// The group that OpenGM's tools use.
const USUAL_GROUP: &str = "gm";

/// The dataset, at the root of a results file, that holds the labelling.
const STATES: &str = "states";

/// OpenGM's numbers for its function types.
mod type_id {
    pub(super) const EXPLICIT: u64 = 16000;
    pub(super) const SPARSE: u64 = 16001;
    pub(super) const ABSOLUTE: u64 = 16002;
    pub(super) const TRUNCATED_ABSOLUTE: u64 = 16003;
    pub(super) const SQUARED: u64 = 16004;
    pub(super) const TRUNCATED_SQUARED: u64 = 16005;
    pub(super) const POTTS: u64 = 16006;
    pub(super) const POTTS_N: u64 = 16007;
    pub(super) const CONSTANT: u64 = 16008;
    pub(super) const POTTS_G: u64 = 16011;
}
