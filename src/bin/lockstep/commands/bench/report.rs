//! What was measured and where, as a table, JSON and CSV.

use std::time::Duration;
use std::{env, fs, thread};

use indicatif::HumanCount;
use serde_json::{Map, Value, json};

use super::runner::Runner;
use super::statistics::Estimate;
use crate::failure::printable;
use crate::table::table;

/// Below this many nanoseconds, a run mostly measures cold caches and the clock.
const TOO_SHORT: f64 = 100_000.0;

pub const COLUMNS: [&str; 8] =
    ["engine", "form", "prepare", "run", "interval", "ratio", "ns/instruction", "on reference"];

pub struct Report {
    processor: String,
    cores: usize,
    fuel: Option<u64>,
    pub comparisons: Vec<Comparison>,
}

/// One program on each engine.
pub struct Comparison {
    pub file: String,
    instructions: u64,
    /// The fastest first.
    pub rows: Vec<Row>,
}

pub struct Row {
    pub runner: Runner,
    pub prepare: Estimate,
    pub run: Estimate,
    /// The instructions that a fast engine left to the reference. Of a whole process that is not known, nor its time to prepare.
    pub stepped: Option<u64>,
}

impl Row {
    /// Each sample is a time to prepare and a time to run.
    pub fn new(runner: Runner, samples: &[[Duration; 2]]) -> Row {
        let estimate =
            |part: usize| Estimate::new(samples.iter().map(|pair| pair[part].as_nanos() as f64).collect());
        Row { runner, prepare: estimate(0), run: estimate(1), stepped: None }
    }

    fn form(&self) -> Option<&'static str> {
        self.runner.form().map(lockstep::Form::name)
    }
}

impl Comparison {
    pub fn new(file: String, instructions: u64, mut rows: Vec<Row>) -> Comparison {
        rows.sort_unstable_by(|a, b| a.run.median.total_cmp(&b.run.median));
        Comparison { file, instructions, rows }
    }

    fn ratio(&self, row: &Row) -> f64 {
        row.run.median.max(1.0) / self.rows[0].run.median.max(1.0)
    }

    fn per_instruction(&self, row: &Row) -> Option<f64> {
        (self.instructions > 0).then(|| row.run.median / self.instructions as f64)
    }

    /// The part of the instructions that ran in the lower tier.
    fn reference_share(&self, row: &Row) -> Option<f64> {
        let share = row.stepped? as f64 / self.instructions.max(1) as f64;
        Some(if row.runner == Runner::REFERENCE { 1.0 } else { share.min(1.0) })
    }

    pub fn is_of_processes(&self) -> bool {
        self.rows[0].stepped.is_none()
    }

    pub fn summary(&self) -> String {
        let Estimate { samples, confidence, .. } = &self.rows[0].run;
        let (count, rounds, percent) =
            (HumanCount(self.instructions), samples.len(), (100.0 * confidence).floor());
        let what = if self.is_of_processes() { "whole processes; " } else { "" };
        format!(
            "{count} instructions; {what}medians of {rounds} rounds, with {percent}% confidence intervals"
        )
    }

    /// A row under [`COLUMNS`].
    pub fn cells(&self, row: &Row) -> [String; 8] {
        [
            printable(row.runner.name()),
            row.form().unwrap_or("-").into(),
            if self.is_of_processes() { "-".into() } else { duration(row.prepare.median) },
            duration(row.run.median),
            format!("{} to {}", duration(row.run.low), duration(row.run.high)),
            format!("{:.2}", self.ratio(row)),
            self.per_instruction(row).map_or("-".into(), three_digits),
            self.reference_share(row).map_or("-".into(), |share| format!("{:.2}%", 100.0 * share)),
        ]
    }

    pub fn table(&self) -> String {
        let rows = table(COLUMNS, "<<>>>>>>", self.rows.iter().map(|row| self.cells(row)));
        format!("{}: {}\n{rows}", printable(&self.file), self.summary())
    }

    /// What a reader should know before trusting the order of the rows.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let fastest = &self.rows[0].run;
        if fastest.median < TOO_SHORT {
            warnings.push(format!("a run of {} is too short to time well", duration(fastest.median)));
        }
        if fastest.samples.len() < super::LEAST_ROUNDS {
            warnings.push(format!(
                "a 95% interval needs {} rounds, so noise may hide more than is shown",
                super::LEAST_ROUNDS
            ));
        }
        for rows in self.rows.chunk_by(|a, b| a.run.overlaps(&b.run)).filter(|rows| rows.len() > 1) {
            let names: Vec<_> = rows.iter().map(|row| row.runner.to_string()).collect();
            warnings.push(format!("noise hides the difference between neighbours: {}", names.join(" ~ ")));
        }
        warnings
    }

    /// The figures of a row, which JSON and CSV name alike.
    fn figures(&self, row: &Row) -> Value {
        json!({
            "engine": row.runner.name(),
            "form": row.form(),
            "prepare_ns": row.prepare.median,
            "prepare_low_ns": row.prepare.low,
            "prepare_high_ns": row.prepare.high,
            "run_ns": row.run.median,
            "run_low_ns": row.run.low,
            "run_high_ns": row.run.high,
            "ratio": self.ratio(row),
            "ns_per_instruction": self.per_instruction(row),
        })
    }

    /// These come last in CSV, so that the other columns keep their places.
    fn tiers(&self, row: &Row) -> Value {
        json!({ "reference_share": self.reference_share(row), "whole_process": self.is_of_processes() })
    }

    fn facts(&self) -> Value {
        let run = &self.rows[0].run;
        json!({
            "file": self.file,
            "instructions": self.instructions,
            "rounds": run.samples.len(),
            "confidence": run.confidence,
        })
    }

    fn json(&self) -> Value {
        let result = |row: &Row| {
            merge([
                self.figures(row),
                self.tiers(row),
                json!({ "prepare_samples_ns": row.prepare.samples, "run_samples_ns": row.run.samples }),
            ])
        };
        let results: Vec<_> = self.rows.iter().map(result).collect();
        merge([self.facts(), json!({ "results": results, "warnings": self.warnings() })]).into()
    }
}

impl Report {
    pub fn new(fuel: Option<u64>) -> Report {
        let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = cpuinfo.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        Report {
            processor: model.map_or("unknown processor", |(_, name)| name.trim()).into(),
            cores: thread::available_parallelism().map_or(1, usize::from),
            fuel,
            comparisons: Vec::new(),
        }
    }

    pub fn heading(&self) -> String {
        let Report { processor, cores, .. } = self;
        let (version, os, arch) = (env!("CARGO_PKG_VERSION"), env::consts::OS, env::consts::ARCH);
        let fuel =
            self.fuel.map(|fuel| format!("; fuel counted, up to {}", HumanCount(fuel))).unwrap_or_default();
        format!("lockstep {version}, {} build, on {processor}, {cores} cores, {os} {arch}{fuel}", build())
    }

    fn facts(&self) -> Value {
        json!({ "version": env!("CARGO_PKG_VERSION"), "build": build(), "fuel": self.fuel })
    }

    fn machine(&self) -> Value {
        json!({ "cpu": self.processor, "cores": self.cores, "os": env::consts::OS, "arch": env::consts::ARCH })
    }

    pub fn json(&self) -> Value {
        let programs: Vec<_> = self.comparisons.iter().map(Comparison::json).collect();
        merge([self.facts(), json!({ "machine": self.machine(), "programs": programs })]).into()
    }

    /// Every line carries the machine and the version, so that files from several machines can be joined.
    pub fn csv(&self) -> Vec<u8> {
        let records = self.comparisons.iter().flat_map(|comparison| {
            let record = |row| {
                merge([
                    comparison.facts(),
                    comparison.figures(row),
                    self.facts(),
                    self.machine(),
                    comparison.tiers(row),
                ])
            };
            comparison.rows.iter().map(record)
        });
        let mut writer = csv::Writer::from_writer(Vec::new());
        for (index, record) in records.enumerate() {
            if index == 0 {
                writer.write_record(record.keys()).expect("memory takes any record");
            }
            writer.write_record(record.values().map(field)).expect("memory takes any record");
        }
        writer.into_inner().expect("memory needs no flushing")
    }
}

fn build() -> &'static str {
    if cfg!(debug_assertions) { "debug" } else { "release" }
}

fn merge<const N: usize>(objects: [Value; N]) -> Map<String, Value> {
    objects.iter().filter_map(Value::as_object).flat_map(Map::clone).collect()
}

/// A spreadsheet takes text that starts with one of these signs for a formula, unless an apostrophe comes first.
fn field(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(|c: char| c.is_whitespace() || "=+-@".contains(c)) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}

/// The unit that suits a time, and the nanoseconds in it.
pub fn unit(nanoseconds: f64) -> (&'static str, f64) {
    let units = [("s", 1e9), ("ms", 1e6), ("µs", 1e3)];
    units.into_iter().find(|&(_, size)| nanoseconds >= 0.9995 * size).unwrap_or(("ns", 1.0))
}

pub fn duration(nanoseconds: f64) -> String {
    let (name, size) = unit(nanoseconds);
    format!("{} {name}", three_digits(nanoseconds / size))
}

fn three_digits(number: f64) -> String {
    let decimals = [99.95, 9.995, 0.9995].iter().filter(|&&bound| number < bound).count();
    format!("{number:.decimals$}")
}

#[cfg(test)]
mod tests {
    use lockstep_guest::Variant;

    use super::*;

    #[test]
    fn only_neighbours_whose_intervals_overlap_get_a_warning() {
        let row = |(variant, fastest): (Variant, u64)| {
            Row::new(
                Runner::Engine(variant),
                &[0, 1, 2, 3, 4, 5].map(|extra| [Duration::from_millis(fastest + extra); 2]),
            )
        };
        let comparison =
            Comparison::new("a".into(), 1, Variant::all().zip([90, 14, 10, 20]).map(row).collect());
        let warning = "noise hides the difference between neighbours: switch/register ~ switch/stack";
        assert_eq!(comparison.warnings(), [warning]);
    }
}
