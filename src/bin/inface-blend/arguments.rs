//! enblend's command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, CommandFactory, FromArgMatches, Parser};
use inface::montage::{Compression, Encoding, Exposure, Format, Frame, LayerSelector, SampleType};

use crate::shared::seam_flags::{SeamCost, index_and_mask};
use crate::shared::{Fallible, composite, named};

const AFTER_HELP: &str = "\
enblend's options for its own seams and pyramids, such as --levels and --fine-mask, are accepted
and ignored with a note.

In Hugin: File > Preferences > Programs > Use alternative Enblend program.

Examples:
  inface-blend -o panorama.tif layer*.tif
  inface-blend -w -f6000x3000 --compression=90 -o sphere.jpg -- layer*.tif
  inface-blend --save-masks @layers.txt";

const VERSION: &str = concat!(
    env!("CARGO_PKG_VERSION"),
    ", with the command line of enblend 4.2"
);
const MASKS: &str = "mask-%n.tif";
const OWN: &str = "Beyond enblend";

/// Blend a panorama's layers into one picture, in place of enblend
#[derive(Parser)]
#[command(name = "inface-blend", version = VERSION, after_help = AFTER_HELP, max_term_width = 100)]
#[command(args_override_self = true, infer_long_args = true)]
pub struct Arguments {
    /// TIFF, PNG, JPEG or OpenEXR layers, or @FILE for a list of them
    #[arg(value_name = "INPUT", required_unless_present_any = SHOWN.map(|(name, _)| name))]
    pub inputs: Vec<PathBuf>,
    /// The picture to write: .tif, .png, .jpg or .exr [default: a.tif]
    #[arg(short, long, value_name = "FILE", value_parser = composite::picture_path)]
    pub output: Option<PathBuf>,
    /// Make the canvas at least this rectangle
    #[arg(short = 'f', value_name = "WxH[+X+Y]", value_parser = canvas)]
    pub canvas: Option<Canvas>,
    /// Join the left and right borders: horizontal or none
    #[arg(short, long, value_name = "MODE", require_equals = true, num_args = 0..=1)]
    #[arg(default_missing_value = "horizontal")]
    wrap: Option<String>,
    /// For TIFF: none, lzw, deflate or packbits. For JPEG: a quality up to 100
    #[arg(long, value_name = "KIND")]
    compression: Option<String>,
    /// The output's samples: 8, 16, 32, int16, int32, r32 or r64 [default: as the layers']
    #[arg(short, long, value_parser = sample_type)]
    depth: Option<SampleType>,
    /// Write the seams as masks, and a picture only if -o is given [default: mask-%n.tif]
    #[arg(long, value_name = "TEMPLATE", require_equals = true, num_args = 0..=1)]
    #[arg(default_missing_value = MASKS)]
    pub save_masks: Option<String>,
    /// Take the seams from masks [default: mask-%n.tif]
    #[arg(long, value_name = "TEMPLATE", require_equals = true, num_args = 0..=1)]
    #[arg(default_missing_value = MASKS, conflicts_with = "save_masks")]
    pub load_masks: Option<String>,
    /// Draw all seams in one picture [default: vis-%n.tif]
    #[arg(long, value_name = "TEMPLATE", require_equals = true, num_args = 0..=1)]
    #[arg(default_missing_value = "vis-%n.tif")]
    pub visualize: Option<String>,
    /// Report each stage's time and the solver's progress; level 0 reports nothing
    #[arg(short, long, value_name = "LEVEL", require_equals = true, num_args = 0..=1)]
    #[arg(default_missing_value = "2")]
    verbose: Option<u32>,
    /// Which of a file's pages are layers: all-layers, first-layer, last-layer or largest-layer
    #[arg(long, value_name = "ALGORITHM")]
    layer_selector: Option<String>,

    /// What a seam costs
    #[arg(long, default_value = "structure", help_heading = OWN)]
    pub cost: SeamCost,
    /// Take the pixels that are white in MASK from layer INDEX, counted from 0; may be repeated
    #[arg(long, value_name = "INDEX=MASK", value_parser = index_and_mask, help_heading = OWN)]
    pub keep: Vec<(usize, PathBuf)>,
    /// Draw the seams, with each layer's number in its part
    #[arg(long, value_name = "PICTURE", value_parser = composite::picture_path, help_heading = OWN)]
    pub seams: Option<PathBuf>,
    /// Match the exposures, or keep each layer's tones away from the seams
    #[arg(long, value_name = "MODE", default_value = Exposure::default().name(), help_heading = OWN)]
    #[arg(value_parser = named::parser(Exposure::ALL, Exposure::name))]
    pub exposure: Exposure,
    /// Go on until the seams are proven within this share of the best, such as 0.01
    #[arg(long, value_name = "R", value_parser = not_negative, help_heading = OWN)]
    pub gap: Option<f64>,
    /// Stop after S seconds of solving
    #[arg(long, value_name = "S", value_parser = not_negative, help_heading = OWN)]
    pub time_limit: Option<f64>,
    /// The number of threads [default: OMP_NUM_THREADS, or one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096), help_heading = OWN)]
    threads: Option<u16>,
    /// Keep all arrays in a mapped file in DIR [default: beside the output, if memory is short]
    #[arg(long, value_name = "DIR", help_heading = OWN)]
    pub scratch: Option<PathBuf>,

    /// The options that were given and have no effect.
    #[arg(skip)]
    pub ignored: Vec<String>,
    /// The answers to the options that only ask something.
    #[arg(skip)]
    pub answers: Vec<&'static str>,
}

/// A rectangle whose corner may lie before the origin.
#[derive(Clone, Copy)]
pub struct Canvas {
    /// With 0 for what is negative of its corner.
    pub frame: Frame,
    /// How far that is below 0.
    pub margin: [u32; 2],
}

#[derive(Clone, Copy)]
enum Value {
    None,
    Optional,
    Required,
}

/// Options that tune enblend's own method, or work around old programs. One whose name is a
/// single letter has no long form.
const IGNORED: &[(&str, Option<char>, Value)] = &[
    ("anneal", None, Value::Required),
    ("blend-color-space", None, Value::Required),
    ("blend-colorspace", None, Value::Required),
    ("ciecam", Some('c'), Value::None),
    ("coarse-mask", None, Value::Optional),
    ("dijkstra", None, Value::Required),
    ("fallback-profile", None, Value::Required),
    ("fine-mask", None, Value::None),
    ("gpu", None, Value::None),
    ("image-difference", None, Value::Required),
    ("levels", Some('l'), Value::Required),
    ("mask-vectorize", None, Value::Required),
    ("no-ciecam", None, Value::None),
    ("no-gpu", None, Value::None),
    ("no-optimize", None, Value::None),
    ("no-parameter", None, Value::Required),
    ("no-pre-assemble", None, Value::None),
    ("no-preassemble", None, Value::None),
    ("optimize", None, Value::None),
    ("optimizer-weights", None, Value::Required),
    ("parameter", None, Value::Required),
    ("pre-assemble", Some('a'), Value::None),
    ("preassemble", None, Value::None),
    ("prefer-gpu", None, Value::Required),
    ("preferred-gpu", None, Value::Required),
    ("primary-seam-generator", None, Value::Required),
    ("smooth-difference", None, Value::Required),
    ("b", Some('b'), Value::Required),
    ("g", Some('g'), Value::None),
    ("m", Some('m'), Value::Required),
    ("s", Some('s'), Value::None),
    ("x", Some('x'), Value::None),
    ("z", Some('z'), Value::None),
];

/// Options that ask something, with their answers.
const SHOWN: [(&str, &str); 5] = [
    ("show-gpu-info", "no GPU is used"),
    (
        "show-globbing-algorithms",
        "literal (or none), wildcard, and shell (or sh) without { and ~",
    ),
    (
        "show-image-formats",
        "JPEG (jpeg, jpg), OpenEXR (exr), PNG (png), TIFF (tif, tiff)",
    ),
    (
        "show-signature",
        concat!("inface-blend ", env!("CARGO_PKG_VERSION")),
    ),
    (
        "show-software-components",
        concat!("inface ", env!("CARGO_PKG_VERSION")),
    ),
];

impl Arguments {
    pub fn of_process() -> Result<Self, clap::Error> {
        let ignored = IGNORED.iter().map(|&(name, short, value)| {
            let option = Arg::new(name)
                .short(short)
                .long((name.len() > 1).then_some(name))
                .hide(true);
            match value {
                Value::None => option
                    .num_args(0)
                    .default_missing_value("")
                    .action(ArgAction::Set),
                Value::Optional => option
                    .num_args(0..=1)
                    .require_equals(true)
                    .default_missing_value(""),
                Value::Required => option.allow_negative_numbers(true),
            }
        });
        let shown = SHOWN.map(|(name, _)| {
            Arg::new(name)
                .long(name)
                .action(ArgAction::SetTrue)
                .hide(true)
        });
        let matches: ArgMatches = Self::command()
            .args(ignored)
            .args(shown)
            .try_get_matches_from(words())?;
        let given = IGNORED
            .iter()
            .map(|&(name, ..)| name)
            .filter(|name| matches.contains_id(name));
        Ok(Self {
            ignored: given
                .map(|name| format!("{}{name}", if name.len() > 1 { "--" } else { "-" }))
                .collect(),
            answers: SHOWN
                .iter()
                .filter(|(name, _)| matches.get_flag(name))
                .map(|&(_, answer)| answer)
                .collect(),
            ..Self::from_arg_matches(&matches)?
        })
    }

    pub fn is_quiet(&self) -> bool {
        self.verbose == Some(0)
    }

    pub fn is_verbose(&self) -> bool {
        self.verbose > Some(1)
    }

    /// 0 for one a core. Hugin passes its setting in the environment.
    pub fn threads(&self) -> usize {
        let inherited = || {
            std::env::var("OMP_NUM_THREADS")
                .ok()?
                .parse()
                .ok()
                .filter(|&count| count <= 4096)
        };
        self.threads.or_else(inherited).unwrap_or(0).into()
    }

    pub fn wraps(&self) -> Fallible<bool> {
        match self
            .wrap
            .as_deref()
            .unwrap_or("none")
            .to_lowercase()
            .as_str()
        {
            "none" | "open" => Ok(false),
            "horizontal" => Ok(true),
            mode @ ("vertical" | "both" | "horizontal+vertical" | "vertical+horizontal") => {
                Err(format!(
                    "--wrap={mode} is not supported: only the left and right borders can be joined"
                )
                .into())
            }
            mode => Err(format!("--wrap takes horizontal or none, not {mode:?}").into()),
        }
    }

    pub fn layer_selector(&self) -> Fallible<LayerSelector> {
        match self
            .layer_selector
            .as_deref()
            .unwrap_or("all-layers")
            .to_lowercase()
            .as_str()
        {
            "all-layers" => Ok(LayerSelector::All),
            "first-layer" => Ok(LayerSelector::First),
            "last-layer" => Ok(LayerSelector::Last),
            "largest-layer" => Ok(LayerSelector::Largest),
            other => Err(format!(
                "--layer-selector={other} is not supported: give the layers as files"
            )
            .into()),
        }
    }

    /// Adds a note for what `format` cannot do as asked.
    pub fn encoding(&self, format: Option<Format>, notes: &mut Vec<String>) -> Fallible<Encoding> {
        let mut encoding = Encoding::default();
        encoding.samples = self.depth;
        // enfuse and enblend abort on tiles.
        encoding.strips = true;
        match (format, self.depth) {
            (Some(Format::Tiff), _)
            | (_, None)
            | (Some(Format::Exr), Some(SampleType::F32))
            | (Some(Format::Png | Format::Jpeg), Some(SampleType::U8))
            | (Some(Format::Png), Some(SampleType::U16)) => {}
            _ => notes.push("the output's format lacks this --depth, and gets its nearest".into()),
        }
        let Some(given) = self.compression.as_deref().map(str::to_lowercase) else {
            return Ok(encoding);
        };
        let meant_for = if let Some(&kind) =
            Compression::ALL.iter().find(|kind| kind.name() == given)
        {
            encoding.compression = kind;
            Format::Tiff
        } else {
            let quality = given
                .strip_prefix("jpeg-arith")
                .or(given.strip_prefix("jpeg"));
            match quality.map_or(given.as_str(), |rest| {
                rest.trim_start_matches([':', ';', '/'])
            }) {
                "" if quality.is_some() => {}
                number => {
                    encoding.quality = number.parse().ok().map(|quality: u32| quality.min(100) as u8).ok_or_else(|| {
                        format!("--compression takes none, lzw, deflate, packbits or a quality up to 100, not {given:?}")
                    })?;
                }
            }
            if given.starts_with("jpeg-arith") && format == Some(Format::Jpeg) {
                notes.push("the JPEG has Huffman codes, not arithmetic ones".into());
            }
            Format::Jpeg
        };
        if format != Some(meant_for) {
            notes.push(format!(
                "--compression={given} is ignored for the output's format"
            ));
        }
        Ok(encoding)
    }
}

/// The process's arguments, with optional values in the form that clap reads.
fn words() -> Vec<OsString> {
    let mut words = Vec::new();
    let mut given = std::env::args_os();
    words.extend(given.next());
    for word in given.by_ref() {
        let is_last_option = word == "--";
        match word.to_str() {
            Some(text) => words.extend(respelt(text).into_iter().map(OsString::from)),
            None => words.push(word),
        }
        if is_last_option {
            break;
        }
    }
    words.extend(given);
    words
}

fn respelt(word: &str) -> Vec<String> {
    const OPTIONAL: [&str; 5] = ["wrap", "verbose", "save-masks", "load-masks", "visualize"];
    if let Some(long) = word.strip_prefix("--") {
        // An empty value is the default one.
        let is_optional = |name: &&str| OPTIONAL.iter().any(|own| own.starts_with(name));
        let name = long.strip_suffix('=').filter(is_optional).unwrap_or(long);
        return vec![format!("--{name}")];
    }
    let Some(letters) = word.strip_prefix('-') else {
        return vec![word.into()];
    };
    // -w and -v take the rest of their word, also after letters that take nothing.
    let rest = letters.trim_start_matches(['a', 'c', 'g', 's', 'x', 'z']);
    let attached = match rest.split_at_checked(1) {
        Some(("w", mode)) if mode.len() > 3 => format!("--wrap={}", mode.trim_start_matches('=')),
        Some(("v", level)) if level.parse::<u32>().is_ok() => format!("--verbose={level}"),
        _ => return vec![word.into()],
    };
    let flags = letters[..letters.len() - rest.len()].chars();
    flags
        .map(|flag| format!("-{flag}"))
        .chain([attached])
        .collect()
}

/// `WxH`, or that and an offset such as `+5+5`, `+x5+y5`, `+-5+-5` or `-5-5`.
fn canvas(argument: &str) -> Result<Canvas, &'static str> {
    let start = argument.find(['+', '-']).unwrap_or(argument.len());
    let (size, offset) = argument.split_at(start);
    let mut frame: Frame = size.parse()?;
    let offset = offset
        .replace(['x', 'y'], "")
        .replace("+-", "-")
        .replace('-', "+-");
    let numbers: Result<Vec<i32>, _> = offset.split('+').skip(1).map(str::parse).collect();
    let corner = match numbers.as_deref() {
        Ok([]) => [0; 2],
        Ok(&[x, y]) => [x, y],
        _ => return Err("expected a size and an offset in pixels, as in 6000x3000+0+0"),
    };
    frame.corner = corner.map(|at| at.max(0) as usize);
    Ok(Canvas {
        frame,
        margin: corner.map(|at| at.min(0).unsigned_abs()),
    })
}

fn sample_type(argument: &str) -> Result<SampleType, &'static str> {
    match argument.to_lowercase().as_str() {
        "8" | "uint8" => Ok(SampleType::U8),
        "16" | "uint16" => Ok(SampleType::U16),
        "32" | "uint32" => Ok(SampleType::U32),
        "int16" => Ok(SampleType::I16),
        "int32" => Ok(SampleType::I32),
        "r32" | "real32" | "float" => Ok(SampleType::F32),
        "r64" | "real64" | "double" => Ok(SampleType::F64),
        _ => Err("expected 8, 16, 32, int16, int32, r32 or r64"),
    }
}

fn not_negative(argument: &str) -> Result<f64, &'static str> {
    let number = argument
        .parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("expected a finite number, at least 0")
}
