//! Keeps the native stack bounded under handlers that call one another.
//!
//! Stable Rust does not promise that a call in tail position becomes a jump. So a chain of handlers gets only a slice of
//! the fuel, and returns here when that is spent. If the calls are jumps, this costs a return now and then. If they are
//! not, it keeps the stack from growing. The handlers count fuel anyway, so the bound adds nothing to them.

use crate::code::Pointer;
use crate::context::Hot;
use crate::context::{Cells, Context, Ending};
use crate::handlers::Flow;

/// The bytecode instructions that one chain of handlers may run.
const SLICE: i64 = 4096;

/// Whether a handler calls the next itself. Unoptimised, its frame is large and its tail call is certainly a call,
/// so there each chain is one handler long.
pub(crate) const CHAINS: bool = cfg!(optimised);

/// A handler that passes the hot state on in argument registers. It returns the address at which to go on, or zero.
pub(crate) type Handler<I> = fn(Pointer<I>, Cells, u64, i64, &mut Context<'_>, f64) -> usize;

/// Ends a chain of handlers.
#[inline(always)]
pub(crate) fn park<I>(flow: Flow, ip: Pointer<I>, hot: Hot, context: &mut Context<'_>) -> usize {
    context.parked = hot;
    match flow {
        Flow::Next | Flow::Jump | Flow::Dry => ip.address(),
        Flow::Exit => 0,
    }
}

/// Starts one chain after another, until one exits or all the fuel is spent.
pub(crate) fn bounce<I>(
    mut address: usize,
    mut hot: Hot,
    context: &mut Context<'_>,
    dispatch: impl Fn(Pointer<I>, Hot, &mut Context<'_>) -> usize,
) -> Ending {
    while address != 0 && hot.fuel >= 0 {
        let reserve = (hot.fuel - SLICE).max(0);
        address = dispatch(Pointer::from_address(address), Hot { fuel: hot.fuel - reserve, ..hot }, context);
        hot = Hot { fuel: context.parked.fuel + reserve, ..context.parked };
    }
    Ending { sp: hot.sp, fuel: hot.fuel }
}
