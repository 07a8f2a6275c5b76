//! The way from bytecode to a unit.

use lockstep_bytecode::Program;

use crate::graph::Graph;
use crate::lowering::{Lowering, by_procedures};
use crate::unit::Entry;
use crate::{Callee, Op, Options, Pass, Set, Step, Unit, allocate, emit, passes, procedure, translate};

impl Lowering<'_> {
    /// Lowers the unit that starts at `start`. In a program that goes [by procedures](by_procedures), one must.
    pub fn unit(&mut self, start: u32) -> Unit {
        let (structure, lowered) = (by_procedures(self.program, &self.options), self.tables.lowered);
        let ((steps, entries), spare) = match structure {
            Some(found) => (procedure::lower(self, found, found.procedures[found.find(start)]), 0),
            None => self.optimise(start),
        };
        for basis in self.tables.bases.drain(..) {
            self.tables.reliance.entry(basis).or_default().insert(start);
        }
        let name = match self.program.debug.symbol(start) {
            Some(symbol) if symbol.offset == start => symbol.name.clone(),
            Some(symbol) => format!("{}+{}", symbol.name, start - symbol.offset),
            None => format!("offset {start}"),
        };
        let reaches = steps.iter().filter_map(|step| match step.op {
            Op::Call { callee: Callee::Unit(link), .. } | Op::Goto { unit: link, .. } => {
                Some(self.tables.starts[link as usize])
            }
            _ => None,
        });
        Unit {
            name,
            reaches: reaches.collect(),
            link: self.link(start),
            steps,
            fuses: self.options.runs(Pass::Fuse),
            unfused: self.options.unfused,
            is_procedure: structure.is_some(),
            instructions: self.tables.lowered - lowered,
            scratch: spare.max(0) as usize + 2 * translate::MAX_DRIFT as usize,
            entries,
        }
    }

    /// The way through SSA form, which suits any code. It also gives the highest slot that is used.
    fn optimise(&mut self, start: u32) -> ((Vec<Step>, Vec<Entry>), i32) {
        let (options, registers) = (self.options, self.registers);
        let mut graph = Graph::build(self, start);
        if options.runs(Pass::Rotate) {
            passes::rotate::run(&mut graph);
        }
        if options.runs(Pass::Peel) {
            passes::peel::run(&mut graph);
        }
        if options.runs(Pass::Tails) {
            passes::tails::run(self.program, &mut graph);
        }

        self.tables.lowered += graph.nodes.iter().map(|node| node.length as usize).sum::<usize>();

        let mut function = translate::translate(self, &graph);
        function.remove_dead_code();
        if options.runs(Pass::Fuse) {
            passes::fuse::run(&mut function);
            function.remove_dead_code();
        }
        if options.runs(Pass::Bound) {
            passes::bound::run(&mut function, &self.layout);
        }
        if options.runs(Pass::Sink) {
            passes::sink::run(&mut function);
        }
        if options.runs(Pass::Schedule) {
            passes::schedule::run(&mut function);
        }
        // Finishing a result costs an interpreter nothing, and finishing it later would cost a dispatch.
        if options.runs(Pass::Loosen) && registers.integer > 0 {
            passes::loosen::run(&mut function);
        }

        let allocation = allocate::allocate(&mut function, registers);
        (emit::emit(function, &allocation, &mut self.tables.snapshots), allocation.spare)
    }
}

/// Offers `lower` each unit that can be reached from `entry`, or from the function table past its first `known`.
/// It may give nothing for one that has been dealt with.
pub(crate) fn each_unit(
    program: &Program,
    options: &Options,
    entry: u32,
    known: usize,
    mut lower: impl FnMut(u32) -> Option<Unit>,
) {
    let functions = program.functions().iter().skip(known).rev().map(|function| function.offset);
    let mut pending: Vec<u32> = functions.chain([entry]).collect();
    let (mut seen, structure) = (Set::default(), by_procedures(program, options));
    while let Some(start) = pending.pop() {
        let start = structure.map_or(start, |found| found.procedures[found.find(start)].start);
        if start < program.end() && program.is_target(start) && seen.insert(start) {
            pending.extend(lower(start).iter().flat_map(|unit| unit.reaches.iter().rev()));
        }
    }
}
