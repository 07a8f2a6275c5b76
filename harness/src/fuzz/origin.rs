//! Which generator a seed goes to.

use std::collections::BTreeSet;

use lockstep_bytecode::SourceFile;
use lockstep_guest::Script;

use super::generate;

/// Seeds are dealt out in rounds of this many.
const ROUND: u64 = 32;

/// Where programs come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// [`generate::program`].
    Bytecode,
    /// [`generate::structured`].
    Structured,
    /// [`generate::raw`].
    Raw,
    /// The WebAssembly crate's generator, or [`generate::callees`].
    #[cfg(feature = "wasm")]
    Module,
    /// The Monkey crate's generator, [`generate::heap`], [`generate::versions`] or [`generate::records`].
    Monkey,
    /// The Forth crate's generator, [`generate::tokens`] or [`generate::throws`].
    Forth,
}

impl Origin {
    /// Each origin that there is, once.
    pub fn all() -> impl Iterator<Item = Origin> {
        (0..ROUND).map(Origin::of).collect::<BTreeSet<_>>().into_iter()
    }

    /// Monkey and Forth take the longest to run, and so get the fewest seeds.
    pub fn of(seed: u64) -> Origin {
        match seed % ROUND {
            #[cfg(feature = "wasm")]
            place if place.is_multiple_of(3) => Origin::Module,
            1 | 5 | 13 | 17 | 25 | 29 => Origin::Structured,
            7 | 23 => Origin::Raw,
            11 | 19 | 28 => Origin::Monkey,
            31 => Origin::Forth,
            _ => Origin::Bytecode,
        }
    }

    /// What the command calls it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Its program for a seed.
    pub fn script(self, seed: u64) -> Script {
        let round = seed / ROUND;
        match self {
            Origin::Bytecode => generate::program(seed).into(),
            Origin::Structured => generate::structured(seed).into(),
            Origin::Raw => generate::raw(seed).into(),
            #[cfg(feature = "wasm")]
            Origin::Module => {
                let write = if seed % 31 == 30 { generate::callees } else { lockstep_wasm::generate::module };
                let text = write(seed);
                lockstep_guest::text::compile("fuzz.wat", text.as_bytes())
                    .expect("the generator's modules are valid")
                    .into()
            }
            Origin::Monkey => {
                let write = match round % 6 {
                    1 => generate::heap,
                    4 | 5 => generate::versions,
                    2 => generate::records,
                    _ => lockstep_monkey::generate::program,
                };
                let source = SourceFile { name: "fuzz.mon".into(), text: write(seed) };
                lockstep_monkey::compile(source, &[]).expect("the generator writes valid Monkey").into()
            }
            Origin::Forth => {
                let write = match round % 5 {
                    0 | 3 => generate::tokens,
                    1 => generate::throws,
                    _ => lockstep_forth::generate::program,
                };
                let source = SourceFile { name: "fuzz.fs".into(), text: write(seed) };
                Script::Forth { source, includes: false, inline: true }
            }
        }
    }
}
