//! A montage as bytes to keep beside its model. docs/formats.md gives the layout.

use std::io::{Read, Write};

use bytemuck::{Pod, Zeroable};
use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;

use super::picture::{Colors, Placement};
use super::{Montage, MontageError};
use crate::Model;
use crate::model::Topology;

const SIGNATURE: [u8; 8] = *b"montage1";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    signature: [u8; 8],
    sample_bytes: u64,
    is_placed: u64,
    offset: [u64; 2],
    resolution: [f64; 2],
}

impl Montage {
    /// The photographs' pixels, compressed without loss, as an attachment for a `.mrf` file.
    pub fn to_attachment(&self) -> Vec<u8> {
        let (sample_bytes, colors): (_, &[u8]) = match &self.colors {
            Colors::Eight(colors) => (1, bytemuck::cast_slice(colors)),
            Colors::Sixteen(colors) => (2, bytemuck::cast_slice(colors)),
        };
        let header = Header {
            signature: SIGNATURE,
            sample_bytes,
            is_placed: self.placement.is_some().into(),
            offset: self.placement.map_or([0; 2], |placement| placement.offset.map(|at| at as u64)),
            resolution: self.placement.map_or([0.0; 2], |placement| placement.resolution),
        };
        let mut encoder =
            DeflateEncoder::new(bytemuck::bytes_of(&header).to_vec(), Compression::new(2));
        let mut plane = Vec::new();
        for records in [bytemuck::cast_slice(&self.sources), colors] {
            let stride = records.len() / self.sources.len();
            for byte in 0..stride {
                let at = |label: usize| records[label * stride + byte];
                plane.clear();
                for_each_label(&self.label_start, |label, before| {
                    plane.push(at(label).wrapping_sub(before.map_or(0, at)));
                });
                encoder.write_all(&plane).expect("writing to memory cannot fail");
            }
        }
        encoder.finish().expect("writing to memory cannot fail")
    }

    /// Whether `attachment` starts like one that [`Montage::to_attachment`] makes.
    #[doc(hidden)]
    pub fn is_attachment(attachment: &[u8]) -> bool {
        attachment.starts_with(&SIGNATURE)
    }

    /// The montage that [`Montage::to_attachment`] was called on, given its model.
    ///
    /// # Errors
    /// If the attachment is of another kind, is damaged, or does not fit the model.
    pub fn from_attachment(attachment: &[u8], model: &Model) -> Result<Self, MontageError> {
        decode(attachment, model).ok_or(MontageError::InvalidAttachment)
    }
}

fn decode(attachment: &[u8], model: &Model) -> Option<Montage> {
    let (header, planes) = attachment.split_at_checked(size_of::<Header>())?;
    let header: Header = bytemuck::pod_read_unaligned(header);
    let (Topology::Grid(grid), SIGNATURE, 1 | 2) =
        (model.topology(), header.signature, header.sample_bytes)
    else {
        return None;
    };
    let placement = (header.is_placed != 0).then(|| Placement {
        offset: header.offset.map(|at| at as usize),
        resolution: header.resolution,
    });
    if placement.is_some() && !header.resolution.iter().all(|&r| r > 0.0 && r.is_finite()) {
        return None;
    }
    let (label_start, labels) = (model.label_start().to_vec(), model.unaries().len());
    let (mut sources, mut colors) =
        (vec![0_u16; labels], Colors::transparent(labels, header.sample_bytes == 2));
    let samples: &mut [u8] = match &mut colors {
        Colors::Eight(colors) => bytemuck::cast_slice_mut(colors),
        Colors::Sixteen(colors) => bytemuck::cast_slice_mut(colors),
    };
    let (mut decoder, mut plane) = (DeflateDecoder::new(planes), vec![0; labels]);
    for records in [bytemuck::cast_slice_mut(&mut sources), samples] {
        let stride = records.len() / labels;
        for byte in 0..stride {
            decoder.read_exact(&mut plane).ok()?;
            for_each_label(&label_start, |label, before| {
                plane[label] = plane[label].wrapping_add(before.map_or(0, |before| plane[before]));
                records[label * stride + byte] = plane[label];
            });
        }
    }
    let (width, height) = (grid.width, grid.height);
    (decoder.read(&mut [0]).ok()? == 0).then_some(Montage {
        width,
        height,
        placement,
        label_start,
        sources,
        colors,
    })
}

/// Visits each label with the one of the pixel before that most likely shows the same photograph.
fn for_each_label(label_start: &[usize], mut visit: impl FnMut(usize, Option<usize>)) {
    (0..label_start[1]).for_each(|label| visit(label, None));
    for pixels in label_start.windows(3) {
        let (before, start, end) = (pixels[0], pixels[1], pixels[2]);
        (start..end).for_each(|label| visit(label, Some((before + label - start).min(start - 1))));
    }
}

#[cfg(test)]
mod tests {
    use super::{Colors, Model, Montage, Placement};
    use crate::model::Grid;

    #[test]
    fn deep_colours_many_photographs_and_an_offset_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let montage = Montage {
            width: 2,
            height: 2,
            placement: Some(Placement { offset: [30, 7], resolution: [150.0, 72.0] }),
            label_start: vec![0, 3, 4, 6, 7],
            sources: vec![0, 2, 700, 2, 1, 700, 0],
            colors: Colors::Sixteen((0..7).map(|_| [(); 4].map(|()| rng.u16(..))).collect()),
        };
        let (grid, label_start) = (Grid { width: 2, height: 2 }, montage.label_start.clone());
        let model =
            Model::from_seams(grid, label_start, vec![0.0; 7], 1e5, |_, _, costs| costs.fill(1.0));
        assert_eq!(
            Montage::from_attachment(&montage.to_attachment(), &model.unwrap()).unwrap(),
            montage
        );
    }
}
