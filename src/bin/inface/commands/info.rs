//! `inface info`

use clap::Args;
use inface::formats::Loaded;
use serde_json::{Map, Value, json};

use super::model_file::ModelFile;
use crate::{Fallible, console};

const EXAMPLES: &str = "\
Examples:
  inface info model.uai.gz
  inface info model.uai --values energies --json";

/// Describe a model without solving it
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Info {
    #[command(flatten)]
    file: ModelFile,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self) -> Fallible {
        let loaded = self.file.load()?;
        console::result(&if self.json {
            as_json(&loaded).to_string()
        } else {
            as_text(&loaded)
        })
    }
}

fn as_json(loaded: &Loaded) -> Value {
    let summary = loaded.model.summary();
    let terms: Map<_, _> = summary
        .terms
        .iter()
        .map(|&(kind, n)| (kind.into(), n.into()))
        .collect();
    json!({
    "format": loaded.format.name(),
        "values": loaded.values.map(|values| values.name()),
        "notes": loaded.notes,
        "variables": summary.variables,
        "edges": summary.edges,
        "factors": summary.factors,
        "max_arity": summary.max_arity,
        "min_labels": summary.min_labels,
        "max_labels": summary.max_labels,
        "entries": summary.entries,
        "grid": summary.grid.map(|[width, height]| json!({ "width": width, "height": height })),
        "terms": terms,
        "has_forbidden": summary.has_forbidden,
        "cost_bytes": summary.cost_bytes,
    })
}

fn as_text(loaded: &Loaded) -> String {
    let summary = loaded.model.summary();
    let labels = match (summary.min_labels, summary.max_labels) {
        (fewest, most) if fewest == most => most.to_string(),
        (fewest, most) => format!("{fewest} to {most}"),
    };
    let terms: Vec<_> = summary
        .terms
        .iter()
        .map(|(kind, n)| format!("{n} {kind}"))
        .collect();
    let factors = match summary.factors {
        0 => "none".into(),
        count => format!("{count}, over at most {} variables", summary.max_arity),
    };
    let rows = [
        ("format", loaded.description()),
        ("variables", summary.variables.to_string()),
        ("labels", labels),
        ("edges", summary.edges.to_string()),
        ("factors", factors),
        (
            "grid",
            summary
                .grid
                .map_or("no".into(), |[w, h]| format!("{w} x {h}")),
        ),
        (
            "terms",
            if terms.is_empty() {
                "none".into()
            } else {
                terms.join(", ")
            },
        ),
        ("label pairs", summary.entries.to_string()),
        (
            "forbidden",
            if summary.has_forbidden {
                "some entries"
            } else {
                "none"
            }
            .into(),
        ),
        (
            "memory",
            indicatif::DecimalBytes(summary.cost_bytes as u64).to_string(),
        ),
    ];
    let rows = rows
        .into_iter()
        .chain(loaded.notes.iter().map(|note| ("note", note.clone())));
    rows.map(|(name, value)| format!("{name:<13}{value}"))
        .collect::<Vec<_>>()
        .join("\n")
}
