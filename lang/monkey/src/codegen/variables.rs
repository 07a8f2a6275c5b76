//! Reading and writing variables: globals, slots in the frame, fields of the closure, and boxes.
//!
//! A `let` leaves its value on the stack as the variable's slot, until the end of the block. So a temporary in
//! a loop is not carried round it. Only a variable that outlives its block, or needs a box, gets a slot ahead of time.

use lockstep_bytecode::{Constant, Label, Opcode, Place, Variable, tag};
use lockstep_runtime::Value;

use super::writer::VALUE;
use super::{Generator, new_global};
use crate::ast::{Expr, ExprId, Scalar};
use crate::resolve::{Known, Reference, VariableId};

impl Generator<'_> {
    /// Pushes the value of a name.
    pub(super) fn read(&mut self, name: ExprId) {
        self.for_bound_variable(name, self.code.height + VALUE, Self::load);
    }

    /// Pops a value into the variable that a name means.
    pub(super) fn assign(&mut self, name: ExprId) {
        self.for_bound_variable(name, self.code.height - VALUE, Self::store);
    }

    /// Writes a `let`.
    pub(super) fn bind(&mut self, name: ExprId, value: ExprId) {
        let id = self.resolution.reference(name).expect("a `let` has a variable").variable;
        let variable = &self.resolution.variables[id];
        match variable.known {
            // With no fields, a closure is allocated only to be told from others, and nothing can compare this one.
            Some(Known::Function(function))
                if !(variable.global
                    || variable.escapes
                    || self.resolution.scopes[function].uses_closure) =>
            {
                self.cells(0, tag::FUNCTIONS + u64::from(self.table_index(function)));
            }
            _ => self.expression(value),
        }
        if variable.global || self.homes[id].is_some() {
            self.store(id);
        } else {
            self.adopt_top(id);
        }
    }

    /// Writes `access` for each variable that a name may mean, with the tests that choose among them.
    fn for_bound_variable(&mut self, name: ExprId, height_after: u32, access: fn(&mut Self, VariableId)) {
        let mut next = self.resolution.reference(name);
        if let Some(Reference { variable, certain: true }) = next {
            return access(self, variable);
        }
        let (end, height) = (self.code.label(), self.code.height);
        while let Some(Reference { variable, certain: false }) = next {
            let unbound = self.code.label();
            self.test_bound(variable, Opcode::Jz, unbound);
            access(self, variable);
            self.code.jump(Opcode::Jmp, end);
            self.code.bind(unbound, height);
            next = self.resolution.variables[variable].outer;
        }
        match next {
            Some(outermost) => access(self, outermost.variable),
            None => self.undefined(name),
        }
        self.code.bind(end, height_after);
    }

    /// Traps unless the one variable that a name can mean is bound.
    pub(super) fn require_bound(&mut self, id: VariableId, name: ExprId) {
        let bound = self.code.label();
        self.test_bound(id, Opcode::Jnz, bound);
        self.undefined(name);
        self.code.bind(bound, self.code.height);
    }

    /// Jumps on a variable's tag, which is zero until it is bound.
    fn test_bound(&mut self, id: VariableId, jump: Opcode, target: Label) {
        match self.place(id) {
            Place::Global(cell) => self.code.emit_with(Opcode::Load, cell + 1),
            Place::Frame(slot) if !self.is_boxed(id) => {
                self.code.emit_with(Opcode::Pick, self.code.height - slot - VALUE)
            }
            _ => {
                self.fetch(id);
                self.code.emit_with(Opcode::Put, 0);
            }
        }
        self.code.jump(jump, target);
    }

    fn undefined(&mut self, name: ExprId) {
        let Expr::Name(name, at) = self.ast[name] else { unreachable!("only names are resolved") };
        self.code.locate(at);
        self.code.emit_constant(Opcode::Undefined, Constant::String(self.ast.names[name].as_str().into()));
    }

    /// Pushes the value of a variable that is bound.
    pub(super) fn load(&mut self, id: VariableId) {
        let variable = &self.resolution.variables[id];
        match variable.known {
            None | Some(Known::Function(_)) => self.fetch(id),
            Some(constant) => {
                if !variable.global && variable.owner != self.frame.function {
                    self.frame.constants.insert(id);
                }
                self.constant(constant);
            }
        }
    }

    fn constant(&mut self, constant: Known) {
        match constant {
            Known::Scalar(scalar) => self.scalar(scalar),
            Known::Null => self.code.emit(Opcode::Null),
            Known::Builtin(builtin) => self.cells(0, builtin.tag()),
            // The function table starts with a wrapper for each import.
            Known::Import(import) => self.cells(0, tag::FUNCTIONS + u64::from(import)),
            Known::Function(_) => unreachable!("a closure is made at run time"),
        }
    }

    fn fetch(&mut self, id: VariableId) {
        self.push_home(id);
        if self.is_boxed(id) {
            self.code.emit_with(Opcode::Field, 0);
        }
    }

    /// Pushes what a closure would capture: the variable's box if it has one, or else its value.
    pub(super) fn push_home(&mut self, id: VariableId) {
        match self.place(id) {
            Place::Global(cell) => {
                self.code.emit_with(Opcode::Load, cell);
                self.code.emit_with(Opcode::Load, cell + 1);
            }
            Place::Frame(slot) => self.code.pick(slot),
            Place::Captured { closure, field } => {
                self.code.pick(closure);
                self.code.emit_with(Opcode::Field, field);
            }
            Place::Constant(_) => unreachable!("only the debugger is told of these"),
        }
    }

    fn store(&mut self, id: VariableId) {
        match self.place(id) {
            Place::Global(cell) => {
                self.code.emit_with(Opcode::Store, cell + 1);
                self.code.emit_with(Opcode::Store, cell);
            }
            Place::Frame(slot) if !self.is_boxed(id) => self.code.put(slot),
            _ => {
                self.push_home(id);
                self.code.emit_with(Opcode::SetField, 0);
            }
        }
    }

    fn place(&mut self, id: VariableId) -> Place {
        let variable = &self.resolution.variables[id];
        if variable.global {
            Place::Global(self.global_cell(id))
        } else if variable.owner == self.frame.function {
            Place::Frame(self.homes[id].expect("a variable has a slot wherever it can be bound"))
        } else if variable.own_function == Some(self.frame.function) {
            Place::Frame(self.closure_slot())
        } else {
            Place::Captured { closure: self.closure_slot(), field: self.frame.fields[&id] }
        }
    }

    fn is_boxed(&self, id: VariableId) -> bool {
        let here = self.ast.functions[self.frame.function].span.start;
        self.resolution.variables[id].boxed && self.resolution.own_function_at(self.ast, id, here).is_none()
    }

    fn global_cell(&mut self, id: VariableId) -> u32 {
        let variable = &self.resolution.variables[id];
        let name = &self.ast.names[variable.name];
        *self.homes[id].get_or_insert_with(|| match variable.predefined {
            Some(_) => new_global(self.code.program, name),
            None => *self.globals.entry(name.clone()).or_insert_with(|| new_global(self.code.program, name)),
        })
    }

    /// A built-in's name is a variable like any other, but it needs cells only if something assigns to it.
    pub(super) fn initialise_predefined(&mut self) {
        for (id, variable) in self.resolution.variables.iter().enumerate() {
            if let (Some(first_value), None) = (variable.predefined, variable.known) {
                self.constant(first_value);
                self.store(id);
            }
        }
    }

    pub(super) fn adopt_parameters(&mut self) {
        let parameters = &self.resolution.scopes[self.frame.function].parameters;
        // Of two parameters with one name, the later counts.
        for (index, &id) in parameters.iter().enumerate().rev() {
            let slot = VALUE * index as u32;
            if self.homes[id].is_some() {
                continue;
            }
            if self.is_boxed(id) {
                self.code.pick(slot);
                self.code.emit_with(Opcode::Array, 1);
                self.code.put(slot);
            }
            self.adopt(id, slot);
        }
    }

    /// Gives a variable a slot in which it is not yet bound.
    pub(super) fn reserve(&mut self, id: VariableId) {
        self.cells(0, tag::UNBOUND);
        self.adopt_top(id);
    }

    fn adopt_top(&mut self, id: VariableId) {
        if self.is_boxed(id) {
            self.code.emit_with(Opcode::Array, 1);
        }
        self.adopt(id, self.code.height - VALUE);
    }

    fn adopt(&mut self, id: VariableId, slot: u32) {
        self.homes[id] = Some(slot);
        self.frame.locals.push((id, self.described.len()));
        self.described.push(self.describe(id, Place::Frame(slot), self.code.offset()));
    }

    /// Ends the life of all locals but the first `kept`.
    pub(super) fn release(&mut self, kept: usize) {
        for (id, description) in self.frame.locals.drain(kept..) {
            self.homes[id] = None;
            self.described[description].code.end = self.code.offset();
        }
    }

    /// Tells the debugger of the outer variables that the function just written uses. They go before its own.
    pub(super) fn describe_outer_variables(&mut self, position: usize, start: u32) {
        let captures = &self.resolution.scopes[self.frame.function].captures;
        let mut outer = Vec::new();
        for id in captures | &self.frame.constants {
            outer.push(match self.resolution.variables[id].known {
                Some(Known::Scalar(scalar)) if !captures.contains(&id) => {
                    Variable { boxed: false, ..self.describe(id, Place::Constant(cells_of(scalar)), start) }
                }
                _ => {
                    let place = self.place(id);
                    self.describe(id, place, start)
                }
            });
        }
        self.described.splice(position..position, outer);
    }

    fn describe(&self, id: VariableId, place: Place, start: u32) -> Variable {
        let name = self.ast.names[self.resolution.variables[id].name].clone();
        Variable { name, code: start..self.code.offset(), place, boxed: self.is_boxed(id) }
    }
}

fn cells_of(scalar: Scalar) -> [u64; 2] {
    match scalar {
        Scalar::Int(n) => Value::int(n).cells(),
        Scalar::Float(x) => Value::float(x).cells(),
        Scalar::Bool(flag) => [flag.into(), tag::BOOL],
    }
}
