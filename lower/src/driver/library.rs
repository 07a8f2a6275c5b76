//! The compiled code of an engine: which units there are, where they can be entered, and when one has to go.
//!
//! A unit can be dropped at any exit, since the engine then has no calls in progress. Its callers find that it is gone as
//! they would find that it had never been compiled.

use std::sync::Arc;

use lockstep_bytecode::{Opcode, Program, TOKEN_BASE};
use lockstep_runtime::Machine;

use super::{EXIT_COST, Stock};
use crate::graph::inline;
use crate::lowering::{Lowering, Tables};
use crate::summary::Summary;
use crate::unit::{Entry, Reason};
use crate::{Backend, FunctionLink, Layout, Map, Options, Profile, SnapshotId, Unit};

/// How many observations compiled code makes between two exits, for each step of patience.
const OBSERVATIONS: u32 = 32;
/// What it costs to compile a unit of no length, in steps.
const OVERHEAD: u64 = 32;

/// What is kept of a unit.
struct Record {
    link: u32,
    /// The offsets that it has entries for, and the functions that lead to it.
    entries: Vec<u32>,
    functions: Vec<usize>,
    instructions: usize,
    /// How much more slow work it may do before that has cost about as much as lowering it again would.
    credit: u64,
    /// How much the profile had found when it was lowered.
    discoveries: u64,
}

/// All that decides a layout, and is quicker to compare.
#[derive(Clone, Copy, Default, PartialEq)]
struct Setting {
    revision: u64,
    end: u32,
    stack: usize,
    side: usize,
    returns: usize,
    globals: usize,
    memory: usize,
    interned: u64,
    guarded: bool,
    metered: bool,
}

pub(super) struct Library {
    pub backend: Box<dyn Backend>,
    pub options: Options,
    pub stock: Option<Arc<Stock>>,
    /// The revision of the program, and the layout of the machine, that the code was compiled for.
    revision: u64,
    pub layout: Layout,
    setting: Setting,
    /// How deep inlined calls may nest.
    pub inlined: usize,
    /// Where the procedures ended, if the program was structured. Code that is added may change that.
    structured: Option<u32>,
    /// The most that any unit reaches past the room of the stack.
    pub scratch: usize,
    pub tables: Tables,
    pub profile: Profile,
    /// By bytecode offset, with the backend's address.
    pub entries: Map<u32, (Entry, usize)>,
    /// By where they start.
    units: Map<u32, Record>,
    /// The first snapshot of each unit that has been lowered, and where that unit starts.
    owners: Vec<(SnapshotId, u32)>,
    /// How often the unit at each offset has been dropped for its guesses.
    generations: Map<u32, u32>,
    /// Set once the system has refused memory for code. What has none by then stays on the reference.
    is_full: bool,
    /// The steps lowered and the units dropped, in all.
    pub lowered: u64,
    pub dropped: u64,
}

impl Library {
    pub fn new(backend: Box<dyn Backend>, options: Options) -> Self {
        Library {
            backend,
            options,
            stock: None,
            revision: 0,
            layout: Layout::default(),
            setting: Setting::default(),
            inlined: 0,
            structured: None,
            scratch: 0,
            tables: Tables::default(),
            profile: Profile::default(),
            entries: Map::default(),
            units: Map::default(),
            owners: Vec::new(),
            generations: Map::default(),
            is_full: false,
            lowered: 0,
            dropped: 0,
        }
    }

    /// Drops the code if it was compiled for another program or layout. Says whether the program is another.
    #[inline(always)]
    pub fn adopt(&mut self, program: &Program, machine: &Machine) -> bool {
        let setting = Setting {
            revision: program.revision(),
            end: program.end(),
            stack: machine.stack.room(),
            side: machine.side.room(),
            returns: machine.return_limit(),
            globals: machine.world.globals.len(),
            memory: machine.world.memory.bytes().len(),
            interned: machine.world.heap.interned(),
            guarded: machine.world.memory.is_guarded(),
            metered: machine.is_metered(),
        };
        if setting == self.setting {
            return false;
        }
        self.setting = setting;
        self.adopt_layout(program, machine)
    }

    #[inline(never)]
    fn adopt_layout(&mut self, program: &Program, machine: &Machine) -> bool {
        let (layout, structured) = (Layout::of(program, machine), program.structure().map(|_| program.end()));
        let is_new = (program.revision(), structured) != (self.revision, self.structured);
        if is_new {
            (self.revision, self.structured) = (program.revision(), structured);
            (self.profile, self.generations) = Default::default();
            self.profile.allowance = OBSERVATIONS * self.options.patience;
        }
        if is_new || layout != self.layout {
            self.layout = layout;
            self.clear();
        }
        is_new
    }

    #[cold]
    pub fn clear(&mut self) {
        self.backend.clear();
        self.inlined =
            if self.structured.is_some() { 0 } else { inline::max_depth(&self.options, &self.layout) };
        (self.tables, self.entries, self.units, self.owners, self.is_full) = Default::default();
    }

    #[inline]
    pub fn entry(&self, pc: u32) -> Option<&(Entry, usize)> {
        self.entries.get(&pc)
    }

    /// Lowers the unit that starts at `start` with all that has been observed, and has the backend compile it.
    pub fn compile(&mut self, program: &Program, machine: &Machine, start: u32) -> Option<Unit> {
        if self.is_full {
            return None;
        }
        self.learn(program);
        self.owners.push((self.tables.snapshots.len() as SnapshotId, start));
        let mut lowering = Lowering {
            program,
            profile: &self.profile,
            host: machine.world.host.as_deref(),
            options: self.options,
            layout: self.layout,
            registers: self.backend.registers(&self.layout),
            tables: &mut self.tables,
        };
        let (unit, is_new) = match &self.stock {
            Some(stock) => stock.unit(&mut lowering, start),
            None => (lowering.unit(start), true),
        };
        let Some(addresses) = self.backend.compile(&unit, &self.layout) else {
            self.clear();
            self.is_full = true;
            return None;
        };
        self.tables.links.units[unit.link as usize] = addresses[0];
        let mut entries = Vec::new();
        for (entry, address) in unit.entries.iter().zip(addresses) {
            // A unit's first step asks nothing of the driver, so no other entry is better.
            if entry.step == 0 || !self.entries.contains_key(&entry.pc) {
                self.entries.insert(entry.pc, (entry.clone(), address));
                entries.push(entry.pc);
            }
        }
        // The price rises each time, so that a unit that keeps changing its ways spends a bounded share of its time on it.
        let price =
            u64::from(self.options.patience) << (self.generations.get(&start).unwrap_or(&0) / 2).min(16);
        let record = Record {
            link: unit.link,
            entries,
            functions: Vec::new(),
            instructions: unit.instructions,
            credit: price * (unit.steps.len() as u64 + OVERHEAD),
            discoveries: self.profile.discoveries,
        };
        self.units.insert(start, record);
        self.lowered += if is_new { unit.steps.len() as u64 } else { 0 };
        self.scratch = self.scratch.max(unit.scratch);
        Some(unit)
    }

    /// Turns observations into guesses. A guess about a tag concerns only the units that make it, and each of them
    /// guards it. One about a token also goes into summaries, and callers trust those.
    fn learn(&mut self, program: &Program) {
        let net = |token: u64| {
            let function = program.function(token.wrapping_sub(TOKEN_BASE))?;
            Some(self.tables.summary(program, &self.profile, function.offset)?.net as i32)
        };
        let lessons = self.profile.lessons(net);
        let is_token =
            |&pc: &u32| program.instruction(pc).is_some_and(|call| call.opcode == Opcode::CallToken);
        let calls: Vec<_> = lessons.iter().map(|&(pc, _)| pc).filter(is_token).collect();
        self.profile.learn(lessons);
        if !calls.is_empty() {
            self.tables
                .revise(program, &self.profile, calls)
                .into_iter()
                .for_each(|start| self.drop_unit(start));
        }
    }

    fn drop_unit(&mut self, start: u32) {
        let Some(record) = self.units.remove(&start) else { return };
        self.tables.links.units[record.link as usize] = 0;
        record.functions.iter().for_each(|&index| self.tables.links.functions[index] = FunctionLink::MISSING);
        for pc in record.entries {
            // Another unit may have started there since.
            if !self.units.contains_key(&pc) {
                self.entries.remove(&pc);
            }
        }
        self.tables.forgive(record.instructions);
        self.dropped += 1;
    }

    /// Lets indirect calls find a function, if it has been compiled.
    pub fn link_function(&mut self, program: &Program, index: u64) {
        let Some(function) = program.function(index) else { return };
        let Some(record) = self.units.get_mut(&function.offset) else { return };
        let index = index as usize;
        if self.tables.links.functions.get(index).is_some_and(|link| link.address != 0) {
            return;
        }
        record.functions.push(index);
        let summary = self.tables.summary(program, &self.profile, function.offset);
        let conforms = summary.is_some_and(|summary| summary.is_within(Summary::of_function(function.arity)));
        let links = &mut self.tables.links;
        links.functions.resize(links.functions.len().max(index + 1), FunctionLink::MISSING);
        links.functions[index] = FunctionLink {
            address: links.units[record.link as usize],
            arity: if conforms { function.arity as i32 } else { FunctionLink::UNKNOWN },
            net: summary.map_or(FunctionLink::UNKNOWN, |summary| summary.net as i32),
            declared: program
                .signature_at(function.offset)
                .map_or(FunctionLink::UNKNOWN, |index| index as i32),
        };
    }

    /// Charges an exit to the unit that took it, and drops that unit if it has run up enough and could do better.
    pub fn account(&mut self, exit: SnapshotId, reason: Reason) {
        let cost = match reason {
            Reason::Plain | Reason::Link | Reason::OutOfBounds => return,
            Reason::Guess | Reason::Check => EXIT_COST,
            Reason::Observed => {
                self.profile.allowance = OBSERVATIONS * self.options.patience;
                self.profile.allowance
            }
        };
        let (_, start) = self.owners[self.owners.partition_point(|&(first, _)| first <= exit) - 1];
        if reason == Reason::Check {
            self.profile.check_failed(start);
        }
        if let Some(record) = self.units.get_mut(&start) {
            record.credit = record.credit.saturating_sub(cost.into());
            if record.credit == 0 && record.discoveries < self.profile.discoveries {
                *self.generations.entry(start).or_default() += 1;
                self.drop_unit(start);
            }
        }
    }
}
