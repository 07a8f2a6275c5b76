//! What machine code and Rust agree on: the roles of the registers, and the context that one of them points to.

use std::any::Any;
use std::mem::MaybeUninit;

use lockstep_lower::{FunctionLink, Layout, Options, Profile};
use lockstep_runtime::heap::{Array, Hash, Tables};
use lockstep_runtime::{Table, Value, World};

/// `rax`, `rcx` and `rdx` are scratch within a template. Division and shifts want just those anyway.
pub(crate) const RAX: u8 = 0;
pub(crate) const RCX: u8 = 1;
pub(crate) const RDX: u8 = 2;
/// `rbx` is the guest's stack pointer, and `r15` points to the [`Context`].
pub(crate) const SP: u8 = 3;
/// `rbp`, if the program uses globals.
pub(crate) const GLOBALS: u8 = 5;
/// `r12`, in metered code.
pub(crate) const FUEL: u8 = 12;
/// `r13`, if it uses the side stack.
pub(crate) const SIDE: u8 = 13;
/// `r14`, if it uses linear memory.
pub(crate) const MEMORY: u8 = 14;
/// `xmm0` to `xmm13` hold values, and the last two are scratch.
pub(crate) const FLOAT_REGISTERS: u8 = 14;
pub(crate) const XMM_A: u8 = 14;
pub(crate) const XMM_B: u8 = 15;

/// The registers that a call into Rust may overwrite: `rsi`, `rdi` and `r8` to `r11`.
pub(crate) const VOLATILE: [u8; 6] = [6, 7, 8, 9, 10, 11];

/// The machine register for each `Operand::Reg`. Lowering fills the first ones first, and those survive a call into Rust.
pub(crate) fn integer_registers(layout: &Layout) -> impl Iterator<Item = u8> + use<> {
    let spare = [
        (GLOBALS, layout.uses_globals),
        (FUEL, layout.metered),
        (SIDE, layout.uses_side),
        (MEMORY, layout.uses_memory),
    ];
    spare.into_iter().filter(|&(_, used)| !used).map(|(register, _)| register).chain(VOLATILE)
}

/// The most words of stack that one call takes: one for each return address that it stands for, and one if it catches.
pub(crate) const MAX_CALL_FRAMES: usize = 5;

/// How many hints there are. Each is the number of the entry where some key was last found.
pub(crate) const HINTS: usize = 1 << 12;

/// All that machine code reaches beyond its registers.
#[repr(C)]
pub(crate) struct Context<'a> {
    /// For a call of `n + 1` frames: the lowest `rsp` at which there is room.
    pub call_limits: [usize; MAX_CALL_FRAMES],
    pub stack_bottom: *mut u64,
    pub side_bottom: *mut u64,
    /// Just past the data stack's last cell.
    pub stack_end: *mut u64,
    /// The code that every exit jumps to.
    pub leave: usize,
    pub memory_size: usize,
    pub units: *const usize,
    /// The heap's tables. They move when it allocates, so each call into Rust refreshes them.
    pub arrays: *mut Array,
    pub array_count: usize,
    pub hashes: *mut Hash,
    pub hash_count: usize,
    pub items: *mut Value,
    pub item_count: usize,
    pub free_arrays: *const u32,
    pub free_hashes: *const u32,
    pub globals: *mut u64,
    /// Linear memory, which may move as it grows.
    pub memory: *mut u8,
    pub tables: *const Table,
    pub functions: *const FunctionLink,
    pub function_count: usize,
    pub hints: *mut u8,

    /// `rsp` on the thread's own stack, aligned for calls into Rust.
    pub host_stack: usize,
    /// `rsp` on the stack of guest calls: where it starts, and after an exit where it was.
    pub call_stack: usize,
    /// Where on that stack the return address is of the latest call that catches, or zero.
    pub catcher: usize,
    /// Entering loads these four, and leaving saves them.
    pub sp: *mut u64,
    pub side: *mut u64,
    pub fuel: i64,
    pub registers: &'a mut [u64; 32],
    /// Where registers wait during a call into Rust: by hardware number, with the float registers from 16.
    pub spills: MaybeUninit<[u64; 32]>,

    pub world: &'a mut World,
    pub profile: &'a mut Profile,
    /// A panic cannot unwind through machine code, so it waits here until that has exited.
    pub panic: Option<Box<dyn Any + Send>>,
}

/// The offset of a field of the [`Context`].
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!($crate::abi::Context<'static>, $name) as i32
    };
}
pub(crate) use field;

/// The same in one byte, for the fields that are used most. A processor decodes only so many bytes in a cycle.
macro_rules! near {
    ($name:ident) => {
        const {
            assert!($crate::abi::field!($name) < 128);
            $crate::abi::field!($name) as i8
        }
    };
}
pub(crate) use near;

/// The instructions beyond SSE2 that templates may use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Features {
    /// Shifts by any register, and `lzcnt`, `tzcnt` and `popcnt`.
    pub bits: bool,
    /// `roundsd`.
    pub rounding: bool,
}

impl Features {
    pub fn of_this_processor(options: Options) -> Features {
        use std::arch::is_x86_feature_detected as has;
        let bits = has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt");
        if options.portable { Features::default() } else { Features { bits, rounding: has!("sse4.1") } }
    }
}

impl Context<'_> {
    #[inline]
    pub fn refresh_memory(&mut self) {
        let memory = self.world.memory.bytes_mut();
        (self.memory, self.memory_size) = (memory.as_mut_ptr(), memory.len());
    }

    #[inline]
    pub fn refresh_heap(&mut self) {
        let Tables { arrays, hashes, items, free_arrays, free_hashes } = self.world.heap.tables();
        (self.arrays, self.array_count) = (arrays.as_mut_ptr(), arrays.len());
        (self.hashes, self.hash_count) = (hashes.as_mut_ptr(), hashes.len());
        (self.items, self.item_count) = (items.as_mut_ptr(), items.len());
        (self.free_arrays, self.free_hashes) = (free_arrays.as_ptr(), free_hashes.as_ptr());
    }
}
