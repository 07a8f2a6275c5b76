//! Runs the passes: once for a whole program, or again and again for a REPL.

use std::{panic, thread};

use lockstep_bytecode::{Builder, Builtin, Function, Import, Language, Limits, Opcode, Program, tag};
use lockstep_source::{Diagnostic, Lines, MAX_FILE, SourceFile};

use crate::ast::Ast;
use crate::codegen::{Globals, MAX_CALLS, generate, new_global};
use crate::parser::{Errors, parse};
use crate::resolve::{Resolution, Surroundings};

/// How deep brackets and prefix operators may nest.
const MAX_NESTING: usize = 1000;
/// Up to this depth the passes recurse little enough for any caller's stack.
const SHALLOW: usize = 16;
/// Room for [`MAX_NESTING`] levels in an unoptimised build, several times over.
const DEEP_STACK: usize = 64 << 20;

/// Compiles a whole program. It ends in `HALT`, with its last value on top of the stack.
///
/// Each import is a name like a built-in's. It pops two cells for each argument, and pushes two.
pub fn compile(source: SourceFile, imports: &[Import]) -> Result<Program, Vec<Diagnostic>> {
    let mut program = empty_program();
    wrap_imports(&mut program, imports);
    append(source, Surroundings::Closed(imports), &mut Globals::new(), &mut program)?;
    Ok(program)
}

/// Compiles a program in pieces that share their top-level variables.
#[derive(Debug)]
pub struct Session {
    globals: Globals,
}

impl Session {
    /// A session and its program, which binds the built-ins and halts. Run that before any piece.
    pub fn new() -> (Session, Program) {
        let (mut program, mut code, mut globals) = (empty_program(), Builder::default(), Globals::new());
        // A machine's stack cannot grow, and the frames of later pieces are not known yet.
        program.limits.stack = Limits::MAX.stack;
        let builtins = Builtin::ALL.iter().map(|builtin| (builtin.name(), builtin.tag()));
        for (name, tag) in builtins.chain([("null", tag::NULL)]) {
            let cell = new_global(&mut program, name);
            globals.insert(name.into(), cell);
            code.emit_with(Opcode::Push, tag as u32).emit_with(Opcode::Store, cell + 1);
        }
        code.emit(Opcode::Halt);
        code.finish(&mut program).expect("the code is short and has no labels");
        (Session { globals }, program)
    }

    /// Appends a piece to the session's program, and gives the offset to run it from.
    /// It ends in `HALT`, having pushed its last value.
    pub fn compile(&mut self, source: SourceFile, program: &mut Program) -> Result<u32, Vec<Diagnostic>> {
        append(source, Surroundings::Open, &mut self.globals, program)
    }
}

fn empty_program() -> Program {
    let mut program = Program::default();
    program.language = Language::Monkey;
    program.limits = Limits { stack: 0, returns: MAX_CALLS, side: 0, globals: 0, memory: 0 };
    program
}

/// Makes import `i` function `i` too, so that it can be passed as a value.
fn wrap_imports(program: &mut Program, imports: &[Import]) {
    if imports.is_empty() {
        return;
    }
    let mut code = Builder::default();
    let main = code.label();
    code.emit_to(Opcode::Jmp, main);
    for import in imports {
        let offset = code.size() as u32;
        program.add_function(Function { offset, arity: u32::from(import.pops / 2) });
        program.debug.heights.push((offset, u32::from(import.pops) + 2));
        let index = program.add_import(import.clone());
        code.name(&import.name).emit_with(Opcode::Drop, 2).emit_with(Opcode::Host, index);
        program.debug.heights.push((code.size() as u32, 2));
        code.emit(Opcode::Ret);
    }
    code.bind(main);
    code.finish(program).expect("the code is short and its label is bound");
}

fn append(
    source: SourceFile,
    surroundings: Surroundings,
    globals: &mut Globals,
    program: &mut Program,
) -> Result<u32, Vec<Diagnostic>> {
    let lines = Lines::new(&source);
    let refuse = |message: String| vec![lines.diagnostic(0..0, message)];
    // Decoding a file of the largest size can make it three times as long.
    if source.text.len() as u64 > 3 * MAX_FILE {
        return Err(refuse("the source is larger than the limit of 64 MiB".into()));
    }
    let mut translate = |parsed: Result<Ast, Errors>| {
        let ast = parsed.map_err(|errors| {
            errors
                .list
                .into_iter()
                .map(|error| lines.diagnostic(error.span, error.message))
                .collect::<Vec<_>>()
        })?;
        let resolution = Resolution::new(&ast, surroundings).map_err(|at| {
            let message = "too many variables are carried through too many levels of nesting";
            vec![lines.diagnostic(at as usize..at as usize, message)]
        })?;
        generate(&ast, &resolution, &lines, globals, program).map_err(|error| refuse(error.to_string()))
    };
    let start = match parse(&source.text, SHALLOW) {
        Err(Errors { too_deep: true, .. }) => on_deep_stack(|| translate(parse(&source.text, MAX_NESTING)))
            .unwrap_or_else(|error| {
                Err(refuse(format!("no stack could be had for such deep nesting: {error}")))
            }),
        shallow => translate(shallow),
    }?;
    program.debug.files.push(source);
    Ok(start)
}

/// Does recursive work on a thread of its own, since nothing is known of the caller's stack.
pub(crate) fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(DEEP_STACK).spawn_scoped(scope, work)?;
        Ok(worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
    })
}
