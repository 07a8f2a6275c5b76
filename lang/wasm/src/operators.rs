//! The operators that do not bear on control.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Complaint, Instruction};
use wasmparser::{MemArg, Operator as W};

use crate::writer::Writer;

/// The doubles just outside the range that truncates to each kind of integer.
const I32_RANGE: [f64; 2] = [-2147483649.0, 2147483648.0];
const U32_RANGE: [f64; 2] = [-1.0, 4294967296.0];
const I64_RANGE: [f64; 2] = [(i64::MIN as f64).next_down(), -(i64::MIN as f64)];
const U64_RANGE: [f64; 2] = [-1.0, -2.0 * i64::MIN as f64];

impl Writer<'_> {
    #[inline]
    pub fn plain(&mut self, operator: &W<'_>) {
        let module = self.module;
        match *operator {
            W::I64Const { value } => self.integer(value),
            W::F32Const { value } => self.emit_with(Push, value.bits()),
            W::F64Const { value } => self.float(value.bits()),
            W::RefNull { .. } => self.integer(0),
            W::RefFunc { function_index } => self.emit_with(Token, function_index),

            W::Drop => self.emit(Pop),
            W::Select | W::TypedSelect { .. } => self.whole().emit(Select).stale(),
            W::GlobalGet { global_index } => self.emit_with(Load, global_index),
            W::GlobalSet { global_index } if module.globals[global_index as usize].kind.is_narrow() => {
                self.whole().emit_with(Store, global_index)
            }
            W::GlobalSet { global_index } => self.emit_with(Store, global_index),

            W::Call { function_index } => {
                let entry = self.entries[function_index as usize];
                self.traced().code.emit_to(Call, entry);
                self.called(module.functions[function_index as usize])
            }
            W::CallIndirect { type_index, table_index } => {
                let signature = module.types[type_index as usize];
                self.fallible(TabGet, table_index).fallible(CallRef, signature).called(signature)
            }

            W::I32Load8U { memarg } | W::I64Load8U { memarg } => self.access(Read8, memarg),
            W::I32Load8S { memarg } | W::I64Load8S { memarg } => self.access(Read8S, memarg),
            W::I32Load16U { memarg } | W::I64Load16U { memarg } => self.access(Read16, memarg),
            W::I32Load16S { memarg } | W::I64Load16S { memarg } => self.access(Read16S, memarg),
            W::I32Load { memarg } | W::F32Load { memarg } | W::I64Load32S { memarg } => {
                self.access(Read32, memarg)
            }
            W::I64Load32U { memarg } => self.access(Read32, memarg).emit(UWrap),
            W::I64Load { memarg } | W::F64Load { memarg } => self.access(Read64, memarg),
            W::I32Store8 { memarg } | W::I64Store8 { memarg } => self.access(Write8, memarg),
            W::I32Store16 { memarg } | W::I64Store16 { memarg } => self.access(Write16, memarg),
            W::I32Store { memarg } | W::F32Store { memarg } | W::I64Store32 { memarg } => {
                self.access(Write32, memarg)
            }
            W::I64Store { memarg } | W::F64Store { memarg } => self.access(Write64, memarg),
            W::MemorySize { .. } => self.emit(MemSize),
            W::MemoryGrow { .. } => self.emit(MemGrow),
            W::MemoryFill { .. } => self.fallible(MemFill, 0),
            W::MemoryCopy { .. } => self.fallible(MemCopy, 0),
            W::MemoryInit { data_index, .. } => self.fallible(MemInit, data_index),
            W::DataDrop { data_index } => self.emit_with(BlobDrop, data_index),

            W::TableGet { table } => self.fallible(TabGet, table),
            W::TableSet { table } => self.fallible(TabSet, table),
            W::TableSize { table } => self.emit_with(TabSize, table),
            W::TableGrow { table } => self.emit_with(TabGrow, table),
            W::TableFill { table } => self.fallible(TabFill, table),
            W::TableCopy { dst_table, src_table } => self.copy_cells(dst_table, src_table),
            W::TableInit { elem_index, table } => self.copy_cells(table, module.tables + elem_index),
            W::ElemDrop { elem_index } => self.emit_with(TabDrop, module.tables + elem_index),

            W::I32DivS => self.fallible(Quot, 0),
            W::I32DivU => self.fallible(UDiv, 0),
            W::I32RemS => self.fallible(Mod, 0),
            W::I32RemU => self.fallible(UMod, 0),
            W::I64DivS => self.fallible(Quot64, 0),
            W::I64DivU => self.fallible(UDiv64, 0),
            W::I64RemS => self.fallible(Mod64, 0),
            W::I64RemU => self.fallible(UMod64, 0),
            W::I64Eqz | W::RefIsNull => self.integer(0).emit(Eq64),
            W::F32Copysign => self.integer(i32::MIN.into()).emit_all(&[And, Swap, SAbs, Or]),
            W::F64Copysign => self.integer(i64::MIN).emit_all(&[And64, Swap, FAbs, Or64]),

            W::I32TruncF32S => self.emit(SToF).within(I32_RANGE).emit(FToI32),
            W::I32TruncF64S => self.within(I32_RANGE).emit(FToI32),
            W::I32TruncF32U => self.emit(SToF).within(U32_RANGE).emit_all(&[FToI, Wrap]),
            W::I32TruncF64U => self.within(U32_RANGE).emit_all(&[FToI, Wrap]),
            W::I64TruncF32S => self.emit(SToF).within(I64_RANGE).emit(FToI),
            W::I64TruncF64S => self.within(I64_RANGE).emit(FToI),
            W::I64TruncF32U => self.emit(SToF).within(U64_RANGE).emit(FToU),
            W::I64TruncF64U => self.within(U64_RANGE).emit(FToU),
            W::I32TruncSatF32U => self.emit(SToF).saturate_unsigned(),
            W::I32TruncSatF64U => self.saturate_unsigned(),
            _ => self.emit_all(arithmetic(operator)),
        };
    }

    pub fn fallible(&mut self, opcode: Opcode, operand: u32) -> &mut Self {
        self.traced().emit_with(opcode, operand)
    }

    pub fn copy_cells(&mut self, to: u32, from: u32) -> &mut Self {
        self.traced().emit(Instruction { opcode: TabCopy, operands: [to, from] })
    }

    /// Notes that the top cell may be a variable's after all.
    fn stale(&mut self) -> &mut Self {
        self.is_fresh = false;
        self
    }

    fn access(&mut self, opcode: Opcode, MemArg { offset, .. }: MemArg) -> &mut Self {
        self.fallible(opcode, offset as u32)
    }

    /// Traps unless the double on top lies strictly between two others.
    fn within(&mut self, [low, high]: [f64; 2]) -> &mut Self {
        let [outside, not_a_number, inside] = [(); 3].map(|()| self.code.label());
        self.emit(Dup).float(low.to_bits()).emit(FGt).jump(Jz, outside);
        self.emit(Dup).float(high.to_bits()).emit(FLt).jump(Jnz, inside);
        self.bind(outside).emit_all(&[Dup, Dup, FEq]).jump(Jz, not_a_number).trap(Complaint::IntegerOverflow);
        self.bind(not_a_number).trap(Complaint::InvalidConversion);
        self.bind(inside)
    }

    fn saturate_unsigned(&mut self) -> &mut Self {
        self.emit(FToI).integer(0).emit(Max64).integer(u32::MAX.into()).emit_all(&[Min64, Wrap])
    }
}

/// The instructions for an operator that cannot trap, and needs no constant.
#[inline]
fn arithmetic(operator: &W<'_>) -> &'static [Opcode] {
    match operator {
        W::I32Add => &[Add],
        W::I32Sub => &[Sub],
        W::I32Mul => &[Mul],
        W::I32And => &[And],
        W::I32Or => &[Or],
        W::I32Xor => &[Xor],
        W::I32Shl => &[Shl],
        W::I32ShrS => &[Sar],
        W::I32ShrU => &[Shr],
        W::I32Rotl => &[Rol],
        W::I32Rotr => &[Ror],
        W::I32Clz => &[Clz],
        W::I32Ctz => &[Ctz],
        W::I32Popcnt => &[Popcnt],
        W::I32Eqz => &[IsZero],
        W::I32Eq => &[Eq],
        W::I32Ne => &[Ne],
        W::I32LtS => &[Cmp],
        W::I32LeS => &[Le],
        W::I32GtS => &[Gt],
        W::I32GeS => &[Ge],
        W::I32LtU => &[Below],
        W::I32GtU => &[Above],
        W::I32LeU => &[Above, IsZero],
        W::I32GeU => &[Below, IsZero],

        W::I64Add => &[Add64],
        W::I64Sub => &[Sub64],
        W::I64Mul => &[Mul64],
        W::I64And => &[And64],
        W::I64Or => &[Or64],
        W::I64Xor => &[Xor64],
        W::I64Shl => &[Shl64],
        W::I64ShrS => &[Sar64],
        W::I64ShrU => &[Shr64],
        W::I64Rotl => &[Rol64],
        W::I64Rotr => &[Ror64],
        W::I64Clz => &[Clz64],
        W::I64Ctz => &[Ctz64],
        W::I64Popcnt => &[Popcnt64],
        W::I64Eq => &[Eq64],
        W::I64Ne => &[Ne64],
        W::I64LtS => &[Lt64],
        W::I64LeS => &[Le64],
        W::I64GtS => &[Gt64],
        W::I64GeS => &[Ge64],
        W::I64LtU => &[Below64],
        W::I64GtU => &[Above64],
        W::I64LeU => &[Above64, IsZero],
        W::I64GeU => &[Below64, IsZero],

        W::F32Add => &[SAdd],
        W::F32Sub => &[SSub],
        W::F32Mul => &[SMul],
        W::F32Div => &[SDiv],
        W::F32Neg => &[SNeg],
        W::F32Abs => &[SAbs],
        W::F32Sqrt => &[SSqrt],
        W::F32Eq => &[SEq],
        W::F32Ne => &[SEq, IsZero],
        W::F32Lt => &[SLt],
        W::F32Le => &[SLe],
        W::F32Gt => &[SGt],
        W::F32Ge => &[SGe],
        // These are exact on doubles: every single is one, and so is each result.
        W::F32Min => &[SToF, Swap, SToF, FMin, FToS],
        W::F32Max => &[SToF, Swap, SToF, FMax, FToS],
        W::F32Floor => &[SToF, FFloor, FToS],
        W::F32Ceil => &[SToF, FCeil, FToS],
        W::F32Trunc => &[SToF, FTrunc, FToS],
        W::F32Nearest => &[SToF, FNearest, FToS],

        W::F64Add => &[FAdd],
        W::F64Sub => &[FSub],
        W::F64Mul => &[FMul],
        W::F64Div => &[FDiv],
        W::F64Neg => &[FNeg],
        W::F64Abs => &[FAbs],
        W::F64Sqrt => &[FSqrt],
        W::F64Min => &[FMin],
        W::F64Max => &[FMax],
        W::F64Floor => &[FFloor],
        W::F64Ceil => &[FCeil],
        W::F64Trunc => &[FTrunc],
        W::F64Nearest => &[FNearest],
        W::F64Eq => &[FEq],
        W::F64Ne => &[FNe],
        W::F64Lt => &[FLt],
        W::F64Le => &[FLe],
        W::F64Gt => &[FGt],
        W::F64Ge => &[FGe],

        W::I32WrapI64 | W::I64ExtendI32S | W::I64Extend32S => &[Wrap],
        W::I64ExtendI32U => &[UWrap],
        W::I32Extend8S | W::I64Extend8S => &[Wrap8],
        W::I32Extend16S | W::I64Extend16S => &[Wrap16],
        W::I32TruncSatF64S => &[FToI32],
        W::I32TruncSatF32S => &[SToF, FToI32],
        W::I64TruncSatF64S => &[FToI],
        W::I64TruncSatF32S => &[SToF, FToI],
        W::I64TruncSatF64U => &[FToU],
        W::I64TruncSatF32U => &[SToF, FToU],
        W::F32ConvertI32S => &[Wrap, IToS],
        W::F32ConvertI32U => &[UWrap, IToS],
        W::F32ConvertI64S => &[IToS],
        W::F32ConvertI64U => &[UToS],
        W::F64ConvertI32S => &[Wrap, IToF],
        W::F64ConvertI32U => &[UWrap, IToF],
        W::F64ConvertI64S => &[IToF],
        W::F64ConvertI64U => &[UToF],
        W::F32DemoteF64 => &[FToS],
        W::F64PromoteF32 => &[SToF],
        W::I32ReinterpretF32
        | W::F32ReinterpretI32
        | W::I64ReinterpretF64
        | W::F64ReinterpretI64
        | W::Nop => &[],
        _ => unreachable!("validation refuses {operator:?}"),
    }
}
