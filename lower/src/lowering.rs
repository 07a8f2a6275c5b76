//! The pipeline from bytecode to a unit, and the tables that units share.

use lockstep_bytecode::{Import, Instruction, Opcode, Program, Structure};
use lockstep_runtime::Host;

use crate::graph::Graph;
use crate::summary::{Summaries, Summary};
use crate::unit::Entry;
use crate::{
    Callee, Form, Layout, Links, Map, Op, Options, Pass, Profile, Registers, Set, Snapshot, Step, Unit,
    allocate, emit, passes, procedure, translate,
};

/// What outlives the lowering of one unit. It is dropped together with the compiled code.
#[derive(Debug, Default)]
pub(crate) struct Tables {
    pub snapshots: Vec<Snapshot>,
    pub links: Links,
    /// For each offset that a unit starts at or is called for, its index in `links.units`.
    link_of: Map<u32, u32>,
    /// The other way round.
    starts: Vec<u32>,
    summaries: Summaries,
    /// For each summary and each guess about a `CALLTOKEN`, by its offset: where the units start that rely on it.
    reliance: Map<u32, Set<u32>>,
    /// What the unit that is being lowered has relied on so far.
    bases: Vec<u32>,
    /// How many instructions have been lowered, counting each copy.
    pub lowered: usize,
}

/// All that the lowering of a unit can see.
pub(crate) struct Lowering<'a> {
    pub program: &'a Program,
    pub profile: &'a Profile,
    pub host: Option<&'a dyn Host>,
    pub options: Options,
    pub layout: Layout,
    pub registers: Registers,
    pub tables: &'a mut Tables,
}

impl Tables {
    pub fn summary(&mut self, program: &Program, profile: &Profile, start: u32) -> Option<Summary> {
        self.summaries.of(program, profile, start)
    }

    /// Where the units start that no longer hold, now that the guesses about these `CALLTOKEN`s have changed.
    pub fn revise(&mut self, program: &Program, profile: &Profile, calls: Vec<u32>) -> Vec<u32> {
        let changed = self.summaries.revise(program, profile, calls.clone());
        let reliant = calls.iter().chain(&changed).filter_map(|basis| self.reliance.remove(basis)).flatten();
        reliant.chain(changed.iter().copied()).collect()
    }

    /// Takes a unit's instructions off the count of those lowered, since it is going to be lowered again.
    pub fn forgive(&mut self, instructions: usize) {
        self.lowered -= instructions;
    }
}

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
            passes::tails::run(&mut graph);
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

    /// The cells that an instruction pops and pushes, if it is a `HOST` that needs no stop.
    pub fn answered(&self, instruction: Instruction) -> Option<[i32; 2]> {
        let import = instruction.operand();
        self.host.filter(|host| instruction.opcode == Opcode::Host && host.answers(import))?;
        let &Import { pops, pushes, .. } = self.program.imports().get(import as usize)?;
        Some([pops.into(), pushes.into()])
    }

    /// Units overlap when code is entered at many places. Once they add up to far more than the program,
    /// new ones are kept small, so that the work stays in proportion to the code.
    pub fn is_thrifty(&self) -> bool {
        self.tables.lowered > 4 * self.program.code().len() + 20_000
    }

    /// The index in the table of links of the unit that starts at `start`.
    pub fn link(&mut self, start: u32) -> u32 {
        let Tables { links: Links { units, .. }, link_of, starts, .. } = &mut *self.tables;
        *link_of.entry(start).or_insert_with(|| {
            starts.push(start);
            units.push(0);
            units.len() as u32 - 1
        })
    }

    pub fn summary(&mut self, start: u32) -> Option<Summary> {
        self.rely_on(start);
        self.tables.summary(self.program, self.profile, start)
    }

    /// Notes that the unit must go if the summary or the guess for this offset changes.
    pub fn rely_on(&mut self, offset: u32) {
        self.tables.bases.push(offset);
    }
}

/// The program's procedures, if they are to be its units.
pub(crate) fn by_procedures<'a>(program: &'a Program, options: &Options) -> Option<&'a Structure> {
    program.structure().filter(|_| options.form != Form::Stack)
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
