//! Pictures of a grid whose rows lie on several ranks.

use std::path::Path;

use super::{Joint, Part, agree, funnel};
use crate::ModelError;
use crate::base::output::write_atomically;
use crate::base::peers::Territory;
use crate::montage::Montage;
use crate::raster::{Drawing, Picture, PngLayout};

impl Part {
    /// The photographs that the rank sees. Unless the montage [is shared](Montage::is_shared), they
    /// are those of the part's rows alone, as a canvas of their own.
    pub fn montage(&self) -> Joint<Montage> {
        let grid = self.cut.grid.ok_or("the model is no grid")?;
        let territory = Territory::across(self.link.clone(), [grid.width, grid.height])?;
        agree(
            &*self.link,
            Montage::from_attachment_in(&self.attachment, &self.model, grid.width, territory),
        )
    }

    /// The part's labels, from a photograph for each pixel of the whole canvas.
    pub fn pick_photographs(&self, montage: &Montage, photographs: &[u32]) -> Joint<Vec<u32>> {
        let (expected, found) = (self.cut.variable_count(), photographs.len());
        let own = match expected == found {
            true => montage.labels(&self.cut.pick(photographs)),
            false => Err(ModelError::LabellingLength { expected, found }.into()),
        };
        agree(&*self.link, own)
    }

    /// Writes one PNG file from every rank's picture of its part.
    pub fn save_picture(&self, path: &Path, picture: &Picture) -> Joint {
        let size = [picture.width, self.cut.variable_count() / picture.width];
        let transparent = self.model.peers().any(picture.has_transparency());
        let drawing = Drawing::from(picture);
        let layout = PngLayout::new(&drawing, transparent, None);
        let mut own = layout.draw(0..picture.height);
        own.truncate(own.len() / self.cut.len() * self.cut.own().len());
        funnel(&*self.link, &[&own], |all| {
            write_atomically(path, |out| layout.write(size, all, out))
        })
    }
}
