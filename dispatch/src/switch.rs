//! Switch dispatch: one `match` in a loop.
//!
//! An instruction starts with its handler's number, and the compiler turns the `match` into a jump table. This is
//! the simplest technique, and needs no tail calls. Its price is that every handler ends by going back to the top of
//! the loop, and that all of them are one function, whose registers the compiler must allocate for all at once.

use lockstep_lower::{Backend, Layout, Run, SnapshotId, Unit};

use crate::code::Pointer;
use crate::context::{Context, Ending};
use crate::handlers::{Fields, Flow, Hot, Instruction, caller, encode, for_each_code, perform};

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

fn interpret(mut ip: Pointer<Numbered>, mut hot: Hot, context: &mut Context<'_>) -> Ending {
    loop {
        let flow = for_each_code!(CODE => match ip.get().code {
            #(CODE => perform::<CODE, _>(ip, &mut hot, context),)*
            // SAFETY: the encoder gives only the numbers of handlers. This spares each dispatch a range check.
            _ => unsafe { std::hint::unreachable_unchecked() },
        });
        match flow {
            Flow::Next(next) | Flow::Jump(next) => ip = next,
            Flow::Dry(_) | Flow::Exit => return Ending { sp: hot.sp, fuel: hot.fuel },
        }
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

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Vec<usize> {
        let encoded = encode(unit, layout, size_of::<Numbered>());
        let code = encoded.instructions.into_iter().map(|(code, fields)| Numbered { code, fields });
        encoded.entries.install(code.collect(), &mut self.units)
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> SnapshotId {
        let start = Pointer::from_address(address);
        Context::enter(
            run,
            &mut self.frames,
            |context, sp, fuel| interpret(start, Hot::new(sp, fuel), context),
            caller::<Numbered>,
        )
    }
}
