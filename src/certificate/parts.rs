//! One rank's part of a checkpoint. The file is the same as that of a single process.

use std::io::BufRead;
use std::ops::Range;
use std::path::Path;

use super::compact::{Compact, Description};
pub(crate) use super::file::TRAILER;
use super::plain::Plain;
use super::{CertificateError, Proven, file, fingerprint};
use crate::base::array::Array;
use crate::base::checksum::Checksum;
use crate::base::ids::EdgeId;
use crate::base::peers::Link;
use crate::model::Cut;
use crate::{Model, Multipliers, Settings, relaxation};

/// Where a part's multipliers and labels lie in the file.
pub(crate) struct Placement {
    fingerprint: u32,
    /// For both runs of edges: the part's multipliers, and where they start among all.
    runs: [(Range<usize>, usize); 2],
    /// The multipliers and the variables of the whole model.
    counts: [usize; 2],
    own: Range<usize>,
}

impl Placement {
    /// A joint operation.
    pub(crate) fn new(model: &Model, cut: &Cut, link: &(dyn Link + 'static)) -> Self {
        let (model, edges) = (model.explicit(), cut.local_edges());
        let variables = fingerprint::of_variables(model, 0..cut.own().len());
        let [first, second] = edges
            .clone()
            .map(|run| fingerprint::of_edges(model, run, |v| cut.global(v)));
        let constant = link.all(&[fingerprint::of_constant(model)])[0];
        let pieces = [variables, first, second].map(|own| link.all(&[own]));
        let fingerprint = pieces
            .into_iter()
            .flatten()
            .fold(constant, Checksum::then)
            .value();

        let before = |edge: usize| -> usize {
            (0..edge)
                .map(|at| relaxation::width(model, EdgeId::new(at)))
                .sum()
        };
        let mut count = 0;
        let runs = edges.map(|run| {
            let own = before(run.start)..before(run.end);
            let lengths = link.all(&[own.len()]);
            let start = count + lengths[..link.rank()].iter().sum::<usize>();
            count += lengths.iter().sum::<usize>();
            (own, start)
        });
        Self {
            fingerprint,
            runs,
            counts: [count, cut.variable_count()],
            own: cut.own(),
        }
    }

    /// The file holds every rank's first piece, then every rank's second, and so on.
    pub(crate) fn pieces<'a>(
        &self,
        multipliers: &'a Multipliers,
        labels: &'a [u32],
    ) -> [&'a [u8]; 3] {
        let [first, second] = self
            .runs
            .clone()
            .map(|(own, _)| bytemuck::cast_slice(&multipliers.values()[own]));
        [
            first,
            second,
            bytemuck::cast_slice(&labels[..self.own.len()]),
        ]
    }

    /// It claims nothing, since only `verify` adds up in the order that a claim needs.
    pub(crate) fn write(
        &self,
        path: &Path,
        rise: f64,
        pieces: &mut dyn BufRead,
    ) -> Result<(), CertificateError> {
        file::write(
            path,
            file::Header::new(self.fingerprint, self.counts, Proven::NOTHING, rise),
            pieces,
        )
    }

    /// The part's multipliers and labels.
    pub(crate) fn read(
        &self,
        (bytes, checksum): (&Array<u8>, Checksum),
        cut: &Cut,
    ) -> Result<(Multipliers, Vec<u32>), CertificateError> {
        let header = file::checked_header(bytes, |_| checksum)?;
        let file::Sections {
            values,
            labels,
            clusters,
        } = file::sections(bytes, &header)?;
        if !clusters.is_empty() {
            let reason = "it holds clusters, which only a single process can go on from";
            return Err(CertificateError::Unreadable(reason.into()));
        }
        if [values.len(), labels.len()] != self.counts {
            return Err(CertificateError::OtherModel);
        }
        let mut mine = Vec::with_capacity(self.runs[1].0.end);
        for (own, start) in &self.runs {
            mine.resize(own.start, 0.0);
            mine.extend(&values[*start..][..own.len()]);
        }
        let part = Plain::checked(&header, mine.into(), cut.pick(&labels), clusters)?;
        let same = part.fingerprint == self.fingerprint;
        same.then_some((part.multipliers, part.labels))
            .ok_or(CertificateError::OtherModel)
    }
}

/// A part's share of a compact file.
pub(crate) struct CompactPart<'a> {
    description: Description,
    /// The file holds those of every rank in turn.
    pub(crate) values: &'a [u8],
}

impl<'a> CompactPart<'a> {
    /// `None` unless the multipliers are messages. A joint operation.
    pub(crate) fn new(part: &Model, multipliers: &'a Multipliers, labels: &[u32]) -> Option<Self> {
        let messages = multipliers.messages()?;
        let values = match messages.has_all_rows {
            true => messages.stored.own_values(messages.costs()),
            false => &messages.stored.values,
        };
        let description = Description::of_labels(part, &messages.stored, labels)?;
        Some(Self {
            description,
            values: bytemuck::cast_slice(values),
        })
    }

    /// It claims nothing, since a rank lacks the messages of the row above its own.
    pub(crate) fn write(&self, path: &Path, all: &mut dyn BufRead) -> Result<(), CertificateError> {
        self.description.write(path, Proven::NOTHING, all)
    }
}

/// Goes on from the file if it is compact, and tells whether it is. A joint operation.
pub(crate) fn resume_compact(
    (bytes, checksum): (&Array<u8>, Checksum),
    part: &Model,
    settings: &mut Settings,
) -> Result<bool, CertificateError> {
    let header = file::checked_header(bytes, |_| checksum)?;
    if !header.is_compact() {
        return Ok(false);
    }
    if part.has_tables() {
        let reason = "it holds the messages of a montage, and only a single process can go on from \
                      those on a model with tables";
        return Err(CertificateError::Unreadable(reason.into()));
    }
    Compact::parse(bytes, &header)?
        .resume(part, settings)
        .map(|()| true)
}
