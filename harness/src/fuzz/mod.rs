//! Differential fuzzing. docs/fuzzing.md tells how to use it.
//!
//! A seed gives a program and three [`Case`]s of it. A [`Judge`] runs each through the harness, and the
//! first that fails is shrunk. The command's judge is another process, so that an engine that
//! crashes or hangs is a verdict like any other, and can be shrunk like any other.

mod case;
pub mod generate;
mod judge;
mod listing;
mod mixer;
mod origin;
mod shrink;
mod watch;

use fastrand::Rng;
use lockstep_guest::{Engine, Form, Script, Variant};
use lockstep_lower::Pass;

pub use case::{Case, Conditions};
pub use judge::{Agreement, Finding, InProcess, Judge, Symptom, Verdict, everything};
pub use origin::Origin;
pub use shrink::shrink;

/// A generated program that has not ended after this many instructions is taken for endless.
pub const FUEL: u64 = 100_000;
const INPUT: &str = "7 -2147483648 0 12\n99 3 1 -1 2147483647 5 8 13\nthe end";

/// Tries the program that an origin has for a seed.
pub fn try_seed(origin: Origin, seed: u64, judge: &mut dyn Judge) -> Result<Agreement, Box<(Case, Finding)>> {
    try_script(origin.script(seed), seed, judge)
}

/// Runs a program to its end, then up to a random fuel, and then changing engine again and again.
/// `seed` picks the engines for each.
pub fn try_script(
    script: Script,
    seed: u64,
    judge: &mut dyn Judge,
) -> Result<Agreement, Box<(Case, Finding)>> {
    let mut rng = Rng::with_seed(!seed);
    let whole = Conditions {
        fuel: Some(FUEL),
        input: INPUT.into(),
        max_heap: Some(1 << rng.u32(10..20)),
        eager: rng.u8(..3) == 0,
        guarded: matches!(script, Script::Bytecode(_)) && rng.bool(),
        impatient: rng.u8(..4) > 0,
        // Together they have the tier change at any instruction, even in a short run.
        warmup: Some(rng.u32(..64) >> rng.u32(..6)),
        stride: Some(rng.u32(1..32)),
        portable: rng.u8(..4) == 0,
        without: match rng.u8(..5) {
            0 => Pass::ALL.iter().filter(|_| rng.u8(..3) == 0).map(|pass| pass.name().into()).collect(),
            _ => Vec::new(),
        },
        frugal: rng.bool(),
        hosted: matches!(script, Script::Bytecode(_)) && rng.u8(..4) > 0,
        ..Conditions::default()
    };
    let mut attempt = |conditions| {
        let case = Case { script: script.clone(), conditions };
        judge.judge(&case).map_err(|finding| Box::new((case, finding)))
    };
    let engines = draw_engines(&mut rng);
    let census = rng.u8(..8) == 0;
    let agreement = attempt(Conditions { census, engines: engines[..1].to_vec(), ..whole.clone() })?;

    let steps = agreement.instructions;
    // Half of the stops come at the very end, where the last of the fuel meets a trap.
    let fuel = if rng.bool() { rng.u64(..=steps) } else { steps.saturating_sub(rng.u64(..4)) };
    attempt(Conditions { fuel: Some(fuel), engines: engines[1..2].to_vec(), ..whole.clone() })?;
    let hop = Some(rng.u64(steps / 4 + 1..=steps / 2 + 1));
    attempt(Conditions {
        fuel: Some(steps.saturating_sub(1)),
        hop,
        engines: engines[2..4].to_vec(),
        ..whole
    })?;
    Ok(agreement)
}

/// The fast engines and forms in a random order, mostly with one in an optimised form first.
///
/// Lowering takes most of the fuzzer's time and is much the same for every engine. So a few engines on each
/// of many programs find more than all engines on each of a few.
fn draw_engines(rng: &mut Rng) -> Vec<String> {
    let mut variants: Vec<_> = Variant::fast().collect();
    rng.shuffle(&mut variants);
    // The default engine has the most code of its own, and the most users.
    let draw = rng.u8(..8);
    let leads = |variant: &Variant| match draw {
        0 | 1 => *variant == Variant::default(),
        2 => variant.engine == Engine::default() && variant.form == Form::Register,
        3 => variant.form == Form::Stack,
        4 => variant.form == Form::Tiered,
        _ => variant.form == Form::Register,
    };
    let first = variants.iter().position(leads).unwrap_or_default();
    variants.swap(0, first);
    variants.iter().map(Variant::to_string).collect()
}
