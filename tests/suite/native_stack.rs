//! No engine's use of the native stack grows with the length of a run, in any build profile.
//!
//! Each test loops every opcode of a family on a small thread stack. A handler that calls the next one where it
//! should jump takes at least 16 bytes each time, and overflows it.

use std::io::Cursor;
use std::thread;

use lockstep::Language::Assembly;
use lockstep_bytecode::{Family, Kind, Opcode};
use lockstep_harness::Harness;
use lockstep_runtime::Stop;

use crate::support::script;

const STACK_BYTES: usize = 256 << 10;

/// Global cells 1 and 2 are operands that lowering cannot know.
const PRELUDE: &str = r#"
    .constant wide 0x123456789
    .constant text "a string that is too long to be short"
    .function plain nothing 0
    .function dynamic identity 1
    .function typed procedure 0
    .function thrower unwinding 0
    .signature narrow (i32) -> (i32)
    .table cells 16 16
    .table spare 0 0
    .blob bytes, "0123456789"
    .blob dropped
    .globals 1024
    INPUT STORE 1  INPUT STORE 2  JMP again
    nothing: RET
    unwinding: CALL deeper
    deeper: UNWIND
    identity: DROP 2  RET
    procedure: PROC narrow  RET
"#;

/// These end a run or wait for a host.
const LEFT_OUT: [Opcode; 4] = [Opcode::Halt, Opcode::Host, Opcode::Trap, Opcode::Undefined];

/// Code that uses each opcode of the family that is not a plain function of cells, and leaves the stacks as they were.
fn special(family: Family) -> &'static str {
    match family {
        Family::Stack => {
            "LOAD 1 PUSH 5 CONSTANT wide DUP NOP SWAP OVER ROT PICK 3 PUT 1 PICK2 1 PUT2 2
             PUSH 2 NTH PUSH 3 ROLL DEPTH STORE 3 STORE 4 POP DROP 4
             ZEROS 3 LOAD 1 TEE 1 LOAD 2 SELECT SLIDE 1 2 STORE 5"
        }
        Family::Int32 | Family::Single => "",
        Family::Paged => {
            "LOAD 2 LOAD 1 READ8 1 WRITE8 2  LOAD 2 LOAD 1 READ8S 1 WRITE16 2  LOAD 2 LOAD 1 READ16 1 WRITE32 2
             LOAD 2 LOAD 1 READ16S 1 WRITE64 2  LOAD 1 READ32 0 STORE 3  LOAD 1 READ64 0 STORE 4
             MEMSIZE STORE 5  PUSH 0 MEMGROW STORE 6  LOAD 1 LOAD 0 LOAD 2 MEMFILL  LOAD 1 LOAD 2 DUP MEMCOPY
             LOAD 1 LOAD 2 DUP MEMINIT bytes  BLOBDROP dropped"
        }
        Family::Table => {
            "LOAD 2 LOAD 1 TABGET cells TABSET cells  TABSIZE cells LOAD 2 TABGROW cells STORE 3
             LOAD 1 LOAD 0 LOAD 2 TABFILL cells  LOAD 1 LOAD 2 DUP TABCOPY cells cells  TABDROP spare"
        }
        Family::Int64 => {
            "LOAD 1 PUSH 0 LOAD 2 UDIVWIDE POP PUSH 0 LOAD 2 DIVWIDE POP PUSH 0 LOAD 2 FLOORDIVWIDE DROP 2"
        }
        Family::Float => "LOAD 1 FSIN FCOS FTAN LOAD 2 FATAN2 LOAD 2 FPOW FMATH 0 STORE 3",
        Family::Control => {
            "LOAD 1 JZ a  JMP a  a: LOAD 1 JNZ b  BREAK  b: BREAK CALL nothing  TOKEN plain CALLTOKEN  TOKEN thrower TRY
             LOAD 0 PUSH 3 AND SWITCH 1 JMP c JMP d  c: LOAD 1 TOKEN typed CALLREF narrow STORE 3  d:"
        }
        Family::Memory => {
            "LOAD 1 PEEK8 LOAD 2 POKE8  LOAD 1 PEEK32 LOAD 2 POKE32  LOAD 1 PEEK64 LOAD 2 POKE64
             LOAD 1 LOAD 2 LOAD 0 FILL  LOAD 1 LOAD 2 DUP COPY  LOAD 1 DUP LOAD 2 DUP COMPARE STORE 3"
        }
        Family::Side => "ENTER 2 LOAD 1 TOSIDE GETLOCAL 0 SETLOCAL 1 FROMSIDE STORE 3 LEAVE 2",
        Family::Io => "INPUT PRINT PUSH 0 FPRINT KEY EMIT LOAD 1 PUSH 1 TYPE",
        Family::Dynamic => {
            "INT 7 INT 3 VADD INT 2 VSUB INT 5 VMUL INT 3 VDIV INT 9 VMOD VNEG
             PICK2 0 NULL VEQ STORE 3  PICK2 0 PICK2 0 VNE BOOL TRUTHY STORE 4
             PICK2 0 INT 1 VLT STORE 5  PICK2 0 INT 1 VLE STORE 6  PICK2 0 INT 1 VGT STORE 7  PICK2 0 INT 1 VGE STORE 8
             ARRAY 1  PICK2 0 INT 0 LITERAL text SETINDEX  NULL PICK2 2 SETFIELD 0  FIELD 0
             INT 1 PICK2 2 HASH 1 INT 1 INDEX  CLOSURE dynamic 1 CALLVALUE 1  ARRAY 1 BUILTIN 0 1 DROP 2"
        }
    }
}

fn loop_on_a_small_stack(family: Family) {
    let opcodes: Vec<_> =
        Opcode::ALL.iter().filter(|opcode| opcode.family() == family && !LEFT_OUT.contains(opcode)).collect();
    let mut body = special(family).to_owned();
    for (opcode, result) in opcodes.iter().zip(100..) {
        let operands = match opcode.kind() {
            Kind::Unary => "LOAD 1",
            Kind::Binary | Kind::Division | Kind::Compare => "LOAD 1 LOAD 2",
            Kind::Service | Kind::Special => continue,
        };
        body += &format!("\n{operands} {} STORE {result}", opcode.mnemonic());
    }
    for opcode in
        opcodes.iter().filter(|opcode| !matches!(opcode, Opcode::Ret | Opcode::Proc | Opcode::Unwind))
    {
        assert!(body.split_whitespace().any(|word| word == opcode.mnemonic()), "the loop lacks {opcode:?}");
    }
    // In a debug build a handler's frame has over 64 bytes, and these rounds are twice what would overflow.
    // A release build, where only some handlers might lose their jump, runs each a million times.
    let rounds = if cfg!(debug_assertions) { 2 * STACK_BYTES / 64 } else { 1_000_000 };
    let text = format!(
        "{PRELUDE}\nagain: {body}\nLOAD 0 PUSH 1 ADD DUP STORE 0 PUSH {rounds} CMP JNZ again\nLOAD 0"
    );
    let script = script(Assembly, &text).unwrap();

    let check = move || {
        let outcome = Harness::new(script).input(Cursor::new("7\n3\n".repeat(rounds))).check().unwrap();
        assert_eq!(
            (&outcome.stop, outcome.guest.machine().stack.cells()),
            (&Stop::Halted, &[rounds as u64][..])
        );
    };
    thread::Builder::new().stack_size(STACK_BYTES).spawn(check).unwrap().join().unwrap();
}

fn global_on_a_small_stack(text: &str, index: usize) -> u64 {
    let script = script(Assembly, text).unwrap();
    let run = move || Harness::new(script).check().unwrap().guest.machine().world.globals[index];
    thread::Builder::new().stack_size(STACK_BYTES).spawn(run).unwrap().join().unwrap()
}

/// Calls nest far deeper than the native stack could hold, each from within two loops.
#[test]
fn deep_recursion() {
    let text = ".stack 400000 \n .returns 200000 \n PUSH 100000 CALL down HALT
        down: DUP JZ bottom  PUSH 1
        outer: PUSH 1
        inner: PICK 2 PUSH 1 SUB CALL down POP  LOAD 0 AND DUP JNZ inner
        POP LOAD 0 AND DUP JNZ outer
        POP LOAD 1 PUSH 1 ADD STORE 1
        bottom: RET";
    assert_eq!(global_on_a_small_stack(text, 1), 100_000);
}

/// The callee is inside that same loop when it returns.
#[test]
fn a_return_to_the_top_of_a_loop() {
    let text = "PUSH 30000 STORE 1 CALL f HALT
        f: LOAD 0 JNZ inner  PUSH 1 STORE 0 CALL f
        inner: LOAD 2 JNZ inner  LOAD 0 JZ outer  PUSH 0 STORE 0 RET
        outer: LOAD 1 PUSH 1 SUB DUP STORE 1 JNZ f  PUSH 7 STORE 3 RET";
    assert_eq!(global_on_a_small_stack(text, 3), 7);
}

macro_rules! families {
    ($($test:ident $family:ident)*) => {$(
        #[test]
        fn $test() {
            loop_on_a_small_stack(Family::$family);
        }
    )*};
}

families! {
    stack Stack  int32 Int32  int64 Int64  float Float  single Single  control Control
    memory Memory  paged Paged  table Table  side Side  io Io  dynamic Dynamic
}
