//! A report as one page that needs no other file and runs no script.

use super::chart::chart;
use super::report::{COLUMNS, Comparison, Report};
use super::runner::Runner;

pub fn page(report: &Report) -> String {
    let sections: String = report.comparisons.iter().map(section).collect();
    format!(include_str!("page.html"), heading = escape(&report.heading()), sections = sections)
}

fn section(comparison: &Comparison) -> String {
    let rows = &comparison.rows;
    // On an axis long enough for the reference, the fastest engines' bars could not be told apart.
    let charted = || rows.iter().filter(|row| row.runner != Runner::REFERENCE || rows.len() == 1);
    let running = chart("running", &charted().map(|row| (&row.runner, &row.run)).collect::<Vec<_>>());
    let preparing = match comparison.is_of_processes() {
        true => String::new(),
        false => chart("preparing", &charted().map(|row| (&row.runner, &row.prepare)).collect::<Vec<_>>()),
    };
    let header = elements("th", COLUMNS);
    let body: String =
        rows.iter().map(|row| format!("<tr>{}</tr>\n", elements("td", comparison.cells(row)))).collect();
    format!(
        "<section>\n{}{}\n<div class=\"charts\">\n{running}{preparing}</div>\n\
         <div class=\"figures\"><table>\n<tr>{header}</tr>\n{body}</table></div>\n<ul>{}</ul>\n</section>\n",
        elements("h2", [&comparison.file]),
        elements("p", [comparison.summary()]),
        elements("li", comparison.warnings()),
    )
}

fn elements(tag: &str, texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    texts.into_iter().map(|text| format!("<{tag}>{}</{tag}>", escape(text.as_ref()))).collect()
}

/// Enough for text between tags, which is the only place where the page has any.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
