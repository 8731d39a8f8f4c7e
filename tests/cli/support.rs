//! A folder to run the program in.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use inface::montage::{Format, Picture};
use serde_json::Value;

/// A chain of three variables, as logarithms. Its best labelling is 0 1 1, with energy 1.5.
pub const CHAIN: &str = "MARKOV 3 2 2 2 5 1 0 1 1 1 2 2 0 1 2 1 2 \
    2 0 -2 2 -0.25 0 2 -3 -0.5 4 0 -1 -1 0 4 0 -1 -1 0";

pub struct Folder(PathBuf);

impl Folder {
    /// An empty folder, named after the running test.
    pub fn new() -> Self {
        let test = std::thread::current().name().unwrap().replace("::", "-");
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
        std::fs::remove_dir_all(&path).ok();
        std::fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn with_chain() -> Self {
        let folder = Self::new();
        folder.write("chain.LG", CHAIN);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn numbers(&self, name: &str) -> Vec<u32> {
        self.text(name)
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect()
    }

    pub fn paint(&self, name: &str, size: [usize; 2], color: impl Fn(usize, usize) -> [u8; 4]) {
        let picture = Picture::from_fn(size[0], size[1], color);
        self.write(
            name,
            picture.encode(Format::of_path(name).unwrap()).unwrap(),
        );
    }

    pub fn picture(&self, name: &str) -> Picture {
        Picture::open(self.path(name)).unwrap()
    }

    /// The program, with arguments that are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_inface"));
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    #[track_caller]
    pub fn exits(&self, code: i32, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{arguments}: {errors}");
        output
    }

    /// Standard output of a run that succeeds.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> String {
        String::from_utf8(self.exits(0, arguments).stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    /// Checks that the input is refused before solving, with a message that holds all `clues`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, clues: &[&str]) {
        let message = String::from_utf8(self.exits(1, arguments).stderr).unwrap();
        assert!(!message.contains("Loaded"), "{message}");
        assert!(
            clues.iter().all(|clue| message.contains(clue)),
            "{message} lacks {clues:?}"
        );
    }
}

pub fn grey(level: u8) -> [u8; 4] {
    [level, level, level, 255]
}

pub fn deep(color: [u8; 4]) -> Option<[u16; 4]> {
    Some(color.map(|sample| 257 * u16::from(sample)))
}
