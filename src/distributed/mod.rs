//! One model on several ranks, for the command line. Each solves its [`Part::model`] as usual.
//!
//! Every function here is joint, and fails on all ranks or on none. Rank 0 writes the files.

mod funnel;
mod joint;
#[cfg(feature = "montage")]
mod pictures;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use self::funnel::funnel;
pub use self::joint::agree;
use crate::base::array::Array;
pub use crate::base::peers::Link;
use crate::base::peers::{Border, Peers};
use crate::certificate::parts::{self, CompactPart, Placement};
use crate::formats::mrf::{self, FilePart};
use crate::model::{Cut, Grid};
use crate::{Model, ModelError, Multipliers, Settings, Summary, formats};

/// The error is a message for the user.
type Joint<T = ()> = Result<T, String>;

/// One rank's part of a model.
pub struct Part {
    /// Its bounds and energies are those of the whole model.
    pub model: Model,
    link: Arc<dyn Link>,
    cut: Arc<Cut>,
    attachment: Array<u8>,
    placement: OnceLock<Placement>,
}

impl Part {
    /// Opens a `.mrf` file that every rank can read.
    pub fn open(path: &Path, link: Arc<dyn Link>) -> Joint<Self> {
        let (bytes, checksum) = joint::open(&*link, path, mrf::TRAILER)?;
        let part = mrf::read_part((path, &bytes, checksum), &link);
        let FilePart {
            mut model,
            cut,
            attachment,
        } = agree(&*link, part)?;
        let Some(cut) = cut else {
            return Ok(Self {
                attachment,
                ..Self::of_montage(&model, link)
            });
        };
        let border = Border::new(link.clone(), &cut.firsts, &cut.borrowed, |v| {
            model.labels(v)
        });
        model.join(Peers::across(border));
        Ok(Self {
            model,
            link,
            cut: Arc::new(cut),
            attachment,
            placement: OnceLock::new(),
        })
    }

    /// This rank's part of a montage that the ranks read together.
    ///
    /// # Panics
    /// If the model has tables.
    pub fn of_montage(whole: &Model, link: Arc<dyn Link>) -> Self {
        let [width, height] = whole.grid_size().expect("a montage");
        let cut = Arc::new(Cut::of_grid(
            Grid { width, height },
            link.rank(),
            link.ranks(),
        ));
        let labels = |v| whole.label_count(cut.global(v)).unwrap_or(1);
        let peers = Peers::across(Border::new(
            link.clone(),
            &cut.firsts,
            &cut.borrowed,
            labels,
        ));
        let model = whole
            .implicit_part(cut.clone(), peers)
            .expect("it has no tables");
        Self {
            model,
            link,
            cut,
            attachment: Array::default(),
            placement: OnceLock::new(),
        }
    }

    /// The attachment of the whole model.
    pub fn attachment(&self) -> &[u8] {
        &self.attachment
    }

    /// The part's summary, with the whole model's variables, edges, label counts and grid.
    pub fn summary(&self) -> Summary {
        let (own, link) = (self.model.summary(), &self.link);
        Summary {
            variables: self.cut.variable_count(),
            edges: link
                .all(&self.cut.edges.clone().map(|run| run.len()))
                .into_iter()
                .sum(),
            min_labels: link
                .all(&[own.min_labels])
                .into_iter()
                .fold(usize::MAX, usize::min),
            max_labels: link.all(&[own.max_labels]).into_iter().fold(0, usize::max),
            grid: self.cut.grid.map(|grid| [grid.width, grid.height]),
            ..own
        }
    }

    /// The part's share of a labelling of the whole model.
    pub fn pick(&self, labels: &[u32]) -> Joint<Vec<u32>> {
        let (expected, found) = (self.cut.variable_count(), labels.len());
        let own = match expected == found {
            true => self.checked(self.cut.pick(labels)),
            false => Err(ModelError::LabellingLength { expected, found }),
        };
        agree(
            &*self.link,
            own.map_err(|error| format!("the start labelling does not fit: {error}")),
        )
    }

    fn checked(&self, labels: Vec<u32>) -> Result<Vec<u32>, ModelError> {
        if let Err(ModelError::LabelOutOfRange {
            variable,
            label,
            count,
        }) = self.model.energy(&labels)
        {
            let variable = self.cut.global_index(variable);
            return Err(ModelError::LabelOutOfRange {
                variable,
                label,
                count,
            });
        }
        Ok(labels)
    }

    /// Goes on from a checkpoint or certificate, whatever the number of ranks that wrote it.
    pub fn resume(&self, path: &Path, settings: &mut Settings) -> Joint {
        let (bytes, checksum) = joint::open(&*self.link, path, parts::TRAILER)?;
        if agree(
            &*self.link,
            parts::resume_compact((&bytes, checksum), &self.model, settings),
        )? {
            return Ok(());
        }
        if let Some(cause) = self.model.why_no_tables() {
            return Err(format!("it holds multipliers, and {cause}"));
        }
        let saved = self.placement().read((&bytes, checksum), &self.cut);
        let (multipliers, labels) = agree(&*self.link, saved)?;
        settings.start = Some(agree(&*self.link, self.checked(labels))?);
        settings.warm_start = Some(multipliers);
        Ok(())
    }

    /// Writes a checkpoint, which is also a certificate.
    pub fn save_state(&self, path: &Path, multipliers: &Multipliers, labels: &[u32]) -> Joint {
        if let Some(compact) = CompactPart::new(&self.model, multipliers, labels) {
            return funnel(&*self.link, &[compact.values], |all| {
                compact.write(path, all)
            });
        }
        let placement = self.placement();
        let pieces = placement.pieces(multipliers, labels);
        funnel(&*self.link, &pieces, |all| {
            placement.write(path, multipliers.rise, all)
        })
    }

    /// Writes the whole model's labelling, as [`formats::save_labels`] does.
    pub fn save_labels(&self, path: &Path, labels: &[u32]) -> Joint {
        let own = bytemuck::cast_slice(&labels[..self.cut.own().len()]);
        funnel(&*self.link, &[own], |all| {
            let mut bytes = [0; 4];
            let next = || {
                all.read_exact(&mut bytes)
                    .ok()
                    .map(|()| u32::from_ne_bytes(bytes))
            };
            formats::save_label_stream(self.cut.variable_count(), std::iter::from_fn(next), path)
        })
    }

    /// Does the slow part of the first [`Self::save_state`] now.
    pub fn prepare_saving(&self) {
        self.placement();
    }

    fn placement(&self) -> &Placement {
        self.placement
            .get_or_init(|| Placement::new(&self.model, &self.cut, &*self.link))
    }
}
