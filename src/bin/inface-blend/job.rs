//! One run: check, read, find the seams, and write.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use inface::montage::{Encoding, Format, Layers, Montage, Options};
use inface::{Model, Settings, Status};

use crate::arguments::Arguments;
use crate::response::Inputs;
use crate::shared::memory::Scratch;
use crate::shared::progress::{self, relative_gap};
use crate::shared::{Fallible, composite, outputs, signals, text};
use crate::template;

const DEFAULT_OUTPUT: &str = "a.tif";

/// A draft of a small montage ends here. That of a large one ends before.
const DEFAULT_GAP: f64 = 0.01;

pub fn run(arguments: &Arguments) -> Fallible<ExitCode> {
    let inputs = Inputs::of(&arguments.inputs)?;
    let output = arguments
        .output
        .as_deref()
        .unwrap_or(Path::new(DEFAULT_OUTPUT));
    let mut scratch = Scratch::new(arguments.scratch.as_deref())?;
    scratch.default_beside(output);
    rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads())
        .build_global()?;
    Job {
        arguments,
        inputs,
        output,
        scratch,
        stage_began: Instant::now(),
    }
    .run()
}

struct Job<'a> {
    arguments: &'a Arguments,
    inputs: Inputs,
    output: &'a Path,
    scratch: Scratch<'a>,
    stage_began: Instant,
}

impl Job<'_> {
    fn run(mut self) -> Fallible<ExitCode> {
        let arguments = self.arguments;
        let mut notes = Vec::new();
        if !arguments.ignored.is_empty() {
            notes.push(format!(
                "ignoring {}, which only enblend's method needs",
                arguments.ignored.join(", ")
            ));
        }
        let encoding = arguments.encoding(Format::of_path(self.output), &mut notes)?;
        notes
            .iter()
            .for_each(|note| self.say(&format!("Note: {}.", text::printable(note))));
        let wants_picture = arguments.output.is_some() || arguments.save_masks.is_none();
        let mut seam_pictures = self.names(arguments.visualize.as_deref(), 1)?;
        seam_pictures.extend(arguments.seams.clone());
        let mut pictures = seam_pictures.clone();
        pictures.extend(wants_picture.then(|| self.output.to_owned()));
        self.check_outputs(&pictures, &[])?;

        let (montage, model) = self.read(&pictures)?;
        let masked = match arguments.save_masks.is_some() || arguments.load_masks.is_some() {
            true => montage.masks(),
            false => Vec::new(),
        };
        let loaded = self.names(arguments.load_masks.as_deref(), masked.len())?;
        let saved = self.names(arguments.save_masks.as_deref(), masked.len())?;
        self.check_outputs(&[&pictures[..], &saved].concat(), &loaded)?;
        let labels = match arguments.load_masks {
            Some(_) => montage.labels_of_masks(&loaded)?,
            None => self.solve(&model)?,
        };
        drop(model);
        self.end_stage("Finding the seams");

        let quiet = arguments.is_quiet();
        if wants_picture {
            let drawing = composite::prepare(quiet, || montage.draw(&labels))?;
            composite::write(self.output, &drawing, &encoding, quiet)?;
            self.end_stage("Blending and writing");
            self.say(&format!("Wrote {}.", text::name(self.output)));
        }
        let mut plain = Encoding::default();
        plain.alpha = false;
        plain.strips = true;
        for (path, photograph) in saved.iter().zip(masked.iter().map(|mask| mask.photograph)) {
            composite::write(
                path,
                &montage.draw_mask(&labels, photograph)?,
                &plain,
                quiet,
            )?;
            self.say(&format!(
                "Wrote {}, white for {}.",
                text::name(path),
                text::name(&self.inputs.layers[photograph])
            ));
        }
        for path in &seam_pictures {
            let drawing = montage.draw_seams(&labels)?;
            composite::write(path, &drawing, &Encoding::default(), quiet)?;
            self.say(&format!("Wrote {}, with all seams.", text::name(path)));
        }
        if let Some(note) = self.scratch.closing_note() {
            self.say(&note);
        }
        Ok(signals::exit_code())
    }

    fn read(&mut self, pictures: &[PathBuf]) -> Fallible<(Montage, Model)> {
        let mut options = Options::default();
        options.blend = true;
        options.cost = self.arguments.cost.into();
        options.keep.clone_from(&self.arguments.keep);
        options.exposure = self.arguments.exposure;
        options.wrap = self.arguments.wraps()?;
        options.canvas = self.arguments.canvas.map(|canvas| canvas.frame);
        let margin = self.arguments.canvas.map_or([0; 2], |canvas| canvas.margin);
        let selector = self.arguments.layer_selector()?;
        let layers = Layers::open_as_enblend(&self.inputs.layers, &options, selector, margin)?;
        // A file may hold several layers, and have others beside it.
        self.inputs.layers = layers.paths();
        self.inputs.lists.extend(layers.files().cloned());
        self.check_outputs(pictures, &[])?;
        pictures
            .iter()
            .try_for_each(|path| composite::check_size(path, layers.canvas().size))?;
        composite::notes(&layers, Some(self.output))
            .iter()
            .for_each(|note| self.say(note));
        if self.arguments.is_verbose() {
            self.say(&format!(
                "The canvas is {}, with {} layers.",
                layers.canvas(),
                self.inputs.layers.len()
            ));
        }
        self.reserve(layers.memory_estimate())?;
        let quiet = self.arguments.is_quiet();
        let read = composite::pose(composite::decode(layers, quiet)?, quiet)?;
        self.end_stage("Reading the layers and matching their exposures");
        Ok(read)
    }

    fn solve(&mut self, model: &Model) -> Fallible<Vec<u32>> {
        let mut settings = Settings::default();
        settings.gap = self.arguments.gap.unwrap_or(DEFAULT_GAP);
        settings.draft = self.arguments.gap.is_none();
        settings.skips_draft_bound = true;
        settings.time_limit = self
            .arguments
            .time_limit
            .and_then(|s| Duration::try_from_secs_f64(s).ok());
        settings.threads = self.arguments.threads();
        self.reserve(inface::memory_estimate(model, &settings))?;
        settings.interrupt = Some(signals::catch()?);
        let delay = if self.arguments.is_verbose() {
            Duration::ZERO
        } else {
            progress::BRIEF
        };
        let display = progress::Display::of_solver(self.arguments.is_quiet(), delay);
        let solved = inface::solve_observed(model, &settings, |progress| {
            display.show_bounds(progress);
            ControlFlow::Continue(())
        });
        drop(display);
        let solution = solved.map_err(|error| self.scratch.explain(error))?;
        if solution.status == Status::MemoryLimit {
            let remedy = self.scratch.remedy();
            self.say(&format!(
                "Note: memory ran short, so the seams are the best so far; {remedy}."
            ));
        }
        let energy = solution
            .energy
            .map_or("an unknown amount".into(), text::energy);
        let gap = relative_gap(solution.lower_bound, solution.energy);
        self.say(&match gap.filter(|&gap| solution.iterations > 0 || gap <= settings.gap) {
            Some(gap) => format!("The seams cost {energy}, and are proven within {:.2}% of the best: a gap of {gap:.1e}.", 100.0 * gap),
            None if solution.status == Status::Draft => format!("The seams cost {energy}. They are a draft; --gap 0.01 would prove them within 1% of the best."),
            None => format!("The seams cost {energy}, with no proven gap."),
        });
        Ok(solution.labels)
    }

    fn reserve(&mut self, bytes: inface::MemoryEstimate) -> Fallible {
        self.scratch
            .reserve(bytes)?
            .iter()
            .for_each(|note| self.say(note));
        Ok(())
    }

    /// The first `count` files of a template.
    fn names(&self, template: Option<&str>, count: usize) -> Fallible<Vec<PathBuf>> {
        let Some(template) = template else {
            return Ok(Vec::new());
        };
        let layers = &self.inputs.layers;
        (0..count.min(layers.len()))
            .map(|index| template::expand(template, index, layers, self.output))
            .collect()
    }

    fn check_outputs(&self, pictures: &[PathBuf], masks: &[PathBuf]) -> Fallible {
        for path in pictures {
            composite::picture_path(&path.to_string_lossy())
                .map_err(|fault| outputs::cannot_write(path, &fault))?;
        }
        outputs::check(
            self.inputs
                .layers
                .iter()
                .chain(&self.inputs.lists)
                .chain(self.arguments.keep.iter().map(|(_, mask)| mask))
                .chain(masks),
            pictures,
        )
    }

    fn end_stage(&mut self, name: &str) {
        if self.arguments.is_verbose() {
            self.say(&format!(
                "{name} took {:.2} s.",
                self.stage_began.elapsed().as_secs_f64()
            ));
        }
        self.stage_began = Instant::now();
    }

    fn say(&self, line: &str) {
        if !self.arguments.is_quiet() {
            text::alert(line);
        }
    }
}
