//! What suits a montage without tables: its messages, and a labelling in spans.

use std::io::{BufRead, Read};
use std::path::Path;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, pod_collect_to_vec, pod_read_unaligned};

use super::check::montage::{self, MessageValues};
use super::check::with_whole_costs;
use super::file::{self, COMPACT, COMPACT_WITH_GRID, Header, damaged};
use super::plain::{self, Plain};
use super::{CertificateError, Proven};
use crate::base::array::Array;
use crate::base::checksum::Checksum;
use crate::base::ids::VariableId;
use crate::base::peers::{Stream, relay};
use crate::model::{Implicit, Spans};
use crate::relaxation::{ModelRows, MontageMessages, StoredMessages};
use crate::solve::SeamState;
use crate::{Model, Multipliers, Settings};

/// Follows the file's header.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Preamble {
    level: u64,
    unit: f64,
    /// Of the labelling. It stands in for the costs, which would take too long to sum.
    energy: f64,
}

/// All of a file but its claim and its messages' values.
#[derive(Clone, Debug)]
pub(super) struct Description {
    /// The checksum of the grid's words.
    fingerprint: u32,
    /// Of the messages' values and of the pixels.
    counts: [usize; 2],
    preamble: Preamble,
    labelling: Vec<u32>,
    /// As from [`grid_words`]. Version 3 has none.
    grid: Option<Vec<u32>>,
}

#[derive(Clone, Debug)]
pub(super) struct Compact {
    description: Description,
    messages: Arc<StoredMessages>,
}

/// Writes a compact checkpoint. Ranks do so together, and only rank 0 can fail.
///
/// # Errors
/// Those of the file system.
#[doc(hidden)]
pub fn save_compact(path: &Path, state: &SeamState<'_>) -> Result<(), CertificateError> {
    let SeamState {
        whole,
        messages,
        labelling,
        energy,
        ..
    } = *state;
    let territory = whole.costs.territory();
    let preamble = Preamble {
        level: messages.level() as u64,
        unit: messages.unit(),
        energy,
    };
    let description = Description::new(whole, preamble, labelling);
    messages.store(&*whole.costs, |own| {
        let own = own.map(|values| cast_slice(&values).to_vec());
        let mut chunks = relay(territory.link().map(|link| &**link), own);
        if territory.rank() > 0 {
            return Ok(());
        }
        let written = description.write(path, Proven::NOTHING, &mut Stream::new(&mut chunks));
        chunks.for_each(drop);
        written
    })
}

/// The width, whether the grid wraps, and the labels that are present and allowed.
fn grid_words(whole: &Implicit) -> Vec<u32> {
    let shape = [whole.grid().width as u32, whole.costs.wraps().into()];
    [
        &shape[..],
        &whole.present.words(),
        &whole.costs.allowed().words(),
    ]
    .concat()
}

fn fingerprint(grid: &[u32]) -> u32 {
    Checksum::of(cast_slice(grid)).value()
}

/// Takes a count and so many words.
fn take_words(bytes: &mut &[u8]) -> Option<Vec<u32>> {
    let count: u64 = pod_read_unaligned(bytes.split_off(..8)?);
    let length = usize::try_from(count).ok()?.checked_mul(4)?;
    Some(pod_collect_to_vec(bytes.split_off(..length)?))
}

impl Description {
    fn new(whole: &Implicit, preamble: Preamble, labelling: &Spans) -> Self {
        let grid = grid_words(whole);
        let values = StoredMessages::count(&*whole.costs, preamble.level as usize);
        Self {
            fingerprint: fingerprint(&grid),
            counts: [values, whole.present.size().iter().product()],
            preamble,
            labelling: labelling.words(),
            grid: Some(grid),
        }
    }

    /// `None` unless the model is implicit and the labels fit it. Ranks each give their part's.
    pub(super) fn of_labels(
        model: &Model,
        messages: &StoredMessages,
        labels: &[u32],
    ) -> Option<Self> {
        let implicit = model.implicit()?;
        let territory = implicit.whole().costs.territory();
        let energy = model.peers().sum(model.energy(labels).ok()?);
        let labelling = implicit
            .present
            .chosen(labels)
            .joined(0..territory.own().len(), &territory);
        let preamble = Preamble {
            level: messages.level as u64,
            unit: messages.unit,
            energy,
        };
        Some(Self::new(implicit.whole(), preamble, &labelling))
    }

    pub(super) fn write(
        &self,
        path: &Path,
        claim: Proven,
        values: &mut dyn BufRead,
    ) -> Result<(), CertificateError> {
        let mut header = Header::new(self.fingerprint, self.counts, claim, 0.0);
        header.version = if self.grid.is_some() {
            COMPACT_WITH_GRID
        } else {
            COMPACT
        };
        let mut start = bytes_of(&self.preamble).to_vec();
        for words in [&self.labelling].into_iter().chain(&self.grid) {
            start.extend((words.len() as u64).to_le_bytes());
            start.extend(cast_slice::<_, u8>(words));
        }
        file::write(path, header, &mut start.as_slice().chain(values))
    }

    /// `None` unless the words choose one of the labels that are `present` at each pixel.
    fn labelling_of(&self, present: &Spans) -> Option<Spans> {
        let labelling = Spans::from_words(&self.labelling, present.size())?;
        (present.nearest_labelling(&labelling) == labelling).then_some(labelling)
    }

    /// The labels that are present and allowed, if the grid has so many pixels.
    fn labels_of(grid: &[u32], pixels: usize) -> Option<[Spans; 2]> {
        let (&[width, _], words) = grid.split_first_chunk()?;
        let width = width as usize;
        let height = pixels
            .checked_div(width)
            .filter(|&rows| rows > 0 && rows * width == pixels)?;
        let both = Spans::from_words(words, [width, 2 * height])?;
        Some([0, height].map(|top| both.cropped(&(0..width), &(top..top + height))))
    }
}

impl Compact {
    /// `None` unless the multipliers are messages of this montage, and the labels fit it.
    pub(super) fn new(model: &Model, multipliers: &Multipliers, labels: &[u32]) -> Option<Self> {
        let messages = multipliers.messages_for(model)?.stored.clone();
        Some(Self {
            description: Description::of_labels(model, &messages, labels)?,
            messages,
        })
    }

    pub(super) fn parse(bytes: &Array<u8>, header: &Header) -> Result<Self, CertificateError> {
        let fingerprint = header.fingerprint()?;
        let parse = || {
            let end = bytes.len() - file::TRAILER;
            let mut rest = bytes.get(size_of::<Header>()..end)?;
            let preamble: Preamble = pod_read_unaligned(rest.split_off(..size_of::<Preamble>())?);
            let labelling = take_words(&mut rest)?;
            let grid = if header.version == COMPACT {
                None
            } else {
                Some(take_words(&mut rest)?)
            };
            let messages = StoredMessages {
                level: preamble.level.try_into().ok()?,
                unit: Some(preamble.unit).filter(|unit| (1e-100..1e100).contains(unit))?,
                values: bytes.section(end - rest.len()..end)?,
            };
            let counts = [messages.values.len(), header.variables.try_into().ok()?];
            let description = Description {
                fingerprint,
                counts,
                preamble,
                labelling,
                grid,
            };
            (counts[0] as u64 == header.multipliers).then(|| Self {
                description,
                messages: Arc::new(messages),
            })
        };
        parse().ok_or_else(|| damaged("its counts do not fit its size"))
    }

    pub(super) fn save(&self, path: &Path, claim: Proven) -> Result<(), CertificateError> {
        self.description
            .write(path, claim, &mut cast_slice::<_, u8>(&self.messages.values))
    }

    pub(super) fn recompute(&self, model: &Model) -> Result<Proven, CertificateError> {
        match model.implicit() {
            Some(implicit) => Ok(with_whole_costs(self.check(model, implicit.whole())?.0)),
            None => Ok(self.check_tables(model)?.0),
        }
    }

    /// Ranks do so together, each for its part.
    pub(super) fn resume(
        self,
        model: &Model,
        settings: &mut Settings,
    ) -> Result<(), CertificateError> {
        let Some(implicit) = model.implicit() else {
            return self
                .check_tables(model)
                .map(|(_, plain)| plain.start(settings));
        };
        let (proven, labelling) = self.check(model, implicit.whole())?;
        settings.start = Some(ModelRows::of(implicit).labels(&labelling));
        let messages = MontageMessages::new(model, self.messages, true, proven.lower_bound);
        settings.warm_start = Some(Multipliers::of_messages(messages));
        Ok(())
    }

    /// What the file proves for a montage without tables, and its labelling.
    fn check(&self, model: &Model, whole: &Implicit) -> Result<(Proven, Spans), CertificateError> {
        let check = || {
            let grid = grid_words(whole);
            let fits = self.description.fingerprint == fingerprint(&grid)
                && self
                    .description
                    .grid
                    .as_ref()
                    .is_none_or(|own| *own == grid)
                && self.messages.fits(&*whole.costs);
            let labelling = self
                .description
                .labelling_of(&whole.present)
                .filter(|_| fits)?;
            let StoredMessages {
                level,
                unit,
                ref values,
            } = *self.messages;
            let messages = (level == 0).then_some(MessageValues { unit, values });
            Some((
                montage::proven(&*whole.costs, messages, &labelling)?,
                labelling,
            ))
        };
        self.accept(model, check())
    }

    /// The same for a model with tables, with the messages spelled out for it.
    fn check_tables(&self, model: &Model) -> Result<(Proven, Plain), CertificateError> {
        let plain = self.spell_out(model).ok_or(CertificateError::OtherModel)?;
        self.accept(model, Some((plain.recompute(model)?, plain)))
    }

    fn spell_out(&self, model: &Model) -> Option<Plain> {
        let grid = self.description.grid.as_ref()?;
        let [present, allowed] = Description::labels_of(grid, model.variable_count())?;
        let [width, height] = present.size();
        let has_same_labels = (0..height).all(|y| {
            present.counts(y).into_iter().all(|(mut columns, count)| {
                columns.all(|x| model.labels(VariableId::new(y * width + x)) == count.max(1))
            })
        });
        let has_all_values = self.messages.level > 0
            || self.messages.values.len() == StoredMessages::count_in(&allowed, 0..height);
        if !(has_same_labels && has_all_values) {
            return None;
        }
        let labelling = self.description.labelling_of(&present)?;
        let rows = ModelRows {
            present,
            own: 0..height,
        };
        let multipliers = self.messages.spell_out(model, &rows, &allowed, 0);
        plain::are_usable(multipliers.values()).then(|| Plain {
            fingerprint: self.description.fingerprint,
            labels: rows.labels(&labelling),
            multipliers,
        })
    }

    /// Refuses the result of a check unless the labelling has the energy that it had when it was saved.
    fn accept<T>(
        &self,
        model: &Model,
        checked: Option<(Proven, T)>,
    ) -> Result<(Proven, T), CertificateError> {
        file::check_unchanged(model, &self.messages.values)?;
        let same = checked.filter(|(proven, _)| proven.energy == self.description.preamble.energy);
        same.ok_or(CertificateError::OtherModel)
    }
}
