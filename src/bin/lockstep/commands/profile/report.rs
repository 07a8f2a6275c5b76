//! A profile as tables, and as folded stacks.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::iter;

use lockstep_bytecode::{Opcode, Program};
use lockstep_forth::Forth;
use lockstep_guest::Guest;

use super::counts::Counts;
use crate::failure::printable;
use crate::table::table;

pub fn tables(counts: &Counts, guest: &Guest, top: usize) -> String {
    let report = Report { counts, program: guest.program(), top };
    let mut tables = vec![report.functions(), report.lines(), report.opcodes(), report.pairs()];
    let mut heading = format!("{} instructions", counts.instructions);
    if let Guest::Forth(forth) = guest {
        heading += ", with no word inlined";
        tables.push(report.words(forth));
    }
    printable(&format!("\n{heading}\n{}", tables.concat()))
}

/// A line for each path of calls: the names with semicolons between them, a space, and the instructions.
pub fn folded(counts: &Counts) -> String {
    let mut stacks = BTreeMap::new();
    for path in counts.paths.iter().filter(|path| path.own > 0) {
        let callers = iter::successors(Some(path), |path| Some(&counts.paths[path.parent?]));
        // The format has no escape, and Forth has a word called `;`.
        let mut names: Vec<_> =
            callers.map(|path| counts.functions[path.function].name.replace(';', "；")).collect();
        names.reverse();
        *stacks.entry(names.join(";").replace(char::is_control, "?")).or_insert(0) += path.own;
    }
    stacks.iter().map(|(stack, count)| format!("{stack} {count}\n")).collect()
}

struct Report<'a> {
    counts: &'a Counts,
    program: &'a Program,
    top: usize,
}

impl Report<'_> {
    fn functions(&self) -> String {
        let entries = self.counts.functions.iter().map(|function| (function, function.own));
        self.ranked(
            ["instructions", "share", "with callees", "calls", "function", "at"],
            ">>>><<",
            entries,
            |function, own| {
                let place =
                    self.program.debug.location(function.entry).map(|at| self.place(at.file, at.line));
                let [total, calls] = [function.total, function.calls].map(|count| count.to_string());
                [
                    own.to_string(),
                    self.share(own),
                    total,
                    calls,
                    function.name.clone(),
                    place.unwrap_or_default(),
                ]
            },
        )
    }

    fn lines(&self) -> String {
        let debug = &self.program.debug;
        let texts: Vec<Vec<&str>> = debug.files.iter().map(|file| file.text.lines().collect()).collect();
        let entries =
            sum_by(&self.counts.by_site, |offset| debug.location(offset).map(|at| (at.file, at.line)));
        self.ranked(["instructions", "share", "line", "source"], ">><<", entries, |(file, line), count| {
            let text = texts.get(file as usize).and_then(|lines| lines.get(line as usize - 1)).unwrap_or(&"");
            [count.to_string(), self.share(count), self.place(file, line), format!("{:.70}", text.trim())]
        })
    }

    fn opcodes(&self) -> String {
        let entries = sum_by(&self.counts.by_offset, |offset| Some(self.program.instruction(offset)?.opcode));
        self.ranked(["instructions", "share", "opcode"], ">><", entries, |opcode, count| {
            [count.to_string(), self.share(count), opcode.mnemonic().into()]
        })
    }

    fn pairs(&self) -> String {
        let entries = (0..=u16::MAX).zip(self.counts.pairs.iter().copied()).filter(|&(_, count)| count > 0);
        self.ranked(["times", "share", "pair"], ">><", entries, |pair, count| {
            let mnemonics =
                pair.to_be_bytes().map(|byte| Opcode::from_byte(byte).map_or("", Opcode::mnemonic));
            [count.to_string(), self.share(count), mnemonics.join(" ")]
        })
    }

    fn words(&self, forth: &Forth) -> String {
        let calls: HashMap<_, _> =
            self.counts.functions.iter().map(|function| (function.entry, function.calls)).collect();
        let entries =
            forth.usage().map(|word| (word, word.offset.and_then(|at| calls.get(&at)).copied().unwrap_or(0)));
        let entries = entries.filter(|&(word, runs)| runs + word.compiled > 0);
        self.ranked(["run", "compiled", "word"], ">><", entries, |word, runs| {
            [runs.to_string(), word.compiled.to_string(), word.name.into()]
        })
    }

    /// A table of the entries with the highest counts.
    fn ranked<Entry: Copy, const N: usize>(
        &self,
        header: [&str; N],
        alignment: &str,
        entries: impl IntoIterator<Item = (Entry, u64)>,
        row: impl Fn(Entry, u64) -> [String; N],
    ) -> String {
        let entries: Vec<_> = entries.into_iter().collect();
        // Sorting positions, and not the entries, compiles one sort for all the tables.
        let mut order: Vec<_> = entries.iter().map(|&(_, count)| Reverse(count)).zip(0..).collect();
        order.sort_unstable();
        let rest = match entries.len().saturating_sub(self.top) {
            _ if entries.is_empty() => return String::new(),
            0 => String::new(),
            hidden => format!("  and {hidden} more, which --top shows\n"),
        };
        let rows = order
            .iter()
            .take(self.top)
            .map(|&(Reverse(count), index): &(_, usize)| row(entries[index].0, count));
        format!("\n{}{rest}", table(header, alignment, rows))
    }

    fn share(&self, count: u64) -> String {
        format!("{:.1}%", 100.0 * count as f64 / self.counts.instructions.max(1) as f64)
    }

    fn place(&self, file: u32, line: u32) -> String {
        format!("{}:{line}", self.program.debug.files.get(file as usize).map_or("", |file| &file.name))
    }
}

/// Counts by offset, grouped by what `key` makes of the offsets.
fn sum_by<Key: Ord>(counts: &[u64], key: impl Fn(u32) -> Option<Key>) -> BTreeMap<Key, u64> {
    let mut sums = BTreeMap::new();
    for (offset, &count) in (0..).zip(counts).filter(|&(_, &count)| count > 0) {
        if let Some(key) = key(offset) {
            *sums.entry(key).or_default() += count;
        }
    }
    sums
}
