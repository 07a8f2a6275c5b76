//! Programs that no compiler would write: mutated, short of room, or noise from the start.

use fastrand::Rng;
use lockstep_bytecode::{
    Constant, Edition, Function, Instruction, Limits, Opcode, Operand, Program, Signature, TOKEN_BASE, Table,
    Type,
};
use lockstep_runtime::{Engine, Machine};

use super::{MOST_PAGES, STEPS, constants};
use crate::fuzz::listing::{Line, Listing};
use crate::fuzz::watch::Watcher;

/// Random instructions with plausible operands, among random bytes.
pub fn raw(seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let mut listing = Listing::default();
    let length = rng.usize(1..40);
    let declared = &mut listing.declared;
    // To the first edition, many of the bytes are invalid.
    if rng.u8(..4) == 0 {
        declared.set_edition(Edition::First);
    } else {
        declared.most_pages = Some(MOST_PAGES);
        declared.signatures =
            vec![Signature::default(), Signature { parameters: vec![Type::I32], results: vec![Type::I64] }];
        declared.tables = vec![Table { size: 4, most: 9, cells: vec![TOKEN_BASE] }; 2];
        declared.blobs = vec![b"blob"[..].into()];
    }
    declared.limits = Limits { stack: rng.u32(..40), returns: 8, side: 8, globals: 4, memory: 16 };
    listing.constants.push(Constant::Int(constants::integer(&mut rng)));
    listing.constants.push(Constant::String(constants::text(&mut rng).into()));
    listing.constants.push(Constant::Float(constants::float(&mut rng)));
    for _ in 0..rng.u8(..8) {
        Instruction::new(Opcode::Push, rng.u32(..9)).encode(&mut listing.tail);
    }
    let noise = rng.choice([0, 0, 8, 255]).unwrap_or_default();
    for _ in 0..length {
        if rng.u8(..) < noise {
            listing.tail.push(rng.u8(..));
        } else {
            instruction(&mut rng, 3 * length as u32).encode(&mut listing.tail);
        }
    }
    listing.functions.push(Function { offset: rng.u32(..3 * length as u32), arity: 0 });
    listing.program()
}

fn instruction(rng: &mut Rng, code_size: u32) -> Instruction {
    let opcode = match rng.u8(..4) {
        0 => rng.choice([Opcode::Push, Opcode::Dup, Opcode::Jz, Opcode::Jnz, Opcode::Call, Opcode::Ret]),
        _ => rng.choice(Opcode::ALL).copied(),
    };
    let mut instruction = Instruction::from(opcode.unwrap_or(Opcode::Nop));
    for (operand, kind) in instruction.operands.iter_mut().zip(instruction.opcode.operands()) {
        *operand = match kind {
            _ if rng.u8(..12) == 0 => constants::integer(rng) as u32,
            Operand::Target => rng.u32(..=code_size + 1),
            _ => rng.u32(..4),
        };
    }
    instruction
}

/// Changes a few instructions. A jump that goes elsewhere makes control flow and stack heights of any shape.
pub(super) fn mutate(program: &Program, rng: &mut Rng) -> Program {
    let mut listing = Listing::of(program);
    for _ in 0..rng.u8(1..4) {
        let Some(elsewhere) = rng.choice(&listing.lines).copied() else { break };
        let at = rng.usize(..listing.lines.len());
        let jump = listing.lines[at..].iter().position(|line| line.instruction.target().is_some());
        match (rng.u8(..6), jump) {
            (0..3, Some(jump)) => listing.lines[at + jump].instruction.operands[0] = elsewhere.offset,
            (3, _) => drop(listing.lines.remove(at)),
            (4, _) => listing.lines[at].instruction = elsewhere.instruction,
            _ => listing.lines[at].instruction = instruction(rng, program.end()),
        }
    }
    listing.program()
}

/// The program of a seed with changes that a coverage-guided fuzzer chooses. Each is four bytes:
/// a place, whether to insert or replace, an opcode and an operand.
pub fn edited(seed: u64, edits: &[u8]) -> Program {
    let mut listing = Listing::of(&super::program(seed));
    for &[place, insert, opcode, operand] in edits.as_chunks().0 {
        let line = |byte: u8| usize::from(byte) * listing.lines.len() / 256;
        let Some(&Line { offset, .. }) = listing.lines.get(line(place)) else { break };
        let mut instruction =
            Instruction::new(Opcode::ALL[usize::from(opcode) % Opcode::ALL.len()], operand as i8 as u32);
        if instruction.target().is_some() {
            instruction.operands[0] = listing.lines[line(operand)].offset;
        }
        let at = line(place);
        listing.lines.splice(at..at + usize::from(insert % 2 == 0), [Line { offset, instruction }]);
    }
    listing.program()
}

/// Gives the program just the room that it needs, or a little less.
pub(super) fn tighten(program: &mut Program, rng: &mut Rng) {
    let mut peaks = [0; 3];
    let mut machine = Machine::new(program).expect("the generator's limits are small");
    machine.fuel = Some(STEPS.into());
    machine.world.heap.set_limit(1 << 16);
    let mut watcher = Watcher(|_: &Program, _, machine: &Machine| {
        let heights = [machine.stack.height(), machine.returns.len(), machine.side.height()];
        peaks = std::array::from_fn(|i| heights[i].max(peaks[i]));
    });
    watcher.run(program, &mut machine);
    let Limits { stack, returns, side, .. } = &mut program.limits;
    for (limit, peak) in [stack, returns, side].into_iter().zip(peaks) {
        *limit = (peak as u32).saturating_add_signed([-1, 0, 0, 0, 1, 2][rng.usize(..6)]);
    }
}
