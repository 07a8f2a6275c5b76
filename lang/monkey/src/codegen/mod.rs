//! Writes bytecode for a resolved tree.
//!
//! A frame is a stretch of the data stack: the arguments, then the closure if the function reads it, then locals
//! and operands as they come. Its height is known at every instruction, so lowering can turn all of it into
//! registers. A function returns with its result in place of the whole frame.

mod calls;
mod expressions;
mod statements;
mod variables;
mod writer;

use std::collections::{BTreeSet, HashMap};

use lockstep_bytecode::{BuildError, Function, Label, Limits, Opcode, Place, Program, Variable};
use lockstep_source::Lines;

use crate::ast::{Ast, FunctionId, MAIN};
use crate::resolve::{Resolution, VariableId};
use statements::{Destination, Loop};
use writer::{VALUE, Writer};

/// How deep calls may nest.
pub(crate) const MAX_CALLS: u32 = 300_000;
/// Untouched pages of it cost nothing.
const MIN_STACK: u32 = 1 << 23;

/// By name, the first cell of each top-level variable.
pub(crate) type Globals = HashMap<String, u32>;

struct Generator<'a> {
    ast: &'a Ast,
    resolution: &'a Resolution,
    code: Writer<'a>,
    globals: &'a mut Globals,
    /// The function table's index for the first function after [`MAIN`].
    first_function: u32,
    /// By function, where a `CALL` enters it.
    entries: Vec<Label>,
    /// By variable, its global cell or its slot in the frame, while it has one.
    homes: Vec<Option<u32>>,
    /// What the debugger is told of variables that are not globals.
    described: Vec<Variable>,
    frame: Frame,
}

/// The state of the function that is being written.
#[derive(Default)]
struct Frame {
    function: FunctionId,
    /// The variables that have slots, each with its place in [`Generator::described`].
    locals: Vec<(VariableId, usize)>,
    /// The field of the closure that holds each captured variable.
    fields: HashMap<VariableId, u32>,
    /// The variables of outer functions that it uses without capturing, since they are constants.
    constants: BTreeSet<VariableId>,
    loops: Vec<Loop>,
}

/// Appends the top level, which ends in `HALT`, and then each function. Gives the offset to start at.
pub(crate) fn generate(
    ast: &Ast,
    resolution: &Resolution,
    lines: &Lines,
    globals: &mut Globals,
    program: &mut Program,
) -> Result<u32, BuildError> {
    let first_function = program.functions().len() as u32;
    let mut code = Writer::new(program, lines);
    let mut generator = Generator {
        ast,
        resolution,
        entries: ast.functions.iter().map(|_| code.label()).collect(),
        code,
        globals,
        first_function,
        homes: vec![None; resolution.variables.len()],
        described: Vec::new(),
        frame: Frame::default(),
    };
    let mut functions = Vec::new();
    let (mut top_level, mut largest_frame) = (0, 0);
    for id in 0..ast.functions.len() {
        let offset = generator.code.offset();
        generator.function(id);
        if id == MAIN {
            top_level = generator.code.peak;
        } else {
            largest_frame = largest_frame.max(generator.code.peak);
            functions.push(Function { offset, arity: ast.functions[id].parameters.len() as u32 });
        }
    }
    let placed = generator.code.finish(generator.described)?;
    for function in functions {
        program.add_function(function);
    }
    let stack = largest_frame.saturating_mul(MAX_CALLS).saturating_add(top_level);
    program.limits.stack = program.limits.stack.max(stack.clamp(MIN_STACK, Limits::MAX.stack));
    Ok(placed.start)
}

/// Gives a name the next two global cells.
pub(crate) fn new_global(program: &mut Program, name: &str) -> u32 {
    let cell = program.limits.globals;
    program.limits.globals += VALUE;
    let place = Place::Global(cell);
    program.debug.variables.push(Variable { name: name.into(), code: 0..u32::MAX, place, boxed: false });
    cell
}

impl Generator<'_> {
    fn function(&mut self, id: FunctionId) {
        let (function, scope) = (&self.ast.functions[id], &self.resolution.scopes[id]);
        let fields = scope.captures.iter().copied().zip(0..).collect();
        self.frame = Frame { function: id, fields, ..Frame::default() };
        let (start, first_described) = (self.code.offset(), self.described.len());
        match function.name {
            _ if id == MAIN => self.code.begin("<main>", 0),
            Some(name) => self.code.begin(&self.ast.names[name], self.closure_slot() + VALUE),
            None => self.code.begin("<anonymous>", self.closure_slot() + VALUE),
        }
        self.code.locate(
            function
                .body
                .statements
                .first()
                .filter(|_| id == MAIN)
                .map_or(function.span.start, |first| first.span.start),
        );
        if !scope.uses_closure {
            // `CALLVALUE` brings the closure. A `CALL` enters after this, and so need not.
            self.code.drop_to(self.closure_slot());
        }
        self.code.bind(self.entries[id], self.code.height);
        if id == MAIN {
            self.initialise_predefined();
        }
        self.adopt_parameters();

        let mut reserved = scope.reserved.iter().peekable();
        self.block_with(&function.body, Destination::Caller, |generator, index| {
            while let Some(&(_, variable)) = reserved.next_if(|&&(statement, _)| statement == index) {
                generator.reserve(variable);
            }
        });
        self.release(0);
        self.describe_outer_variables(first_described, start);
    }

    fn table_index(&self, function: FunctionId) -> u32 {
        self.first_function + function as u32 - 1
    }

    /// Where the running closure is, if the function keeps it.
    fn closure_slot(&self) -> u32 {
        VALUE * self.ast.functions[self.frame.function].parameters.len() as u32
    }

    /// Leaves the function with the top value as its result.
    fn leave(&mut self) {
        self.code.slide_to(0);
        self.code.emit(if self.frame.function == MAIN { Opcode::Halt } else { Opcode::Ret });
    }
}
