//! The HDF5 layer: lists of numbers by name, in place where the file allows.

use std::cell::Cell;
use std::io::Cursor;

use bytemuck::Pod;
use hdf5_pure::{DType, Dataset, Datatype, File, Layout, ReadSeekSource};

use super::layout::USUAL_GROUP;
use super::list::List;
use crate::base::array::Array;
use crate::formats::compression::{MAX_DEFLATE_RATIO, MAX_UNPACKED};
use crate::formats::error::{Fault, Result, fault, printable, quoted, refuse};

/// Chunks that were never written take no room, so a dataset may always claim this many bytes.
const FREE_BYTES: u64 = 1 << 26;

pub(super) struct Container {
    file: File,
    bytes: Array<u8>,
    bytes_read: Cell<usize>,
}

impl From<hdf5_pure::Error> for Fault {
    fn from(error: hdf5_pure::Error) -> Self {
        fault!(
            "HDF5: {}; if the file is whole, rewrite it with `h5repack -f NONE`",
            printable(&error.to_string())
        )
    }
}

impl Container {
    pub(super) fn open(bytes: Array<u8>) -> Result<Self> {
        let file = File::from_source(
            ReadSeekSource::new(Cursor::new(bytes.clone())).map_err(hdf5_pure::Error::from)?,
        )?;
        Ok(Self {
            file,
            bytes,
            bytes_read: Cell::new(0),
        })
    }

    /// The size of the datasets read so far, once decompressed.
    pub(super) fn bytes_read(&self) -> usize {
        self.bytes_read.get()
    }

    pub(super) fn has(&self, dataset: &str) -> bool {
        self.file.dataset(dataset).is_ok()
    }

    /// The group asked for; otherwise `gm`, or the only group that holds a model.
    pub(super) fn model_group(&self, wanted: Option<&str>) -> Result<String> {
        let holds_model = |group: &str| self.has(&format!("{group}/header"));
        let first_choice = wanted.unwrap_or(USUAL_GROUP).trim_matches('/');
        if holds_model(first_choice) {
            return Ok(first_choice.to_owned());
        }
        let mut groups = self.file.root().groups()?;
        groups.retain(|group| holds_model(group));
        let listed = groups.iter().map(quoted).collect::<Vec<_>>().join(", ");
        match (wanted, groups.as_slice()) {
            (None, [only]) => Ok(only.clone()),
            (_, []) => refuse!(
                "no OpenGM model found: {} has no readable dataset `header`; \
                 name a nested group as FILE:GROUP",
                quoted(first_choice)
            ),
            (None, _) => refuse!("there are several models ({listed}); name one as FILE:GROUP"),
            (Some(wanted), _) => {
                refuse!(
                    "there is no model {}; the file has {listed}",
                    quoted(wanted)
                )
            }
        }
    }

    /// A list of counts or indices.
    pub(super) fn integers(&self, name: &str) -> Result<List<u64>> {
        self.read(name, &hdf5_pure::make_u64_type(), |dataset| {
            match dataset.dtype()? {
                DType::U8 | DType::U16 | DType::U32 | DType::U64 => Ok(dataset.read_u64()?),
                // MATLAB and NumPy write signed integers and floats unless told otherwise.
                _ => (dataset.read_f64()?.into_iter())
                    .map(|number| match number as u64 {
                        whole if whole as f64 == number => Ok(whole),
                        _ => refuse!("{number} is no count or index"),
                    })
                    .collect(),
            }
        })
    }

    /// A list of costs.
    pub(super) fn numbers(&self, name: &str) -> Result<List<f64>> {
        self.read(name, &hdf5_pure::make_f64_type(), |dataset| {
            Ok(dataset.read_f64()?)
        })
    }

    fn read<T: Pod>(
        &self,
        name: &str,
        stored_as_is: &Datatype,
        convert: impl FnOnce(&Dataset) -> Result<Vec<T>>,
    ) -> Result<List<T>> {
        let read = || {
            let dataset = self.file.dataset(name)?;
            check_type(&dataset)?;
            let (length, layout) = (self.checked_length(&dataset)?, dataset.layout()?);
            if let Layout::Contiguous {
                address: Some(address),
                size,
            } = layout
                && cfg!(target_endian = "little")
                && dataset.datatype()? == *stored_as_is
                && size == length * size_of::<T>() as u64
                && let Some(items) = self
                    .bytes
                    .section(address as usize..address.saturating_add(size) as usize)
            {
                return Ok(List::Stored(items));
            }
            Ok(List::Decoded(convert(&dataset)?))
        };
        let items = read().map_err(|fault: Fault| fault.at(format!("dataset {}", quoted(name))))?;
        self.bytes_read
            .set(self.bytes_read() + size_of_val(&items[..]));
        Ok(items)
    }

    /// The number of items, if the file can hold them.
    fn checked_length(&self, dataset: &Dataset) -> Result<u64> {
        let shape = dataset.shape()?;
        if shape.iter().filter(|&&extent| extent > 1).count() > 1 {
            refuse!("its shape is {shape:?}; OpenGM's datasets have one dimension");
        }
        let length = shape.iter().copied().fold(1, u64::saturating_mul);
        let chunk = dataset
            .chunk_shape()?
            .map(|shape| shape.into_iter().fold(1, u64::saturating_mul));
        let size = length
            .max(chunk.unwrap_or(0))
            .saturating_mul(dataset.element_size()?.max(1));
        let file_size = self.bytes.len() as u64;
        if size
            > chunk.map_or(file_size, |_| {
                file_size.saturating_mul(MAX_DEFLATE_RATIO).max(FREE_BYTES)
            })
        {
            refuse!(
                "it claims {size} bytes, which a file of {file_size} cannot hold: the file is truncated or damaged"
            );
        }
        if size > MAX_UNPACKED && !dataset.filters().is_empty() {
            refuse!(
                "it unpacks to more than {MAX_UNPACKED} bytes; decompress it with `h5repack -f NONE`"
            );
        }
        Ok(length)
    }
}

/// The HDF5 crate would make nonsense of the others, such as 16-bit floats.
fn check_type(dataset: &Dataset) -> Result<()> {
    use DType::*;
    if !matches!(
        dataset.dtype()?,
        F32 | F64 | I8 | I16 | I32 | I64 | U8 | U16 | U32 | U64
    ) {
        refuse!("its type is not supported; save it as integers, or as floats of 32 or 64 bits");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::{Array, Container};
    use crate::formats::opengm::list::each;

    #[test]
    fn a_contiguous_dataset_is_read_in_place_at_every_alignment() {
        let path = std::env::temp_dir().join(format!("inface-in-place-{}.h5", std::process::id()));
        let mut alignments = HashSet::new();
        for length in 1..=8 {
            // The length of the name shifts the data.
            let (name, mut file) = ("v".repeat(length), hdf5_pure::FileBuilder::new());
            file.create_dataset(&name).with_f64_data(&[0.5, -3.0]);
            file.write(&path).unwrap();
            let bytes = Array::map(&std::fs::File::open(&path).unwrap()).unwrap();
            let numbers = Container::open(bytes.clone())
                .unwrap()
                .numbers(&name)
                .unwrap();
            assert!(each(&numbers).eq([0.5, -3.0]));
            assert!(bytes.as_ptr_range().contains(&numbers.as_ptr().cast()));
            alignments.insert(numbers.as_ptr().addr() % 8);
        }
        std::fs::remove_file(&path).unwrap();
        assert_eq!(alignments.len(), 8);
    }
}
