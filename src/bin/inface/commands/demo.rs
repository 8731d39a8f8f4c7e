//! `inface demo`

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Parser};

use super::generate::{SceneSize, write_scene};
use crate::{Fallible, console};

const EXAMPLES: &str = "\
Examples:
  inface demo
  inface demo lake --width 480";

/// Generate the sample scene and make its montage
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Demo {
    /// Where to write the photographs, montage.png and seams.png
    #[arg(default_value = "sample")]
    folder: PathBuf,
    #[command(flatten)]
    size: SceneSize,
}

impl Demo {
    /// Shows the two commands that it stands for, so that the user can go on from them.
    pub fn run(self) -> Fallible<ExitCode> {
        let looks_like_flag = self.folder.to_string_lossy().starts_with('-');
        let folder = if looks_like_flag {
            Path::new(".").join(self.folder)
        } else {
            self.folder
        };
        let width = self.size.width;
        console::note(&format!(
            "$ inface generate scene {} --width {width}",
            console::name(&folder)
        ));
        let mut photographs = write_scene(&folder, width, 0)?;
        let strokes = photographs.pop().ok_or("the scene has no strokes")?;

        let mut words: Vec<OsString> = vec!["inface".into(), "montage".into()];
        words.extend(photographs.into_iter().map(OsString::from));
        let files = [
            ("--strokes", strokes),
            ("-o", folder.join("montage.png")),
            ("--seams", folder.join("seams.png")),
        ];
        words.extend(
            files
                .into_iter()
                .flat_map(|(flag, path)| [flag.into(), path.into()]),
        );
        words.extend(["--blend", "--gap", "0.01", "--time-limit", "30"].map(OsString::from));
        console::note(&format!(
            "$ {}",
            console::name(words.join(OsStr::new(" ")).as_ref())
        ));
        super::Arguments::try_parse_from(words)?.run()
    }
}
