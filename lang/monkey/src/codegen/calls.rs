//! Calls and indexing. The more that is known of a callee, the cheaper the instruction.

use lockstep_bytecode::{Instruction, Opcode};

use super::Generator;
use super::writer::VALUE;
use crate::ast::{Expr, ExprId, Position, Suffix};
use crate::resolve::{Known, Reference};

impl Generator<'_> {
    pub(super) fn postfix(&mut self, base: ExprId, suffixes: &[Suffix]) {
        let rest = match (&self.ast[base], suffixes) {
            (&Expr::Name(_, at), [Suffix::Call(arguments, _), rest @ ..]) => {
                self.call_name(base, arguments, at);
                rest
            }
            _ => {
                self.expression(base);
                suffixes
            }
        };
        for suffix in rest {
            match *suffix {
                Suffix::Call(ref arguments, at) => self.call_top(arguments, at),
                Suffix::Index(key, at) => {
                    self.expression(key);
                    self.code.locate(at);
                    self.code.emit(Opcode::Index);
                }
            }
        }
    }

    /// Calls the top value. `CALLVALUE` wants it above the arguments, so it is copied there.
    fn call_top(&mut self, arguments: &[ExprId], at: Position) {
        let slot = self.code.height - VALUE;
        self.expressions(arguments);
        self.code.locate(at);
        self.code.pick(slot);
        self.code.emit_with(Opcode::CallValue, arguments.len() as u32);
        self.code.set_height(slot + 2 * VALUE);
        self.code.put(slot);
    }

    /// Calls a variable, which is read after the arguments if nothing could tell.
    fn call_name(&mut self, name: ExprId, arguments: &[ExprId], at: Position) {
        let cannot_change = |Reference { variable, certain }| {
            let variable = &self.resolution.variables[variable];
            let is_plain =
                |&argument: &ExprId| matches!(self.ast[argument], Expr::Scalar(_) | Expr::Name(..));
            let is_fixed = variable.known.is_some() || certain && variable.writes == 1;
            (certain || variable.outer.is_none()) && (is_fixed || arguments.iter().all(is_plain))
        };
        let Some(reference) = self.resolution.reference(name).filter(|&reference| cannot_change(reference))
        else {
            self.read(name);
            return self.call_top(arguments, at);
        };
        let (callee, height, count) = (reference.variable, self.code.height, arguments.len() as u32);
        if !reference.certain {
            self.require_bound(callee, name);
        }
        self.expressions(arguments);
        self.code.locate(at);
        match self.resolution.variables[callee].known {
            Some(Known::Builtin(builtin)) => {
                return self
                    .code
                    .emit(Instruction { opcode: Opcode::Builtin, operands: [builtin as u32, count] });
            }
            Some(Known::Import(import))
                if u32::from(self.code.program.imports()[import as usize].pops) == VALUE * count =>
            {
                self.code.emit_with(Opcode::Host, import);
            }
            Some(Known::Function(function))
                if self.ast.functions[function].parameters.len() == arguments.len() =>
            {
                if self.resolution.scopes[function].uses_closure {
                    self.load(callee);
                }
                self.code.jump(Opcode::Call, self.entries[function]);
            }
            _ => {
                self.load(callee);
                self.code.emit_with(Opcode::CallValue, count);
            }
        }
        self.code.set_height(height + VALUE);
    }
}
