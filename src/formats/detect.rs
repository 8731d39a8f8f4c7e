//! Finds a file's format from its name and its content, and names the formats that we do not read.

use std::path::Path;

use super::error::{Result, refuse};
use super::format::{Format, extension};
use super::tokens::Tokens;
use super::{dd, mrf, qpbo, uai, wcnf, wcsp};

const KNOWN: &str = "UAI, OpenGM HDF5, WCSP, CFN, graph matching (.dd), WCNF, QPBO or .mrf";

/// A format of a neighbouring field.
struct Foreign {
    name: &'static str,
    extensions: &'static [&'static str],
    /// Ways in which its files start, in lower case.
    starts: &'static [&'static str],
}

const FOREIGN: &[Foreign] = &[
    Foreign {
        name: "OPB (pseudo-Boolean)",
        extensions: &["opb", "wbo"],
        starts: &["* ", "min:"],
    },
    Foreign {
        name: "CPLEX LP",
        extensions: &["lp"],
        starts: &["minimize", "maximize", "\\"],
    },
    Foreign {
        name: "MPS",
        extensions: &["mps"],
        starts: &["name  "],
    },
    Foreign {
        name: "XML (XCSP or XMLBIF)",
        extensions: &["xml", "xcsp", "xmlbif"],
        starts: &["<"],
    },
    Foreign {
        name: "GeNIe XDSL",
        extensions: &["xdsl"],
        starts: &[],
    },
    Foreign {
        name: "BIF",
        extensions: &["bif"],
        starts: &["network "],
    },
    Foreign {
        name: "Hugin NET",
        extensions: &["net"],
        starts: &[],
    },
    Foreign {
        name: "Microsoft DSC",
        extensions: &["dsc"],
        starts: &["belief network"],
    },
    Foreign {
        name: "Ergo",
        extensions: &["erg"],
        starts: &[],
    },
    Foreign {
        name: "libDAI's factor graph",
        extensions: &["fg"],
        starts: &[],
    },
    Foreign {
        name: "LINKAGE pedigree",
        extensions: &["pre", "ped"],
        starts: &[],
    },
    Foreign {
        name: "BEP (satellite scheduling)",
        extensions: &["bep"],
        starts: &[],
    },
    Foreign {
        name: "toulbar2's CP",
        extensions: &["cp"],
        starts: &[],
    },
    Foreign {
        name: "MiniZinc or FlatZinc",
        extensions: &["mzn", "fzn", "dzn"],
        starts: &[],
    },
    Foreign {
        name: "qbsolv's QUBO",
        extensions: &["qubo"],
        starts: &["p qubo"],
    },
    Foreign {
        name: "QPLIB",
        extensions: &["qplib"],
        starts: &[],
    },
    Foreign {
        name: "DIMACS graph",
        extensions: &["col", "clq"],
        starts: &["p edge", "p max"],
    },
    Foreign {
        name: "multi-graph matching",
        extensions: &[],
        starts: &["gm "],
    },
    Foreign {
        name: "MATLAB",
        extensions: &["mat"],
        starts: &["matlab "],
    },
    Foreign {
        name: "NumPy",
        extensions: &["npy"],
        starts: &[],
    },
    Foreign {
        name: "UAI evidence",
        extensions: &["evid"],
        starts: &[],
    },
];

/// The format of a binary file.
pub(super) fn by_signature(bytes: &[u8]) -> Option<Format> {
    if bytes.starts_with(&mrf::SIGNATURE) {
        return Some(Format::Mrf);
    }
    hdf5_pure::is_hdf5_bytes(bytes).then_some(Format::OpenGm)
}

/// The format of a file without a signature: by its name if that is known, or else by its text.
pub(super) fn text_format(path: &Path, text: &[u8]) -> Result<Format> {
    match Format::of_path(path) {
        Some(named @ (Format::OpenGm | Format::Mrf)) => refuse!(
            "the name says {} but the file does not start like that: it is damaged or misnamed",
            named.name()
        ),
        Some(named) => return Ok(named),
        None => {}
    }
    if let Some(format) = by_keyword(text) {
        return Ok(format);
    }
    // Other formats also start with a few numbers, so their extensions are asked first.
    let extension = extension(path);
    let named = FOREIGN
        .iter()
        .find(|foreign| foreign.extensions.contains(&extension.as_str()));
    if let (None, Some(format)) = (named, by_numbers(text)) {
        return Ok(format);
    }
    match named.or_else(|| foreign_by_start(text)) {
        Some(Foreign { name, .. }) => {
            refuse!("the {name} format is not read as a model; give one in {KNOWN}")
        }
        None => refuse!("this is not a model in a known format: {KNOWN}"),
    }
}

fn by_keyword(text: &[u8]) -> Option<Format> {
    if uai::starts(text) {
        Some(Format::Uai)
    } else if matches!(Tokens::new(text).next()?[0], b'{' | b'[') {
        Some(Format::Cfn)
    } else if dd::starts(text) {
        Some(Format::GraphMatching)
    } else {
        wcnf::starts_with_header(text).then_some(Format::Wcnf)
    }
}

/// WCSP comes last, since it only asks for a word and four numbers.
fn by_numbers(text: &[u8]) -> Option<Format> {
    if qpbo::starts(text) {
        Some(Format::Qpbo)
    } else if wcnf::starts_with_clause(text) {
        Some(Format::Wcnf)
    } else {
        wcsp::starts(text).then_some(Format::Wcsp)
    }
}

fn foreign_by_start(text: &[u8]) -> Option<&'static Foreign> {
    let mut tokens = Tokens::new(text);
    tokens.allow_c_comments();
    let first = text.get(tokens.next().map(|_| tokens.offset())?..)?;
    let begins = |start: &&str| {
        first
            .get(..start.len())
            .is_some_and(|found| found.eq_ignore_ascii_case(start.as_bytes()))
    };
    FOREIGN
        .iter()
        .find(|foreign| foreign.starts.iter().any(begins))
}
