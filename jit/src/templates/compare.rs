//! Comparisons, which go straight to a jump or else to a flag.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::tag;
use lockstep_lower::{Operand, Test};

use super::Compiler;
use super::float::sse;
use super::integer::is_wide;
use super::operands::{Source, alu};
use crate::abi::{RAX, RCX, XMM_A, XMM_B};

macro_rules! conditions {
    ($($name:ident $jump:ident $set:ident, not $opposite:ident, swapped $mirror:ident;)*) => {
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

            fn set_al(&mut self, flags: Flags) {
                match flags { $(Flags::$name => x64!(self.asm ; $set al),)* }
            }
        }
    };
}

conditions! {
    Equal je sete, not Unequal, swapped Equal;
    Unequal jne setne, not Equal, swapped Unequal;
    Less jl setl, not AtLeast, swapped Greater;
    AtLeast jge setge, not Less, swapped AtMost;
    Greater jg setg, not AtMost, swapped Less;
    AtMost jle setle, not Greater, swapped AtLeast;
    Below jb setb, not NotBelow, swapped Above;
    NotBelow jae setae, not Below, swapped NotAbove;
    Above ja seta, not NotAbove, swapped Below;
    NotAbove jbe setbe, not Above, swapped NotBelow;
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

    /// Sets the flags, and gives the condition on them under which the comparison holds.
    fn compare(&mut self, opcode: Opcode, a: Operand, b: Operand) -> Flags {
        let flags = match opcode {
            Eq | Eq64 => Flags::Equal,
            Ne | Ne64 | Test64 => Flags::Unequal,
            Cmp | Lt64 => Flags::Less,
            Le | Le64 => Flags::AtMost,
            Gt | Gt64 => Flags::Greater,
            Ge | Ge64 => Flags::AtLeast,
            Below64 => Flags::Below,
            Above64 => Flags::Above,
            Truthy => return self.truthy(a, b),
            _ => return self.compare_floats(opcode, a, b),
        };
        let (a, b, flags) = if a.constant().is_some() { (b, a, flags.swapped()) } else { (a, b, flags) };
        let wide = is_wide(opcode);
        match (a, self.source(wide, b, RCX)) {
            (Operand::Slot(slot), Source::Immediate(n)) if wide && opcode != Test64 => {
                x64!(self.asm ; cmp QWORD [rbx + 8 * slot], n)
            }
            // Against zero this sets the flags as `cmp` would, and is shorter.
            (_, Source::Immediate(0)) if opcode != Test64 => {
                let a = self.in_register(a, RAX);
                alu!(self.asm, wide, test a, Source::Register(a));
            }
            (_, source) => {
                let a = self.in_register(a, RAX);
                if opcode == Test64 {
                    alu!(self.asm, wide, test a, source)
                } else {
                    alu!(self.asm, wide, cmp a, source)
                }
            }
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
        if let FEq | FNe = opcode {
            self.load_float(XMM_A, a);
            let b = self.in_float(b, XMM_B);
            x64!(self.asm ; cmpsd Rx(XMM_A), Rx(b), 0 ; movd eax, Rx(XMM_A) ; test eax, eax);
            return if opcode == FEq { Flags::Unequal } else { Flags::Equal };
        }
        let (greater, less) = if let FGt | FGe = opcode { (a, b) } else { (b, a) };
        let greater = self.in_float(greater, XMM_A);
        sse!(self, ucomisd greater, less);
        if let FGt | FLt = opcode { Flags::Above } else { Flags::NotBelow }
    }
}
