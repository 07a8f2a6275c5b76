//! The functions that machine code calls.

use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

use lockstep_lower::Probe;
use lockstep_runtime::{Service, Value, succeeded};

use crate::abi::Context;

/// Does some work for machine code on the stack below `end`, and says whether that may go on.
#[inline(always)]
fn call_back(
    context: &mut Context<'_>,
    end: *mut u64,
    work: impl FnOnce(&mut Context<'_>, &mut [u64]) -> bool,
) -> bool {
    // SAFETY: a check has shown that `end` lies within the stack, and the machine code waits while the slice lives.
    let stack = unsafe {
        slice::from_raw_parts_mut(context.stack_bottom, end.offset_from_unsigned(context.stack_bottom))
    };
    panic::catch_unwind(AssertUnwindSafe(|| work(context, stack))).unwrap_or_else(|payload| {
        context.panic = Some(payload);
        false
    })
}

/// Runs a service, which may move either the heap's tables or linear memory.
#[allow(improper_ctypes_definitions, reason = "machine code only passes the service's address along")]
pub(crate) extern "sysv64" fn serve<const ON_HEAP: bool>(
    context: &mut Context<'_>,
    end: *mut u64,
    service: Service,
    operands: u64,
) -> bool {
    call_back(context, end, |context, stack| {
        let done = succeeded(service(context.world, stack, [operands as u32, (operands >> 32) as u32]));
        if ON_HEAP {
            context.refresh_heap()
        } else {
            context.refresh_memory()
        }
        done
    })
}

/// The value of a key, or null. Nothing in it can panic.
pub(crate) extern "sysv64" fn search(
    context: &mut Context<'_>,
    hash: u64,
    payload: u64,
    tag: u64,
) -> *mut Value {
    context.world.heap.distant_value(hash, Value { payload, tag }).map_or(ptr::null_mut(), ptr::from_mut)
}

/// The same for a string, whose hint it sets.
pub(crate) extern "sysv64" fn mend_hint(
    context: &mut Context<'_>,
    hash: u64,
    payload: u64,
    hint: &mut u8,
) -> *mut Value {
    let Some((number, value)) = context.world.heap.numbered_value(hash, Value::string(payload)) else {
        return ptr::null_mut();
    };
    *hint = number as u8;
    value
}

pub(crate) extern "sysv64" fn observe(context: &mut Context<'_>, end: *mut u64, probe: u64) -> bool {
    call_back(context, end, |context, stack| {
        context.profile.observe(Probe::from_bits(probe), stack, &context.world.heap)
    })
}
