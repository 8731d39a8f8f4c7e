//! The sections of a montage that has no tables.

use std::sync::Arc;

use super::sections::{TaggedSections, damaged};
use super::{ALLOWED, Directory, PRESENT, SEAM_CODES, SEAM_FORM};
use crate::Model;
use crate::base::array::Array;
use crate::base::peers::{Link, Territory};
use crate::formats::error::{Result, refuse};
use crate::model::{CodedParts, Grid, Spans};

/// With a `link`, the model is shared with other ranks.
pub(super) fn read(
    bytes: &Array<u8>,
    directory: &Directory,
    tagged: &TaggedSections,
    link: Option<Arc<dyn Link>>,
) -> Result<Model> {
    let size @ [width, height] = directory.grid.map(|extent| extent as usize);
    if size.contains(&0) || !(Grid { width, height }).fits_spans() {
        return Err(damaged(
            "the grid is empty, or has more than 2^36 pixels or 2^30 a side",
        ));
    }
    let labels = |tag| {
        let words = tagged.section::<u32>(bytes, tag)?;
        Spans::from_words(&words, size).ok_or_else(|| damaged("the spans do not fit the grid"))
    };
    let (present, allowed) = (labels(PRESENT)?, labels(ALLOWED)?);
    let [wraps @ 0..=1, largest] = tagged.section::<u16>(bytes, SEAM_FORM)?[..] else {
        return Err(damaged("the seams' parameters are invalid"));
    };
    let codes = tagged.section(bytes, SEAM_CODES)?;
    let parts = CodedParts {
        present,
        allowed,
        wraps: wraps == 1,
        largest,
        codes,
    };
    let territory = match link.map(|link| Territory::across(link, size)) {
        Some(Ok(territory)) => territory,
        Some(Err(fault)) => refuse!("{fault}"),
        None => Territory::whole(size[1]),
    };
    Model::from_coded(parts, territory).map_err(damaged)
}
