//! The formats, and how a file's name tells them apart.

use std::path::Path;

use super::compression::Compression;
use super::error::{Result, refuse};

/// A file format for models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The text of the UAI competitions: `.uai`, `.LG` for logarithms, and `.suai` for sparse tables.
    Uai,
    /// OpenGM's HDF5: `.h5` or `.hdf5`.
    OpenGm,
    /// toulbar2's weighted constraints: `.wcsp`.
    Wcsp,
    /// toulbar2's cost function networks: `.cfn`.
    Cfn,
    /// Our own, which is used in place without copying: `.mrf`.
    Mrf,
    /// Graph matching, as Torresani, Kolmogorov and Rother write it: `.dd`. It is only read.
    GraphMatching,
    /// The weighted clauses of MaxSAT: `.wcnf`, and `.cnf` without weights. It is only read.
    Wcnf,
    /// toulbar2's quadratic pseudo-Boolean functions: `.qpbo`. It is only read.
    Qpbo,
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
            Self::GraphMatching => "graph matching",
            Self::Wcnf => "WCNF",
            Self::Qpbo => "QPBO",
        }
    }

    /// Whether [`save`](crate::formats::save) writes this format.
    pub fn is_written(self) -> bool {
        !matches!(self, Self::GraphMatching | Self::Wcnf | Self::Qpbo)
    }

    /// The format that a file's extension stands for, in any letter case and under any `.gz`,
    /// `.xz` or `.bz2`.
    pub fn of_path(path: &Path) -> Option<Self> {
        Self::of_extension(&extension(path))
    }

    pub(super) fn of_extension(extension: &str) -> Option<Self> {
        match extension {
            "uai" | "lg" | "suai" => Some(Self::Uai),
            "h5" | "hdf5" | "hdf" => Some(Self::OpenGm),
            "wcsp" => Some(Self::Wcsp),
            "cfn" => Some(Self::Cfn),
            "mrf" => Some(Self::Mrf),
            "dd" => Some(Self::GraphMatching),
            "wcnf" | "cnf" => Some(Self::Wcnf),
            "qpbo" => Some(Self::Qpbo),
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
            refuse!(
                "{} files hold energies; `--values` is for UAI files only",
                self.name()
            );
        }
        Ok(())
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
        if extension(path) == "lg" {
            Self::Logs
        } else {
            Self::Probabilities
        }
    }
}

/// The extension in lower case, looking past that of a compressor and the `.txt` editors append.
pub(super) fn extension(path: &Path) -> String {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let extensions = name
        .split_once('.')
        .map_or("", |(_, extensions)| extensions);
    extensions
        .rsplit('.')
        .find(|part| !is_wrapper(part))
        .unwrap_or_default()
        .to_owned()
}

/// Whether an extension, in lower case, may follow that of a format.
pub(super) fn is_wrapper(extension: &str) -> bool {
    extension == "txt" || Compression::from_extension(extension).is_some()
}

/// Splits `file.h5:group`, unless a file has the whole as its name.
pub(super) fn split_group(path: &Path) -> (&Path, Option<&str>) {
    let names_file = |file: &Path| file.is_file() || Format::of_path(file) == Some(Format::OpenGm);
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, group)) if !path.exists() && names_file(Path::new(file)) => {
            (Path::new(file), Some(group))
        }
        _ => (path, None),
    }
}
