//! The sizes in which memory is read and written.

use lockstep_bytecode::Opcode;

/// The size of one access, and whether a read extends the sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    /// One byte, read without a sign.
    Byte,
    /// One byte, read with a sign.
    SignedByte,
    /// Two bytes, read without a sign.
    Half,
    /// Two bytes, read with a sign.
    SignedHalf,
    /// Four bytes, read with a sign.
    Word,
    /// Eight bytes.
    Cell,
}

impl Width {
    /// The width of an opcode that reads or writes memory.
    pub const fn of(opcode: Opcode) -> Width {
        use Opcode::*;
        match opcode {
            Peek8 | Poke8 | Read8 | Write8 => Width::Byte,
            Read8S => Width::SignedByte,
            Read16 | Write16 => Width::Half,
            Read16S => Width::SignedHalf,
            Peek32 | Poke32 | Read32 | Write32 => Width::Word,
            _ => Width::Cell,
        }
    }

    /// How many bytes it is.
    #[inline(always)]
    pub const fn size(self) -> u32 {
        match self {
            Width::Byte | Width::SignedByte => 1,
            Width::Half | Width::SignedHalf => 2,
            Width::Word => 4,
            Width::Cell => 8,
        }
    }

    /// The cell that the first bytes of `bytes` read as.
    ///
    /// This and `write` have no closures, which the compiler gives up inlining into a function as large as `switch`.
    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> Option<u64> {
        Some(match self {
            Width::Byte => (*bytes.first()?).into(),
            Width::SignedByte => *bytes.first()? as i8 as u64,
            Width::Half => u16::from_le_bytes(*bytes.first_chunk()?).into(),
            Width::SignedHalf => i16::from_le_bytes(*bytes.first_chunk()?) as u64,
            Width::Word => i32::from_le_bytes(*bytes.first_chunk()?) as u64,
            Width::Cell => u64::from_le_bytes(*bytes.first_chunk()?),
        })
    }

    /// Writes the low part of `cell` to the first bytes of `bytes`.
    #[inline(always)]
    pub fn write(self, bytes: &mut [u8], cell: u64) -> Option<()> {
        match self {
            Width::Byte | Width::SignedByte => *bytes.first_mut()? = cell as u8,
            Width::Half | Width::SignedHalf => *bytes.first_chunk_mut()? = (cell as u16).to_le_bytes(),
            Width::Word => *bytes.first_chunk_mut()? = (cell as u32).to_le_bytes(),
            Width::Cell => *bytes.first_chunk_mut()? = cell.to_le_bytes(),
        }
        Some(())
    }
}
