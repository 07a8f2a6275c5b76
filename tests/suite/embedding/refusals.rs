//! What becomes of a run when the system says no. Each request for a mapping or a large block is refused in turn.
//!
//! The functions here take the place of the allocator and of the C library's, for all tests, but refuse only on a thread
//! that asks for that. A site that cannot take a refusal aborts the tests.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use super::*;

/// A smaller block is not of a size that a guest chose.
const LARGE: usize = 1 << 17;

thread_local! {
    /// How many more requests are granted, and how many are then refused.
    static PLAN: Cell<(u64, u64)> = const { Cell::new((u64::MAX, 0)) };
}

fn is_granted() -> bool {
    let (granted, refused) = PLAN.get();
    PLAN.set(if granted > 0 { (granted - 1, refused) } else { (0, refused.saturating_sub(1)) });
    granted > 0 || refused == 0
}

struct Stingy;

#[global_allocator]
static ALLOCATOR: Stingy = Stingy;

// SAFETY: each method fails, or passes its caller's promises on to the system's allocator.
unsafe impl GlobalAlloc for Stingy {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: see above.
        if layout.size() < LARGE || is_granted() { unsafe { System.alloc(layout) } } else { null_mut() }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if layout.size() < LARGE || is_granted() {
            // SAFETY: see above.
            unsafe { System.alloc_zeroed(layout) }
        } else {
            null_mut()
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: see above.
        if size < LARGE || is_granted() { unsafe { System.realloc(block, layout, size) } } else { null_mut() }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: see above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Makes a system call, or fails as that would for want of memory.
unsafe fn call(number: libc::c_long, [a, b, c, d, e, f]: [usize; 6]) -> isize {
    // SAFETY: these are the arguments that the C library's own function would pass, and `errno` is this thread's.
    unsafe {
        if is_granted() {
            return libc::syscall(number, a, b, c, d, e, f) as isize;
        }
        *libc::__errno_location() = libc::ENOMEM;
    }
    -1
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mmap(
    at: usize,
    size: usize,
    access: c_int,
    flags: c_int,
    file: c_int,
    offset: usize,
) -> *mut c_void {
    // SAFETY: the caller keeps the promises of `mmap`.
    unsafe {
        call(libc::SYS_mmap, [at, size, access as usize, flags as usize, file as usize, offset])
            as *mut c_void
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mremap(at: usize, old: usize, new: usize, flags: c_int, to: usize) -> *mut c_void {
    // SAFETY: likewise.
    unsafe { call(libc::SYS_mremap, [at, old, new, flags as usize, to, 0]) as *mut c_void }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mprotect(at: usize, size: usize, access: c_int) -> c_int {
    // SAFETY: likewise.
    unsafe { call(libc::SYS_mprotect, [at, size, access as usize, 0, 0, 0]) as c_int }
}

/// Has `work` meet one refusal, and then nothing but refusals, from each of its requests in turn. It must give `right`,
/// or else an error that says why not.
fn survives(right: Value, work: impl Fn() -> Result<Value, Error> + Sync) {
    assert_eq!(work().unwrap(), right);
    for refusals in [1, u64::MAX] {
        for granted in 0.. {
            // A new thread has no stack for the JIT's calls yet.
            let attempt = || {
                PLAN.set((granted, refusals));
                (work(), PLAN.replace((u64::MAX, 0)).1 < refusals)
            };
            let (result, was_refused) = thread::scope(|scope| scope.spawn(attempt).join().unwrap());
            match result {
                Ok(value) => assert_eq!(value, right),
                Err(error) => assert!(
                    ["out of memory", "system refuses"].iter().any(|why| error.to_string().contains(why)),
                    "{error}"
                ),
            }
            if !was_refused {
                assert!(granted > 2, "it has asked for nothing to speak of");
                break;
            }
        }
    }
}

/// Runs a program, and calls its `main` in a fork.
fn forked(builder: impl Fn() -> Builder, language: Language, text: &str) -> Result<Value, Error> {
    let mut vm = builder().load(Source::new(language, text))?;
    vm.run()?;
    builder().fork(&vm)?.call("main", &[])
}

#[test]
fn monkey_survives() {
    let program = r#"let depth = fn(n) { if (n == 0) { 0 } else { 1 + depth(n - 1) } };
        let text = join(array(10000, "twenty bytes of text"), ","); let parts = split(text, ",");
        let table = {}; let list = []; let i = 0;
        while (i < 2500) { table[i] = [i]; list = push(list, i); list[0] = i; i = i + 1 }
        puts(parts);
        let main = fn() { depth(35000) + len(keys(table)) + len(str(parts) + text) + size(text) + count(parts) };"#;
    let builder = || {
        Vm::builder()
            .function("size", |text: Vec<u8>| text.len())
            .function("count", |all: Value| matches!(all, Value::Array(_)) as i64)
    };
    survives(Value::Int(35_000 + 2500 + 220_000 + 2 * 209_999 + 1), || forked(builder, Monkey, program));
}

#[test]
fn forth_survives() {
    let program = ": depth dup if 1 swap 1- recurse + then ;  create far 3000000 allot  7 far 2999999 + c!
        : main 50000 depth  9000000 allocate if -8 abort\" out of memory\" then drop  far 2999999 + c@ + ;";
    survives(Value::Int(50_007), || {
        // An access for which memory cannot grow is out of bounds.
        forked(Vm::builder, Forth, program).or_else(|error| match error.trap().map(|trap| trap.kind()) {
            Some("memory out of bounds") => Ok(Value::Int(50_007)),
            _ => Err(error),
        })
    });
}

#[test]
#[cfg(feature = "wasm")]
fn a_module_survives() {
    let module = r#"(memory 4) (table 50000 funcref)
        (func $leaf (param i32) (result i32) (i32.add (local.get 0) (i32.const 1)))
        (func (export "main") (result i32) (local $n i32)
          (drop (memory.grow (i32.const 100))) (drop (table.grow (ref.null func) (i32.const 90000)))
          (loop (i32.store (local.get $n) (local.get $n))
            (br_if 0 (i32.lt_u (local.tee $n (call $leaf (local.get $n))) (i32.const 2000))))
          (local.get $n))"#;
    for (engine, guarded) in [(lockstep::Engine::Threaded, false), (lockstep::Engine::default(), true)] {
        let builder = || {
            Some(Vm::builder().engine(engine))
                .map(|builder| if guarded { builder.guard_memory() } else { builder })
                .unwrap()
        };
        survives(Value::Int(2000), || forked(builder, Language::WebAssembly, module));
    }
}
