//! Expressions, specialised through generics on the kinds of their operands.

use lockstep_bytecode::{Kind, Opcode};
use lockstep_lower::{Address, Element, Layout, Op, Operand, SnapshotId, Step, Test};
use lockstep_runtime::Width;
use lockstep_runtime::arithmetic::{binary, divides_by_zero, unary};

use super::node::Node;
use crate::comparison::{BASIC, basic};
use crate::context::{Cells, Context, bytes};
use crate::handlers::by_power_of_two;

/// Gives a cell, or sets `Context::exit` and gives nothing.
pub(super) trait Expression: Send + Sync + 'static {
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64>;
}

impl<F: Fn(Cells, &mut Context<'_>) -> Option<u64> + Send + Sync + 'static> Expression for F {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64> {
        self(sp, context)
    }
}

/// An operand that is read in place.
pub(super) struct Slot(pub i32);
/// An operand that is captured.
pub(super) struct Imm(pub u64);
/// An operand that takes a call.
pub(super) struct Subtree(Node<Option<u64>>);

impl Expression for Slot {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, _: &mut Context<'_>) -> Option<u64> {
        Some(sp.get(self.0))
    }
}

impl Expression for Imm {
    #[inline(always)]
    fn evaluate(&self, _: Cells, _: &mut Context<'_>) -> Option<u64> {
        Some(self.0)
    }
}

impl Expression for Subtree {
    #[inline(always)]
    fn evaluate(&self, sp: Cells, context: &mut Context<'_>) -> Option<u64> {
        self.0.call(sp, context)
    }
}

/// An operand whose kind is known only at build time.
pub(super) enum Source {
    Slot(Slot),
    Imm(Imm),
    Subtree(Subtree),
}

/// Evaluates `body` with `name` bound to an operand of one of the listed kinds. It is compiled once for each.
macro_rules! specialise {
    ($name:ident: $($kind:ident)|+ = $source:expr => $body:expr) => {
        match $source {
            $($crate::closure::expression::Source::$kind($name) => $body,)+
            #[allow(unreachable_patterns)]
            _ => unreachable!("lowering gives no such operand here"),
        }
    };
}
pub(super) use specialise;

/// The same for two operands, which are never both constants or both subtrees.
macro_rules! specialise_both {
    ($a:ident, $b:ident = $sources:expr, $commutes:expr => $body:expr) => {{
        use $crate::closure::expression::Source::*;
        let sources = match $sources {
            (a @ Imm(_), b) | (a, b @ Subtree(_)) if $commutes => (b, a),
            sources => sources,
        };
        match sources {
            (Slot($a), Slot($b)) => $body,
            (Slot($a), Imm($b)) => $body,
            (Subtree($a), Slot($b)) => $body,
            (Subtree($a), Imm($b)) => $body,
            _ if const { $commutes } => unreachable!("commutative operands have been swapped"),
            (Slot($a), Subtree($b)) => $body,
            (Imm($a), Slot($b)) => $body,
            (Imm($a), Subtree($b)) => $body,
            _ => unreachable!("lowering gives no such pair of operands"),
        }
    }};
}

/// The subtree that the previous step has become, with the slot that it stands for.
#[derive(Default)]
pub(super) struct Input(Option<(Operand, Subtree)>);

impl Input {
    pub fn subtree(op: &Op, subtree: Subtree) -> Self {
        Input(op.results().next().map(|result| (result, subtree)))
    }

    pub fn source(&mut self, operand: Operand) -> Source {
        match (self.0.take_if(|(result, _)| *result == operand), operand) {
            (Some((_, subtree)), _) => Source::Subtree(subtree),
            (_, Operand::Imm(cell)) => Source::Imm(Imm(cell)),
            _ => Source::Slot(Slot(offset(operand))),
        }
    }
}

pub(super) fn offset(slot: Operand) -> i32 {
    let Operand::Slot(slot) = slot else { unreachable!("an interpreter offers no registers") };
    bytes(slot)
}

/// What becomes of an expression. It gets the expression's own type, so that it can inline it.
pub(super) trait Sink {
    type Output;

    fn finish(self, expression: impl Expression) -> Self::Output;

    /// The same for a closure, whose signature this lets the compiler infer.
    fn node(
        self,
        closure: impl Fn(Cells, &mut Context<'_>) -> Option<u64> + Send + Sync + 'static,
    ) -> Self::Output
    where
        Self: Sized,
    {
        self.finish(closure)
    }
}

/// Makes it a subtree of another.
pub(super) struct Tree;

impl Sink for Tree {
    type Output = Subtree;

    fn finish(self, expression: impl Expression) -> Subtree {
        Subtree(Node::new(move |sp, context| expression.evaluate(sp, context)))
    }
}

#[inline(always)]
pub(super) fn fail<T>(context: &mut Context<'_>, exit: SnapshotId) -> Option<T> {
    std::hint::cold_path();
    context.exit = exit;
    None
}

pub(super) fn build<S: Sink>(step: &Step, mut input: Input, layout: &Layout, sink: S) -> S::Output {
    let exit = step.exit.unwrap_or(0);
    match step.op {
        Op::Move { src, .. } => {
            specialise!(src: Slot | Imm | Subtree = input.source(src) => sink.finish(src))
        }
        Op::Get { home, .. } => sink.node(move |_, context| Some(context.cell(home).get(0))),
        Op::Binary { opcode: opcode @ (Opcode::Div | Opcode::Div64), a, b: Operand::Imm(n), .. }
            if n.is_power_of_two() && n < 1 << 31 =>
        {
            let shift = n.trailing_zeros();
            specialise!(a: Slot | Subtree = input.source(a) => match opcode {
                Opcode::Div => sink.node(move |sp, context| Some(by_power_of_two(Opcode::Div, a.evaluate(sp, context)?, shift))),
                _ => sink.node(move |sp, context| Some(by_power_of_two(Opcode::Div64, a.evaluate(sp, context)?, shift))),
            })
        }
        Op::Unary { opcode, a, .. } => arithmetic(opcode, input.source(a), Source::Imm(Imm(0)), exit, sink),
        Op::Binary { opcode, a, b, .. } if opcode.kind() == Kind::Compare => {
            compare(Test { opcode, a, b, when: true }, input, sink)
        }
        Op::Binary { opcode, a, b, .. } => arithmetic(opcode, input.source(a), input.source(b), exit, sink),
        Op::MulAdd { wide: true, a, factor, b, .. } => {
            multiply_add::<true, S>(input.source(a), factor, input.source(b), sink)
        }
        Op::MulAdd { a, factor, b, .. } => {
            multiply_add::<false, S>(input.source(a), factor, input.source(b), sink)
        }
        Op::Load { width, address, .. } => {
            with_address(width, address, &mut input, layout, exit, Load(width, sink))
        }
        Op::Length { array, .. } => {
            specialise!(array: Slot | Subtree = input.source(array) => sink.node(move |sp, context| {
                array.evaluate(sp, context).map(|array| context.length(array))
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
            if divides_by_zero(opcode, b) { fail(context, exit) } else { Some(binary(opcode, a, b)) }
        }))
    }
}

/// Hands `sink` an expression that gives 1 if the test passes, and otherwise 0.
pub(super) fn compare<S: Sink>(test: Test, mut input: Input, sink: S) -> S::Output {
    let Test { opcode, a, b, when } = basic(test);
    let (sources, flip) = ((input.source(a), input.source(b)), u64::from(!when));
    seq_macro::seq!(AT in 0..10 {
        match opcode {
            #(_ if opcode == BASIC[AT] => specialise_both!(a, b = sources, BASIC[AT].commutes() => sink.node(move |sp, context| {
                Some(binary(const { BASIC[AT] }, a.evaluate(sp, context)?, b.evaluate(sp, context)?) ^ flip)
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

/// Hands `sink` an expression that gives an address in bounds.
pub(super) fn with_address<S: Sink>(
    width: Width,
    address: Address,
    input: &mut Input,
    layout: &Layout,
    exit: SnapshotId,
    sink: S,
) -> S::Output {
    let (offset, limit) = (address.offset as u64, layout.address_limit(width) as u64);
    let Some(index) = address.index else { return sink.finish(Imm(offset)) };
    let bounded = move |bytes: u64, context: &mut Context<'_>| match bytes.wrapping_add(offset) {
        address if address < limit => Some(address),
        _ => fail(context, exit),
    };
    specialise!(index: Slot | Subtree = input.source(index) => match address.scaled {
        true => sink.node(move |sp, context| bounded(index.evaluate(sp, context)? << 3, context)),
        false => sink.node(move |sp, context| bounded(index.evaluate(sp, context)?, context)),
    })
}

/// Takes an address, and passes on what is there.
struct Load<S>(Width, S);

impl<S: Sink> Sink for Load<S> {
    type Output = S::Output;

    fn finish(self, address: impl Expression) -> S::Output {
        let Load(width, sink) = self;
        for_width!(WIDTH = width => sink.node(move |sp, context| {
            let address = address.evaluate(sp, context)?;
            Some(context.load(WIDTH, address))
        }))
    }
}

/// Evaluates `body` with a width as a constant.
macro_rules! for_width {
    ($name:ident = $width:expr => $body:expr) => { for_width!($name = $width => $body; Byte Word Cell) };
    ($name:ident = $width:expr => $body:expr; $($variant:ident)*) => {
        match $width { $(Width::$variant => { const $name: Width = Width::$variant; $body })* }
    };
}
pub(super) use for_width;
