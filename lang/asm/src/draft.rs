//! The program as far as it has been read: bytes, with holes for what depends on names.

use lockstep_bytecode::{Limits, Operand, Program, Segment};

use crate::expression::Expression;
use crate::lexer::Span;

/// Where some bytes are: in the code or a data segment, and how far into it.
#[derive(Clone, Copy)]
pub struct Place {
    pub segment: Option<usize>,
    pub offset: usize,
}

/// How a value becomes bytes.
#[derive(Clone, Copy)]
pub enum Encoding {
    Operand(Operand),
    /// `=value`: the index of an entry that is added to the operand's table.
    Entry(Operand),
    /// This many bytes of data.
    Data(usize),
}

impl Encoding {
    pub fn size(self) -> usize {
        if let Encoding::Data(size) = self { size } else { 4 }
    }
}

pub struct Hole {
    pub place: Place,
    pub encoding: Encoding,
    pub value: Expression,
}

#[derive(Default)]
pub struct Draft {
    /// Holds what is final at once: all but the code, the constants, the functions and the lines.
    pub program: Program,
    pub code: Vec<u8>,
    /// Whether an instruction that the first edition lacks has been written by name.
    pub has_later_mnemonic: bool,
    pub holes: Vec<Hole>,
    pub lines: Vec<(u32, Span)>,
    pub constants: Vec<Expression>,
    /// The entry and the arity of each.
    pub functions: Vec<[Expression; 2]>,
    /// Whether bytes go to linear memory rather than to the code.
    pub in_data: bool,
    /// The address of the next byte of data, and the highest that it has been.
    pub address: u32,
    pub extent: u32,
    /// The `.memory` directive. Without one, memory grows to hold the data.
    pub memory: Option<Span>,
}

impl Draft {
    /// The value of a label at this point.
    pub fn here(&self) -> u32 {
        if self.in_data { self.address } else { self.code.len() as u32 }
    }

    /// Moves on to another address in memory.
    pub fn seek(&mut self, address: u64) -> Result<(), String> {
        let most = Limits::MAX.memory;
        if address > most.into() {
            return Err(format!("the data reaches past the limit of {most} bytes of memory"));
        }
        self.address = address as u32;
        self.extent = self.extent.max(self.address);
        Ok(())
    }

    /// Appends bytes to the current section.
    pub fn emit(&mut self, bytes: &[u8]) -> Result<Place, String> {
        if !self.in_data {
            self.code.extend_from_slice(bytes);
            return Ok(Place { segment: None, offset: self.code.len() - bytes.len() });
        }
        let address = self.address;
        self.seek(u64::from(address) + bytes.len() as u64)?;
        let data = &mut self.program.data;
        if data.last().is_none_or(|last| last.address + last.bytes.len() as u32 != address) {
            data.push(Segment { address, bytes: Vec::new() });
        }
        let last = data.len() - 1;
        data[last].bytes.extend_from_slice(bytes);
        Ok(Place { segment: Some(last), offset: (address - data[last].address) as usize })
    }

    pub fn patch(&mut self, place: Place, bytes: &[u8]) {
        let section = place.segment.map_or(&mut self.code, |segment| &mut self.program.data[segment].bytes);
        section[place.offset..][..bytes.len()].copy_from_slice(bytes);
    }
}
