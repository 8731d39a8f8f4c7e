//! Markdown tables, chosen by words in their titles.

pub struct Report {
    words: Vec<String>,
}

impl Report {
    pub fn new(words: impl Iterator<Item = String>) -> Self {
        Self {
            words: words.map(|word| word.to_lowercase()).collect(),
        }
    }

    /// Whether the table of this title was asked for.
    pub fn wants(&self, title: &str) -> bool {
        self.words.is_empty()
            || self
                .words
                .iter()
                .any(|word| title.to_lowercase().contains(word))
    }
}

/// Prints all of a table that comes before its rows.
pub fn open_table(title: &str, remark: &str, columns: &[String]) {
    println!("\n### {title}\n\n{remark}\n");
    row(columns);
    println!("|{}", "---|".repeat(columns.len()));
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// Three significant digits, or all before the point.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}
