//! What one program is made of.

use fastrand::Rng;
use lockstep_bytecode::Opcode;

/// A weight of zero leaves a feature out.
pub(super) struct Features {
    /// The arithmetic opcodes that it uses.
    pub opcodes: Vec<Opcode>,
    /// Whether it keeps to the rules of a structured program.
    pub structured: bool,
    pub floats: u32,
    pub singles: u32,
    /// Using a cell of one sort as one of another.
    pub puns: u32,
    pub dynamic: u32,
    pub memory: u32,
    pub paged: u32,
    pub tables: u32,
    pub side: u32,
    pub shuffles: u32,
    /// `SELECT`, `SWITCH`, `TEE`, `SLIDE` and `ZEROS`.
    pub frames: u32,
    pub branches: u32,
    pub loops: u32,
    pub tangles: u32,
    pub calls: u32,
    pub uneven: u32,
    pub pressure: u32,
    pub io: u32,
    /// How often in 256 it leaves out a guard, or uses a value of the wrong type.
    pub risk: u8,
}

impl Features {
    pub fn choose(rng: &mut Rng, structured: bool) -> Features {
        let share = [16, 48, 128, 255][rng.usize(..4)];
        let opcodes = Opcode::ALL.iter().copied().filter(|_| rng.u8(..) <= share).collect();
        // Each feature is absent from so many in a hundred of the ordinary programs, and of the structured ones.
        let mut weight = |absent: [u8; 2]| {
            if rng.u8(..100) < absent[usize::from(structured)] { 0 } else { rng.u32(1..=4) }
        };
        Features {
            opcodes,
            structured,
            floats: weight([65, 55]),
            singles: weight([75, 55]),
            puns: weight([80, 50]),
            dynamic: weight([65, 100]),
            memory: weight([60, 80]),
            paged: weight([70, 40]),
            tables: weight([85, 80]),
            side: weight([50, 100]),
            shuffles: weight([50, 40]),
            frames: weight([55, 20]),
            branches: weight([15, 15]),
            loops: weight([10, 10]),
            tangles: weight([85, 60]),
            calls: weight([40, 0]),
            uneven: weight([60, 100]),
            pressure: weight([75, 50]),
            io: weight([70, 80]),
            risk: [0, 0, 0, 0, 3, 24][rng.usize(..6)],
        }
    }
}
