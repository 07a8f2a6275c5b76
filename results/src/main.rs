//! Regenerates the tables and charts of RESULTS.md, and leaves its prose alone.

mod chart;
mod document;
mod lab;
mod pairs;
mod process;
mod runtime;
mod sections;
mod statistics;
mod table;
mod workload;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand, ValueEnum};

use lab::Lab;
use sections::Section;

/// Measure Lockstep, and rewrite the marked regions of RESULTS.md and the files in docs/charts and docs/tables
#[derive(Parser)]
#[command(args_conflicts_with_subcommands = true)]
struct Arguments {
    /// The sections to regenerate [default: all]
    sections: Vec<Section>,
    /// Time this command, instead of building the release one
    #[arg(long, value_name = "PATH")]
    lockstep: Option<PathBuf>,
    /// Take the real programs from this folder, instead of building them
    #[arg(long, value_name = "DIR")]
    real: Option<PathBuf>,
    /// In `passes`, count only the programs with one of these in their names, and keep the others' counts
    #[arg(long, value_delimiter = ',', value_name = "NAME")]
    only: Vec<String>,
    /// How many turns each runner takes
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// Try the tool on tiny programs, and write to target/results-quick instead
    #[arg(long, global = true)]
    quick: bool,
    #[command(subcommand)]
    task: Option<Task>,
}

#[derive(Subcommand)]
enum Task {
    /// Print the commonest pairs of lowered operations, from which superinstructions are chosen
    Pairs {
        /// How many to print for each form
        #[arg(long, default_value_t = 100)]
        top: usize,
    },
    #[command(hide = true)]
    Count { program: PathBuf },
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let lab = Lab::new(arguments.lockstep, arguments.real, arguments.rounds.into(), arguments.quick)?;
    match arguments.task {
        Some(Task::Pairs { top }) => return pairs::print(&lab, top),
        Some(Task::Count { program }) => return sections::passes::count(&lab, &program),
        None => {}
    }
    anyhow::ensure!(
        arguments.quick || !cfg!(debug_assertions),
        "a debug build's times mean nothing: use `cargo run --release`, or --quick"
    );
    let chosen = if arguments.sections.is_empty() { Section::value_variants() } else { &arguments.sections };
    for section in chosen {
        let start = Instant::now();
        eprintln!("== {section:?}");
        section.regenerate(&lab, &arguments.only).with_context(|| format!("in the section {section:?}"))?;
        eprintln!("== done in {:.0} s", start.elapsed().as_secs_f64());
    }
    Ok(())
}
