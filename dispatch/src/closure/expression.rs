//! Expressions, specialised through generics on the kinds of their operands.

use bumpalo::Bump;
use lockstep_bytecode::{Kind, Opcode};
use lockstep_lower::{Address, Element, Indexing, Op, SnapshotId, Step, Test};
use lockstep_runtime::Width;
use lockstep_runtime::arithmetic::{binary, trap, unary};

use super::node::Expression;
use super::node::{Closure, Node};
use super::operand::{Imm, Input, Leaf, Source, Subtree, specialise, specialise_both};
use crate::comparison::{BASIC, basic};
use crate::context::Context;
use crate::division::{by_power_of_two, power_of_two};

/// What becomes of an expression. It gets the expression's own type, so that it can inline it.
pub(super) trait Sink {
    type Output;

    fn finish(self, expression: impl Expression) -> Self::Output;

    /// The same for a closure, whose signature this lets the compiler infer.
    fn node(self, closure: impl Closure<Option<u64>>) -> Self::Output
    where
        Self: Sized,
    {
        self.finish(closure)
    }
}

/// Makes it a subtree of another.
pub(super) struct Tree<'a>(pub &'a Bump);

impl Sink for Tree<'_> {
    type Output = Subtree;

    fn finish(self, expression: impl Expression) -> Subtree {
        Subtree(Node::new(self.0, move |sp, context| expression.evaluate(sp, context)))
    }
}

#[inline(always)]
pub(super) fn fail<T>(context: &mut Context<'_>, exit: SnapshotId) -> Option<T> {
    std::hint::cold_path();
    context.exit = exit;
    None
}

pub(super) fn build<S: Sink>(step: &Step, mut input: Input, sink: S) -> S::Output {
    let exit = step.exit.unwrap_or(0);
    match step.op {
        Op::Move { src, .. } => {
            specialise!(src: Slot | Imm | Subtree = input.source(src) => sink.finish(src))
        }
        Op::Get { home, .. } => sink.node(move |_, context| Some(context.cell(home).get(0))),
        Op::Binary { opcode: opcode @ (Opcode::Div | Opcode::Div64), a, b, .. }
            if let Some(shift) = power_of_two(b) =>
        {
            specialise!(a: Slot | Subtree = input.source(a) => match opcode {
                Opcode::Div => sink.node(move |sp, context| Some(by_power_of_two(Opcode::Div, a.evaluate(sp, context)?, shift))),
                _ => sink.node(move |sp, context| Some(by_power_of_two(Opcode::Div64, a.evaluate(sp, context)?, shift))),
            })
        }
        Op::Unary { opcode, a, .. } => arithmetic(opcode, input.source(a), Source::Imm(Imm(0)), exit, sink),
        Op::Binary { opcode, a, b, .. } if opcode.kind() == Kind::Compare => {
            let test = basic(Test { opcode, a, b, when: true });
            compare(test, input, Flip((!test.when).into(), sink))
        }
        Op::Binary { opcode, a, b, .. } => arithmetic(opcode, input.source(a), input.source(b), exit, sink),
        Op::MulAdd { wide: true, a, factor, b, .. } => {
            multiply_add::<true, S>(input.source(a), factor, input.source(b), sink)
        }
        Op::MulAdd { a, factor, b, .. } => {
            multiply_add::<false, S>(input.source(a), factor, input.source(b), sink)
        }
        Op::Load { width, address, .. } => with_address(address, &mut input, Load(width, exit, sink)),
        Op::Select { test, a, b, .. } => {
            let ([a, b], mask) = (
                if test.when { [a, b] } else { [b, a] },
                if test.opcode == Opcode::Ne { u32::MAX.into() } else { u64::MAX },
            );
            specialise!(flag: Slot | Subtree = input.source(test.a) => specialise!(a: Slot | Imm = input.source(a) => {
                specialise!(b: Slot | Imm = input.source(b) => sink.node(move |sp, context| {
                    let is_set = flag.evaluate(sp, context)? & mask != 0;
                    Some(std::hint::select_unpredictable(is_set, a.read(sp), b.read(sp)))
                }))
            }))
        }
        Op::Lookup { table, index, .. } => {
            specialise!(index: Slot | Subtree = input.source(index) => sink.node(move |sp, context| {
                let index = index.evaluate(sp, context)?;
                context.lookup(table, index).or_else(|| fail(context, exit))
            }))
        }
        Op::Length { array, .. } => {
            specialise!(array: Slot | Subtree = input.source(array) => sink.node(move |sp, context| {
                let array = array.evaluate(sp, context)?;
                context.length(array).or_else(|| fail(context, exit))
            }))
        }
        Op::ItemOf { element: Element { object, index, key }, tag, .. } => {
            specialise!(object: Slot | Subtree = input.source(object) => specialise!(index: Slot | Imm | Subtree = input.source(index) => {
                sink.node(move |sp, context| {
                    let (object, index) = (object.evaluate(sp, context)?, index.evaluate(sp, context)?);
                    match context.element(object, index, key) {
                        Some(item) if item.tag == u64::from(tag) => Some(item.payload),
                        _ => fail(context, exit),
                    }
                })
            }))
        }
        op => unreachable!("{op:?} is not an expression"),
    }
}

/// The opcode with this number, or `NOP` if there is none.
const fn opcode(number: u8) -> Opcode {
    match Opcode::from_byte(number) {
        Some(opcode) => opcode,
        None => Opcode::Nop,
    }
}

/// Turns the opcode into a constant.
fn arithmetic<S: Sink>(opcode: Opcode, a: Source, b: Source, exit: SnapshotId, sink: S) -> S::Output {
    seq_macro::seq!(NUMBER in 0..=255 {
        #(if const { is_arithmetic(NUMBER) } && opcode as u8 == NUMBER {
            return operator::<NUMBER, S>(a, b, exit, sink);
        })*
    });
    unreachable!("{opcode:?} is not arithmetic")
}

const fn is_arithmetic(number: u8) -> bool {
    matches!(opcode(number).kind(), Kind::Unary | Kind::Binary | Kind::Division)
}

#[inline(never)]
fn operator<const NUMBER: u8, S: Sink>(a: Source, b: Source, exit: SnapshotId, sink: S) -> S::Output {
    if const { matches!(opcode(NUMBER).kind(), Kind::Unary) } {
        specialise!(a: Slot | Subtree = a => sink.node(move |sp, context| Some(unary(const { opcode(NUMBER) }, a.evaluate(sp, context)?))))
    } else {
        specialise_both!(a, b = (a, b), opcode(NUMBER).commutes() => sink.node(move |sp, context| {
            let (opcode, a, b) = (const { opcode(NUMBER) }, a.evaluate(sp, context)?, b.evaluate(sp, context)?);
            if trap(opcode, a, b).is_some() { fail(context, exit) } else { Some(binary(opcode, a, b)) }
        }))
    }
}

/// Takes a flag, and passes it on or its opposite.
struct Flip<S>(u64, S);

impl<S: Sink> Sink for Flip<S> {
    type Output = S::Output;

    fn finish(self, flag: impl Expression) -> S::Output {
        let Flip(flip, sink) = self;
        sink.node(move |sp, context| Some(flag.evaluate(sp, context)? ^ flip))
    }
}

/// Hands `sink` an expression that gives the outcome of a basic test's comparison, whichever outcome passes.
pub(super) fn compare<S: Sink>(Test { opcode, a, b, .. }: Test, mut input: Input, sink: S) -> S::Output {
    let sources = (input.source(a), input.source(b));
    seq_macro::seq!(AT in 0..15 {
        match opcode {
            #(_ if opcode == BASIC[AT] => specialise_both!(a, b = sources, BASIC[AT].commutes() => sink.node(move |sp, context| {
                Some(binary(const { BASIC[AT] }, a.evaluate(sp, context)?, b.evaluate(sp, context)?))
            })),)*
            _ => unreachable!("{opcode:?} is not a basic comparison"),
        }
    })
}

fn multiply_add<const WIDE: bool, S: Sink>(a: Source, factor: i32, b: Source, sink: S) -> S::Output {
    specialise_both!(a, b = (a, b), false => sink.node(move |sp, context| {
        let product = a.evaluate(sp, context)?.wrapping_mul(factor as u64);
        Some(binary(if WIDE { Opcode::Add64 } else { Opcode::Add }, product, b.evaluate(sp, context)?))
    }))
}

/// Hands `sink` an expression that gives an address.
pub(super) fn with_address<S: Sink>(address: Address, input: &mut Input, sink: S) -> S::Output {
    let offset = address.offset as u64;
    let Some(index) = address.index else { return sink.finish(Imm(offset)) };
    macro_rules! indexed {
        ($index:ident) => {
            match address.mode {
                Indexing::Bytes => {
                    sink.node(move |sp, context| Some($index.evaluate(sp, context)?.wrapping_add(offset)))
                }
                Indexing::Cells => sink
                    .node(move |sp, context| Some(($index.evaluate(sp, context)? << 3).wrapping_add(offset))),
                Indexing::Low => sink.node(move |sp, context| {
                    Some(u64::from($index.evaluate(sp, context)? as u32) + u64::from(offset as u32))
                }),
            }
        };
    }
    match (input.source(index), input.linear) {
        (Source::Subtree(_), Some(index)) => indexed!(index),
        (source, _) => specialise!(index: Slot | Subtree = source => indexed!(index)),
    }
}

/// Takes an address, and passes on what is there.
struct Load<S>(Width, SnapshotId, S);

impl<S: Sink> Sink for Load<S> {
    type Output = S::Output;

    fn finish(self, address: impl Expression) -> S::Output {
        let Load(width, exit, sink) = self;
        for_width!(WIDTH = width; Byte SignedByte Half SignedHalf Word Cell => sink.node(move |sp, context| {
            let address = address.evaluate(sp, context)?;
            if context.is_in_memory(WIDTH, address) { Some(context.load(WIDTH, address)) } else { fail(context, exit) }
        }))
    }
}

/// Evaluates `body` with one of the listed widths as a constant.
macro_rules! for_width {
    ($name:ident = $width:expr; $($variant:ident)* => $body:expr) => {
        match $width {
            $(Width::$variant => { const $name: Width = Width::$variant; $body })*
            #[allow(unreachable_patterns)]
            _ => unreachable!("lowering gives no such width here"),
        }
    };
}
pub(super) use for_width;
