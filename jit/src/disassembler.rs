//! Lists machine code under the lowered operations and the bytecode that it came from.

use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
use lockstep_bytecode::{LimitError, Program};
use lockstep_lower::{Layout, Options, Unit};
use lockstep_runtime::Machine;

use crate::abi::Features;
use crate::{engine, templates};

/// The code that the JIT first compiles for a program, with addresses that count from the start of each unit.
pub fn listing(program: &Program, machine: Option<&Machine>, options: Options) -> Result<String, LimitError> {
    let features = Features::of_this_processor(options);
    lockstep_lower::listing_with(program, machine, options, engine::registers, |unit, layout| {
        machine_code(unit, layout, features)
    })
}

/// The lines for each step, and last those of the unit's exits.
fn machine_code(unit: &Unit, layout: &Layout, features: Features) -> Vec<Vec<String>> {
    let code = templates::compile(unit, layout, features);
    let mut formatter = IntelFormatter::new();
    let style = formatter.options_mut();
    style.set_hex_prefix("0x");
    style.set_hex_suffix("");
    style.set_uppercase_hex(false);
    style.set_branch_leading_zeros(false);
    style.set_show_branch_size(false);
    style.set_space_after_operand_separator(true);

    let stretch = |bounds: &[usize]| {
        let decoder =
            Decoder::with_ip(64, &code.bytes[bounds[0]..bounds[1]], bounds[0] as u64, DecoderOptions::NONE);
        let line = |instruction: iced_x86::Instruction| {
            let mut line = format!("{:04x}  ", instruction.ip());
            formatter.format(&instruction, &mut line);
            line
        };
        decoder.into_iter().map(line).collect()
    };
    code.steps.windows(2).map(stretch).collect()
}
