//! What a host or a debugger can do with a stopped Monkey program: read its variables, and call its functions.
//!
//! The debug information may come from a forged file, so nothing here trusts it.

use std::collections::HashSet;

use lockstep_bytecode::{Opcode, Place, Program, Variable, tag};
use lockstep_runtime::{Fault, HOST_RETURN, Machine, Trap, Value, dynamic};

/// The value of a top-level variable, if it is bound.
pub fn global(program: &Program, machine: &Machine, name: &str) -> Option<Value> {
    let is_wanted =
        |variable: &&Variable| matches!(variable.place, Place::Global(_)) && variable.name == name;
    program.debug.variables.iter().rev().filter(is_wanted).find_map(|variable| read(machine, variable, None))
}

/// Makes the next run a call of a function that the program made. That run ends in
/// [`Stop::Returned`](lockstep_runtime::Stop::Returned), having pushed the result. An error changes nothing.
pub fn call(
    program: &Program,
    machine: &mut Machine,
    function: Value,
    arguments: &[Value],
) -> Result<(), Trap> {
    let (pc, height) = (machine.pc, machine.stack.height());
    let entry = dynamic::callee(program, function, arguments.len() as u32).map_err(|fault| fault.at(pc))?;
    let mut cells = arguments.iter().chain([&function]).flat_map(|value| value.cells());
    cells.try_for_each(|cell| machine.stack.push(cell)).and_then(|()| machine.call(entry)).map_err(|kind| {
        machine.stack.resize(height);
        Fault::from(kind).at(pc)
    })
}

/// Each name that is bound in a frame, with its value: locals first, innermost first, and then globals.
/// Frame 0 is the running function's, and frame 1 its caller's.
pub fn variables<'a>(program: &'a Program, machine: &Machine, frame: usize) -> Vec<(&'a str, Value)> {
    let (offset, base) = find_frame(program, machine, frame)
        .filter(|_| frame > 0 || !is_returning(program, machine.pc))
        .unzip();
    let (globals, locals): (Vec<_>, Vec<_>) =
        program.debug.variables.iter().rev().partition(|variable| matches!(variable.place, Place::Global(_)));
    let locals = locals.into_iter().filter(|local| offset.is_some_and(|offset| local.code.contains(&offset)));
    let mut seen = HashSet::new();
    (locals.chain(globals))
        .filter_map(|variable| Some((variable.name.as_str(), read(machine, variable, base)?)))
        .filter(|&(name, _)| seen.insert(name))
        .collect()
}

/// Whether the result has already taken the place of the frame's first value.
fn is_returning(program: &Program, offset: u32) -> bool {
    let is = |opcode, offset| program.instruction(offset).is_some_and(|found| found.opcode == opcode);
    is(Opcode::Ret, offset) || is(Opcode::Drop, offset) && is(Opcode::Ret, offset + Opcode::Drop.size())
}

/// The offset that a frame has reached, and the position of its bottom cell.
fn find_frame(program: &Program, machine: &Machine, frame: usize) -> Option<(u32, usize)> {
    let mut offset = machine.pc;
    let mut base = machine.stack.height().checked_sub(frame_height(program, offset)?)?;
    let mut returns = machine.returns.iter().rev().take_while(|&&address| address != HOST_RETURN);
    for _ in 0..frame {
        // At the return address, the callee's result will stand at the bottom of the callee's frame.
        let address = *returns.next()?;
        base = (base + 2).checked_sub(frame_height(program, address)?)?;
        offset = address - 1;
    }
    Some((offset, base))
}

fn frame_height(program: &Program, offset: u32) -> Option<usize> {
    let heights = &program.debug.heights;
    let &(mut at, height) = heights[..heights.partition_point(|&(start, _)| start <= offset)].last()?;
    let mut height = u64::from(height);
    while at < offset {
        let instruction = program.instruction(at)?;
        height = height.checked_sub(instruction.effect().pops)? + instruction.effect().pushes;
        at += instruction.opcode.size();
    }
    usize::try_from(height).ok()
}

fn read(machine: &Machine, variable: &Variable, base: Option<usize>) -> Option<Value> {
    let pair = |cells: &[u64], at: usize| cells.get(at..)?.first_chunk().copied().map(Value::from);
    let slot = |slot: u32| pair(machine.stack.cells(), base?.checked_add(slot as usize)?);
    let heap = &machine.world.heap;
    let held = match variable.place {
        Place::Global(cell) => pair(&machine.world.globals, cell as usize)?,
        Place::Frame(at) => slot(at)?,
        Place::Captured { closure, field } => heap.item(slot(closure)?.payload, field.into())?,
        Place::Constant(cells) => cells.into(),
    };
    let value = if variable.boxed { heap.item(held.payload, 0)? } else { held };
    (value.tag != tag::UNBOUND).then_some(value)
}
