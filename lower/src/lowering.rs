//! What the lowering of a unit works with, and the tables that units share.

use lockstep_bytecode::{Import, Instruction, Opcode, Program, Structure};
use lockstep_runtime::Host;

use crate::summary::{Summaries, Summary};
use crate::{Form, Layout, Links, Map, Options, Profile, Registers, Set, Snapshot};

/// What outlives the lowering of one unit. It is dropped together with the compiled code.
#[derive(Debug, Default)]
pub(crate) struct Tables {
    pub snapshots: Vec<Snapshot>,
    pub links: Links,
    /// For each offset that a unit starts at or is called for, its index in `links.units`.
    link_of: Map<u32, u32>,
    /// The other way round.
    pub starts: Vec<u32>,
    summaries: Summaries,
    /// For each summary and each guess about a `CALLTOKEN`, by its offset: where the units start that rely on it.
    pub reliance: Map<u32, Set<u32>>,
    /// What the unit that is being lowered has relied on so far.
    pub bases: Vec<u32>,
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
