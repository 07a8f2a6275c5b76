//! What lies where in linear memory and in the global cells, and which numbers stand for things outside them.

use std::ops::Range;

/// How many cells each stack holds, and how deep calls nest.
pub const STACK_CELLS: u32 = 1 << 16;

/// Nothing lives below this, so a store through a null pointer harms nothing.
pub const BASE: u64 = 0x1000;
pub const STATE: u64 = BASE + 8;
pub const TO_IN: u64 = BASE + 16;
pub const PRECISION: u64 = BASE + 24;
pub const DPL: u64 = BASE + 32;
pub const WARNINGS: u64 = BASE + 40;
pub const ARGC: u64 = BASE + 48;
/// Whether standard input is a terminal, from which keys come one by one.
pub const KEYBOARD: u64 = BASE + 56;
/// The text that `newline` gives.
pub const NEWLINE: u64 = BASE + 64;
/// The length and the address of the text of the latest `abort"`, if there has been one.
pub const ABORT_TEXT: u64 = BASE + 80;
/// How many bytes at the end of [`HOLD`] belong to the pictured strings that `<<#` has set aside.
pub const NESTED: u64 = BASE + 96;
pub const ASSERT_LEVEL: u64 = BASE + 104;
/// The cell that `#tib` gives.
pub const LINE_LENGTH: u64 = BASE + 112;
/// The cell that holds [`STACK_BOTTOM`].
pub const SP0: u64 = BASE + 120;
/// The first free block of each of the [`SMALL_CLASSES`].
pub const FREE_LISTS: u64 = 0x1080;
pub const SMALL_CLASSES: u64 = 16;
/// The counted string that `word` gives.
pub const WORD_BUFFER: u64 = 0x1100;
/// `.` and its kin write digits downward from here, so they leave a pictured string alone.
pub const DIGITS_END: u64 = 0x1400;
/// Pictured numeric output.
pub const HOLD: Range<u64> = DIGITS_END..0x2000;
/// Where the heap starts out. It goes on at [`DATA_END`] once this is full.
pub const SMALL_HEAP: Range<u64> = HOLD.end..0x1_0000;
/// A word may be handed floats from between here and the float stack, in case it needs them.
pub const FLOAT_SLACK: u64 = SMALL_HEAP.end;
/// The floats that no running word holds. They grow upward.
pub const FLOATS: Range<u64> = FLOAT_SLACK + 0x200..FLOAT_SLACK + 0x8200;
/// The locals that cannot be on the side stack. They grow downward.
pub const LOCALS: Range<u64> = FLOATS.end..DATA_START;
pub const DATA_START: u64 = 0x2_0000;
pub const DATA_END: u64 = 24 << 20;
pub const INITIAL_MEMORY: u32 = 0x3_0000;

/// The global cell that holds the data-space pointer.
pub const HERE: u32 = 0;
/// The global cell that holds the start of the pictured string.
pub const HELD: u32 = 1;
/// The global cell that holds the end of what is in [`FLOATS`].
pub const FLOAT_TOP: u32 = 2;
/// The global cell that holds the start of what is in [`LOCALS`].
pub const LOCALS_TOP: u32 = 3;
/// The global cell that counts the definitions that have been begun.
pub const BEGUN: u32 = 4;
/// The global cell that holds the code of a `throw` until it is caught, and otherwise zero.
pub const THROWN: u32 = 5;
pub const SYSTEM_GLOBALS: u32 = 6;

// No small number, address or execution token is one of these. Each fits the operand of an instruction.
/// With the number of a word, the token that stands for its return address.
pub const RETURN_TOKENS: u64 = -0x7000_0000_i64 as u64;
/// With the number of a word, its name token.
pub const NAME_TOKENS: u64 = -0x6000_0000_i64 as u64;
/// With the number of a word list, its identifier.
pub const WORD_LISTS: u64 = 0x6800_0000;
/// With the number of an open file, its identifier.
pub const FILES: u64 = 0x6400_0000;
/// The top cell of what `catch` keeps on the side stack.
pub const CATCH_MARK: u64 = -0x7A7C_4A7C_i64 as u64;

// These lie far beyond any memory, so an access through one traps.
/// What `sp@` gives for an empty stack. Each cell takes eight from it.
pub const STACK_BOTTOM: u64 = 1 << 46;
/// With 16 times the number of a word, the data field that the host stands in for.
pub const REMOTE_FIELDS: u64 = 1 << 45;
/// The same for [`HERE`].
pub const DP: u64 = REMOTE_FIELDS - 16;
/// With the serial number of a file that is being interpreted, its `source-id`.
pub const SOURCE_IDS: u64 = 1 << 47;

/// A run of bytes in linear memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub address: u64,
    pub length: u64,
}

impl Span {
    pub fn cells(self) -> [u64; 2] {
        [self.address, self.length]
    }
}
