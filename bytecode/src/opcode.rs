//! The opcode table. Everything else that lists opcodes is derived from it.

use crate::{Effect, Family, Kind, Operand};

macro_rules! opcodes {
    ($($family:ident { $(
        $name:ident = $code:literal $mnemonic:literal [$($arg:ident: $operand:ident),*]
        ($pops:expr => $pushes:expr $(; $side_pops:expr => $side_pushes:expr)?) $kind:ident $doc:literal,
    )* })*) => {
        /// The first byte of an instruction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u8)]
        pub enum Opcode { $($(#[doc = $doc] $name = $code,)*)* }

        impl Opcode {
            /// Every opcode, in the order of the instruction reference.
            pub const ALL: &[Opcode] = &[$($(Opcode::$name,)*)*];

            /// Its name in assembly, in upper case.
            pub const fn mnemonic(self) -> &'static str {
                match self { $($(Opcode::$name => $mnemonic,)*)* }
            }

            /// Its line in the instruction reference.
            pub const fn doc(self) -> &'static str {
                match self { $($(Opcode::$name => $doc,)*)* }
            }

            /// The operands that follow it in the code: two at most.
            #[inline]
            pub const fn operands(self) -> &'static [Operand] {
                match self { $($(Opcode::$name => &[$(Operand::$operand),*],)*)* }
            }

            /// What [`doc`](Self::doc) calls the operands.
            pub const fn operand_names(self) -> &'static [&'static str] {
                match self { $($(Opcode::$name => &[$(stringify!($arg)),*],)*)* }
            }

            /// The section that it belongs to.
            #[inline]
            pub const fn family(self) -> Family {
                match self { $($(Opcode::$name => Family::$family,)*)* }
            }

            /// How engines treat it.
            #[inline]
            pub const fn kind(self) -> Kind {
                match self { $($(Opcode::$name => Kind::$kind,)*)* }
            }

            #[allow(unused_variables, reason = "most effects ignore their operands")]
            pub(crate) const fn effect(self, operands: [u64; 2]) -> Effect {
                match self { $($(Opcode::$name => {
                    let [$($arg,)* ..] = operands;
                    Effect {
                        pops: $pops,
                        pushes: $pushes,
                        side_pops: 0 $(+ $side_pops)?,
                        side_pushes: 0 $(+ $side_pushes)?,
                    }
                })*)* }
            }
        }
    };
}

// A row reads: name = number, mnemonic, [operands], (cells needed => cells left; the same for the
// side stack), kind, documentation. Saved files hold these numbers, so none may ever change.
// 0xFE is kept free, as a prefix for when the others run out.
opcodes! {
    Stack {
        Push = 0x01 "PUSH" [n: Integer] (0 => 1) Special "`-- n`",
        Pop = 0x02 "POP" [] (1 => 0) Special "`a --`",
        Dup = 0x03 "DUP" [] (1 => 2) Special "`a -- a a`",
        Nop = 0x04 "NOP" [] (0 => 0) Special "Does nothing.",
        Swap = 0x05 "SWAP" [] (2 => 2) Special "`a b -- b a`",
        Over = 0x06 "OVER" [] (2 => 3) Special "`a b -- a b a`",
        Rot = 0x07 "ROT" [] (3 => 3) Special "`a b c -- b c a`",
        Constant = 0x08 "CONSTANT" [k: Constant] (0 => 1) Special "`-- x` Pushes the integer or float `k` of the pool.",
        Pick = 0x09 "PICK" [n: Count] (n + 1 => n + 2) Special "`-- x` Copies the cell at depth `n`. `PICK 0` is `DUP`.",
        Put = 0x0A "PUT" [n: Count] (n + 2 => n + 1) Special "`x --` Pops, then overwrites the cell at depth `n`.",
        Pick2 = 0x0B "PICK2" [n: Count] (n + 2 => n + 4) Special "`-- x y` Copies the cells at depths `n+1` and `n`.",
        Put2 = 0x0C "PUT2" [n: Count] (n + 4 => n + 2) Special "`x y --` Pops both, then overwrites the cells at depths `n+1` and `n`.",
        Drop = 0x0D "DROP" [n: Count] (n => 0) Special "Pops `n` cells.",
        Depth = 0x0E "DEPTH" [] (0 => 1) Service "`-- n` How many cells the stack held.",
        Nth = 0x0F "NTH" [] (1 => 1) Service "`n -- x` `PICK` with a computed depth.",
        Roll = 0x2F "ROLL" [] (1 => 0) Service "`n --` Moves the cell at depth `n` to the top.",
        Tee = 0x23 "TEE" [n: Count] (n + 2 => n + 2) Special "`x -- x` `PUT` that leaves the cell on top too.",
        Zeros = 0x24 "ZEROS" [n: Count] (0 => n) Special "Pushes `n` zeros.",
        Slide = 0x25 "SLIDE" [k: Count, n: Count] (k + n => k) Special "Removes the `n` cells that lie under the top `k`.",
        Select = 0x26 "SELECT" [] (3 => 1) Special "`a b flag -- c` `b` if the flag is zero, and otherwise `a`.",
    }
    Int32 {
        Add = 0x10 "ADD" [] (2 => 1) Binary "`a b -- a+b`",
        Sub = 0x11 "SUB" [] (2 => 1) Binary "`a b -- a-b`",
        Mul = 0x12 "MUL" [] (2 => 1) Binary "`a b -- a*b`",
        Div = 0x13 "DIV" [] (2 => 1) Division "`a b -- a/b` Rounds toward zero. MIN / -1 is MIN.",
        Cmp = 0x14 "CMP" [] (2 => 1) Compare "`a b -- a<b`",
        Mod = 0x15 "MOD" [] (2 => 1) Division "`a b -- a%b` Has the sign of `a`.",
        Neg = 0x16 "NEG" [] (1 => 1) Unary "`a -- -a`",
        And = 0x17 "AND" [] (2 => 1) Binary "`a b -- c` Bitwise and.",
        Or = 0x18 "OR" [] (2 => 1) Binary "`a b -- c` Bitwise or.",
        Xor = 0x19 "XOR" [] (2 => 1) Binary "`a b -- c` Bitwise exclusive or.",
        Not = 0x1A "NOT" [] (1 => 1) Unary "`a -- b` Flips every bit.",
        Shl = 0x1B "SHL" [] (2 => 1) Binary "`a n -- b` Shifts left by `n` modulo 32.",
        Shr = 0x1C "SHR" [] (2 => 1) Binary "`a n -- b` Shifts right by `n` modulo 32, bringing in zeros.",
        Sar = 0x1D "SAR" [] (2 => 1) Binary "`a n -- b` Shifts right by `n` modulo 32, keeping the sign.",
        Wrap = 0x1E "WRAP" [] (1 => 1) Unary "`a -- b` Keeps the low 32 bits, with their sign.",
        Eq = 0x28 "EQ" [] (2 => 1) Compare "`a b -- a=b`",
        Ne = 0x29 "NE" [] (2 => 1) Compare "`a b -- a≠b`",
        Le = 0x2A "LE" [] (2 => 1) Compare "`a b -- a≤b`",
        Gt = 0x2B "GT" [] (2 => 1) Compare "`a b -- a>b`",
        Ge = 0x2C "GE" [] (2 => 1) Compare "`a b -- a≥b`",
        Below = 0xCC "BELOW" [] (2 => 1) Compare "`a b -- a<b` Unsigned.",
        Above = 0xCD "ABOVE" [] (2 => 1) Compare "`a b -- a>b` Unsigned.",
        Test = 0xCE "TEST" [] (2 => 1) Compare "`a b -- flag` Whether they have a set bit in common.",
        IsZero = 0xCF "ISZERO" [] (1 => 1) Unary "`a -- a=0`",
        Quot = 0xD0 "QUOT" [] (2 => 1) Division "`a b -- a/b` As `DIV`, but MIN / -1 traps.",
        UDiv = 0xD1 "UDIV" [] (2 => 1) Division "`a b -- a/b` Unsigned.",
        UMod = 0xD2 "UMOD" [] (2 => 1) Division "`a b -- a%b` Unsigned.",
        Rol = 0xD3 "ROL" [] (2 => 1) Binary "`a n -- b` Rotates left.",
        Ror = 0xD4 "ROR" [] (2 => 1) Binary "`a n -- b` Rotates right.",
        Clz = 0xD5 "CLZ" [] (1 => 1) Unary "`a -- n` Counts the zeros above the highest set bit.",
        Ctz = 0xD6 "CTZ" [] (1 => 1) Unary "`a -- n` Counts the zeros below the lowest set bit.",
        Popcnt = 0xD7 "POPCNT" [] (1 => 1) Unary "`a -- n` Counts the set bits.",
        Wrap8 = 0xD8 "WRAP8" [] (1 => 1) Unary "`a -- b` Keeps the low 8 bits, with their sign.",
        Wrap16 = 0xD9 "WRAP16" [] (1 => 1) Unary "`a -- b` Keeps the low 16 bits, with their sign.",
    }
    Int64 {
        Add64 = 0x60 "ADD64" [] (2 => 1) Binary "`a b -- a+b`",
        Sub64 = 0x61 "SUB64" [] (2 => 1) Binary "`a b -- a-b`",
        Mul64 = 0x62 "MUL64" [] (2 => 1) Binary "`a b -- a*b`",
        Div64 = 0x63 "DIV64" [] (2 => 1) Division "`a b -- a/b` Rounds toward zero. MIN / -1 is MIN.",
        Mod64 = 0x64 "MOD64" [] (2 => 1) Division "`a b -- a%b` Has the sign of `a`.",
        FloorDiv64 = 0x65 "FLOORDIV64" [] (2 => 1) Division "`a b -- a/b` Rounds down. MIN / -1 is MIN.",
        FloorMod64 = 0x66 "FLOORMOD64" [] (2 => 1) Division "`a b -- a%b` Has the sign of `b`.",
        Neg64 = 0x67 "NEG64" [] (1 => 1) Unary "`a -- -a`",
        Abs64 = 0x68 "ABS64" [] (1 => 1) Unary "`a -- b` The magnitude. MIN stays MIN.",
        Min64 = 0x69 "MIN64" [] (2 => 1) Binary "`a b -- c` The smaller.",
        Max64 = 0x6A "MAX64" [] (2 => 1) Binary "`a b -- c` The larger.",
        And64 = 0x6B "AND64" [] (2 => 1) Binary "`a b -- c` Bitwise and.",
        Or64 = 0x6C "OR64" [] (2 => 1) Binary "`a b -- c` Bitwise or.",
        Xor64 = 0x6D "XOR64" [] (2 => 1) Binary "`a b -- c` Bitwise exclusive or.",
        Not64 = 0x6E "NOT64" [] (1 => 1) Unary "`a -- b` Flips every bit.",
        Shl64 = 0x6F "SHL64" [] (2 => 1) Binary "`a n -- b` Shifts left by `n` modulo 64.",
        Shr64 = 0x70 "SHR64" [] (2 => 1) Binary "`a n -- b` Shifts right by `n` modulo 64, bringing in zeros.",
        Sar64 = 0x71 "SAR64" [] (2 => 1) Binary "`a n -- b` Shifts right by `n` modulo 64, keeping the sign.",
        Eq64 = 0x72 "EQ64" [] (2 => 1) Compare "`a b -- a=b`",
        Ne64 = 0x73 "NE64" [] (2 => 1) Compare "`a b -- a≠b`",
        Lt64 = 0x74 "LT64" [] (2 => 1) Compare "`a b -- a<b`",
        Le64 = 0x75 "LE64" [] (2 => 1) Compare "`a b -- a≤b`",
        Gt64 = 0x76 "GT64" [] (2 => 1) Compare "`a b -- a>b`",
        Ge64 = 0x77 "GE64" [] (2 => 1) Compare "`a b -- a≥b`",
        Below64 = 0x78 "BELOW64" [] (2 => 1) Compare "`a b -- a<b` Unsigned.",
        Above64 = 0x79 "ABOVE64" [] (2 => 1) Compare "`a b -- a>b` Unsigned.",
        Test64 = 0x7A "TEST64" [] (2 => 1) Compare "`a b -- flag` Whether they have a set bit in common.",
        MulHigh = 0x7B "MULHIGH" [] (2 => 1) Binary "`a b -- high` The upper half of the signed 128-bit product.",
        UMulHigh = 0x7C "UMULHIGH" [] (2 => 1) Binary "`a b -- high` The upper half of the unsigned 128-bit product.",
        UDivWide = 0x7D "UDIVWIDE" [] (3 => 2) Service "`low high d -- remainder quotient` Unsigned. Traps if the quotient does not fit.",
        DivWide = 0x7E "DIVWIDE" [] (3 => 2) Service "`low high d -- remainder quotient` Rounds toward zero. Traps if the quotient does not fit.",
        FloorDivWide = 0x7F "FLOORDIVWIDE" [] (3 => 2) Service "`low high d -- remainder quotient` Rounds down. Traps if the quotient does not fit.",
        Quot64 = 0xDA "QUOT64" [] (2 => 1) Division "`a b -- a/b` As `DIV64`, but MIN / -1 traps.",
        UDiv64 = 0xDB "UDIV64" [] (2 => 1) Division "`a b -- a/b` Unsigned.",
        UMod64 = 0xDC "UMOD64" [] (2 => 1) Division "`a b -- a%b` Unsigned.",
        Rol64 = 0xDD "ROL64" [] (2 => 1) Binary "`a n -- b` Rotates left.",
        Ror64 = 0xDE "ROR64" [] (2 => 1) Binary "`a n -- b` Rotates right.",
        Clz64 = 0xDF "CLZ64" [] (1 => 1) Unary "`a -- n` Counts the zeros above the highest set bit.",
        Ctz64 = 0xE0 "CTZ64" [] (1 => 1) Unary "`a -- n` Counts the zeros below the lowest set bit.",
        Popcnt64 = 0xE1 "POPCNT64" [] (1 => 1) Unary "`a -- n` Counts the set bits.",
        UWrap = 0xE2 "UWRAP" [] (1 => 1) Unary "`a -- b` Keeps the low 32 bits, with zeros above them.",
    }
    Float {
        FAdd = 0x80 "FADD" [] (2 => 1) Binary "`a b -- a+b`",
        FSub = 0x81 "FSUB" [] (2 => 1) Binary "`a b -- a-b`",
        FMul = 0x82 "FMUL" [] (2 => 1) Binary "`a b -- a*b`",
        FDiv = 0x83 "FDIV" [] (2 => 1) Binary "`a b -- a/b`",
        FNeg = 0x84 "FNEG" [] (1 => 1) Unary "`a -- -a` Flips the sign bit, of a NaN too.",
        FSqrt = 0x85 "FSQRT" [] (1 => 1) Unary "`a -- b` The square root.",
        FEq = 0x86 "FEQ" [] (2 => 1) Compare "`a b -- a=b`",
        FNe = 0x87 "FNE" [] (2 => 1) Compare "`a b -- a≠b` The only comparison that holds for a NaN.",
        FLt = 0x88 "FLT" [] (2 => 1) Compare "`a b -- a<b`",
        FLe = 0x89 "FLE" [] (2 => 1) Compare "`a b -- a≤b`",
        FGt = 0x8A "FGT" [] (2 => 1) Compare "`a b -- a>b`",
        FGe = 0x8B "FGE" [] (2 => 1) Compare "`a b -- a≥b`",
        IToF = 0x8C "ITOF" [] (1 => 1) Unary "`n -- a` The float nearest to a 64-bit integer.",
        FToI = 0x8D "FTOI" [] (1 => 1) Unary "`a -- n` Rounds toward zero and saturates. A NaN gives 0.",
        FFloor = 0x8E "FFLOOR" [] (1 => 1) Unary "`a -- b` Rounds down to a whole float.",
        FSin = 0x8F "FSIN" [] (1 => 1) Service "`a -- b` The sine, in radians.",
        FCos = 0x90 "FCOS" [] (1 => 1) Service "`a -- b` The cosine.",
        FTan = 0x91 "FTAN" [] (1 => 1) Service "`a -- b` The tangent.",
        FAtan2 = 0x92 "FATAN2" [] (2 => 1) Service "`y x -- a` The angle of the point `x, y`.",
        FAbs = 0x93 "FABS" [] (1 => 1) Unary "`a -- b` Clears the sign bit, of a NaN too.",
        FMin = 0x94 "FMIN" [] (2 => 1) Binary "`a b -- c` The smaller, or a NaN if either is one. -0 is below 0.",
        FMax = 0x95 "FMAX" [] (2 => 1) Binary "`a b -- c` The larger, likewise.",
        FCeil = 0x96 "FCEIL" [] (1 => 1) Unary "`a -- b` Rounds up to a whole float.",
        FTrunc = 0x97 "FTRUNC" [] (1 => 1) Unary "`a -- b` Rounds toward zero to a whole float.",
        FNearest = 0x98 "FNEAREST" [] (1 => 1) Unary "`a -- b` Rounds to the nearest whole float, or in a tie to the even one.",
        UToF = 0x99 "UTOF" [] (1 => 1) Unary "`u -- a` The float nearest to an unsigned 64-bit integer.",
        FToU = 0x9A "FTOU" [] (1 => 1) Unary "`a -- u` `FTOI` for an unsigned integer.",
        FToI32 = 0x9B "FTOI32" [] (1 => 1) Unary "`a -- n` `FTOI` for a 32-bit integer.",
        FPow = 0x9C "FPOW" [] (2 => 1) Service "`a b -- c` `a` to the power of `b`.",
        FMath = 0x9D "FMATH" [f: Math] (1 => 1) Service "`a -- b` Function `f`, counted from 0: exp, expm1, ln, ln1p, log10, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh.",
    }
    Single {
        SAdd = 0xA0 "SADD" [] (2 => 1) Binary "`a b -- a+b`",
        SSub = 0xA1 "SSUB" [] (2 => 1) Binary "`a b -- a-b`",
        SMul = 0xA2 "SMUL" [] (2 => 1) Binary "`a b -- a*b`",
        SDiv = 0xA3 "SDIV" [] (2 => 1) Binary "`a b -- a/b`",
        SNeg = 0xA4 "SNEG" [] (1 => 1) Unary "`a -- -a` Flips the sign bit, of a NaN too.",
        SAbs = 0xA5 "SABS" [] (1 => 1) Unary "`a -- b` Clears the sign bit, of a NaN too.",
        SSqrt = 0xA6 "SSQRT" [] (1 => 1) Unary "`a -- b` The square root.",
        SEq = 0xA7 "SEQ" [] (2 => 1) Compare "`a b -- a=b`",
        SLt = 0xA8 "SLT" [] (2 => 1) Compare "`a b -- a<b`",
        SLe = 0xA9 "SLE" [] (2 => 1) Compare "`a b -- a≤b`",
        SGt = 0xAA "SGT" [] (2 => 1) Compare "`a b -- a>b`",
        SGe = 0xAB "SGE" [] (2 => 1) Compare "`a b -- a≥b`",
        SToF = 0xAC "STOF" [] (1 => 1) Unary "`a -- x` The same number as a double.",
        FToS = 0xAD "FTOS" [] (1 => 1) Unary "`x -- a` The single nearest to a double.",
        IToS = 0xAE "ITOS" [] (1 => 1) Unary "`n -- a` The single nearest to a 64-bit integer.",
        UToS = 0xAF "UTOS" [] (1 => 1) Unary "`u -- a` The single nearest to an unsigned one.",
    }
    Control {
        Jmp = 0x20 "JMP" [t: Target] (0 => 0) Special "Jumps to `t`.",
        Jz = 0x21 "JZ" [t: Target] (1 => 0) Special "`a --` Jumps to `t` if `a` is zero.",
        Jnz = 0x22 "JNZ" [t: Target] (1 => 0) Special "`a --` Jumps to `t` unless `a` is zero.",
        Call = 0x40 "CALL" [t: Target] (0 => 0) Special "Calls `t`. Caller and callee share the stacks.",
        Ret = 0x41 "RET" [] (0 => 0) Special "Returns from the latest call.",
        Token = 0x43 "TOKEN" [f: Function] (0 => 1) Special "`-- token` The execution token of function `f`.",
        CallToken = 0x44 "CALLTOKEN" [] (1 => 0) Special "`token --` Calls the function that has this token.",
        Try = 0x4E "TRY" [] (1 => 0) Special "`token --` A `CALLTOKEN` that `UNWIND` can return from.",
        Unwind = 0x4F "UNWIND" [] (0 => 0) Special "Returns from the latest `TRY` that is in progress, and leaves both stacks as they are. If there is none since the host last called, it does nothing.",
        Host = 0x45 "HOST" [i: Import] (0 => 0) Special "Waits for the host to run import `i` on the stack.",
        Break = 0x46 "BREAK" [] (0 => 0) Special "Stops in the debugger, and does nothing elsewhere.",
        Switch = 0x27 "SWITCH" [n: Count] (1 => 0) Special "`i --` `n+1` `JMP`s must follow. Goes where number `i` of them would, counting from 0, or if `i` is past `n` the last. It reads 32 bits, unsigned.",
        Proc = 0x42 "PROC" [s: Signature] (0 => 0) Special "Starts a procedure with signature `s`: needs its parameters on the stack, and does `WRAP` to those of 32 bits.",
        CallRef = 0x47 "CALLREF" [s: Signature] (1 => 0) Special "`token --` Calls the function that has this token, which must start with `PROC s`.",
        Trap = 0x1F "TRAP" [c: Complaint] (0 => 0) Special "Traps: 0 unreachable, 1 integer overflow, 2 invalid conversion to integer, 3 out of memory.",
        Halt = 0xFF "HALT" [] (0 => 0) Special "Ends the program.",
    }
    Memory {
        Store = 0x30 "STORE" [i: Global] (1 => 0) Special "`x --` Writes global cell `i`.",
        Load = 0x31 "LOAD" [i: Global] (0 => 1) Special "`-- x` Reads global cell `i`.",
        Peek8 = 0x32 "PEEK8" [] (1 => 1) Special "`address -- x` Reads an unsigned byte.",
        Peek32 = 0x33 "PEEK32" [] (1 => 1) Special "`address -- x` Reads a signed 32-bit integer.",
        Peek64 = 0x34 "PEEK64" [] (1 => 1) Special "`address -- x` Reads a cell.",
        Poke8 = 0x35 "POKE8" [] (2 => 0) Special "`x address --` Writes the low byte.",
        Poke32 = 0x36 "POKE32" [] (2 => 0) Special "`x address --` Writes the low 32 bits.",
        Poke64 = 0x37 "POKE64" [] (2 => 0) Special "`x address --` Writes a cell.",
        Fill = 0x38 "FILL" [] (3 => 0) Service "`address n byte --` Sets `n` bytes.",
        Copy = 0x39 "COPY" [] (3 => 0) Service "`from to n --` Copies `n` bytes, which may overlap.",
        Compare = 0x3A "COMPARE" [] (4 => 1) Service "`a n b m -- order` Compares two runs of bytes, and gives -1, 0 or 1.",
    }
    Paged {
        Read8 = 0xE3 "READ8" [o: Offset] (1 => 1) Special "`address -- x` Reads an unsigned byte.",
        Read8S = 0xE4 "READ8S" [o: Offset] (1 => 1) Special "`address -- x` Reads a signed byte.",
        Read16 = 0xE5 "READ16" [o: Offset] (1 => 1) Special "`address -- x` Reads an unsigned 16-bit integer.",
        Read16S = 0xE6 "READ16S" [o: Offset] (1 => 1) Special "`address -- x` Reads a signed one.",
        Read32 = 0xE7 "READ32" [o: Offset] (1 => 1) Special "`address -- x` Reads a signed 32-bit integer.",
        Read64 = 0xE8 "READ64" [o: Offset] (1 => 1) Special "`address -- x` Reads a cell.",
        Write8 = 0xE9 "WRITE8" [o: Offset] (2 => 0) Special "`address x --` Writes the low byte.",
        Write16 = 0xEA "WRITE16" [o: Offset] (2 => 0) Special "`address x --` Writes the low 16 bits.",
        Write32 = 0xEB "WRITE32" [o: Offset] (2 => 0) Special "`address x --` Writes the low 32 bits.",
        Write64 = 0xEC "WRITE64" [o: Offset] (2 => 0) Special "`address x --` Writes a cell.",
        MemSize = 0xED "MEMSIZE" [] (0 => 1) Service "`-- pages` How many whole pages of 64 KiB memory has.",
        MemGrow = 0xEE "MEMGROW" [] (1 => 1) Service "`n -- pages` Adds `n` pages of zeros and gives the old size, or else gives -1.",
        MemFill = 0xEF "MEMFILL" [] (3 => 0) Service "`address byte n --` Sets `n` bytes.",
        MemCopy = 0xF0 "MEMCOPY" [] (3 => 0) Service "`to from n --` Copies `n` bytes, which may overlap.",
        MemInit = 0xF1 "MEMINIT" [b: Blob] (3 => 0) Service "`to from n --` Copies `n` bytes of blob `b` to memory.",
        BlobDrop = 0xF2 "BLOBDROP" [b: Blob] (0 => 0) Service "Makes blob `b` empty.",
    }
    Table {
        TabGet = 0x57 "TABGET" [t: Table] (1 => 1) Special "`i -- x` Reads a cell of table `t`.",
        TabSet = 0x58 "TABSET" [t: Table] (2 => 0) Service "`i x --` Writes one.",
        TabSize = 0x59 "TABSIZE" [t: Table] (0 => 1) Service "`-- n` How many cells it has.",
        TabGrow = 0x5A "TABGROW" [t: Table] (2 => 1) Service "`x n -- size` Adds `n` copies of `x` and gives the old size, or else gives -1.",
        TabFill = 0x5B "TABFILL" [t: Table] (3 => 0) Service "`i x n --` Sets `n` cells.",
        TabCopy = 0x5C "TABCOPY" [t: Table, u: Table] (3 => 0) Service "`to from n --` Copies `n` cells of table `u` to table `t`.",
        TabDrop = 0x5D "TABDROP" [t: Table] (0 => 0) Service "Makes it empty.",
    }
    Side {
        ToSide = 0x48 "TOSIDE" [] (1 => 0; 0 => 1) Special "`x --` Moves a cell to the side stack.",
        FromSide = 0x49 "FROMSIDE" [] (0 => 1; 1 => 0) Special "`-- x` Moves a cell back.",
        GetLocal = 0x4A "GETLOCAL" [n: Count] (0 => 1; n + 1 => n + 1) Special "`-- x` Copies the side cell at depth `n`.",
        SetLocal = 0x4B "SETLOCAL" [n: Count] (1 => 0; n + 1 => n + 1) Special "`x --` Overwrites the side cell at depth `n`.",
        Enter = 0x4C "ENTER" [n: Count] (0 => 0; 0 => n) Special "Pushes `n` zeros on the side stack, as locals.",
        Leave = 0x4D "LEAVE" [n: Count] (0 => 0; n => 0) Special "Pops `n` side cells.",
    }
    Io {
        Print = 0x50 "PRINT" [] (1 => 0) Service "`n --` Prints an integer on a line.",
        Input = 0x51 "INPUT" [] (0 => 1) Service "`-- n` Reads a decimal 32-bit integer. Traps if none comes next.",
        FPrint = 0x52 "FPRINT" [] (1 => 0) Service "`a --` Prints a float on a line.",
        Emit = 0x53 "EMIT" [] (1 => 0) Service "`byte --` Prints one byte.",
        Type = 0x54 "TYPE" [] (2 => 0) Service "`address n --` Prints `n` bytes of memory.",
        Key = 0x56 "KEY" [] (0 => 1) Service "`-- byte` Reads one byte, or gives -1 at the end of the input.",
    }
    Dynamic {
        Int = 0xB0 "INT" [n: Integer] (0 => 2) Special "`-- value` The integer `n`.",
        Literal = 0xB1 "LITERAL" [k: Constant] (0 => 2) Special "`-- value` The integer, float or string `k` of the pool.",
        Null = 0xB2 "NULL" [] (0 => 2) Special "`-- value` Null.",
        Bool = 0xB3 "BOOL" [] (1 => 2) Special "`flag -- value` Tags 1 or 0 as true or false.",
        Truthy = 0xB4 "TRUTHY" [] (2 => 1) Compare "`value -- flag` 0 for false and null, else 1.",
        VAdd = 0xB5 "VADD" [] (4 => 2) Service "`a b -- a+b` Adds numbers or joins strings.",
        VSub = 0xB6 "VSUB" [] (4 => 2) Service "`a b -- a-b`",
        VMul = 0xB7 "VMUL" [] (4 => 2) Service "`a b -- a*b`",
        VDiv = 0xB8 "VDIV" [] (4 => 2) Service "`a b -- a/b`",
        VMod = 0xB9 "VMOD" [] (4 => 2) Service "`a b -- a%b`",
        VNeg = 0xBA "VNEG" [] (2 => 2) Service "`a -- -a`",
        VEq = 0xBC "VEQ" [] (4 => 1) Service "`a b -- flag` Whether two values are equal. Like the next five, it gives one cell.",
        VNe = 0xBD "VNE" [] (4 => 1) Service "`a b -- a≠b`",
        VLt = 0xBE "VLT" [] (4 => 1) Service "`a b -- a<b` Orders numbers or strings.",
        VLe = 0xBF "VLE" [] (4 => 1) Service "`a b -- a≤b`",
        VGt = 0xC0 "VGT" [] (4 => 1) Service "`a b -- a>b`",
        VGe = 0xC1 "VGE" [] (4 => 1) Service "`a b -- a≥b`",
        Array = 0xC2 "ARRAY" [n: Count] (2 * n => 2) Service "`values… -- array` Collects `n` values.",
        Hash = 0xC3 "HASH" [n: Count] (4 * n => 2) Service "`key value… -- hash` Collects `n` pairs.",
        Index = 0xC4 "INDEX" [] (4 => 2) Service "`container key -- value` Null if there is none.",
        SetIndex = 0xC5 "SETINDEX" [] (6 => 0) Service "`container key value --`",
        Closure = 0xC6 "CLOSURE" [f: Function, n: Count] (2 * n => 2) Service "`values… -- function` Function `f`, with `n` captured values as its fields.",
        Field = 0xC7 "FIELD" [n: Count] (2 => 2) Service "`object -- value` Field `n` of a function or an array, which must have one.",
        SetField = 0xC8 "SETFIELD" [n: Count] (4 => 0) Service "`value object --` Overwrites field `n`.",
        CallValue = 0xC9 "CALLVALUE" [n: Count] (2 * n + 2 => 2 * n + 2) Special "`arguments… function -- result` Calls with `n` arguments. The callee replaces all of these with its result.",
        Builtin = 0xCA "BUILTIN" [b: Builtin, n: Count] (2 * n => 2) Service "`arguments… -- result` Calls built-in `b` with `n` arguments.",
        Undefined = 0xCB "UNDEFINED" [k: Constant] (0 => 0) Special "Traps, saying that the name `k` of the pool is not bound.",
    }
}
