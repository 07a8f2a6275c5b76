//! Opcodes that are too slow to be worth inlining: printing, bulk memory, and most work on dynamic values.
//! Every engine calls the same function for each.

use lockstep_bytecode::{Builtin, Instruction, MathFunction, Opcode, tag};

use crate::Value;
use crate::arithmetic::{canonical, divide_wide};
use crate::dynamic::{self, format_float};
use crate::memory::span;
use crate::{Fault, TrapKind, World, table};

/// Does an instruction's work, given its operands.
///
/// The cells are the data stack from its bottom, through the last one that the instruction reads or writes.
/// A service leaves its results in place of its arguments. If it fails, it has changed nothing.
pub type Service = fn(&mut World, &mut [u64], [u32; 2]) -> Result<(), Fault>;

/// Whether a service did its work. A fast engine has no use for the fault, since the reference will meet it again.
#[inline(always)]
pub fn succeeded(outcome: Result<(), Fault>) -> bool {
    #[cold]
    #[inline(never)]
    fn discard(_: Fault) {}
    outcome.map_err(discard).is_ok()
}

/// The service for an opcode of kind `Service`. `CALLVALUE` has one too, for a callee that is known to be
/// the built-in in its second operand, and so has `HOST`, for the [`Host`](crate::Host).
pub fn service(Instruction { opcode, operands }: Instruction) -> Service {
    use self::Builtin as B;
    use Opcode::*;
    match opcode {
        Depth => |_, cells, _| {
            let depth = cells.len() as u64 - 1;
            apply(cells, |[]| Ok([depth]))
        },
        Nth => |_, cells, _| {
            let cell = cells[reach(cells)?];
            apply(cells, |[_]| Ok([cell]))
        },
        Roll => |_, cells, _| {
            let (from, top) = (reach(cells)?, cells.len() - 1);
            cells[from..top].rotate_left(1);
            Ok(())
        },

        Host => |world, cells, [import, _]| {
            if world.call_host(import, cells) { Ok(()) } else { Err(TrapKind::Host.into()) }
        },

        UDivWide => |_, cells, _| apply(cells, |operands| Ok(divide_wide(UDivWide, operands)?)),
        DivWide => |_, cells, _| apply(cells, |operands| Ok(divide_wide(DivWide, operands)?)),
        FloorDivWide => |_, cells, _| apply(cells, |operands| Ok(divide_wide(FloorDivWide, operands)?)),

        FSin => |_, cells, _| on_floats(cells, |[x]| x.sin()),
        FCos => |_, cells, _| on_floats(cells, |[x]| x.cos()),
        FTan => |_, cells, _| on_floats(cells, |[x]| x.tan()),
        FAtan2 => |_, cells, _| on_floats(cells, |[y, x]| y.atan2(x)),
        FPow => |_, cells, _| on_floats(cells, |[x, y]| x.powf(y)),
        FMath => |_, cells, [f, _]| on_floats(cells, |[x]| MathFunction::ALL[f as usize].at(x)),

        Fill => |world, cells, _| {
            apply(cells, |[address, length, byte]| {
                world.memory.slice_mut(address, length)?.fill(byte as u8);
                Ok([])
            })
        },
        Copy => {
            |world, cells, _| apply(cells, |[from, to, n]| Ok(world.memory.copy(from, to, n).map(|()| [])?))
        }
        Compare => |World { memory, .. }, cells, _| {
            apply(cells, |[a, n, b, m]| Ok([memory.slice(a, n)?.cmp(memory.slice(b, m)?) as i64 as u64]))
        },

        MemSize => |world, cells, _| apply(cells, |[]| Ok([world.memory.pages()])),
        MemGrow => |world, cells, _| apply(cells, |[n]| Ok([world.add_pages(n as u32).unwrap_or(u64::MAX)])),
        MemFill => |world, cells, _| {
            apply(cells, |[address, byte, n]| {
                let range = world.memory.span(address as u32, n as u32)?;
                world.memory.bytes_mut()[range].fill(byte as u8);
                Ok([])
            })
        },
        MemCopy => |World { memory, .. }, cells, _| {
            apply(cells, |[to, from, n]| {
                let (to, from) = (memory.span(to as u32, n as u32)?, memory.span(from as u32, n as u32)?);
                memory.bytes_mut().copy_within(from, to.start);
                Ok([])
            })
        },
        MemInit => |World { memory, blobs, .. }, cells, [blob, _]| {
            apply(cells, |[to, from, n]| {
                let (blob, to) = (&blobs[blob as usize], memory.span(to as u32, n as u32)?);
                let from = span(from as u32, n as u32, blob.len()).ok_or(TrapKind::MemoryOutOfBounds)?;
                memory.bytes_mut()[to].copy_from_slice(&blob[from]);
                Ok([])
            })
        },
        BlobDrop => |world, _, [blob, _]| {
            world.blobs[blob as usize] = Default::default();
            Ok(())
        },

        TabSet => |world, cells, [table, _]| {
            apply(cells, |[index, cell]| {
                world.tables[table as usize].fill(index as u32, cell, 1).map(|()| [])
            })
        },
        TabSize => |world, cells, [table, _]| apply(cells, |[]| Ok([world.tables[table as usize].size()])),
        TabGrow => |world, cells, [table, _]| {
            apply(cells, |[cell, n]| Ok([world.add_cells(table, cell, n as u32).unwrap_or(u64::MAX)]))
        },
        TabFill => |world, cells, [table, _]| {
            let table = &mut world.tables[table as usize];
            apply(cells, |[index, cell, n]| table.fill(index as u32, cell, n as u32).map(|()| []))
        },
        TabCopy => |world, cells, tables| {
            apply(cells, |[to, from, n]| {
                table::copy(&mut world.tables, tables, [to as u32, from as u32], n as u32).map(|()| [])
            })
        },
        TabDrop => |world, _, [table, _]| {
            world.tables[table as usize].clear();
            Ok(())
        },

        Print => |world, cells, _| apply(cells, |[n]| print(world, format!("{}\n", n as i64))),
        FPrint => |world, cells, _| apply(cells, |[x]| print(world, format_float(f64::from_bits(x)) + "\n")),
        Emit => |world, cells, _| apply(cells, |[byte]| print(world, [byte as u8])),
        Type => |World { memory, io, .. }, cells, _| {
            apply(cells, |[address, length]| io.write(memory.slice(address, length)?).map(|()| []))
        },
        Input => |world, cells, _| apply(cells, |[]| Ok([world.io.read_integer()? as u64])),
        Key => |world, cells, _| apply(cells, |[]| Ok([world.io.read_byte()?.map_or(u64::MAX, u64::from)])),

        VAdd => |world, cells, _| on_values(cells, |a, b| dynamic::arithmetic(&mut world.heap, VAdd, a, b)),
        VSub => |world, cells, _| on_values(cells, |a, b| dynamic::arithmetic(&mut world.heap, VSub, a, b)),
        VMul => |world, cells, _| on_values(cells, |a, b| dynamic::arithmetic(&mut world.heap, VMul, a, b)),
        VDiv => |world, cells, _| on_values(cells, |a, b| dynamic::arithmetic(&mut world.heap, VDiv, a, b)),
        VMod => |world, cells, _| on_values(cells, |a, b| dynamic::arithmetic(&mut world.heap, VMod, a, b)),
        VNeg => |_, cells, _| apply(cells, |a: [u64; 2]| dynamic::negate(a.into()).map(Value::cells)),
        VEq => |world, cells, _| compare(world, cells, VEq),
        VNe => |world, cells, _| compare(world, cells, VNe),
        VLt => |world, cells, _| compare(world, cells, VLt),
        VLe => |world, cells, _| compare(world, cells, VLe),
        VGt => |world, cells, _| compare(world, cells, VGt),
        VGe => |world, cells, _| compare(world, cells, VGe),

        // Short arrays and the commonest built-ins have services of their own, with their operands built in.
        Array if operands[0] == 0 => |world, cells, _| new_array(world, cells, 0),
        Array if operands[0] == 1 => |world, cells, _| new_array(world, cells, 1),
        Array if operands[0] == 2 => |world, cells, _| new_array(world, cells, 2),
        Array => |world, cells, [n, _]| new_array(world, cells, n),
        Hash => |world, cells, [n, _]| {
            gather(cells, 2 * n as usize, |pairs| dynamic::new_hash(&mut world.heap, pairs))
        },
        Closure => |world, cells, [function, n]| {
            let tag = tag::FUNCTIONS + u64::from(function);
            gather(cells, n as usize, |captured| Ok(Value { payload: world.heap.new_array(captured)?, tag }))
        },
        Index => {
            |world, cells, _| on_values(cells, |container, key| dynamic::index(&world.heap, container, key))
        }
        SetIndex => |world, cells, _| {
            apply(cells, |[a, b, c, d, e, f]| {
                dynamic::set_index(&mut world.heap, [a, b].into(), [c, d].into(), [e, f].into()).map(|()| [])
            })
        },
        Field => |world, cells, [n, _]| {
            apply(cells, |[handle, _]| {
                Ok(world.heap.items(handle)?.get(n as usize).ok_or(TrapKind::IndexOutOfRange)?.cells())
            })
        },
        SetField => |world, cells, [n, _]| {
            apply(cells, |[payload, tag, handle, _]| {
                world.heap.set_item(handle, n.into(), Value { payload, tag }).map(|()| [])
            })
        },
        Opcode::Builtin => match (B::from_number(operands[0]), operands[1]) {
            (Some(B::Len), 1) => |world, cells, _| builtin(world, cells, B::Len, 1),
            (Some(B::Rest), 1) => |world, cells, _| builtin(world, cells, B::Rest, 1),
            (Some(B::Push), 2) => |world, cells, _| builtin(world, cells, B::Push, 2),
            (Some(B::Str), 1) => |world, cells, _| builtin(world, cells, B::Str, 1),
            (Some(B::Sin), 1) => |world, cells, _| builtin(world, cells, B::Sin, 1),
            (Some(B::Cos), 1) => |world, cells, _| builtin(world, cells, B::Cos, 1),
            (Some(B::Type), 1) => |world, cells, _| builtin(world, cells, B::Type, 1),
            _ => any_builtin,
        },
        // The result goes where the first argument was. The function value above the arguments is ignored.
        CallValue => |world, cells, [n, number]| {
            let end = cells.len() - if n == 0 { 0 } else { 2 };
            any_builtin(world, &mut cells[..end], [number, n])
        },
        _ => unreachable!("{opcode:?} is not a service"),
    }
}

/// Replaces the `IN` cells that an instruction pops by the `OUT` that it pushes.
#[inline(always)]
fn apply<const IN: usize, const OUT: usize>(
    cells: &mut [u64],
    work: impl FnOnce([u64; IN]) -> Result<[u64; OUT], Fault>,
) -> Result<(), Fault> {
    let start = cells.len() - IN.max(OUT);
    let window = &mut cells[start..];
    let results = work(std::array::from_fn(|i| window[i]))?;
    window[..OUT].copy_from_slice(&results);
    Ok(())
}

/// Replaces `count` values by one.
#[inline(always)]
fn gather(
    cells: &mut [u64],
    count: usize,
    work: impl FnOnce(&[[u64; 2]]) -> Result<Value, Fault>,
) -> Result<(), Fault> {
    let start = cells.len() - 2 * count.max(1);
    let (values, _) = cells[start..].as_chunks_mut();
    values[0] = work(&values[..count])?.cells();
    Ok(())
}

#[inline(always)]
fn new_array(world: &mut World, cells: &mut [u64], length: u32) -> Result<(), Fault> {
    gather(cells, length as usize, |items| Ok(Value::array(world.heap.new_array(items)?)))
}

#[inline(always)]
fn builtin(world: &mut World, cells: &mut [u64], builtin: Builtin, arguments: u32) -> Result<(), Fault> {
    gather(
        cells,
        arguments as usize,
        #[inline(always)]
        |arguments| dynamic::call_builtin(world, builtin, arguments),
    )
}

fn any_builtin(world: &mut World, cells: &mut [u64], [number, arguments]: [u32; 2]) -> Result<(), Fault> {
    builtin(world, cells, Builtin::from_number(number).ok_or(TrapKind::InvalidInstruction)?, arguments)
}

#[inline(always)]
fn on_floats<const IN: usize>(cells: &mut [u64], work: impl FnOnce([f64; IN]) -> f64) -> Result<(), Fault> {
    apply(cells, |operands| Ok([canonical(work(operands.map(f64::from_bits))).to_bits()]))
}

#[inline(always)]
fn on_values(
    cells: &mut [u64],
    work: impl FnOnce(Value, Value) -> Result<Value, Fault>,
) -> Result<(), Fault> {
    apply(cells, |[a, b, c, d]| work([a, b].into(), [c, d].into()).map(Value::cells))
}

#[inline(always)]
fn compare(world: &World, cells: &mut [u64], opcode: Opcode) -> Result<(), Fault> {
    apply(
        cells,
        #[inline(always)]
        |[a, b, c, d]| Ok([dynamic::compare(&world.heap, opcode, [a, b].into(), [c, d].into())?.into()]),
    )
}

fn print(world: &mut World, bytes: impl AsRef<[u8]>) -> Result<[u64; 0], Fault> {
    world.io.write(bytes.as_ref()).map(|()| [])
}

/// The position of the cell whose depth, not counting the top cell, the top cell gives.
fn reach(cells: &[u64]) -> Result<usize, TrapKind> {
    let top = cells.len() - 1;
    if cells[top] < top as u64 { Ok(top - 1 - cells[top] as usize) } else { Err(TrapKind::StackUnderflow) }
}
