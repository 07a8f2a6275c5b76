//! The part of an instruction that is the same in all three engines.

use lockstep_lower::SnapshotId;
use lockstep_runtime::Service;

use crate::code::Pointer;

/// The numbers of one instruction. Slots are in bytes.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Fields {
    /// The result's slot. In a jump, this and `c` are the halves of the target's address.
    pub dst: i32,
    pub c: i32,
    pub a: i32,
    pub b: i32,
    /// The fuel that a jump pays, or the tag of a key.
    pub cost: i32,
    pub exit: SnapshotId,
    pub imm: Immediate,
}

impl Fields {
    /// A loop can go round no faster than it finds its target, so that takes one load and no addition.
    #[inline(always)]
    pub(super) fn target(&self) -> usize {
        (u64::from(self.dst as u32) | u64::from(self.c as u32) << 32) as usize
    }

    pub(super) fn set_target(&mut self, address: usize) {
        (self.dst, self.c) = (address as i32, (address as u64 >> 32) as i32);
    }

    /// All its bits, for telling equal instructions.
    pub fn key(&self) -> ([i32; 5], SnapshotId, u64) {
        ([self.dst, self.a, self.b, self.c, self.cost], self.exit, self.imm.as_cell())
    }
}

/// A constant, or the function that a `Service` calls.
#[derive(Clone, Copy)]
pub(crate) union Immediate {
    cell: u64,
    pub(super) service: Service,
}

impl Immediate {
    pub(super) fn cell(cell: u64) -> Self {
        Immediate { cell }
    }

    pub(super) fn service(service: Service) -> Self {
        let mut immediate = Self::default();
        immediate.service = service;
        immediate
    }

    #[inline(always)]
    pub(super) fn as_cell(self) -> u64 {
        // SAFETY: both constructors write all eight bytes, and any bits are a cell.
        unsafe { self.cell }
    }
}

impl Default for Immediate {
    fn default() -> Self {
        Self::cell(0)
    }
}

/// An element of an engine's code. Each engine has its own way from there to the handler, and to the fields.
pub(crate) trait Instruction: Sized {
    fn fields(&self) -> &Fields;
}

impl<I: Instruction> Pointer<I> {
    #[inline(always)]
    pub(super) fn fields<'code>(self) -> &'code Fields
    where
        I: 'code,
    {
        self.get().fields()
    }

    #[inline(always)]
    pub(super) fn next(self) -> Self {
        self.skip(1)
    }
}

/// The `returned` snapshot and the number of frames of a call in progress.
pub(crate) fn caller<I: Instruction>(call: usize) -> (SnapshotId, usize) {
    let resumption = Pointer::<I>::from_address(call).fields();
    (resumption.exit, resumption.b as usize)
}

/// The number of its frames, and whether it catches.
#[inline(always)]
pub(super) fn catcher<I: Instruction>(call: usize) -> (usize, bool) {
    let resumption = Pointer::<I>::from_address(call).fields();
    (resumption.b as usize, resumption.c != 0)
}
