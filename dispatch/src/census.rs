//! An interpreter that counts which handlers run, and in which order. It shows what the fuzzer has reached,
//! and which pairs are worth a handler of their own.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::fast::FixedState;
use lockstep_lower::{Backend, Driver, Layout, Options, Run, SnapshotId, Unit};
use lockstep_runtime::Engine;

use crate::code::Pointer;
use crate::context::Hot;
use crate::context::{Context, Ending};
use crate::handlers::{By, Fate, Fields, Flow, Handler, Instruction, Selected, Shape, WORK, caller, select};

/// A shape, or a shape and the one after it.
type Pair = (Shape, Option<Shape>);

/// Counts that any number of engines add to.
#[derive(Clone, Default)]
pub struct Census(Arc<Mutex<HashMap<Pair, u64, FixedState>>>);

impl Census {
    /// A slow engine that counts what the handler-based interpreters would run.
    pub fn engine(&self, options: Options) -> Box<dyn Engine> {
        Box::new(Driver::new(
            Counter { census: self.clone(), units: Vec::new(), frames: Vec::new() },
            options,
        ))
    }

    /// How many operations have run.
    pub fn operations(&self) -> u64 {
        self.counts().iter().filter(|((_, second), _)| second.is_none()).map(|(_, count)| count).sum()
    }

    /// The names of the lowered operations that have not run, whatever the places of their operands.
    pub fn never_ran(&self) -> Vec<String> {
        let ran: BTreeSet<_> = self.counts().keys().map(|&(shape, _)| name(shape)).collect();
        let all: BTreeSet<_> = WORK.iter().filter_map(|work| work[0].map(name)).collect();
        all.difference(&ran).cloned().collect()
    }

    /// Each pair of shapes of which the second followed the first without a jump, with its count, commonest first.
    pub fn pairs(&self) -> Vec<(String, u64)> {
        let counts = self.counts();
        let named = counts
            .iter()
            .filter_map(|(&(first, second), &count)| Some((format!("{first:?} + {:?}", second?), count)));
        let mut pairs: Vec<_> = named.collect();
        pairs.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        pairs
    }

    fn counts(&self) -> MutexGuard<'_, HashMap<Pair, u64, FixedState>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn name(shape: Shape) -> String {
    match shape {
        Shape::Unary(opcode, _) | Shape::Binary(opcode, ..) | Shape::Flag(opcode, ..) => {
            opcode.mnemonic().into()
        }
        Shape::ByPowerOfTwo(opcode, _) => format!("{} by a power of two", opcode.mnemonic()),
        Shape::MulAdd(opcode, ..) => format!("multiply and {}", opcode.mnemonic()),
        Shape::Branch(opcode, ..) => format!("branch on {}", opcode.mnemonic()),
        Shape::Load(width, _) => format!("Load({width:?})"),
        Shape::Store(width, ..) => format!("Store({width:?})"),
        Shape::Item(_, By::Key) | Shape::ItemOf(_, By::Key) | Shape::SetItem(By::Key, ..) => {
            format!("{} by key", variant(shape))
        }
        Shape::CallFunction(_) => format!("{shape:?}"),
        _ => variant(shape),
    }
}

fn variant(shape: Shape) -> String {
    format!("{shape:?}").split('(').take(1).collect()
}

impl Instruction for Selected {
    fn fields(&self) -> &Fields {
        &self.fields
    }
}

struct Counter {
    census: Census,
    units: Vec<Vec<Selected>>,
    frames: Vec<usize>,
}

impl Backend for Counter {
    fn clear(&mut self) {
        self.units.clear();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>> {
        let (selected, room) = select(unit, layout);
        room.install(selected.into_iter(), &mut self.units)
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId> {
        let mut counts = self.census.counts();
        let interpret = |context: &mut Context<'_>, sp, fuel| {
            let (mut ip, mut hot, mut previous) =
                (Pointer::<Selected>::from_address(address), Hot::new(sp, fuel), None);
            loop {
                let &Selected { shape, passing, .. } = ip.get();
                for work in
                    previous.map(|first| (first, passing.or(Some(shape)))).into_iter().chain([(shape, None)])
                {
                    *counts.entry(work).or_default() += 1;
                }
                previous = match (Handler {
                    ip: &mut ip,
                    hot: &mut hot,
                    context,
                    passed: &mut 0,
                    fate: Fate::Stored,
                })
                .run(shape)
                {
                    Flow::Next => Some(shape),
                    Flow::Jump => None,
                    Flow::Dry | Flow::Exit => return Ending { sp: hot.sp, fuel: hot.fuel },
                };
            }
        };
        Context::enter(run, &mut self.frames, interpret, caller::<Selected>)
    }
}
