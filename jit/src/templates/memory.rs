//! Linear memory. Its size is built into the code, so a bounds check is one comparison with a constant.

use lockstep_lower::{Address, Operand};
use lockstep_runtime::Width;

use super::Compiler;
use super::operands::immediate;
use crate::abi::{RAX, RCX};

/// Assembles `before [address] after`, for an address that `bounded` has given.
macro_rules! access {
    ($asm:expr, $address:expr, [$($before:tt)*] [$($after:tt)*]) => {
        match $address {
            Bounded::Constant(offset) => x64!($asm ; $($before)* [r14 + offset] $($after)*),
            Bounded::Register(index) => x64!($asm ; $($before)* [r14 + Rq(index)] $($after)*),
        }
    };
}

/// An address that is known to be in bounds.
enum Bounded {
    Constant(i32),
    Register(u8),
}

impl Compiler<'_> {
    pub(super) fn load_memory(&mut self, width: Width, dst: Operand, address: Address) {
        let (address, target) = (self.bounded(width, address), self.target(dst));
        match (width, dst) {
            (Width::Byte, _) => access!(self.asm, address, [movzx Rd(target), BYTE] []),
            (Width::Word, _) => access!(self.asm, address, [movsxd Rq(target), DWORD] []),
            (Width::Cell, Operand::Float(xmm)) => {
                return access!(self.asm, address, [movsd Rx(xmm), QWORD] []);
            }
            (Width::Cell, _) => access!(self.asm, address, [mov Rq(target), QWORD] []),
        }
        self.store(dst, target);
    }

    pub(super) fn store_memory(&mut self, width: Width, address: Address, src: Operand) {
        let address = self.bounded(width, address);
        if let Some(n) = immediate(src) {
            return match width {
                Width::Byte => access!(self.asm, address, [mov BYTE] [, n as i8]),
                Width::Word => access!(self.asm, address, [mov DWORD] [, n]),
                Width::Cell => access!(self.asm, address, [mov QWORD] [, n]),
            };
        }
        let source = self.in_register(src, RCX);
        match width {
            Width::Byte => access!(self.asm, address, [mov BYTE] [, Rb(source)]),
            Width::Word => access!(self.asm, address, [mov DWORD] [, Rd(source)]),
            Width::Cell => access!(self.asm, address, [mov QWORD] [, Rq(source)]),
        }
    }

    fn bounded(&mut self, width: Width, Address { index, scaled, offset }: Address) -> Bounded {
        let Some(index) = index else { return Bounded::Constant(offset) };
        let index = self.in_register(index, RAX);
        if scaled {
            x64!(self.asm ; lea rax, [Rq(index) * 8 + offset]);
        } else if offset != 0 {
            x64!(self.asm ; lea rax, [Rq(index) + offset]);
        }
        let (address, exit) = (if scaled || offset != 0 { RAX } else { index }, self.exit());
        x64!(self.asm ; cmp Rq(address), self.layout.address_limit(width) ; jae =>exit);
        Bounded::Register(address)
    }
}
