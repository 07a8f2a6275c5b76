//! A host for generated programs, which does all that one may do in the middle of compiled code.

use lockstep_bytecode::Program;
use lockstep_runtime::{Host, Width, World};

/// It answers any import with a digest of the arguments, a global and some memory, and changes the last two.
pub(super) struct Mixer {
    /// The cells that each import pops and pushes.
    effects: Vec<[usize; 2]>,
}

impl Mixer {
    pub fn for_imports_of(program: &Program) -> Mixer {
        Mixer {
            effects: program
                .imports()
                .iter()
                .map(|import| [import.pops.into(), import.pushes.into()])
                .collect(),
        }
    }
}

impl Host for Mixer {
    fn answers(&self, _: u32) -> bool {
        true
    }

    fn answer(&mut self, import: u32, world: &mut World, cells: &mut [u64]) -> bool {
        let [pops, pushes] = self.effects[import as usize];
        let base = cells.len() - pops.max(pushes);
        let seen = world.globals.last().copied().into_iter().chain(world.memory.load(Width::Byte, 0));
        let mix =
            |digest: u64, cell: u64| (digest ^ cell).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
        // A small number is a cell of any type.
        let digest = cells[base..base + pops].iter().copied().chain(seen).fold(1, mix) % 61;
        if digest == 0 {
            return false;
        }
        world.globals.last_mut().into_iter().for_each(|global| *global = digest);
        let _ = world.memory.store(Width::Byte, 0, digest);
        cells[base..base + pushes].fill(digest);
        true
    }
}
