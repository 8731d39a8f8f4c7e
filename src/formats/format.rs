//! The formats, and how a file's name or content tells them apart.

use std::path::Path;

use super::compression::Compression;
use super::error::{Result, refuse};
use super::tokens::Tokens;

/// A file format for models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The text of the UAI competitions: `.uai`, and `.LG` for logarithms.
    Uai,
    /// OpenGM's HDF5: `.h5` or `.hdf5`.
    OpenGm,
    /// toulbar2's weighted constraints: `.wcsp`.
    Wcsp,
    /// toulbar2's cost function networks: `.cfn`.
    Cfn,
    /// Our own, which is used in place without copying: `.mrf`.
    Mrf,
}

/// What the numbers of a UAI file mean. The content cannot tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// Potentials `p >= 0`, whose product is maximised: the energy is `-ln p`.
    Probabilities,
    /// Natural logarithms `v`, whose sum is maximised: the energy is `-v`.
    Logs,
    /// Energies, whose sum is minimised.
    Energies,
}

impl Format {
    /// The format's usual name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uai => "UAI",
            Self::OpenGm => "OpenGM HDF5",
            Self::Wcsp => "WCSP",
            Self::Cfn => "CFN",
            Self::Mrf => "MRF",
        }
    }

    /// The format that a file's extension stands for, in any letter case and under any `.gz`,
    /// `.xz` or `.bz2`.
    pub fn of_path(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "uai" | "lg" => Some(Self::Uai),
            "h5" | "hdf5" | "hdf" => Some(Self::OpenGm),
            "wcsp" => Some(Self::Wcsp),
            "cfn" => Some(Self::Cfn),
            "mrf" => Some(Self::Mrf),
            _ => None,
        }
    }

    /// Refuses a group or a convention where the format has none.
    pub(super) fn check_request(self, group: Option<&str>, values: Option<Values>) -> Result<()> {
        if group.is_some() && self != Format::OpenGm {
            refuse!(
                "only HDF5 files have groups, and this is {}; drop the `:` and what follows",
                self.name()
            );
        }
        if self != Format::Uai && values.is_some_and(|values| values != Values::Energies) {
            refuse!("{} files hold energies; `--values` is for UAI files only", self.name());
        }
        Ok(())
    }

    pub(super) fn from_signature(bytes: &[u8]) -> Option<Self> {
        if bytes.starts_with(&super::mrf::SIGNATURE) {
            return Some(Self::Mrf);
        }
        hdf5_pure::is_hdf5_bytes(bytes).then_some(Self::OpenGm)
    }

    pub(super) fn from_text(text: &[u8]) -> Option<Self> {
        let mut tokens = Tokens::new(text);
        let first = tokens.next()?;
        if super::uai::is_first_word(first) {
            Some(Self::Uai)
        } else if matches!(first[0], b'{' | b'[') {
            Some(Self::Cfn)
        } else {
            (0..4).all(|_| tokens.count("a header").is_ok()).then_some(Self::Wcsp)
        }
    }
}

impl Values {
    /// Every convention.
    pub const ALL: &[Self] = &[Self::Probabilities, Self::Logs, Self::Energies];

    /// The convention's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Probabilities => "probabilities",
            Self::Logs => "logs",
            Self::Energies => "energies",
        }
    }

    pub(super) fn of_path(path: &Path) -> Self {
        if extension(path) == "lg" { Self::Logs } else { Self::Probabilities }
    }
}

/// The extension in lower case, looking past that of a compressor and the `.txt` editors append.
pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let wraps = |part: &str| part == "txt" || Compression::from_extension(part).is_some();
    let extensions = name.split_once('.').map_or("", |(_, extensions)| extensions);
    extensions.rsplit('.').find(|part| !wraps(part)).unwrap_or_default().to_owned()
}
