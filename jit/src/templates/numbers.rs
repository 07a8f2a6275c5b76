//! Numbers whose tag says whether they are floats. That is what they are expected to be, and integers are dealt with out of line.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::{Opcode, tag};
use lockstep_lower::Operand::{self, Imm};
use lockstep_lower::{EXACT, Test};

use super::Compiler;
use super::float::float_target;
use crate::abi::{RAX, XMM_A};

impl Compiler<'_> {
    pub(super) fn as_float(&mut self, dst: Operand, payload: Operand, tag: Operand) {
        self.unless_float(dst, payload, tag, move |compiler, target, exit| {
            compiler.jump_unless_tag(tag, tag::INT, exit);
            compiler.load(RAX, payload);
            x64!(compiler.asm
                ; lea rcx, [rax - EXACT.start] ; cmp rcx, EXACT.end - EXACT.start ; jae =>exit
                ; xorps Rx(target), Rx(target) ; cvtsi2sd Rx(target), rax
            );
        });
    }

    pub(super) fn as_number(&mut self, dst: Operand, float: Operand, tag: Operand) {
        self.unless_float(dst, float, tag, move |compiler, target, exit| {
            // The hardware gives MIN for an infinity or a NaN.
            let float = compiler.in_float(float, XMM_A);
            x64!(compiler.asm ; cvttsd2si rax, Rx(float) ; cmp rax, 1 ; jo =>exit ; movq Rx(target), rax);
        });
    }

    /// Copies a float. With any other tag, `convert` puts the result in the float register that it is given, or exits.
    fn unless_float(
        &mut self,
        dst: Operand,
        src: Operand,
        tag: Operand,
        convert: impl FnOnce(&mut Compiler<'_>, u8, DynamicLabel) + 'static,
    ) {
        let (target, exit) = (float_target(dst), self.exit());
        let [other, done] = [(); 2].map(|()| self.asm.new_dynamic_label());
        self.jump_unless_tag(tag, tag::FLOAT, other);
        self.load_float(target, src);
        x64!(self.asm ; =>done);
        self.copy(dst, Operand::Float(target));
        self.deferred.push(Box::new(move |compiler| {
            x64!(compiler.asm ; =>other);
            convert(compiler, target, exit);
            x64!(compiler.asm ; jmp =>done);
        }));
    }

    fn jump_unless_tag(&mut self, tag: Operand, wanted: u64, target: DynamicLabel) {
        match tag {
            Imm(tag) if tag == wanted => {}
            Imm(_) => x64!(self.asm ; jmp =>target),
            a => self.jump_if(Test { opcode: Opcode::Ne64, a, b: Imm(wanted), when: true }, target),
        }
    }
}
