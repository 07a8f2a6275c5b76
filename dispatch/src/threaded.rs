//! Direct threading: each instruction holds the address of its handler, and each handler ends by jumping to the next.
//!
//! There is no loop to go back to, so a dispatch is one load and one jump. Every handler has that jump for itself,
//! which helps the branch predictor, and is a function of its own, with the hot state pinned in argument registers.

use lockstep_lower::{Backend, Layout, Run, SnapshotId, Unit};

use crate::code::Pointer;
use crate::context::Hot;
use crate::context::{Cells, Context};
use crate::handlers::{CODES, Fields, Flow, Instruction, caller, encode, for_each_code, perform};
use crate::hints::keep_apart;
use crate::trampoline::{CHAINS, Handler, bounce, park};

#[repr(C)]
struct Direct {
    handler: Handler<Direct>,
    fields: Fields,
}

impl Instruction for Direct {
    #[inline(always)]
    fn fields(&self) -> &Fields {
        &self.fields
    }
}

#[inline(always)]
fn dispatch(ip: Pointer<Direct>, hot: Hot, context: &mut Context<'_>) -> usize {
    (ip.get().handler)(ip, hot.sp, hot.acc, hot.fuel, context, hot.float_acc)
}

fn handler<const CODE: usize>(
    mut ip: Pointer<Direct>,
    sp: Cells,
    acc: u64,
    fuel: i64,
    context: &mut Context<'_>,
    float_acc: f64,
) -> usize {
    let mut hot = Hot { sp, fuel, acc, float_acc };
    match perform::<CODE, _>(&mut ip, &mut hot, context) {
        Flow::Next if CHAINS => dispatch(keep_apart::<CODE, 0, _>(ip), hot, context),
        Flow::Jump if CHAINS => dispatch(keep_apart::<CODE, 1, _>(ip), hot, context),
        flow => park(flow, ip, hot, context),
    }
}

static HANDLERS: [Handler<Direct>; CODES] = for_each_code!(CODE => [#(handler::<CODE>,)*]);

#[derive(Default)]
pub(crate) struct Threaded {
    units: Vec<Vec<Direct>>,
    frames: Vec<usize>,
}

impl Backend for Threaded {
    fn clear(&mut self) {
        self.units.clear();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>> {
        let (instructions, room) = encode(unit, layout);
        let code = instructions
            .into_iter()
            .map(|(code, fields)| Direct { handler: HANDLERS[usize::from(code)], fields });
        room.install(code, &mut self.units)
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId> {
        Context::enter(
            run,
            &mut self.frames,
            |context, sp, fuel| bounce(address, Hot::new(sp, fuel), context, dispatch),
            caller::<Direct>,
        )
    }
}
