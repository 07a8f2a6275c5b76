//! Lowered code as text, under the source and the bytecode that it came from.

use std::fmt::{self, Display, Write};

use lockstep_bytecode::{Language, LimitError, Program, disassemble};
use lockstep_runtime::{Machine, Plan};

use crate::lowering::{Lowering, Tables};
use crate::pipeline::each_unit;
use crate::{
    Address, Callee, Element, Home, Indexing, Key, Layout, Op, Operand, Options, Place, Profile, Registers,
    Signature, StackId, Test, Unit,
};

/// The code that the interpreters first compile for a program, before they have observed anything.
/// It depends on the size of memory, so a program that has made that grow gives its `machine`.
pub fn listing(program: &Program, machine: Option<&Machine>, options: Options) -> Result<String, LimitError> {
    listing_with(program, machine, options, |_| Registers::default(), |_, _| Vec::new())
}

/// The same for a backend with registers. `details` gives lines to show under each step, and then after the unit.
pub fn listing_with(
    program: &Program,
    machine: Option<&Machine>,
    options: Options,
    registers: impl Fn(&Layout) -> Registers,
    details: impl Fn(&Unit, &Layout) -> Vec<Vec<String>>,
) -> Result<String, LimitError> {
    // That is how the command runs a module.
    let guarded = program.language == Language::WebAssembly;
    let layout = match machine {
        Some(machine) => Layout::of(program, machine),
        None => Layout::of(program, &Machine::with(program, Plan { guarded, ..Plan::of(program) })?),
    };
    let mut lowering = Lowering {
        program,
        profile: &Profile::default(),
        host: None,
        options,
        layout,
        registers: registers(&layout),
        tables: &mut Tables::default(),
    };
    let sources: Vec<Vec<&str>> =
        program.debug.files.iter().map(|file| file.text.lines().collect()).collect();
    let mut text = String::new();
    each_unit(program, &options, 0, 0, |start| {
        let unit = lowering.unit(start);
        write_unit(&mut text, program, &sources, &unit, &details(&unit, &layout))
            .expect("a string takes any text");
        Some(unit)
    });
    Ok(text)
}

fn write_unit(
    text: &mut String,
    program: &Program,
    sources: &[Vec<&str>],
    unit: &Unit,
    details: &[Vec<String>],
) -> fmt::Result {
    let write_details = |text: &mut String, at: usize| {
        details.get(at).into_iter().flatten().try_for_each(|line| writeln!(text, "{:16}{line}", ""))
    };
    let (mut last_line, mut last_pc) = (None, None);
    writeln!(text, "{}{}:", if text.is_empty() { "" } else { "\n" }, unit.name)?;
    for (at, step) in unit.steps.iter().enumerate() {
        let line = program.debug.location(step.pc).map(|location| (location.file, location.line));
        if let Some((file, number)) = line.filter(|_| std::mem::replace(&mut last_line, line) != line) {
            let source = sources.get(file as usize).and_then(|lines| lines.get(number as usize - 1));
            writeln!(text, "; {number}: {:.100}", source.map_or("", |source| source.trim()))?;
        }
        if last_pc.replace(step.pc) != Some(step.pc) && step.pc < program.end() {
            writeln!(text, "  {:04}  {}", step.pc, disassemble::instruction(program, step.pc))?;
        }
        let label = if step.label { format!("L{at}:") } else { String::new() };
        writeln!(text, "{label:>11} {}", step.op)?;
        write_details(text, at)?;
    }
    if details.len() > unit.steps.len() {
        writeln!(text, "{:>11}", "exits:")?;
    }
    write_details(text, unit.steps.len())
}

impl Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Operand::Imm(cell) if i32::try_from(cell as i64).is_ok() => write!(f, "{}", cell as i64),
            Operand::Imm(cell) => write!(f, "{cell:#x}"),
            Operand::Slot(slot) => Home::Slot(slot).fmt(f),
            Operand::Reg(number) => write!(f, "r{number}"),
            Operand::Float(number) => write!(f, "f{number}"),
            Operand::Value(number) => write!(f, "v{number}"),
        }
    }
}

impl Display for Home {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Home::Slot(slot) => write!(f, "s[{slot}]"),
            Home::Side(slot) => write!(f, "side[{slot}]"),
            Home::Global(index) => write!(f, "global[{index}]"),
        }
    }
}

impl Display for StackId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == StackId::Data { "s" } else { "side" })
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{} {}, {}", if self.when { "" } else { "not " }, self.opcode.mnemonic(), self.a, self.b)
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            Some(index) => match self.mode {
                Indexing::Bytes => write!(f, "{index} + {}", self.offset),
                Indexing::Cells => write!(f, "{index} * 8 + {}", self.offset),
                Indexing::Low => write!(f, "low {index} + {}", self.offset as u32),
            },
            None => self.offset.fmt(f),
        }
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.key {
            Some(Key::Named(key)) => write!(f, "entry({}, {}, key {key:#x})", self.object, self.index),
            Some(Key::Sought(tag)) => write!(f, "search({}, {} with tag {tag})", self.object, self.index),
            Some(Key::Hinted) => write!(f, "search({}, {} with a hint)", self.object, self.index),
            None => write!(f, "item({}, {})", self.object, self.index),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            Some(index) => write!(f, "{}[{index} + {}]", self.base, self.offset),
            None => write!(f, "{}[{}]", self.base, self.offset),
        }
    }
}

impl Display for Callee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Callee::Unit(link) => write!(f, "unit {link}"),
            Callee::Function { key, signature: Signature::Any, .. } => write!(f, "function {key}"),
            Callee::Function { key, signature: Signature::Arity(n), .. } => {
                write!(f, "function {key} of {n} arguments")
            }
            Callee::Function { key, signature: Signature::Net(n), .. } => {
                write!(f, "function {key} of effect {n:+}")
            }
            Callee::Function { key, signature: Signature::Declared(n), .. } => {
                write!(f, "function {key} of signature {n}")
            }
        }
    }
}

impl Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Op::Nop => write!(f, "nop"),
            Op::Move { dst, src } => write!(f, "{dst} = {src}"),
            Op::Move2 { dst, src } => write!(f, "s[{}], s[{}] = {}, {}", dst[0], dst[1], src[0], src[1]),
            Op::Rotate { slot } => write!(f, "rotate s[{slot}..{}]", slot + 3),
            Op::Clear { slot, count } => write!(f, "clear s[{slot}..{}]", slot + count),
            Op::Select { dst, test, a, b } => write!(f, "{dst} = if {test} then {a} else {b}"),
            Op::Lookup { dst, table, index } => write!(f, "{dst} = table{table}[{index}]"),
            Op::Switch { index, last } => write!(f, "switch {index} up to {last}"),
            Op::Get { dst, home } => write!(f, "{dst} = {home}"),
            Op::Set { home, src } => write!(f, "{home} = {src}"),
            Op::Unary { opcode, dst, a } => write!(f, "{dst} = {} {a}", opcode.mnemonic()),
            Op::Binary { opcode, dst, a, b } => write!(f, "{dst} = {} {a}, {b}", opcode.mnemonic()),
            Op::MulAdd { wide, dst, a, factor, b } => {
                write!(f, "{dst} = ADD{} {a} * {factor}, {b}", if wide { "64" } else { "" })
            }
            Op::Load { width, dst, address } => write!(f, "{dst} = memory{}[{address}]", 8 * width.size()),
            Op::Store { width, address, src } => write!(f, "memory{}[{address}] = {src}", 8 * width.size()),
            Op::Length { dst, array } => write!(f, "{dst} = length {array}"),
            Op::Item { dst, tag, element } => write!(f, "{dst}, {tag} = {element}"),
            Op::ItemOf { dst, element, tag } => {
                write!(f, "{dst} = {element} with tag {tag}")
            }
            Op::SetItem { element, payload, tag } => {
                write!(f, "{element} = {payload}, {tag}")
            }
            Op::Find { dst, handle, hash } => {
                write!(f, "{dst} = find {} {handle}", if hash { "hash" } else { "array" })
            }
            Op::Count { dst, record, of } => {
                write!(f, "{dst} = {record}.{}", format!("{of:?}").to_lowercase())
            }
            Op::Sealed { record, seal } => write!(f, "expect {record}.keys = {:x?}", seal.keys),
            Op::Items { dst, record } => write!(f, "{dst} = {record}.items"),
            Op::Read { dst, place } => write!(f, "{dst} = {place}"),
            Op::Write { place, src } => write!(f, "{place} = {src}"),
            Op::Expect { place, cell } => write!(f, "expect {place} = {}", Operand::Imm(cell)),
            Op::Allocate { dst, items, length, hash, .. } => {
                write!(f, "{dst}, {items} = allocate {length} {}", if hash { "entries" } else { "items" })
            }
            Op::AsFloat { dst, payload, tag } => write!(f, "{dst} = {payload} with tag {tag} as a float"),
            Op::AsNumber { dst, float, tag } => write!(f, "{dst} = {float} as a number with tag {tag}"),
            Op::Service { instruction, end } => write!(f, "service {instruction} below s[{end}]"),
            Op::Observe { end, .. } => write!(f, "observe below s[{end}]"),
            Op::Enter { low, high, .. } => write!(f, "enter s[{low}..{high}]"),
            Op::Check { stack, low, high } => write!(f, "check {stack}[{low}..{high}]"),
            Op::Shift { stack, by } => write!(f, "shift {stack} by {by}"),
            Op::Guard(test) => write!(f, "guard {test}"),
            Op::Jump(edge) => write!(f, "jump L{}", edge.target),
            Op::Branch(test, edge) => write!(f, "if {test} jump L{}", edge.target),
            Op::Call { callee, top, catches: true, .. } => write!(f, "try {callee} below s[{top}]"),
            Op::Call { callee, top, .. } => write!(f, "call {callee} below s[{top}]"),
            Op::Goto { unit, top } => write!(f, "goto unit {unit} below s[{top}]"),
            Op::Unwind { top } => write!(f, "unwind below s[{top}]"),
            Op::Return { top } => write!(f, "return below s[{top}]"),
            Op::Exit => write!(f, "exit"),
        }
    }
}
