//! Statements that do one thing and go on.

use bumpalo::Bump;
use lockstep_bytecode::Opcode;
use lockstep_lower::{Element, Op, Operand, SnapshotId, StackId};
use lockstep_runtime::{Value, Width, service};

use super::expression::{self, Sink, fail, for_width, with_address};
use super::node::Expression;
use super::node::{Closure, Node};
use super::operand::{Input, Source, offset, specialise};
use super::sum::{AnySum, Prefix, for_sum};
use super::{Builder, Next, Statement};
use crate::context::{Cells, Context, bytes};

/// Whether an operation can take the one before it as a subtree.
pub(super) fn takes_subtree(op: &Op, previous: &Op) -> bool {
    let mut results = previous.results();
    let (Some(result), None) = (results.next(), results.next()) else { return false };
    let gives_float =
        |op: &Op| matches!(op, Op::Unary { opcode, .. } | Op::Binary { opcode, .. } if opcode.gives_float());
    match *op {
        // An expression gives a cell, so a float would change registers twice, which takes about as long as going through a slot.
        _ if gives_float(op) || gives_float(previous) => false,
        Op::Call { .. } | Op::Move2 { .. } => false,
        Op::SetItem { element, tag, .. } => result != element.object && result != tag,
        Op::Select { a, b, .. } => result != a && result != b,
        _ => true,
    }
}

/// The statement that comes next, with the arena for one that is to run before it.
#[derive(Clone, Copy)]
pub(super) struct Before<'a>(pub Statement, pub &'a Bump);

/// A statement that runs `action` and then the next, unless the action exits.
pub(super) fn then(Before(next, arena): Before<'_>, action: impl Closure<Option<()>>) -> Statement {
    Node::new(
        arena,
        move |sp, context| if action(sp, context).is_some() { next.call(sp, context) } else { Next(0, sp) },
    )
}

/// Puts an expression's cell in a slot.
struct Assign<'a>(i32, Before<'a>);

impl Sink for Assign<'_> {
    type Output = Statement;

    fn finish(self, expression: impl Expression) -> Statement {
        let Assign(slot, next) = self;
        then(next, move |sp, context| expression.evaluate(sp, context).map(|cell| sp.set(slot, cell)))
    }
}

/// Takes an address, and writes there.
struct Store<'a>(Width, SnapshotId, Source, Before<'a>);

impl Sink for Store<'_> {
    type Output = Statement;

    fn finish(self, address: impl Expression) -> Statement {
        let Store(width, exit, source, next) = self;
        specialise!(source: Slot | Imm | Subtree = source => for_width!(WIDTH = width; Byte Half Word Cell => then(next, move |sp, context| {
            // A subtree comes from an earlier step, so it must have the first chance to exit.
            let (cell, address) = (source.evaluate(sp, context)?, address.evaluate(sp, context)?);
            context.is_in_memory(WIDTH, address).then(|| context.store(WIDTH, address, cell)).or_else(|| fail(context, exit))
        })))
    }
}

impl Builder<'_> {
    /// One statement for the three steps that end at `at`, if they add to a global or a side cell.
    pub(super) fn increment(&mut self, at: usize) -> Option<Statement> {
        let [get, add, set] = self.steps[..=at].last_chunk().filter(|_| self.fuses)?;
        let (Op::Get { dst: old, home }, Op::Binary { opcode, a, b, .. }, Op::Set { home: written, .. }) =
            (get.op, add.op, set.op)
        else {
            return None;
        };
        if !(get.transient
            && add.transient
            && home == written
            && matches!(opcode, Opcode::Add | Opcode::Add64))
        {
            return None;
        }
        let (next, wide) = (self.following(at), opcode == Opcode::Add64);
        let amount = Input::default().source(if a == old { b } else { a });
        Some(specialise!(amount: Slot | Imm = amount => then(next, move |sp, context| {
            let cell = context.cell(home);
            let sum = cell.get(0).wrapping_add(amount.evaluate(sp, context)?);
            cell.set(0, if wide { sum } else { sum as i32 as u64 });
            Some(())
        })))
    }

    /// One statement for a sum and the step at `at`, if that transfers control or is a sum too.
    pub(super) fn after(&mut self, first: AnySum, at: usize, input: Input) -> Option<Statement> {
        let Some(second) = AnySum::of(&self.steps[at].op).filter(|_| !self.has_subtree(at)) else {
            return for_sum!(first = first => self.transfer(first, at, input));
        };
        let Before(next, arena) = self.following(at);
        Some(for_sum!(first = first => for_sum!(second = second => first.before(arena, move |sp, context| {
            second.run(sp);
            next.call(sp, context)
        }))))
    }

    /// The statement for the step at `at`.
    pub(super) fn statement(&mut self, at: usize, mut input: Input) -> Statement {
        if let Some(statement) = self.transfer((), at, input) {
            return statement;
        }
        let (step, next) = (&self.steps[at], self.following(at));
        let exit = step.exit.unwrap_or(0);
        let require =
            move |fine: bool, context: &mut Context<'_>| if fine { Some(()) } else { fail(context, exit) };
        match step.op {
            Op::Nop => then(next, |_, _| Some(())),
            Op::Move2 { dst, src: [Operand::Imm(a), Operand::Imm(b)] } => {
                move_both(dst, move |_| [a, b], next)
            }
            Op::Move2 { dst, src } => {
                let src = src.map(offset);
                move_both(dst, move |sp| src.map(|slot| sp.get(slot)), next)
            }
            Op::Rotate { slot } => then(next, move |sp, _| {
                sp.moved(bytes(slot)).rotate();
                Some(())
            }),
            Op::Clear { slot, count } => then(next, move |sp, _| {
                sp.moved(bytes(slot)).clear(bytes(count));
                Some(())
            }),
            Op::Set { home, src } => {
                specialise!(src: Slot | Imm | Subtree = input.source(src) => then(next, move |sp, context| {
                    src.evaluate(sp, context).map(|cell| context.cell(home).set(0, cell))
                }))
            }
            Op::Store { width, address, src } => {
                let store = Store(width, exit, input.source(src), next);
                with_address(address, &mut input, store)
            }
            Op::Item { dst, tag, element: Element { object, index, key } } => {
                let (dst, tag) = (offset(dst), offset(tag));
                specialise!(object: Slot | Subtree = input.source(object) => specialise!(index: Slot | Imm | Subtree = input.source(index) => {
                    then(next, move |sp, context| {
                        let (object, index) = (object.evaluate(sp, context)?, index.evaluate(sp, context)?);
                        let item = context.element_or_null(object, index, key);
                        let written = item.map(|item| [sp.set(tag, item.tag), sp.set(dst, item.payload)]);
                        require(written.is_some(), context)
                    })
                }))
            }
            Op::SetItem { element: Element { object, index, key }, payload, tag } => {
                let (object, [index, payload, tag]) =
                    (offset(object), [index, payload, tag].map(|operand| input.source(operand)));
                specialise!(index: Slot | Imm | Subtree = index => specialise!(payload: Slot | Imm | Subtree = payload => {
                    specialise!(tag: Slot | Imm = tag => then(next, move |sp, context| {
                        let index = index.evaluate(sp, context)?;
                        let value = Value { payload: payload.evaluate(sp, context)?, tag: tag.evaluate(sp, context)? };
                        let written = context.element_mut(sp.get(object), index, key).map(|item| *item = value);
                        require(written.is_some(), context)
                    }))
                }))
            }
            Op::Service { instruction, end } => {
                let service = service(instruction);
                then(next, move |sp, context| {
                    let done = context.serve(service, sp.moved(bytes(end)), instruction.operands);
                    if instruction.opcode == Opcode::MemGrow {
                        context.find_memory();
                    }
                    require(done, context)
                })
            }
            Op::Observe { probe, end } => {
                then(next, move |sp, context| require(context.observe(probe, sp.moved(bytes(end))), context))
            }
            Op::Check { stack, low, high } => {
                let (low, span) = (bytes(low), self.layout.span(stack, low, high).into());
                match stack {
                    StackId::Data => {
                        then(next, move |sp, context| require(context.stack_fits(sp, low, span), context))
                    }
                    StackId::Side => {
                        then(next, move |_, context| require(context.side_fits(low, span), context))
                    }
                }
            }
            Op::Shift { stack: StackId::Side, by } => then(next, move |_, context| {
                context.side = context.side.moved(bytes(by));
                Some(())
            }),
            op => {
                let dst = op.results().next().expect("what is left is an expression");
                expression::build(step, input, Assign(offset(dst), next))
            }
        }
    }
}

fn move_both(
    dst: [i32; 2],
    read: impl Fn(Cells) -> [u64; 2] + Copy + Send + Sync + 'static,
    next: Before<'_>,
) -> Statement {
    let dst = dst.map(bytes);
    then(next, move |sp, _| {
        dst.into_iter().zip(read(sp)).for_each(|(slot, cell)| sp.set(slot, cell));
        Some(())
    })
}
