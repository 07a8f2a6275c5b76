//! Loads, stores and bulk operations. Most go to the first and the last bytes of one page, so that they meet each other.

use lockstep_bytecode::PAGE;
use lockstep_bytecode::Type::{self, F32, F64, I32, I64};

use super::statements::observe;
use super::{Generator, Role, get, int};

/// The bytes that a pointer may reach, and that a function takes from the stack in memory.
pub(super) const RECORD: u32 = 32;
/// The bytes at each end of the page that start out random, and those of the passive segment.
const EDGE: u32 = 128;
const PASSIVE: u32 = 16;
const END: u32 = PAGE as u32;

impl Generator {
    pub(super) fn memory(&mut self) -> String {
        let most = self.pick(&[1, 2, 2, 3]);
        let mut bytes = |count| (0..count).map(|_| format!("\\{:02x}", self.rng.u8(..))).collect::<String>();
        let (low, high, passive) = (bytes(EDGE), bytes(EDGE), bytes(PASSIVE));
        format!(
            "(memory (export \"memory\") 1 {most})\n(data $low {} \"{low}\")\n(data {} \"{high}\")\n\
             (data $passive \"{passive}\")\n(global $stack (export \"stack\") (mut i32) {})\n",
            int(0),
            int(END - EDGE),
            int(END / 2),
        )
    }

    pub(super) fn load(&mut self, kind: Type) -> String {
        let (suffix, size) = self.width(kind);
        let sign = if suffix.is_empty() { "" } else { self.pick(&["_s", "_u"]) };
        let (offset, address) = self.address(size);
        format!("({}.load{suffix}{sign} offset={offset} {address})", kind.name())
    }

    /// What follows `load` or `store`, and how many bytes that is.
    fn width(&mut self, kind: Type) -> (&'static str, u32) {
        match kind {
            I32 => self.pick(&[("", 4), ("", 4), ("8", 1), ("16", 2)]),
            I64 => self.pick(&[("", 8), ("", 8), ("8", 1), ("16", 2), ("32", 4)]),
            F32 => ("", 4),
            _ => ("", 8),
        }
    }

    /// An offset and an address, for `size` bytes.
    fn address(&mut self, size: u32) -> (u32, String) {
        let risky = self.risk();
        if risky && self.one_in(3) {
            let offset = self.pick(&[0, 8, END, (1 << 28) - 4, 1 << 28, i32::MAX as u32, 1 << 31, u32::MAX]);
            return (
                offset,
                if self.one_in(2) { self.expression(I32) } else { int(self.pick(&[1, -4, -8])) },
            );
        }
        let shift = self.rng.u32(..4);
        let (index, most) =
            match (self.rng.u8(..8), self.local(|local| local.role == Role::Pointer), self.counter()) {
                (..3, Some(pointer), _) if size <= RECORD => {
                    return (self.rng.u32(..=RECORD - size), get(pointer));
                }
                (3, ..) => (int(0), 0),
                (4..6, _, Some((counter, most))) => (get(counter), most),
                // The upper half of the index is gone, unless an engine forgets to drop it.
                (6, ..) => {
                    let wide = format!("(i64.and {} (i64.const 0xffffffff00000007))", self.expression(I64));
                    (format!("(i32.wrap_i64 {wide})"), 7)
                }
                _ => (self.below(8), 7),
            };
        let scaled =
            if shift == 0 || most == 0 { index } else { format!("(i32.shl {index} {})", int(shift)) };
        let highest = END - size - (most << shift);
        let first = if risky { highest + 1 } else { self.pick(&[0, 0, 4, 13, 64, highest]) };
        match self.rng.u8(..4) {
            0 => (first, scaled),
            1 => (0, format!("(i32.add {scaled} {})", int(first))),
            2 => (first / 2, format!("(i32.add {} {scaled})", int(first - first / 2))),
            // The constant cannot move into the offset, since the sum wraps.
            _ => (first, format!("(i32.add (i32.add {scaled} {}) {})", int(-8), int(8))),
        }
    }

    /// The address of `size` bytes, for an operator with no offset.
    pub(super) fn pointer(&mut self, size: u32) -> String {
        let (offset, address) = self.address(size);
        if offset == 0 { address } else { format!("(i32.add {address} {})", int(offset)) }
    }

    pub(super) fn memory_statement(&mut self) -> String {
        let kind = self.number();
        let (name, (suffix, size)) = (kind.name(), self.width(kind));
        let (offset, address) = self.address(size);
        let store = format!("{name}.store{suffix} offset={offset}");
        if !self.one_in(3) {
            return format!("({store} {address} {})", self.expression(kind));
        }
        let (copy, sign) = (self.declare(I32, Role::Private), if suffix.is_empty() { "" } else { "_u" });
        let old = format!("({name}.load{suffix}{sign} offset={offset} {})", get(copy));
        format!(
            "({store} (local.tee $v{copy} {address}) ({} {old} {}))",
            self.mixer(kind),
            self.expression(kind)
        )
    }

    pub(super) fn memory_size(&mut self) -> String {
        match self.pick(&[None, Some(0), Some(1), Some(1), Some(2), Some(65536), Some(-1)]) {
            Some(pages) => format!("(memory.grow {})", int(pages)),
            None => "(memory.size)".into(),
        }
    }

    pub(super) fn bulk_statement(&mut self) -> String {
        let most = self.pick(&[0, 1, 4, 8, PASSIVE, PASSIVE, 33, 100]);
        let length = if self.one_in(2) { int(most) } else { self.below(most + 1) };
        match self.rng.u8(..8) {
            0 | 1 => format!("(memory.fill {} {} {length})", self.pointer(most), self.expression(I32)),
            2 | 3 if most <= PASSIVE => {
                let from = PASSIVE - most + u32::from(self.risk());
                format!("(memory.init $passive {} {} {length})", self.pointer(most), int(from))
            }
            4 if self.risk() => "(data.drop $passive)".into(),
            4 => "(data.drop $low)".into(),
            // Growing may move memory, and its new end is then used at once.
            5 => {
                let end = format!(
                    "(i32.sub (i32.shl (memory.size) {}) {})",
                    int(16),
                    int(8 - i32::from(self.risk()))
                );
                let (grown, kind) = (observe(I32, &self.memory_size()), self.pick(&[I64, F64]));
                let read = observe(I32, &format!("(i32.load offset=4 {end})"));
                format!("{grown} ({}.store {end} {}) {read}", kind.name(), self.expression(kind))
            }
            _ => format!("(memory.copy {} {} {length})", self.pointer(most), self.pointer(most)),
        }
    }

    /// With no variables in the environment, the host writes two zeros.
    pub(super) fn host_call(&mut self) -> String {
        let [count, size] = [(); 2].map(|()| format!("(i32.shl {} {})", self.below(16), int(2)));
        observe(I32, &format!("(call $host {count} {size})"))
    }
}
