//! The reference interpreter: it decodes one instruction, makes every check, and does what the table says.
//!
//! It is the oracle that the fast engines are compared with, so it shares nothing with lowering. It also
//! finishes what they leave: a fast engine never traps and never collects, but stops short and lets
//! [`step`] meet the problem.

use lockstep_bytecode::{
    Builtin, Complaint, Constant, Effect, Import, Instruction, Kind, Language, MathFunction, Opcode, Operand,
    Program, Signature, TOKEN_BASE, tag,
};

use crate::Value;
use crate::dynamic::{self};
use crate::stop::Cause;
use crate::{Engine, Fault, HOST_RETURN, Machine, Stack, Stop, TrapKind, Width, arithmetic, service};

/// The reference interpreter as an [`Engine`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Reference;

impl Engine for Reference {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        machine.follow(program);
        loop {
            if machine.take_interrupt() {
                return Stop::Interrupted;
            }
            if let Err(stop) = step(program, machine) {
                return stop;
            }
        }
    }
}

/// Executes one instruction, or says why the run stops. An instruction that traps changes nothing and costs no fuel.
pub fn step(program: &Program, machine: &mut Machine) -> Result<(), Stop> {
    let pc = machine.pc;
    if pc == program.end() {
        return Err(Stop::Halted);
    }
    if machine.fuel == Some(0) {
        return Err(Stop::OutOfFuel);
    }
    let outcome = execute(program, machine).or_else(|fault| recover(program, machine, fault));
    let stop = outcome.map_err(|fault| Stop::Trapped(fault.at(pc)))?;
    if let Some(fuel) = &mut machine.fuel {
        *fuel -= 1;
    }
    stop.map_or(Ok(()), Err)
}

/// Takes a [`step`] if that is a return to the host, which is quicker, and says whether it was.
#[inline]
pub fn return_to_host(program: &Program, machine: &mut Machine) -> bool {
    let is_due =
        program.code().get(machine.pc as usize) == Some(&(Opcode::Ret as u8)) && machine.fuel != Some(0);
    let returns = is_due && machine.returns.pop_if(|address| *address == HOST_RETURN).is_some();
    machine.fuel = machine.fuel.map(|fuel| fuel - u64::from(returns));
    returns
}

/// Does what an instruction needs before it can complete, and tries it again.
#[cold]
fn recover(program: &Program, machine: &mut Machine, mut fault: Fault) -> Result<Option<Stop>, Fault> {
    // What it wants of the heap may change with the first collection.
    let mut collections = 0..2;
    let outcome = loop {
        let remedy = match *fault.0 {
            Cause::Collect(bytes) if collections.next().is_some() && machine.collect(bytes) => Ok(()),
            Cause::Revive(array) => machine.world.heap.revive(array),
            Cause::Ask(builtin, arguments) => dynamic::ask(&mut machine.world, builtin, arguments),
            Cause::Exit(status) => {
                machine.exit = Some(status);
                break Ok(Some(Stop::Halted));
            }
            _ => break Err(fault),
        };
        match remedy.and_then(|()| execute(program, machine)) {
            Err(next) => fault = next,
            done => break done,
        }
    };
    machine.world.answer = None;
    outcome
}

/// Executes the instruction at `pc`, which may end the run as it completes.
#[inline(always)]
fn execute(program: &Program, machine: &mut Machine) -> Result<Option<Stop>, Fault> {
    use Opcode::*;
    let instruction = program.instruction(machine.pc).ok_or(TrapKind::InvalidInstruction)?;
    let (opcode, operand, effect) = (instruction.opcode, instruction.operand(), instruction.effect());
    let (base, mut height) = fit(&mut machine.stack, effect.pops, effect.pushes, STACK_FAULTS)?;
    check_operands(program, machine.world.globals.len(), instruction)?;

    // The cells that the instruction needs start at `cells[0]`, and so do those that it leaves.
    let stack = machine.stack.storage();
    let cells = &mut stack[base..];
    let n = operand as usize;
    let mut next = machine.pc + opcode.size();
    let mut callee = None;
    let mut stop = None;

    match opcode {
        Nop | Break | Pop | Drop => {}
        Push => cells[0] = operand as i32 as u64,
        Opcode::Constant => cells[0] = program.constants()[n].cell().ok_or(TrapKind::InvalidInstruction)?,
        Dup | Over | Pick => cells[effect.pops as usize] = cells[0],
        Swap => cells.swap(0, 1),
        Rot => cells[..3].rotate_left(1),
        Put => cells[0] = cells[n + 1],
        Pick2 => cells.copy_within(0..2, n + 2),
        Put2 => cells.copy_within(n + 2..n + 4, 0),
        Tee => cells[0] = cells[n + 1],
        Zeros => cells[..n].fill(0),
        Slide => cells.copy_within((effect.pops - effect.pushes) as usize..effect.pops as usize, 0),
        Select => cells[0] = cells[usize::from(cells[2] == 0)],

        Load => cells[0] = machine.world.globals[n],
        Store => machine.world.globals[n] = cells[0],
        Peek8 | Peek32 | Peek64 => cells[0] = machine.world.memory.load(Width::of(opcode), cells[0])?,
        Poke8 | Poke32 | Poke64 => machine.world.memory.store(Width::of(opcode), cells[1], cells[0])?,
        Read8 | Read8S | Read16 | Read16S | Read32 | Read64 => {
            cells[0] = machine.world.memory.load(Width::of(opcode), displaced(cells[0], operand))?
        }
        Write8 | Write16 | Write32 | Write64 => {
            machine.world.memory.store(Width::of(opcode), displaced(cells[0], operand), cells[1])?
        }
        TabGet => cells[0] = machine.world.tables[n].get(cells[0] as u32)?,

        ToSide | SetLocal | FromSide | GetLocal | Enter | Leave => {
            let Effect { side_pops, side_pushes, .. } = Instruction::new(opcode, operand).effect();
            let (base, height) = fit(&mut machine.side, side_pops, side_pushes, SIDE_FAULTS)?;
            let side = machine.side.storage();
            match opcode {
                ToSide | SetLocal => side[base] = cells[0],
                FromSide | GetLocal => cells[0] = side[base],
                Enter => side[base..height].fill(0),
                _ => {}
            }
            machine.side.set_height(height);
        }

        Jmp => next = target(program, operand)?,
        Jz | Jnz if (cells[0] == 0) == (opcode == Jz) => next = target(program, operand)?,
        Jz | Jnz => {}
        Switch => {
            let entry = u64::from(next) + u64::from(Jmp.size()) * u64::from(operand.min(cells[0] as u32));
            next = target(program, program.table_entry(entry).ok_or(TrapKind::InvalidInstruction)?)?;
        }
        Call => callee = Some(operand),
        Proc => wrap_parameters(&program.signatures[n], &mut stack[..height])?,
        CallRef => callee = Some(referent(program, cells[0], operand)?),
        Trap => return Err(complaint(Complaint::ALL[n]).into()),
        Token => cells[0] = TOKEN_BASE + u64::from(operand),
        CallToken | Try => {
            let function = program.function(cells[0].wrapping_sub(TOKEN_BASE));
            callee = Some(function.ok_or(TrapKind::InvalidToken)?.offset);
        }
        Ret => match machine.returns.pop().ok_or(TrapKind::ReturnStackUnderflow)? {
            HOST_RETURN => (next, stop) = (machine.pc, Some(Stop::Returned)),
            address => next = address,
        },
        Unwind => {
            if let Some(calls) = latest_try(program, &machine.returns) {
                next = machine.returns[calls];
                machine.returns.truncate(calls);
            }
        }
        Host => match call_host(program, machine, operand) {
            Some(after) => height = after,
            None => stop = Some(Stop::Host(operand)),
        },
        Halt => (next, stop) = (machine.pc, Some(Stop::Halted)),

        Int | Literal | Null => {
            let value = dynamic::literal(program, instruction);
            cells[..2].copy_from_slice(&value.cells());
        }
        Bool => cells[1] = tag::BOOL,
        CallValue => {
            let function = Value { payload: cells[2 * n], tag: cells[2 * n + 1] };
            if let Some(builtin) = self::Builtin::from_tag(function.tag) {
                let known = Instruction { opcode, operands: [operand, builtin as u32] };
                service(known)(&mut machine.world, &mut stack[..height], known.operands)?;
                height = base + 2;
            } else {
                callee = Some(dynamic::callee(program, function, operand)?);
            }
        }
        Undefined => return Err(undefined(&program.constants()[n])),

        _ => match opcode.kind() {
            Kind::Unary => cells[0] = arithmetic::unary(opcode, cells[0]),
            Kind::Division if let Some(trap) = arithmetic::trap(opcode, cells[0], cells[1]) => {
                return Err(trap.into());
            }
            Kind::Binary | Kind::Compare | Kind::Division => {
                cells[0] = arithmetic::binary(opcode, cells[0], cells[1])
            }
            Kind::Service => {
                let end = base + effect.pops.max(effect.pushes) as usize;
                service(instruction)(&mut machine.world, &mut stack[..end], instruction.operands)?;
            }
            Kind::Special => unreachable!("{opcode:?} has no meaning yet"),
        },
    }

    if let Some(callee) = callee {
        let entry = target(program, callee)?;
        machine.push_return(next).map_err(|kind| in_terms_of(program.language, kind))?;
        next = entry;
    }
    machine.stack.set_height(height);
    machine.pc = next;
    Ok(stop)
}

const STACK_FAULTS: [TrapKind; 2] = [TrapKind::StackUnderflow, TrapKind::StackOverflow];
const SIDE_FAULTS: [TrapKind; 2] = [TrapKind::ReturnStackUnderflow, TrapKind::ReturnStackOverflow];

/// The height of a stack after `pops` and then after `pushes`, if it has the cells and the room.
#[inline]
fn fit(
    stack: &mut Stack,
    pops: u64,
    pushes: u64,
    [under, over]: [TrapKind; 2],
) -> Result<(usize, usize), TrapKind> {
    let base = (stack.height() as u64).checked_sub(pops).ok_or(under)?;
    stack.make_room(base + pushes).map_err(|kind| if kind == TrapKind::OutOfMemory { kind } else { over })?;
    Ok((base as usize, (base + pushes) as usize))
}

/// Checks that each operand that indexes a table is in range. A target is checked only if control goes there.
#[inline(always)]
pub fn check_operands(program: &Program, globals: usize, instruction: Instruction) -> Result<(), TrapKind> {
    let Some(kind) = instruction.opcode.operands().first() else { return Ok(()) };
    let (entries, fault) = match kind {
        Operand::Integer | Operand::Count | Operand::Target | Operand::Offset => return Ok(()),
        Operand::Global => (globals, TrapKind::MemoryOutOfBounds),
        Operand::Constant => (program.constants().len(), TrapKind::InvalidInstruction),
        Operand::Function => (program.functions().len(), TrapKind::InvalidInstruction),
        Operand::Import => (program.imports().len(), TrapKind::InvalidInstruction),
        Operand::Builtin => (Builtin::ALL.len(), TrapKind::InvalidInstruction),
        Operand::Math => (MathFunction::ALL.len(), TrapKind::InvalidInstruction),
        Operand::Complaint => (Complaint::ALL.len(), TrapKind::InvalidInstruction),
        Operand::Signature => (program.signatures.len(), TrapKind::InvalidInstruction),
        Operand::Blob => (program.blobs.len(), TrapKind::InvalidInstruction),
        // Only `TABCOPY` has a second operand, and in the others it is zero.
        Operand::Table if instruction.operands[1] as usize >= program.tables.len() => {
            return Err(TrapKind::InvalidInstruction);
        }
        Operand::Table => (program.tables.len(), TrapKind::InvalidInstruction),
    };
    if (instruction.operand() as usize) < entries { Ok(()) } else { Err(fault) }
}

fn target(program: &Program, offset: u32) -> Result<u32, TrapKind> {
    if program.is_target(offset) { Ok(offset) } else { Err(TrapKind::PcOutOfBounds) }
}

/// The position of the return address of the latest `TRY` since the host last called.
fn latest_try(program: &Program, returns: &[u32]) -> Option<usize> {
    let is_try =
        |offset: u32| program.is_target(offset) && program.code()[offset as usize] == Opcode::Try as u8;
    let found =
        returns.iter().rposition(|&address| address == HOST_RETURN || is_try(address - Opcode::Try.size()));
    found.filter(|&at| returns[at] != HOST_RETURN)
}

/// The height of the stack once the host has answered, if it does so without a stop.
fn call_host(program: &Program, machine: &mut Machine, import: u32) -> Option<usize> {
    let Import { pops, pushes, .. } = program.imports()[import as usize];
    machine.world.host.as_ref().filter(|host| host.answers(import))?;
    let (_, height) = fit(&mut machine.stack, pops.into(), pushes.into(), STACK_FAULTS).ok()?;
    let end = height.max(machine.stack.height());
    machine.world.call_host(import, &mut machine.stack.storage()[..end]).then_some(height)
}

/// A 32-bit address plus an offset, which does not wrap.
fn displaced(address: u64, offset: u32) -> u64 {
    u64::from(address as u32) + u64::from(offset)
}

fn wrap_parameters(signature: &Signature, stack: &mut [u64]) -> Result<(), TrapKind> {
    let base = stack.len().checked_sub(signature.parameters.len()).ok_or(TrapKind::StackUnderflow)?;
    for (cell, _) in stack[base..].iter_mut().zip(&signature.parameters).filter(|(_, kind)| kind.is_narrow())
    {
        *cell = arithmetic::unary(Opcode::Wrap, *cell);
    }
    Ok(())
}

/// Where the procedure starts that has this token and this signature.
fn referent(program: &Program, token: u64, signature: u32) -> Result<u32, TrapKind> {
    let missing = if token == 0 { TrapKind::NullFunction } else { TrapKind::InvalidToken };
    let offset = program.function(token.wrapping_sub(TOKEN_BASE)).ok_or(missing)?.offset;
    if program.signature_at(offset) == Some(signature) {
        Ok(offset)
    } else {
        Err(TrapKind::SignatureMismatch)
    }
}

fn complaint(complaint: Complaint) -> TrapKind {
    match complaint {
        Complaint::Unreachable => TrapKind::Unreachable,
        Complaint::IntegerOverflow => TrapKind::IntegerOverflow,
        Complaint::InvalidConversion => TrapKind::InvalidConversion,
        Complaint::OutOfMemory => TrapKind::OutOfMemory,
    }
}

/// In Monkey and in WebAssembly, a programmer knows of one stack only.
fn in_terms_of(language: Language, kind: TrapKind) -> TrapKind {
    match (language, kind) {
        (Language::Monkey | Language::WebAssembly, TrapKind::ReturnStackOverflow) => TrapKind::StackOverflow,
        _ => kind,
    }
}

fn undefined(name: &Constant) -> Fault {
    match name {
        Constant::String(name) => {
            Fault::new(TrapKind::Undefined, format_args!("identifier not found: {name}"))
        }
        _ => TrapKind::InvalidInstruction.into(),
    }
}
