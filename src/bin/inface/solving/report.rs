//! A run's results in words, as JSON and as CSV.

use std::io::{self, Write};

use inface::formats::Assignment;
use inface::{Method, Phase, Progress, Solution, Status, Summary};
use serde_json::{Value, json};

use super::SolverFlags;
use crate::console::{counted, energy};
use crate::ranks;
use crate::shared::memory::Scratch;
use crate::shared::progress::relative_gap;

pub fn opening(summary: &Summary, load_seconds: f64) -> String {
    let variables = match summary.grid {
        Some([width, height]) => format!("a {width} x {height} grid"),
        None => counted(summary.variables as u64, "variable"),
    };
    let bounded = if summary.min_labels < summary.max_labels {
        "up to "
    } else {
        ""
    };
    let labels = counted(summary.max_labels as u64, "label");
    let edges = counted(summary.edges as u64, "edge");
    format!("Loaded {variables} with {bounded}{labels} and {edges} in {load_seconds:.2} s.")
}

/// What was proven.
pub fn closing(
    solution: &Solution,
    flags: &SolverFlags,
    scratch: &Scratch<'_>,
    written: &[String],
) -> String {
    let verdict = match solution.status {
        Status::Optimal => "the labelling is proven the best, to within the gap",
        Status::LpOptimal => "the relaxation is solved, but does not prove the labelling the best",
        Status::Converged => {
            "the relaxation seems solved, which is a heuristic and no proof; the bound is valid"
        }
        Status::Stalled if flags.method == Method::Trws => {
            "message passing gains no more; --method auto can go further"
        }
        Status::Stalled => "there is no more progress, short of the gap; the bound is valid",
        Status::Draft => "the seams are a draft, and the bound is rough",
        Status::Infeasible => "it is proven that every labelling is forbidden",
        Status::MemoryLimit => "memory ran short, so these are the best results so far",
        _ => "stopped early, with the best results so far",
    };
    let mut lines = vec![format!("{}: {verdict}.", solution.status.name())];
    if solution.status != Status::Infeasible {
        lines.push(match solution.energy {
            Some(value) => format!("The labelling has energy {}.", energy(value)),
            None => "No labelling of finite energy was found.".into(),
        });
    }
    if solution.lower_bound.is_finite() {
        let bound = energy(solution.lower_bound);
        lines.push(match relative_gap(solution.lower_bound, solution.energy) {
            Some(gap) if gap >= 1e-4 => {
                format!(
                    "No labelling has less than {bound}, a gap of {:.2}%.",
                    100.0 * gap
                )
            }
            Some(gap) if gap > 0.0 => {
                format!("No labelling has less than {bound}, a gap of {gap:.1e}.")
            }
            _ => format!("No labelling has less than {bound}."),
        });
    }
    if let Some(upper) = solution
        .lp_upper_bound
        .filter(|&upper| Some(upper) != solution.energy)
    {
        lines.push(format!(
            "The relaxation's optimum is at most {}.",
            energy(upper)
        ));
    }
    if solution.status == Status::MemoryLimit {
        lines.push(format!("To go further, {}.", scratch.remedy()));
    }
    if can_search_help(solution, flags) {
        lines.push("To close the gap by search, pass --exact.".into());
    }
    let iterations = counted(solution.iterations, "iteration");
    lines.push(format!(
        "Solving took {:.2} s and {iterations}.",
        solution.seconds
    ));
    if !written.is_empty() {
        lines.push(format!("Wrote {}.", written.join(", ")));
    }
    lines.join("\n")
}

/// Whether the relaxation has given all it can, and `--exact` could be added to the flags.
fn can_search_help(solution: &Solution, flags: &SolverFlags) -> bool {
    let has_ended = matches!(
        solution.status,
        Status::LpOptimal | Status::Converged | Status::Stalled
    );
    has_ended && !flags.exact && flags.method == Method::Auto && ranks::link().is_none()
}

/// A further line for graph matching, with the first of the chosen assignments.
pub fn matched(assignments: &[Assignment], left_points: usize) -> String {
    const SHOWN: usize = 24;
    let pairs = assignments
        .iter()
        .take(SHOWN)
        .map(|it| format!(" {}-{}", it.left, it.right));
    let end = if assignments.len() > SHOWN {
        " ...; --labels writes all."
    } else {
        "."
    };
    let colon = if assignments.is_empty() { "" } else { ":" };
    let points = counted(left_points as u64, "left point");
    format!(
        "\nMatched {} of {points}{colon}{}{end}",
        assignments.len(),
        String::from_iter(pairs)
    )
}

pub fn assignments_as_json(assignments: &[Assignment]) -> Value {
    assignments
        .iter()
        .map(|it| json!({ "id": it.id, "left": it.left, "right": it.right }))
        .collect()
}

/// JSON has no infinity, so an infinite bound becomes null.
pub fn json(solution: &Solution, flags: &SolverFlags, load_seconds: f64) -> Value {
    let mut object = json!({
        "status": solution.status.name(),
        "method": flags.method.name(),
        "lower_bound": solution.lower_bound,
        "lp_lower_bound": solution.lp_lower_bound,
        "lp_upper_bound": solution.lp_upper_bound,
        "energy": solution.energy,
        "gap": relative_gap(solution.lower_bound, solution.lp_upper_bound.or(solution.energy)),
        "iterations": solution.iterations,
        "load_seconds": load_seconds,
        "solve_seconds": solution.seconds,
    });
    if flags.profile {
        let phase = |p: &Phase| json!({ "name": p.name, "seconds": p.seconds, "calls": p.calls });
        object["profile"] = solution.profile.iter().map(phase).collect();
    }
    object
}

pub fn trace(history: &[Progress], file: &mut dyn Write) -> io::Result<()> {
    writeln!(
        file,
        "seconds,lower_bound,lp_upper_bound,energy,active_share,iterations,gamma"
    )?;
    let cell = |value: Option<f64>| value.map(|value| format!("{value:?}")).unwrap_or_default();
    history.iter().try_for_each(|row| {
        let Progress {
            seconds,
            lower_bound,
            active_share,
            iterations,
            ..
        } = row;
        let [upper, energy, gamma] = [row.lp_upper_bound, row.energy, row.gamma].map(cell);
        writeln!(
            file,
            "{seconds},{lower_bound:?},{upper},{energy},{active_share},{iterations},{gamma}"
        )
    })
}

pub fn profile(solution: &Solution, history: &[Progress]) -> String {
    let mut lines = vec![format!(
        "{:<24}{:>10}{:>8}{:>10}",
        "phase", "seconds", "share", "calls"
    )];
    lines.extend(solution.profile.iter().map(
        |Phase {
             name,
             seconds,
             calls,
             ..
         }| {
            let percent = 100.0 * seconds / solution.seconds.max(f64::MIN_POSITIVE);
            format!("{name:<24}{seconds:>10.3}{percent:>7.1}%{calls:>10}")
        },
    ));
    lines.push(format!("{:<24}{:>10.3}", "all", solution.seconds));
    // Message passing works on every node, so only Frank-Wolfe's rounds say anything.
    let rounds = history.iter().filter(|progress| progress.gamma.is_some());
    let shares: Vec<f64> = rounds
        .map(|progress| 100.0 * progress.active_share)
        .collect();
    if let Some(last) = shares.last() {
        let peak = shares.iter().copied().fold(0.0, f64::max);
        let mean = shares.iter().sum::<f64>() / shares.len() as f64;
        lines.push(format!(
            "active share: peak {peak:.1}%, mean {mean:.1}%, last {last:.1}%"
        ));
    }
    lines.join("\n")
}
