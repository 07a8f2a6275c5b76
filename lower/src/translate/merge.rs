//! Where paths meet: one state is made of several, and each path is brought into line with it.
//!
//! A cell that all paths agree on keeps its value. One that differs becomes a parameter of the block, or goes
//! back to memory. Paths that arrive at different heights move the stack pointer so that their tops coincide.

use std::collections::BTreeSet;

use super::state::{Cell, STACKS, State};
use super::{Arrival, Translator};
use crate::graph::NodeId;
use crate::region::Regions;
use crate::ssa::BlockId;
use crate::{Home, Map, Op, Operand};

/// The most parameters that a block has.
const MAX_PARAMETERS: usize = 32;

/// What becomes of a cell that differs between paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fate {
    Parameter,
    Memory,
}

/// How the paths into a node differ. For a loop, this includes what earlier translations found on the way back.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Notes {
    /// By depth.
    fates: Map<Home, Fate>,
    /// The tops of the data stack differ.
    moves: bool,
    /// Some path has made a call.
    calls: bool,
    /// What some path has written.
    writes: Regions,
    /// For each stack, the paths are not covered by one check.
    rechecks: [bool; 2],
    /// Every cell goes to memory.
    forgets: bool,
}

impl Notes {
    pub fn assume_nothing() -> Self {
        Notes {
            fates: Map::default(),
            moves: true,
            calls: true,
            writes: Regions::ALL,
            rechecks: [true; 2],
            forgets: true,
        }
    }

    fn compare(&mut self, a: &State, b: &State) {
        self.moves |= a.tops[0] != b.tops[0];
        self.calls |= a.era != b.era;
        self.writes = self.writes | a.versions.differences(&b.versions);
        self.rechecks = [0, 1].map(|stack| self.rechecks[stack] || a.covers[stack] != b.covers[stack]);
    }
}

/// What a block expects of each jump to it.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    block: BlockId,
    state: State,
    /// The depths of its parameters.
    parameters: Vec<Home>,
}

impl Translator<'_, '_> {
    /// Takes up the paths that have reached a node, and leaves the translator at its start.
    pub(super) fn gather(&mut self, node: NodeId, mut arrivals: Vec<Arrival>) {
        (self.node, self.pc, self.checkpoint) = (node, self.graph.nodes[node].start, None);
        let (is_loop, depth) = (self.flow.is_header[node], self.flow.depth[node]);
        if !is_loop && arrivals.len() == 1 {
            Arrival { block: self.block, state: self.state } = arrivals.remove(0);
            if self.is_bare_edge(self.block) {
                self.take_turn(self.block);
            }
            return;
        }

        let mut notes = self.notes.get(&node).cloned().unwrap_or_default();
        arrivals.iter().for_each(|arrival| notes.compare(&arrivals[0].state, &arrival.state));
        let dominator =
            arrivals.iter().map(|arrival| arrival.block).reduce(|a, b| self.function.common_dominator(a, b));
        let block = self.new_block(dominator);
        let mut shape = self.choose_shape(block, &arrivals, &notes, is_loop);
        for arrival in arrivals.into_iter().rev() {
            // The moves on an edge out of a loop do not belong in the middle of that loop.
            let source = self.function.blocks[arrival.block].dominator;
            if self.is_bare_edge(arrival.block) && self.function.blocks[source].depth > depth {
                self.take_turn(arrival.block);
            }
            (self.block, self.state) = (arrival.block, arrival.state);
            self.conform(&shape);
        }

        self.take_turn(block);
        self.state = shape.state.clone();
        self.open(block);
        STACKS
            .into_iter()
            .filter(|&stack| notes.rechecks[stack as usize])
            .for_each(|stack| self.recheck(stack));
        if is_loop {
            shape.state.covers = self.state.covers;
            self.shapes.insert(node, shape);
            self.notes.insert(node, notes);
        }
    }

    /// Whether a block is one of the edges of a branch or a switch, with no instruction in it yet.
    fn is_bare_edge(&self, block: BlockId) -> bool {
        let source = &self.function.blocks[self.function.blocks[block].dominator];
        self.function.blocks[block].weight == 0
            && source.successors.len() > 1
            && source.successors.contains(&block)
    }

    /// Lays a block out after all that are there so far.
    fn take_turn(&mut self, block: BlockId) {
        self.turn += 1;
        self.turns[block] = self.turn;
    }

    fn choose_shape(&mut self, block: BlockId, arrivals: &[Arrival], notes: &Notes, is_loop: bool) -> Shape {
        let first = &arrivals[0].state;
        let mut state = State { cells: Vec::new(), ..*first };
        let new_era = notes.moves || notes.calls;
        if new_era {
            state.era = self.stamp();
        }
        state.versions.write(notes.writes, self.stamp());
        if notes.calls && is_loop || arrivals.iter().any(|arrival| arrival.state.tops[1] != first.tops[1]) {
            state.tops[1] = 0;
        }

        let known = arrivals
            .iter()
            .flat_map(|Arrival { state, .. }| state.live_cells().map(|cell| state.to_depth(cell.home)));
        let depths: BTreeSet<Home> =
            known.chain(notes.fates.keys().copied()).filter(|_| !notes.forgets).collect();
        let mut parameters = Vec::new();
        for depth in depths {
            let cells = arrivals.iter().map(|Arrival { state, .. }| state.cell(state.at_depth(depth)));
            let values = cells.clone().map(|cell| cell.map(|cell| cell.value));
            let agreed = values.reduce(|a, b| a.filter(|_| a == b)).flatten();
            let dirty = cells.clone().flatten().filter(Cell::is_dirty).count();
            let (home, fate) = (state.at_depth(depth), notes.fates.get(&depth).copied());
            // Around calls cells end up in memory anyway, so only one that no path has stored is worth holding.
            let worth_holding =
                if notes.calls { dirty == arrivals.len() && !is_loop } else { dirty > 0 || fate.is_some() };

            if let Some(value) =
                agreed.filter(|value| fate.is_none() && (value.constant().is_some() || !new_era))
            {
                state.cells.push(Cell { home, value, stored: Some(value).filter(|_| !worth_holding) });
                continue;
            }
            // A path that lacks the cell must load it, and at another height it might not be there.
            let loadable = depth.position().is_none_or(|(stack, _)| !notes.rechecks[stack as usize]);
            let obtainable = loadable || cells.clone().all(|cell| cell.is_some());
            if worth_holding && obtainable && fate != Some(Fate::Memory) && parameters.len() < MAX_PARAMETERS
            {
                let value = Operand::Value(self.function.definitions.len() as u32);
                let slot = if let Home::Slot(slot) = home { Some(slot) } else { None };
                self.function.definitions.push(Op::Nop);
                self.function.blocks[block].parameters.push((value, slot));
                state.cells.push(Cell { home, value, stored: None });
                parameters.push(depth);
            }
        }
        Shape { block, state, parameters }
    }

    /// Stores the cells that a shape expects to find in memory.
    fn store_for(&mut self, shape: &Shape) {
        let by = [0, 1].map(|stack| shape.state.tops[stack] - self.state.tops[stack]);
        self.store(|cell| shape.state.cell(cell.home.moved(by)).is_none_or(|expected| !expected.is_dirty()));
    }

    /// If a branch is about to jump back to `target`, stores before it what the edge would have to after it.
    /// The edge is then likely to be empty, and the loop to end in one conditional jump.
    pub(super) fn store_for_loop(&mut self, target: NodeId) {
        if let Some(shape) = self.shapes.get(&target).cloned() {
            self.store_for(&shape);
        }
    }

    /// Ends the present block with a jump to a shape's.
    fn conform(&mut self, shape: &Shape) {
        let mut arguments = Vec::new();
        for &depth in &shape.parameters {
            if let Some((stack, offset)) = depth.position() {
                self.cover(stack, -offset, 0);
            }
            arguments.push(self.read(self.state.at_depth(depth)));
        }
        self.store_for(shape);
        self.move_side_top(shape.state.tops[1]);
        self.end_with_jump(shape.block, arguments, self.top() - shape.state.tops[0]);
    }

    /// Closes a loop, and notes each way in which its header was too hopeful.
    pub(super) fn jump_back(&mut self, header: NodeId) {
        let shape = self.shapes[&header].clone();
        let mut notes = self.notes[&header].clone();
        notes.compare(&shape.state, &self.state);
        for expected in shape.state.live_cells() {
            let depth = shape.state.to_depth(expected.home);
            let found = self.state.cell(self.state.at_depth(depth));
            if !shape.parameters.contains(&depth) && found.is_none_or(|found| found.value != expected.value) {
                let changed = found.is_some_and(|found| found.is_dirty());
                notes.fates.insert(depth, if changed { Fate::Parameter } else { Fate::Memory });
            }
        }
        if !notes.calls && !notes.moves {
            let written =
                self.state.live_cells().filter(Cell::is_dirty).map(|cell| self.state.to_depth(cell.home));
            for depth in written.filter(|&depth| shape.state.cell(shape.state.at_depth(depth)).is_none()) {
                notes.fates.entry(depth).or_insert(Fate::Parameter);
            }
        }
        if notes != self.notes[&header] {
            self.notes.insert(header, notes);
            self.must_repeat = true;
        }
        self.conform(&shape);
    }
}
