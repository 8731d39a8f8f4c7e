//! Opens one rank's part of a `.mrf` file, and touches no other.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::sections::{damaged, items, read_directory, section};
use super::{Directory, PRESENT, SCOPES, SIGNATURE, seams};
use crate::Model;
use crate::base::array::{self, Array};
use crate::base::checksum::Checksum;
use crate::base::ids::VariableId;
use crate::base::peers::Link;
use crate::formats::FormatError;
use crate::formats::error::{Result, refuse};
use crate::model::{Cut, Grid, Parts, TermRef};

/// A part as a model of its own, with its place in the whole and the whole's attachment.
pub(crate) struct FilePart {
    pub(crate) model: Model,
    /// `None` for a montage without tables, whose model is still the whole.
    pub(crate) cut: Option<Cut>,
    pub(crate) attachment: Array<u8>,
}

/// `checksum` is that of all but the last [`super::TRAILER`] bytes.
pub(crate) fn read_part(
    (path, bytes, checksum): (&Path, &Array<u8>, Checksum),
    link: &Arc<dyn Link>,
) -> Result<FilePart, FormatError> {
    let read = || {
        if !bytes.starts_with(&SIGNATURE) {
            refuse!("several ranks need an uncompressed .mrf file; make one with `inface convert`");
        }
        let (directory, tagged) = read_directory(bytes, |_| checksum)?;
        if tagged.find(SCOPES).is_some() {
            refuse!(
                "a model is cut into ranks along its edges, and this one has factors over more \
                 than two variables; solve it in one process, with --threads"
            );
        }
        if tagged.find(PRESENT).is_none() {
            return File { bytes, directory }.part(link.rank(), link.ranks());
        }
        let model = seams::read(bytes, &directory, &tagged, Some(link.clone()))?;
        Ok(FilePart {
            model,
            cut: None,
            attachment: section(bytes, directory.attachment)?,
        })
    };
    read().map_err(|fault| fault.in_file(path))
}

struct File<'a> {
    bytes: &'a Array<u8>,
    directory: Directory,
}

impl File<'_> {
    fn part(&self, rank: usize, ranks: usize) -> Result<FilePart> {
        let Self { bytes, directory } = *self;
        let variables = directory.label_start.len::<usize>().saturating_sub(1);
        let (pieces, noun) = directory
            .grid()
            .map_or((variables, "variables"), |grid| (grid.height, "rows"));
        if pieces < ranks {
            refuse!("the model has {pieces} {noun}, which is too few for {ranks} ranks");
        }
        let ends: Array<[VariableId; 2]> = section(bytes, directory.ends)?;
        let edges = directory.of_edge.len::<TermRef>();
        let cut = Cut::new((variables, edges), directory.grid(), &ends, rank, ranks);
        let cut = cut.map_err(damaged)?;

        let (label_start, unary) = self.variables(&cut)?;
        let mut of_edge = array::with_capacity(cut.local_edges()[1].end);
        for (place, edges) in cut.edges.iter().enumerate() {
            of_edge.resize(cut.local_edges()[place].start, TermRef::default());
            of_edge.extend(items::<TermRef>(bytes, directory.of_edge, edges.clone())?.iter());
        }
        let local = |edge: &[VariableId; 2]| edge.map(|v| cut.local(v));
        let listed = ends.get(cut.edges[0].clone()).unwrap_or_default();
        let parts = Parts {
            grid: cut.grid.map(|Grid { width, .. }| Grid {
                width,
                height: cut.len() / width,
            }),
            ends: listed.iter().map(local).collect::<Vec<_>>().into(),
            label_start: label_start.into(),
            unary: unary.into(),
            constant: if rank == 0 { directory.constant } else { 0.0 },
            of_edge: of_edge.into(),
            pool: section(bytes, directory.pool)?,
            codes: section(bytes, directory.codes)?,
            penalty: directory.penalty,
            factors: Default::default(),
        };
        let model = Model::from_cut(parts, &cut).map_err(damaged)?;
        Ok(FilePart {
            model,
            cut: Some(cut),
            attachment: section(bytes, directory.attachment)?,
        })
    }

    /// The label starts and unary costs of the own variables, then of the borrowed ones.
    fn variables(&self, cut: &Cut) -> Result<(Vec<usize>, Vec<f64>)> {
        let Self { bytes, directory } = *self;
        let run = |run: &[usize]| run[0]..run[0] + run.len();
        let mut runs: Vec<Range<usize>> = vec![cut.own()];
        for next in cut.borrowed.chunk_by(|a, b| a + 1 == *b).map(run) {
            match runs.last_mut() {
                Some(last) if last.end == next.start => last.end = next.end,
                _ => runs.push(next),
            }
        }
        let (mut label_start, mut unary) = (array::with_capacity(cut.len() + 1), Vec::new());
        label_start.push(0);
        for run in runs {
            let starts: Array<usize> = items(bytes, directory.label_start, run.start..run.end + 1)?;
            let (first, base) = (starts[0], unary.len());
            let costs = items::<f64>(bytes, directory.unary, first..starts[run.len()])?;
            label_start.extend(
                starts[1..]
                    .iter()
                    .map(|at| at.wrapping_sub(first).wrapping_add(base)),
            );
            array::reserve(&mut unary, costs.len());
            unary.extend_from_slice(&costs);
        }
        Ok((label_start, unary))
    }
}
