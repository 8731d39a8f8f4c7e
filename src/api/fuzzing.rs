//! What the targets in `fuzz/` need of the crate's insides. It is no part of the API.

pub use crate::engine::audit::{Choices, Specimen, audit};
pub use crate::exact::audit::audit as audit_exact;
pub use crate::seams::audit::audit as audit_montage;
