//! Comparisons, which go straight to a jump or else to a flag.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::tag;
use lockstep_lower::{Operand, Test};

use super::Compiler;
use super::float::{is_single, sse};
use super::integer::is_wide;
use super::operands::{Source, alu};
use crate::abi::{RAX, RCX, XMM_A, XMM_B};

macro_rules! conditions {
    ($($name:ident $jump:ident $set:ident $move:ident, not $opposite:ident, swapped $mirror:ident;)*) => {
        /// A condition on the processor's flags.
        #[derive(Clone, Copy)]
        enum Flags { $($name),* }

        impl Flags {
            fn negated(self) -> Flags {
                match self { $(Flags::$name => Flags::$opposite,)* }
            }

            /// The condition that means the same after a comparison the other way round.
            fn swapped(self) -> Flags {
                match self { $(Flags::$name => Flags::$mirror,)* }
            }
        }

        impl Compiler<'_> {
            fn jump_on(&mut self, flags: Flags, target: DynamicLabel) {
                match flags { $(Flags::$name => x64!(self.asm ; $jump =>target),)* }
            }

            fn move_on(&mut self, flags: Flags, wide: bool, to: u8, from: u8) {
                match (flags, wide) { $(
                    (Flags::$name, true) => x64!(self.asm ; $move Rq(to), Rq(from)),
                    (Flags::$name, false) => x64!(self.asm ; $move Rd(to), Rd(from)),
                )* }
            }

            fn set_al(&mut self, flags: Flags) {
                match flags { $(Flags::$name => x64!(self.asm ; $set al),)* }
            }
        }
    };
}

conditions! {
    Equal je sete cmove, not Unequal, swapped Equal;
    Unequal jne setne cmovne, not Equal, swapped Unequal;
    Less jl setl cmovl, not AtLeast, swapped Greater;
    AtLeast jge setge cmovge, not Less, swapped AtMost;
    Greater jg setg cmovg, not AtMost, swapped Less;
    AtMost jle setle cmovle, not Greater, swapped AtLeast;
    Below jb setb cmovb, not NotBelow, swapped Above;
    NotBelow jae setae cmovae, not Below, swapped NotAbove;
    Above ja seta cmova, not NotAbove, swapped Below;
    NotAbove jbe setbe cmovbe, not Above, swapped NotBelow;
}

impl Compiler<'_> {
    pub(super) fn jump_if(&mut self, test: Test, target: DynamicLabel) {
        let flags = self.compare(test.opcode, test.a, test.b);
        self.jump_on(if test.when { flags } else { flags.negated() }, target);
    }

    pub(super) fn flag(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        let (flags, target) = (self.compare(opcode, a, b), self.target(dst));
        self.set_al(flags);
        x64!(self.asm ; movzx Rd(target), al);
        self.store(dst, target);
    }

    pub(super) fn select(&mut self, dst: Operand, test: Test, a: Operand, b: Operand) {
        let (flags, target, wide) =
            (self.compare(test.opcode, test.a, test.b), self.target(dst), !self.step.narrow);
        let flags = if test.when == (dst != a) { flags } else { flags.negated() };
        let (moved, kept) = if dst == a { (b, a) } else { (a, b) };
        let moved = self.in_register(moved, RCX);
        self.start_with(wide, target, kept);
        self.move_on(flags, wide, target, moved);
        self.store(dst, target);
    }

    /// Sets the flags, and gives the condition on them under which the comparison holds.
    fn compare(&mut self, opcode: Opcode, a: Operand, b: Operand) -> Flags {
        let flags = match opcode {
            Eq | Eq64 => Flags::Equal,
            Ne | Ne64 | Opcode::Test | Test64 => Flags::Unequal,
            Cmp | Lt64 => Flags::Less,
            Le | Le64 => Flags::AtMost,
            Gt | Gt64 => Flags::Greater,
            Ge | Ge64 => Flags::AtLeast,
            Below | Below64 => Flags::Below,
            Above | Above64 => Flags::Above,
            Truthy => return self.truthy(a, b),
            _ => return self.compare_floats(opcode, a, b),
        };
        let (a, b, flags) = if a.constant().is_some() { (b, a, flags.swapped()) } else { (a, b, flags) };
        let wide = is_wide(opcode);
        let masks = matches!(opcode, Opcode::Test | Test64);
        match (a, self.source(wide, b, RCX)) {
            (Operand::Slot(slot), Source::Immediate(n)) if !masks => match wide {
                true => x64!(self.asm ; cmp QWORD [rbx + 8 * slot], n),
                false => x64!(self.asm ; cmp DWORD [rbx + 8 * slot], n),
            },
            (_, source) => match (self.in_register(a, RAX), source) {
                (a, Source::Register(b)) if masks => sized!(self.asm, wide, $r ; test $r(a), $r(b)),
                (a, Source::Memory(offset)) if masks => {
                    sized!(self.asm, wide, $r ; test $r(a), [rbx + offset])
                }
                (a, Source::Immediate(n @ 0..=127)) if masks => x64!(self.asm ; test Rb(a), n as i8),
                (a, Source::Immediate(n)) if masks => sized!(self.asm, wide, $r ; test $r(a), n),
                // Against zero this sets the flags as `cmp` would, and is shorter.
                (a, Source::Immediate(0)) => sized!(self.asm, wide, $r ; test $r(a), $r(a)),
                // The assembler has no way to ask for this form.
                (a, Source::Immediate(n @ -128..128)) => {
                    self.asm.extend([0x40 | u8::from(wide) << 3 | a >> 3, 0x83, 0xF8 | a & 7, n as u8])
                }
                (a, _) => alu!(self.asm, wide, cmp a, source),
            },
        }
        flags
    }

    fn truthy(&mut self, payload: Operand, tag: Operand) -> Flags {
        self.load(RAX, tag);
        let payload = self.source(true, payload, RCX);
        x64!(self.asm ; shr rax, tag::INT.ilog2() as i8);
        alu!(self.asm, true, or RAX, payload);
        Flags::Unequal
    }

    /// A NaN sets the flags as if the first operand were below the second, so orderings are put as "above".
    fn compare_floats(&mut self, opcode: Opcode, a: Operand, b: Operand) -> Flags {
        let single = is_single(opcode);
        if let FEq | FNe | SEq = opcode {
            self.load_float(XMM_A, a);
            match (single, self.in_float(b, XMM_B)) {
                (true, b) => x64!(self.asm ; cmpss Rx(XMM_A), Rx(b), 0),
                (false, b) => x64!(self.asm ; cmpsd Rx(XMM_A), Rx(b), 0),
            }
            x64!(self.asm ; movd eax, Rx(XMM_A) ; test eax, eax);
            return if opcode == FNe { Flags::Equal } else { Flags::Unequal };
        }
        let (greater, less) = if let FGt | FGe | SGt | SGe = opcode { (a, b) } else { (b, a) };
        let greater = self.in_float(greater, XMM_A);
        sse!(self, single, ucomiss ucomisd greater, less);
        if let FGt | FLt | SGt | SLt = opcode { Flags::Above } else { Flags::NotBelow }
    }
}
