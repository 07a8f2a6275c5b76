//! Finds the nodes of a unit.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use lockstep_bytecode::{Instruction, Opcode, Program};
use lockstep_runtime::reference::check_operands;

use super::callees::{CallTarget, call_target, candidates};
use super::deferred::is_deferred;
use super::inline::Inliner;
use super::preface::Prefaces;
use super::{Flow, Graph, Node, NodeId, Tail};
use crate::lowering::Lowering;
use crate::switch::switch_table;
use crate::{Map, Set, sort_by};

/// The most instructions of its own that a unit has. It bounds whatever grows faster than a unit's size.
const MAX_UNIT: usize = 1500;
const MAX_THRIFTY_UNIT: usize = 32;
/// An instruction that reaches further into a stack than this is deferred, so that offsets stay small.
const MAX_REACH: u64 = 1 << 20;

/// A call that might be inlined.
struct Site {
    node: NodeId,
    pc: u32,
    in_loop: bool,
}

/// How much of some code is added to the graph.
enum Extent {
    Whole,
    /// The instructions at these offsets.
    Preface(Vec<u32>),
}

/// Where a body stands in its unit.
struct Scope<'a> {
    frames: &'a [u32],
    /// The node that it returns to, if it is inlined.
    caller: Option<NodeId>,
    in_loop: bool,
    extent: &'a Extent,
}

impl Scope<'_> {
    const UNIT: Self = Scope { frames: &[], caller: None, in_loop: false, extent: &Extent::Whole };
}

/// How an instruction bears on control flow.
struct Exit {
    tail: Tail,
    /// Where it jumps, if it does, then where it falls through.
    targets: [Option<u32>; 2],
}

impl Exit {
    /// All that can follow the instruction at `pc`.
    fn successors(&self, program: &Program, pc: u32) -> impl Iterator<Item = u32> + Clone + use<> {
        let table = (self.tail == Tail::Switch).then(|| switch_table(program, pc)).flatten();
        self.targets.into_iter().flatten().chain(table.map_or(Vec::new(), |table| table.targets))
    }
}

impl Graph {
    /// The graph of the unit that starts at `start`, with its calls inlined.
    pub fn build(lowering: &mut Lowering<'_>, start: u32) -> Graph {
        let entry = Node { start, length: 0, frames: Vec::new(), tail: Tail::Next, successors: Vec::new() };
        let mut graph = Graph { nodes: vec![entry] };
        let mut sites = VecDeque::new();
        let body = graph.add_body(lowering, start, Scope::UNIT, &mut sites);
        graph.nodes[0].successors.push(body);

        let (mut inliner, mut prefaces) = (Inliner::new(lowering), Prefaces::new(lowering));
        while let Some(site) = sites.pop_front() {
            let callees = candidates(lowering, &graph.nodes[site.node], site.pc);
            let offsets = callees.iter().filter_map(|callee| {
                if let &CallTarget::Known { offset, .. } = callee { Some(offset) } else { None }
            });
            let depth = graph.nodes[site.node].frames.len();
            let extent = match callees[..] {
                [] => continue,
                _ if inliner.admits(lowering, offsets, depth, site.in_loop) => Some(Extent::Whole),
                [CallTarget::Known { offset, .. }] => {
                    prefaces.find(lowering, offset, depth).map(Extent::Preface)
                }
                _ => None,
            };
            // An indirect call cannot reach a built-in, so one among the callees is worth a choice in any case.
            if extent.is_some() || callees.iter().any(|callee| matches!(callee, CallTarget::Builtin(_))) {
                graph.expand_call(lowering, site, &callees, extent.as_ref(), &mut sites);
            }
        }
        graph.cut_side_entrances();
        graph
    }

    /// Replaces a call by a choice among its callees, and if they have an `extent` by their bodies.
    fn expand_call(
        &mut self,
        lowering: &mut Lowering<'_>,
        site: Site,
        callees: &[CallTarget],
        extent: Option<&Extent>,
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
        for &callee in callees.iter().rev() {
            let call = match callee {
                CallTarget::Known { offset, guess } if let Some(extent) = extent => {
                    let scope =
                        Scope { frames: &inner, caller: Some(successors[0]), in_loop: site.in_loop, extent };
                    let body = self.add_body(lowering, offset, scope, sites);
                    self.add(node(1, Tail::Inlined(guess), vec![body]))
                }
                _ => self.add(node(1, Tail::Call(callee), successors.clone())),
            };
            otherwise = Some(match otherwise.zip(callee.guess()) {
                Some((other, guess)) => self.add(node(0, Tail::Select(guess), vec![call, other])),
                None => call,
            });
        }
        let caller = &mut self.nodes[site.node];
        (caller.length, caller.tail, caller.successors) =
            (caller.length - 1, Tail::Next, otherwise.into_iter().collect());
    }

    /// Adds the nodes that `start` reaches without following calls.
    fn add_body(
        &mut self,
        lowering: &mut Lowering<'_>,
        start: u32,
        Scope { frames, caller, in_loop, extent }: Scope<'_>,
        sites: &mut VecDeque<Site>,
    ) -> NodeId {
        // A unit has no code before its start. So one that starts in an inner loop leaves the outer loop to a
        // unit of its own, which sees the two properly nested.
        let floor = if caller.is_some() { 0 } else { start };
        let (exits, leaders) = discover(lowering, start, |pc| match extent {
            Extent::Whole => pc >= floor,
            Extent::Preface(path) => path.contains(&pc),
        });
        let first = self.nodes.len();
        let mut starts: Vec<_> = leaders.iter().copied().filter(|pc| exits.contains_key(pc)).collect();
        sort_by(&mut starts, |&pc| pc.into());
        let ids: Map<u32, NodeId> = starts.iter().copied().zip(first..).collect();

        let mut ends = Vec::new();
        for &leader in &starts {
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
            for target in exits[&pc].successors(lowering.program, pc) {
                let successor = ids.get(&target).copied().unwrap_or_else(|| match extent {
                    Extent::Whole => self.add_departure(target, frames),
                    Extent::Preface(_) => self.add(Node {
                        start: target,
                        length: 0,
                        frames: frames.to_vec(),
                        tail: Tail::Continue,
                        successors: caller.into_iter().collect(),
                    }),
                });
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
fn discover(
    lowering: &mut Lowering<'_>,
    start: u32,
    belongs: impl Fn(u32) -> bool,
) -> (Map<u32, Exit>, Set<u32>) {
    let (mut exits, mut leaders, mut pending) =
        (Map::default(), Set::from_iter([start]), BinaryHeap::from([Reverse(start)]));
    let most = if lowering.is_thrifty() { MAX_THRIFTY_UNIT } else { MAX_UNIT };
    while let Some(Reverse(pc)) = pending.pop().filter(|_| exits.len() < most) {
        if exits.contains_key(&pc) {
            continue;
        }
        let exit = classify(lowering, pc);
        let targets = exit.successors(lowering.program, pc);
        if exit.tail != Tail::Next || exit.targets[0].is_some() {
            leaders.extend(targets.clone());
        }
        exits.insert(pc, exit);
        pending.extend(targets.filter(|&target| belongs(target)).map(Reverse));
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
        Opcode::Halt | Opcode::Undefined | Opcode::Trap => stop,
        Opcode::Constant if program.constants()[instruction.operand() as usize].cell().is_none() => stop,
        Opcode::Enter | Opcode::Zeros if effect.side_pushes.max(effect.pushes) > MAX_REACH => stop,
        Opcode::Host if lowering.answered(instruction).is_some() => onward(Tail::Next),
        _ if is_deferred(program, instruction) => onward(Tail::Defer),
        Opcode::Ret => Exit { tail: Tail::Return, targets: [None, None] },
        Opcode::Unwind => Exit { tail: Tail::Unwind, targets: [None, None] },
        Opcode::Jmp if target.is_some() => Exit { tail: Tail::Next, targets: [target, None] },
        Opcode::Switch if switch_table(program, pc).is_some() => {
            Exit { tail: Tail::Switch, targets: [None, None] }
        }
        Opcode::Jmp | Opcode::Switch => stop,
        Opcode::Jz | Opcode::Jnz if target.is_some() => {
            Exit { tail: Tail::Branch, targets: [target, Some(pc + opcode.size())] }
        }
        Opcode::Call | Opcode::CallToken | Opcode::Try | Opcode::CallValue | Opcode::CallRef => {
            match call_target(lowering, pc, instruction) {
                CallTarget::Known { offset, .. } if !program.is_target(offset) => stop,
                target => onward(Tail::Call(target)),
            }
        }
        _ => onward(Tail::Next),
    }
}
