//! The built-ins that ask the system for something.
//!
//! An instruction may be tried several times: by a fast engine, by the reference, and again after a collection. So these
//! fail until the reference has put the question, which it does once.

use lockstep_bytecode::Builtin;

use crate::Value;
use crate::stop::Cause;
use crate::{Fault, Request, TrapKind, World};

/// Puts a built-in's question, and keeps the answer for its next try.
pub(crate) fn ask(world: &mut World, builtin: Builtin, arguments: [u64; 2]) -> Result<(), Fault> {
    let [path, contents] = arguments.map(|payload| world.heap.text(payload));
    let request = match builtin {
        Builtin::Args => Request::Arguments,
        Builtin::Clock => Request::Clock,
        Builtin::ReadFile => Request::Read(&path, world.heap.limit()),
        _ => Request::Write(&path, &contents),
    };
    let absent = || Fault::new(TrapKind::System, format_args!("`{}` is not offered here", builtin.name()));
    // The file may be the one that the output goes to.
    world.io.flush();
    world.answer = Some(world.system.as_mut().ok_or_else(absent)?.ask(request));
    Ok(())
}

/// The result of a built-in, once the system has answered.
#[cold]
pub(super) fn answer(world: &mut World, builtin: Builtin, arguments: [u64; 2]) -> Result<Value, Fault> {
    let answer = world.answer.as_ref().ok_or(Cause::Ask(builtin, arguments))?;
    let bytes = answer.as_ref().map_err(|problem| Fault::new(TrapKind::System, problem))?;
    Ok(match builtin {
        Builtin::Args => {
            let arguments = bytes.split_inclusive(|&byte| byte == 0).map(|ended| &ended[..ended.len() - 1]);
            Value::array(world.heap.new_strings(|visit| arguments.clone().for_each(visit))?)
        }
        Builtin::Clock => Value::float(bytes.first_chunk().copied().map_or(0.0, f64::from_le_bytes)),
        Builtin::ReadFile => world.heap.new_string(bytes)?,
        _ => Value::NULL,
    })
}
