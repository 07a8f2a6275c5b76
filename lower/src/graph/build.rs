//! Finds the nodes of a unit.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use lockstep_bytecode::{Builtin, Instruction, Opcode, TOKEN_BASE, tag};
use lockstep_runtime::reference::check_operands;

use super::{Flow, Graph, Node, NodeId, Tail};
use crate::lowering::Lowering;
use crate::passes::inline::Inliner;
use crate::summary::{direct_callee, trusted_effect};

/// The most instructions of its own that a unit has. It bounds whatever grows faster than a unit's size.
const MAX_UNIT: usize = 1500;
/// An instruction that reaches further into a stack than this is deferred, so that offsets stay small.
const MAX_REACH: u64 = 1 << 20;
/// An instruction that pushes more than this is deferred too.
const MAX_PUSHES: u64 = 64;

/// What a call instruction is lowered as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CallTarget {
    /// The code at `offset`. An indirect call must bring the tag or token `guess`.
    Known { offset: u32, guess: Option<u64> },
    /// A built-in, which is all that this `CALLVALUE` has called.
    Builtin(Builtin),
    /// Whatever is on the stack.
    Indirect,
}

/// A call that might be inlined.
struct Site {
    node: NodeId,
    pc: u32,
    in_loop: bool,
}

/// How an instruction bears on control flow.
struct Exit {
    tail: Tail,
    /// Where it jumps, if it does, then where it falls through.
    targets: [Option<u32>; 2],
}

impl Graph {
    /// The graph of the unit that starts at `start`, with its calls inlined.
    pub fn build(lowering: &mut Lowering<'_>, start: u32) -> Graph {
        let entry = Node { start, length: 0, frames: Vec::new(), tail: Tail::Next, successors: Vec::new() };
        let mut graph = Graph { nodes: vec![entry] };
        let mut sites = VecDeque::new();
        let body = graph.add_body(lowering, start, &[], None, false, &mut sites);
        graph.nodes[0].successors.push(body);

        let mut inliner = Inliner::new(lowering);
        while let Some(site) = sites.pop_front() {
            let callees = candidates(lowering, &graph.nodes[site.node], site.pc);
            let offsets = callees.iter().map(|&(offset, _)| offset);
            if !callees.is_empty()
                && inliner.admits(
                    lowering.program,
                    offsets,
                    graph.nodes[site.node].frames.len(),
                    site.in_loop,
                )
            {
                graph.inline(lowering, site, &callees, &mut sites);
            }
        }
        graph.cut_side_entrances();
        graph
    }

    /// Replaces a call by the bodies of its callees, each with the tag or token that selects it.
    fn inline(
        &mut self,
        lowering: &mut Lowering<'_>,
        site: Site,
        callees: &[(u32, Option<u64>)],
        sites: &mut VecDeque<Site>,
    ) {
        let Node { frames, successors, .. } = self.nodes[site.node].clone();
        let inner = [&frames[..], &[self.nodes[successors[0]].start]].concat();
        let node = |length, tail, successors| Node {
            start: site.pc,
            length,
            frames: frames.clone(),
            tail,
            successors,
        };
        // The last callee is not tested for but guarded, so one that has never been seen exits.
        let mut otherwise = None;
        for &(offset, guess) in callees.iter().rev() {
            let body = self.add_body(lowering, offset, &inner, Some(successors[0]), site.in_loop, sites);
            let call = self.add(node(1, Tail::Inlined(guess), vec![body]));
            otherwise = Some(match otherwise.zip(guess) {
                Some((other, guess)) => self.add(node(0, Tail::Select(guess), vec![call, other])),
                None => call,
            });
        }
        let caller = &mut self.nodes[site.node];
        (caller.length, caller.tail, caller.successors) =
            (caller.length - 1, Tail::Next, otherwise.into_iter().collect());
    }

    /// Adds the nodes that `start` reaches without following calls. An inlined body returns to `caller`.
    fn add_body(
        &mut self,
        lowering: &mut Lowering<'_>,
        start: u32,
        frames: &[u32],
        caller: Option<NodeId>,
        in_loop: bool,
        sites: &mut VecDeque<Site>,
    ) -> NodeId {
        // A unit has no code before its start. So one that starts in an inner loop leaves the outer loop to a
        // unit of its own, which sees the two properly nested.
        let floor = if caller.is_some() { 0 } else { start };
        let (exits, leaders) = discover(lowering, start, floor);
        let first = self.nodes.len();
        let ids: BTreeMap<u32, NodeId> =
            leaders.iter().filter(|pc| exits.contains_key(pc)).copied().zip(first..).collect();

        let mut ends = Vec::new();
        for &leader in ids.keys() {
            let (mut pc, mut length) = (leader, 1);
            while let Exit { tail: Tail::Next, targets: [None, Some(next)] } = exits[&pc]
                && exits.contains_key(&next)
                && !leaders.contains(&next)
            {
                (pc, length) = (next, length + 1);
            }
            let tail = exits[&pc].tail;
            let length = length - u32::from(tail == Tail::Defer);
            self.add(Node { start: leader, length, frames: frames.to_vec(), tail, successors: Vec::new() });
            ends.push(pc);
        }

        let backward = |(&pc, exit): (&u32, &Exit)| {
            exit.targets[0].filter(|&target| target <= pc).map(|target| target..pc)
        };
        let loops: Vec<Range<u32>> = exits.iter().filter_map(backward).collect();
        for (node, pc) in (first..).zip(ends) {
            for target in exits[&pc].targets.into_iter().flatten() {
                let successor =
                    ids.get(&target).copied().unwrap_or_else(|| self.add_departure(target, frames));
                self.nodes[node].successors.push(successor);
            }
            match (self.nodes[node].tail, caller) {
                (Tail::Return, Some(caller)) => {
                    (self.nodes[node].tail, self.nodes[node].successors) = (Tail::Next, vec![caller])
                }
                (Tail::Call(_), _) => {
                    sites.push_back(Site {
                        node,
                        pc,
                        in_loop: in_loop || loops.iter().any(|range| range.contains(&pc)),
                    });
                }
                _ => {}
            }
        }
        ids[&start]
    }

    /// Sends each edge that would give a loop a second way in to another unit.
    fn cut_side_entrances(&mut self) {
        for (from, to) in Flow::irreducible_edges(self) {
            let Node { start, frames, .. } = self.nodes[to].clone();
            let departure = self.add_departure(start, &frames);
            self.redirect(from, to, departure);
        }
    }
}

/// The instructions that `start` reaches, lowest first up to the size of a unit, and those of them that begin a node.
fn discover(lowering: &mut Lowering<'_>, start: u32, floor: u32) -> (BTreeMap<u32, Exit>, BTreeSet<u32>) {
    let (mut exits, mut leaders, mut pending) =
        (BTreeMap::new(), BTreeSet::from([start]), BTreeSet::from([start]));
    while let Some(pc) = pending.pop_first().filter(|_| exits.len() < MAX_UNIT) {
        let exit = classify(lowering, pc);
        let targets = exit.targets.into_iter().flatten();
        if exit.tail != Tail::Next || exit.targets[0].is_some() {
            leaders.extend(targets.clone());
        }
        exits.insert(pc, exit);
        pending.extend(targets.filter(|target| *target >= floor && !exits.contains_key(target)));
    }
    (exits, leaders)
}

fn classify(lowering: &mut Lowering<'_>, pc: u32) -> Exit {
    let program = lowering.program;
    let stop = Exit { tail: Tail::Defer, targets: [None, None] };
    let valid =
        |&instruction: &Instruction| check_operands(program, lowering.layout.globals, instruction).is_ok();
    let Some(instruction) = program.instruction(pc).filter(valid) else { return stop };
    let (opcode, effect) = (instruction.opcode, instruction.effect());
    let target = instruction.target().filter(|&target| program.is_target(target));
    let onward = |tail| Exit { tail, targets: [None, Some(pc + opcode.size())] };
    if effect.pops.max(effect.side_pops) > MAX_REACH {
        return stop;
    }
    match opcode {
        Opcode::Halt | Opcode::Undefined => stop,
        Opcode::Constant if program.constants()[instruction.operand() as usize].cell().is_none() => stop,
        Opcode::Enter if effect.side_pushes > MAX_REACH => stop,
        Opcode::Enter if effect.side_pushes > MAX_PUSHES => onward(Tail::Defer),
        Opcode::Host => onward(Tail::Defer),
        Opcode::Ret => Exit { tail: Tail::Return, targets: [None, None] },
        Opcode::Jmp if target.is_some() => Exit { tail: Tail::Next, targets: [target, None] },
        Opcode::Jmp => stop,
        Opcode::Jz | Opcode::Jnz if target.is_some() => {
            Exit { tail: Tail::Branch, targets: [target, Some(pc + opcode.size())] }
        }
        Opcode::Call | Opcode::CallToken | Opcode::CallValue => {
            match call_target(lowering, pc, instruction) {
                CallTarget::Known { offset, .. } if !program.is_target(offset) => stop,
                target => onward(Tail::Call(target)),
            }
        }
        _ => onward(Tail::Next),
    }
}

fn call_target(lowering: &mut Lowering<'_>, pc: u32, instruction: Instruction) -> CallTarget {
    let guess = lowering.profile.guess(pc).and_then(|guess| guess.cells[0]);
    if let Some(offset) = direct_callee(lowering.program, lowering.profile, pc, instruction) {
        return CallTarget::Known { offset, guess };
    }
    let Some(tag) = guess.filter(|_| instruction.opcode == Opcode::CallValue) else {
        return CallTarget::Indirect;
    };
    match Builtin::from_tag(tag) {
        Some(builtin) => CallTarget::Builtin(builtin),
        None => fitting_callee(lowering, pc, tag)
            .map_or(CallTarget::Indirect, |offset| CallTarget::Known { offset, guess }),
    }
}

/// Where the indirect call at `pc` goes with this tag or token, if that has the effect which the call is trusted to have.
fn fitting_callee(lowering: &mut Lowering<'_>, pc: u32, key: u64) -> Option<u32> {
    let program = lowering.program;
    let call = program.instruction(pc)?;
    let function = match call.opcode {
        Opcode::CallValue => program
            .function(key.wrapping_sub(tag::FUNCTIONS))
            .filter(|function| function.arity == call.operand()),
        _ => program.function(key.wrapping_sub(TOKEN_BASE)),
    }?;
    let expected = trusted_effect(program, lowering.profile, pc, call)?;
    let fits = lowering.summary(function.offset)?.is_within(expected) && program.is_target(function.offset);
    fits.then_some(function.offset)
}

/// All that a node's call is expected to call, each with the tag or token that it must bring.
fn candidates(lowering: &mut Lowering<'_>, node: &Node, pc: u32) -> Vec<(u32, Option<u64>)> {
    if let Tail::Call(CallTarget::Known { offset, guess }) = node.tail {
        return vec![(offset, guess)];
    }
    let keys = lowering.profile.few_callees(pc).iter();
    keys.map(|&key| Some((fitting_callee(lowering, pc, key)?, Some(key))))
        .collect::<Option<_>>()
        .unwrap_or_default()
}
