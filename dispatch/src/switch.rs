//! Switch dispatch: one `match` in a loop.
//!
//! An instruction starts with its handler's number, and the compiler turns the `match` into a jump table. This is
//! the simplest technique, and needs no tail calls. Its price is that every handler ends by going back to the top of
//! the loop, and that all of them are one function, whose registers the compiler must allocate for all at once.

use lockstep_lower::{Backend, Layout, Run, SnapshotId, Unit};

use crate::code::Pointer;
use crate::context::Hot;
use crate::context::{Cells, Context, Ending};
use crate::handlers::{Fields, Flow, Instruction, caller, encode, for_each_code, perform};
use crate::hints::{in_register, keep_apart};

#[repr(C)]
struct Numbered {
    code: u16,
    fields: Fields,
}

impl Instruction for Numbered {
    #[inline(always)]
    fn fields(&self) -> &Fields {
        &self.fields
    }
}

/// Inlined, it has the context in its own frame, and so reaches every field without a register.
#[inline(always)]
fn interpret(mut ip: Pointer<Numbered>, sp: Cells, fuel: i64, context: &mut Context<'_>) -> Ending {
    let mut hot = Hot::new(sp, fuel);
    loop {
        (hot.acc, hot.fuel) = (in_register(hot.acc), in_register(hot.fuel as u64) as i64);
        ip = for_each_code!(CODE => match ip.get().code {
            #(CODE => match perform::<CODE, _>(&mut ip, &mut hot, context) {
                Flow::Next => keep_apart::<CODE, 0, _>(ip),
                Flow::Jump => keep_apart::<CODE, 1, _>(ip),
                Flow::Dry | Flow::Exit => return Ending { sp: hot.sp, fuel: hot.fuel },
            },)*
            // SAFETY: the encoder gives only the numbers of handlers. This spares each dispatch a range check.
            _ => unsafe { std::hint::unreachable_unchecked() },
        });
    }
}

#[derive(Default)]
pub(crate) struct Switch {
    units: Vec<Vec<Numbered>>,
    frames: Vec<usize>,
}

impl Backend for Switch {
    fn clear(&mut self) {
        self.units.clear();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>> {
        let (instructions, room) = encode(unit, layout);
        room.install(
            instructions.into_iter().map(|(code, fields)| Numbered { code, fields }),
            &mut self.units,
        )
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId> {
        let start = Pointer::from_address(address);
        Context::enter(
            run,
            &mut self.frames,
            #[inline(always)]
            |context, sp, fuel| interpret(start, sp, fuel, context),
            caller::<Numbered>,
        )
    }
}
