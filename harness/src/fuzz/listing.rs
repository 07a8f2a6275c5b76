//! A program taken apart, so that instructions can be removed and changed while jumps keep their aim.

use lockstep_bytecode::{Constant, Function, Import, Instruction, Operand, Program};

#[derive(Clone, Copy, PartialEq)]
pub struct Line {
    /// Where it was. Jumps still name these offsets.
    pub offset: u32,
    pub instruction: Instruction,
}

#[derive(Clone, Default)]
pub struct Listing {
    /// By ascending offset. Several may share one, and a jump then goes to the first.
    pub lines: Vec<Line>,
    /// The code from the first invalid instruction on.
    pub tail: Vec<u8>,
    pub constants: Vec<Constant>,
    pub functions: Vec<Function>,
    pub imports: Vec<Import>,
    /// All the rest, in a program with no code.
    pub declared: Program,
    /// The offsets at which instructions were, and the offset of the tail.
    starts: Vec<u32>,
}

impl Listing {
    pub fn of(program: &Program) -> Listing {
        let lines: Vec<_> = program
            .instructions()
            .map_while(|(offset, instruction)| Some(Line { offset, instruction: instruction? }))
            .collect();
        let end = lines.last().map_or(0, |last| last.offset + last.instruction.opcode.size());
        let mut declared = Program::of_edition(program.edition());
        (declared.limits, declared.most_pages) = (program.limits, program.most_pages);
        (declared.data, declared.blobs) = (program.data.clone(), program.blobs.clone());
        (declared.signatures, declared.tables) = (program.signatures.clone(), program.tables.clone());
        (declared.language, declared.interface) = (program.language, program.interface.clone());
        Listing {
            starts: lines.iter().map(|line| line.offset).chain([end]).collect(),
            lines,
            tail: program.code()[end as usize..].to_vec(),
            constants: program.constants().to_vec(),
            functions: program.functions().to_vec(),
            imports: program.imports().to_vec(),
            declared,
        }
    }

    /// The line that a jump to `offset` goes to.
    pub fn position(&self, offset: u32) -> usize {
        self.lines.partition_point(|line| line.offset < offset)
    }

    /// Puts it together again. A jump to an instruction that is gone goes to the next one.
    pub fn program(&self) -> Program {
        let mut offsets = vec![0];
        for line in &self.lines {
            offsets.push(offsets[offsets.len() - 1] + line.instruction.opcode.size());
        }
        let moved = |target: u32| match self.starts.binary_search(&target) {
            Ok(_) => offsets[self.position(target)],
            Err(_) => target,
        };
        let mut code = Vec::new();
        for &Line { mut instruction, .. } in &self.lines {
            instruction.operands[0] = instruction.target().map_or(instruction.operand(), moved);
            instruction.encode(&mut code);
        }
        code.extend(&self.tail);

        let mut program = self.declared.clone();
        program.extend_code(&code);
        for constant in &self.constants {
            program.add_constant(constant.clone());
        }
        for function in &self.functions {
            program.add_function(Function { offset: moved(function.offset), ..*function });
        }
        for import in &self.imports {
            program.add_import(import.clone());
        }
        program
    }

    /// Removes the constants that no instruction names.
    pub fn prune_constants(&mut self) {
        let old = std::mem::take(&mut self.constants);
        for Line { instruction, .. } in &mut self.lines {
            if instruction.opcode.operands() == [Operand::Constant]
                && let Some(constant) = old.get(instruction.operand() as usize)
            {
                instruction.operands[0] = self.constants.len() as u32;
                self.constants.push(constant.clone());
            }
        }
    }
}
