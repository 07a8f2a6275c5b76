//! Floats are slow to hand from node to node, since an expression gives a cell. So a short chain of float operations is one
//! node, with the load that starts it, the store that ends it, and the load or product that comes before.

use lockstep_bytecode::Opcode::{FAdd, FMul, FSub};
use lockstep_lower::{Address, Indexing, Op, Operand, SnapshotId, Step};
use lockstep_runtime::Width;
use lockstep_runtime::arithmetic::{binary, canonical, loose_binary};

use super::expression::{Sink, fail};
use super::node::{Closure, Expression};
use super::operand::{Imm, Leaf, Slot, offset};
use super::statement::{Before, then};
use super::{Builder, Statement};
use crate::context::{Cells, Context};

/// A cell of linear memory. The scale is a factor and not a type, or there would be eight times as many closures.
#[derive(Clone, Copy)]
struct InMemory {
    index: Slot,
    scale: u64,
    offset: u64,
    exit: SnapshotId,
}

impl InMemory {
    fn of(step: &Step) -> Option<InMemory> {
        let (Op::Load { width: Width::Cell, address, .. } | Op::Store { width: Width::Cell, address, .. }) =
            step.op
        else {
            return None;
        };
        let Address { index, mode, offset } = address;
        let scale = match mode {
            Indexing::Bytes => 1,
            Indexing::Cells => 8,
            Indexing::Low => return None,
        };
        Some(InMemory { index: slot(index?)?, scale, offset: offset as u64, exit: step.exit.unwrap_or(0) })
    }

    fn loaded_by(step: &Step) -> Option<InMemory> {
        InMemory::of(step).filter(|_| matches!(step.op, Op::Load { .. }))
    }

    #[inline(always)]
    fn address(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64> {
        let address = self.index.read(sp).wrapping_mul(self.scale).wrapping_add(self.offset);
        if context.is_in_memory(Width::Cell, address) { Some(address) } else { fail(context, self.exit) }
    }
}

impl Expression for InMemory {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64> {
        self.address(sp, context).map(|address| context.load(Width::Cell, address))
    }
}

/// What is done to the float so far.
#[derive(Clone, Copy)]
enum Link {
    Add(Slot),
    Subtract(Slot),
    SubtractFrom(Slot),
    Multiply(Slot),
    Scale(Imm),
}

impl Link {
    /// What a step does to one of its operands.
    fn of(step: &Step, float: Operand) -> Option<Link> {
        let Op::Binary { opcode, a, b, .. } = step.op else { return None };
        Some(match (opcode, if a == float { b } else { a }) {
            (FAdd, other) => Link::Add(slot(other)?),
            (FSub, other) if a == float => Link::Subtract(slot(other)?),
            (FSub, other) => Link::SubtractFrom(slot(other)?),
            (FMul, Operand::Imm(factor)) => Link::Scale(Imm(factor)),
            (FMul, other) => Link::Multiply(slot(other)?),
            _ => return None,
        })
    }

    /// The same for a step that starts a chain, with the slot that it starts from.
    fn first(step: &Step) -> Option<(Slot, Link)> {
        let float = step.op.sources().next()?;
        slot(float).zip(Link::of(step, float))
    }
}

/// Takes a float, and passes on what a link makes of it.
struct Linked<S>(Link, S);

impl<S: Sink> Sink for Linked<S> {
    type Output = S::Output;

    fn finish(self, x: impl Expression) -> S::Output {
        let Linked(link, sink) = self;
        match link {
            Link::Add(y) => {
                sink.node(move |sp, context| Some(loose_binary(FAdd, x.evaluate(sp, context)?, y.read(sp))))
            }
            Link::Subtract(y) => {
                sink.node(move |sp, context| Some(loose_binary(FSub, x.evaluate(sp, context)?, y.read(sp))))
            }
            Link::SubtractFrom(y) => {
                sink.node(move |sp, context| Some(loose_binary(FSub, y.read(sp), x.evaluate(sp, context)?)))
            }
            Link::Multiply(y) => {
                sink.node(move |sp, context| Some(loose_binary(FMul, x.evaluate(sp, context)?, y.read(sp))))
            }
            Link::Scale(y) => {
                sink.node(move |sp, context| Some(loose_binary(FMul, x.evaluate(sp, context)?, y.read(sp))))
            }
        }
    }
}

/// Takes a float, and passes it on with any NaN made canonical.
struct Canonical<S>(S);

impl<S: Sink> Sink for Canonical<S> {
    type Output = S::Output;

    fn finish(self, x: impl Expression) -> S::Output {
        self.0.node(move |sp, context| Some(canonical(f64::from_bits(x.evaluate(sp, context)?)).to_bits()))
    }
}

/// Takes a float, and makes a statement of it with what is left of a chain.
struct Rest<'a>(Option<Link>, Ends<'a>);

impl Sink for Rest<'_> {
    type Output = Statement;

    fn finish(self, x: impl Expression) -> Statement {
        match self {
            Rest(Some(link), ends) => Linked(link, Canonical(ends)).finish(x),
            Rest(None, ends) => Canonical(ends).finish(x),
        }
    }
}

/// A step before the chain, whose result goes to a slot.
#[derive(Clone, Copy)]
enum Lead {
    Load(Slot, InMemory),
    Product(Slot, Slot, Slot),
}

impl Lead {
    fn of(step: &Step) -> Option<Lead> {
        match step.op {
            Op::Load { dst, .. } => Some(Lead::Load(slot(dst)?, InMemory::of(step)?)),
            Op::Binary { opcode: FMul, dst, a, b } => Some(Lead::Product(slot(dst)?, slot(a)?, slot(b)?)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
enum Home {
    Slot(Slot),
    Memory(InMemory),
}

/// Takes a chain's result, and makes the statement that puts it in its home.
struct Ends<'a>(Option<Lead>, Home, Before<'a>);

impl Sink for Ends<'_> {
    type Output = Statement;

    fn finish(self, x: impl Expression) -> Statement {
        fn led(lead: Option<Lead>, next: Before<'_>, chain: impl Closure<Option<()>>) -> Statement {
            match lead {
                None => then(next, chain),
                Some(Lead::Load(dst, cell)) => then(next, move |sp, context| {
                    sp.set(dst.0, cell.evaluate(sp, context)?);
                    chain(sp, context)
                }),
                Some(Lead::Product(dst, a, b)) => then(next, move |sp, context| {
                    sp.set(dst.0, binary(FMul, a.read(sp), b.read(sp)));
                    chain(sp, context)
                }),
            }
        }
        let Ends(lead, home, next) = self;
        match home {
            Home::Slot(dst) => {
                led(lead, next, move |sp, context| x.evaluate(sp, context).map(|x| sp.set(dst.0, x)))
            }
            Home::Memory(cell) => led(lead, next, move |sp, context| {
                let (x, address) = (x.evaluate(sp, context)?, cell.address(sp, context)?);
                context.store(Width::Cell, address, x);
                Some(())
            }),
        }
    }
}

/// Steps in a row, of which each but the last has a result that only the next reads.
struct Chain {
    first: usize,
    start: Start,
    second: Option<Link>,
    home: Home,
}

#[derive(Clone, Copy)]
enum Start {
    Slot(Slot, Link),
    Load(InMemory, Link),
    /// There is nothing more to the chain.
    LoneLoad(InMemory),
}

impl Chain {
    /// The longest that ends with the last of these steps.
    fn ending(steps: &[Step]) -> Option<Chain> {
        let last = steps.len() - 1;
        let passed = |to: usize| steps[to - 1].op.results().next().filter(|_| steps[to - 1].transient);
        let (home, end) = match steps[last].op {
            Op::Store { src, .. } if passed(last) == Some(src) => {
                (Home::Memory(InMemory::of(&steps[last])?), last - 1)
            }
            op => (Home::Slot(slot(op.results().next()?)?), last),
        };
        // The first step of a unit is its `Enter`, so none of these looks further back than that.
        let link = |at: usize| Link::of(&steps[at], passed(at)?);
        let loading = |at: usize| {
            let link = link(at)?;
            Some((at - 1, Start::Load(InMemory::loaded_by(&steps[at - 1])?, link)))
        };
        let starting = |at: usize| {
            loading(at).or_else(|| Link::first(&steps[at]).map(|(x, link)| (at, Start::Slot(x, link))))
        };
        let ((first, start), second) = match link(end).and_then(|second| Some((starting(end - 1)?, second))) {
            Some((start, second)) => (start, Some(second)),
            None => (
                starting(end).or_else(|| Some((end, Start::LoneLoad(InMemory::loaded_by(&steps[end])?))))?,
                None,
            ),
        };
        Some(Chain { first, start, second, home })
    }

    fn statement(&self, lead: Option<Lead>, next: Before<'_>) -> Statement {
        let ends = Ends(lead, self.home, next);
        match self.start {
            Start::Slot(x, link) => Linked(link, Rest(self.second, ends)).finish(x),
            Start::Load(x, link) => Linked(link, Rest(self.second, ends)).finish(x),
            Start::LoneLoad(x) => ends.finish(x),
        }
    }
}

impl Builder<'_> {
    /// Builds the chain that ends at `last`, if there is one that saves a node. Gives the first step that it has dealt with.
    pub(super) fn chain(&mut self, last: usize) -> Option<usize> {
        let chain = Chain::ending(&self.steps[..=last]).filter(|_| self.fuses)?;
        let lead = Lead::of(&self.steps[chain.first - 1]).filter(|_| !self.starts_loop[chain.first]);
        // Otherwise the address is best done in place.
        let lead = lead.filter(|_| !self.has_subtree(chain.first - 1));
        if chain.first == last && lead.is_none() || self.has_subtree(chain.first) {
            return None;
        }
        let next = self.following(last);
        let first = self.bind(chain.first, last, chain.statement(None, next));
        Some(lead.map_or(first, |lead| self.bind(first - 1, last, chain.statement(Some(lead), next))))
    }
}

fn slot(operand: Operand) -> Option<Slot> {
    matches!(operand, Operand::Slot(_)).then(|| Slot(offset(operand)))
}
