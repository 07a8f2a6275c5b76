use std::io;
use std::path::Path;

use lockstep_bytecode::{
    Constant, Function, Global, Interface, Item, Limits, Opcode, Program, Segment, TOKEN_BASE, Table, Type,
    disassemble,
};
use lockstep_source::{Files, SourceFile};

/// Paths and their contents.
struct Folder<'a>(&'a [(&'a str, &'a str)]);

impl Files for Folder<'_> {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let found = self.0.iter().find(|(name, _)| Path::new(name) == path);
        found.map(|(_, text)| text.as_bytes().to_vec()).ok_or(io::ErrorKind::NotFound.into())
    }
}

fn assemble_with(text: &str, files: &[(&str, &str)]) -> Result<Program, Vec<String>> {
    let source = SourceFile { name: "main.asm".into(), text: text.into() };
    crate::assemble(source, &mut Folder(files))
        .map_err(|errors| errors.iter().map(|e| e.to_string()).collect())
}

#[track_caller]
fn program(text: &str) -> Program {
    assemble_with(text, &[]).unwrap()
}

#[track_caller]
fn same_code(text: &str, plain: &str) {
    assert_eq!(program(text).code(), program(plain).code(), "{text}");
}

#[track_caller]
fn refused(text: &str, message: &str) {
    let errors = assemble_with(text, &[]).map(drop).unwrap_err();
    assert!(errors.len() == 1 && errors[0].contains(message), "{text:.200}: {errors:?}");
}

#[test]
fn encodes_as_the_lab_does() {
    let code = program("top: PUSH -2\nJNZ top\nSTORE 258\nHALT");
    assert_eq!(code.code(), b"\x01\xFE\xFF\xFF\xFF\x22\0\0\0\0\x30\x02\x01\0\0\xFF");
}

#[test]
fn every_opcode_has_its_mnemonic() {
    for &opcode in Opcode::ALL {
        let text = format!("{} {}", opcode.mnemonic(), "7 ".repeat(opcode.operands().len()));
        let expected = [vec![opcode as u8], [7, 0, 0, 0].repeat(opcode.operands().len())].concat();
        assert_eq!(program(&text).code(), expected);
    }
}

#[test]
fn spellings() {
    same_code("push +0X1f ; a\n\u{A0}Push\t010 # b", "PUSH 31 PUSH 10");
    same_code(
        "PUSH 0xFFFFFFFF PUSH -0x80000000 PUSH 0b11 PUSH 1_000",
        "PUSH -1 PUSH -2147483648 PUSH 3 PUSH 1000",
    );
    same_code(r"PUSH 'a' PUSH '\n' PUSH ';' PUSH '\'' PUSH 'é'", "PUSH 97 PUSH 10 PUSH 59 PUSH 39 PUSH 233");
    same_code("add:ADD JMP Add equ : .l: JMP equ JMP .L", "ADD JMP 0 JMP 6 JMP 6");
    same_code("LOAD -1 JMP -5", "LOAD 4294967295 JMP 0xFFFFFFFB");
    same_code(r#"BUILTIN "puts", 2"#, "BUILTIN 1 2");
    same_code("", "\n; nothing");
}

#[test]
fn expressions_follow_c() {
    same_code("PUSH 1 + 2 * 3 PUSH (1 + 2) * 3 PUSH 10-3-2 PUSH -7 / 2", "PUSH 7 PUSH 9 PUSH 5 PUSH -3");
    same_code(
        "PUSH 1 << 4 | 3 & ~1 PUSH 1 << 31 PUSH 0x1e+1 PUSH 7 % 4 ^ 1",
        "PUSH 18 PUSH 0x80000000 PUSH 31 PUSH 2",
    );
    same_code("PUSH size\nsize EQU end - start\nstart: NOP NOP end:", "PUSH 2 NOP NOP");
}

#[test]
fn macros_have_parameters_and_local_labels() {
    let text = "
        .macro repeat count, operation
            PUSH count * 2
        again: operation DUP JNZ again
        .endm
        .macro twice operation
            repeat 1 + 1, operation  repeat 3 operation
        .endm
        again: twice NEG JMP again";
    same_code(text, "PUSH 4 a: NEG DUP JNZ a PUSH 6 b: NEG DUP JNZ b JMP 0");
    assert_eq!(program(text).debug.location(5).unwrap().line, 9);
    same_code(".macro mark name\nname: NOP\n.endm\nNOP mark here JMP here", "NOP NOP JMP 1");
}

#[test]
fn includes_count_from_the_including_file() {
    let files = [("lib/a.asm", ".include \"b.asm\"\nPUSH two"), ("lib/b.asm", "two EQU 2\r\nNOP")];
    let included = assemble_with("PUSH 1 .include \"lib/a.asm\" HALT", &files).unwrap();
    assert_eq!(included.code(), program("PUSH 1 NOP PUSH 2 HALT").code());
    let nop = included.debug.location(5).unwrap();
    assert_eq!((&*included.debug.files[nop.file as usize].name, nop.line), ("lib/b.asm", 2));
}

#[test]
fn data_goes_to_memory() {
    let text =
        ".data\n.org 3\ntext: .byte \"é\\n\", -1\n.align 8\ntable: .word text, end\n.cell 1.0\n.zero 70000
                .code\nPUSH table end:";
    let program = program(text);
    let table = [&[3, 0, 0, 0, 5, 0, 0, 0][..], &1f64.to_le_bytes()].concat();
    let text = vec![0xC3, 0xA9, 10, 255];
    assert_eq!(program.data, [Segment { address: 3, bytes: text }, Segment { address: 8, bytes: table }]);
    assert_eq!((program.code(), program.limits.memory), (&[1, 8, 0, 0, 0][..], 70024));
}

#[test]
fn tables_and_limits() {
    let program = program(
        r#"CONSTANT =1 << 40  CONSTANT -1.5e-3  LITERAL "hi"  LITERAL "hi"  CONSTANT big  TOKEN =end  HOST now
           .constant big, 0xFFFFFFFFFFFFFFFF  .function f, 5, 2  .import now, "clock", 0, 1
           .stack 1 .returns 2 .side 3 .globals 4 .memory 5 end:"#,
    );
    let float = Constant::Float((-1.5e-3f64).to_bits());
    let constants = [Constant::Int(-1), Constant::Int(1 << 40), float, Constant::String("hi".into())];
    assert_eq!(program.constants(), constants);
    assert_eq!(program.functions(), [Function { offset: 5, arity: 2 }, Function { offset: 35, arity: 0 }]);
    let operands: Vec<_> =
        program.instructions().map(|(_, instruction)| instruction.unwrap().operand()).collect();
    assert_eq!(operands, [1, 2, 3, 3, 0, 1, 0]);
    assert_eq!(program.imports()[0].name, "clock");
    assert_eq!(program.limits, Limits { stack: 1, returns: 2, side: 3, globals: 4, memory: 5 });
}

#[test]
fn one_run_reports_every_error_in_order() {
    let errors = assemble_with("JMP nowhere\nFROB 1\n  PUSH\nx: x: PUSH 2147483648 JZ y", &[]).unwrap_err();
    let places: Vec<_> = errors.iter().map(|error| error.split(": ").next().unwrap()).collect();
    assert_eq!(places, ["1:5", "2:1", "3:3", "4:4", "4:12", "4:26"].map(|place| format!("main.asm:{place}")));
}

#[test]
fn errors_name_their_cause() {
    for (text, message) in [
        ("PUSH -2147483649", "-2147483649 does not fit"),
        ("PUSH 0x100000000", "0x100000000 does not fit"),
        ("PUSH 99999999999999999999999", "`99999999999999999999999` does not fit"),
        ("PUSH 12abc", "`12abc` is not a number"),
        ("PUSH 1.5", "found the float 1.5"),
        ("PUSH 1 / 0", "division by zero"),
        ("PUSH (1", "expected `)`"),
        ("PUSH –1", "dash"),
        ("ADD 5", "ADD takes no operand"),
        ("CONSTANT 5000000000", "`=` before it"),
        ("LITERAL “hi”", "curly quote"),
        ("LITERAL \"hi”", "curly quote"),
        ("LITERAL \"\\q\"", "unknown escape"),
        ("BUILTIN \"nope\" 0", "unknown built-in `nope`"),
        ("a EQU b\nb EQU a\nPUSH a", "in terms of itself"),
        ("unused EQU missing", "`missing` is an undefined"),
        (".stack n\nn EQU 5", "must be defined before"),
        (".stack 1 << 40", "limit"),
        (".data .zero 0x60000000 .byte 1", "limit"),
        (".memory 1 .data .word 1", "needs 4 bytes"),
        (".data\nHALT", "`.code`"),
        (".zero 1", "`.data`"),
        (".byte 256", "8 bits"),
        (".frob", "unknown directive"),
        (".macro m\nNOP", "no `.endm`"),
        (".macro add\nFROB\n.endm", "is taken"),
        (".macro m a\nFROB\n.endm\nm 1 m 2", "2:1: unknown instruction"),
        (".macro m a, b\n.endm\nm 1", "takes 2 operands"),
        (".include \"gone.asm\"", "cannot include `gone.asm`"),
        (".include \"main.asm\"", "includes itself"),
    ] {
        refused(text, message);
    }
}

#[test]
fn bombs_are_refused() {
    refused("JMP end\n.macro m\nm m\n.endm\nm\nend:", "nest deeper");
    let doubling = |n: usize| format!(".macro m{}\nm{n} m{n}\n.endm\n", n + 1);
    let leaf = format!(".macro ignore text\n.endm\n.macro m0\nignore \"{}\"\n.endm\n", "x".repeat(1 << 12));
    refused(&format!("{leaf}{}m60", (0..60).map(doubling).collect::<String>()), "64 MiB");

    let long = format!("s EQU \"{}\"\n", "x".repeat(1 << 20));
    let entries: String = (0..1000).map(|n| format!(".constant k{n}, s\n")).collect();
    refused(&(long + &entries), "64 MiB");

    let files = (0..60).map(|n| (format!("{n}"), format!(".include \"{}\"\n", n + 1).repeat(2)));
    let files: Vec<_> = files.chain([("60".into(), String::new())]).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (&**name, &**text)).collect();
    assert!(assemble_with(".include \"0\"", &files).unwrap_err()[0].contains("64 MiB"));

    let errors = assemble_with(&"!\n".repeat(50_000), &[]).unwrap_err();
    assert!(errors.len() == 10_001 && errors[10_000].contains("giving up"));
}

#[test]
fn depth_costs_no_native_stack() {
    let n = 50_000;
    same_code(&format!("PUSH {}1{}", "-(".repeat(n), ")".repeat(n)), "PUSH 1");
    let chain: String = (0..n).map(|i| format!("n{i} EQU n{} + 1\n", i + 1)).collect();
    same_code(&format!("PUSH n0\n{chain}n{n} EQU 0"), "PUSH 50000");
}

#[test]
fn listing_shows_lines_and_constants() {
    let listing = disassemble::listing(&program("top: PUSH -1 CONSTANT 2.5\n\nJMP top\n.byte 0xEE"));
    let expected = "\
top:
0000    1  PUSH -1
0005    |  CONSTANT 0      ; 2.5
0010    3  JMP 0           ; top
0015    |  .byte 0xEE      ; invalid instruction
";
    assert_eq!(listing, expected);
}

#[test]
fn disassembled_source_gives_the_same_program() {
    let original = program(
        r#".language monkey .stack 9 .import h, "a \"b\"", 1, 2 .function odd, 3, 1
           top: L.5: JMP 2 JZ 9999 CONSTANT 0d7FF8000000000001 CONSTANT -0.0 CONSTANT 1e300 CONSTANT 77
           LITERAL "\u{7f}é\n;" CLOSURE =top, 2 BUILTIN 500, 1 BUILTIN "len", 1 HOST h CALL end
           .byte 0xEE, 1, 2 end: .data .org 9 .byte 1, 2 .zero 3 .cell 5"#,
    );
    survives_disassembly(&original);
}

#[track_caller]
fn survives_disassembly(original: &Program) {
    let again = program(&disassemble::source(original));
    let parts = |p: &Program| {
        let first = (p.code(), p.constants(), p.functions(), p.imports(), &p.data, p.limits, p.language);
        let second = (&p.signatures, &p.tables, &p.blobs, p.most_pages, &p.interface);
        format!("{:?}", (first, second, p.instructions().collect::<Vec<_>>()))
    };
    assert_eq!(parts(&again), parts(original));
}

#[test]
fn procedures_have_signatures_tables_blobs_and_an_interface() {
    let module = program(
        r#".language wasm .pages 3
           .signature none, () -> ()  .signature mixed (I32 f64, funcref) -> (i64, externref)
           .import h, "env.h", 3, 2  .function main, begin, 0
           .table empty, 0, 9  .table full, 4, 4, -1, 2.5,
               0x70000000 + main
           .blob nothing  .blob text, "a\"\xFF'", 10,
               -2
           .need "env", "h", function h, mixed  .need "env", "g", global 1, f32
           .export "main", function main, none  .export "", mutable 2, i64  .start main
           HALT begin: PROC none CALLREF mixed TABCOPY full, empty MEMINIT text TABGET 7 RET"#,
    );
    assert_eq!(module.signatures[1].to_string(), "(i32, f64, funcref) -> (i64, externref)");
    let cells = vec![u64::MAX, 2.5f64.to_bits(), TOKEN_BASE];
    assert_eq!(module.tables, [Table { size: 0, most: 9, cells: vec![] }, Table { size: 4, most: 4, cells }]);
    assert_eq!((&*module.blobs[1], module.most_pages), (&b"a\"\xFF'\n\xFE"[..], Some(3)));
    let Interface { needs, exports, start } = &module.interface;
    assert_eq!((needs[0].item, *start), (Item::Function { index: 0, signature: 1 }, Some(0)));
    assert_eq!(exports[1].1, Item::Global(Global { cell: 2, kind: Type::I64, mutable: true }));
    survives_disassembly(&module);

    refused(".signature s, (i32) (i32)", "expected `->`");
    refused(".signature s, (i33) -> ()", "found `i33`");
    refused(".signature s, (i32", "found the end of the line");
    refused(".table t, 1, 1, 5, 6", "has 1 cells, and is given 2");
    refused(".table t, 10000001, 0", "does not fit");
    refused(".blob b, 256", "does not fit in 8 bits");
    refused(".blob b, 1,", "expected an operand");
    refused(".export \"e\", memory 0", "`function`, `global` or `mutable`");
    refused(".start later\nlater:", "must be defined before");
}

#[test]
fn older_source_may_use_later_mnemonics_as_names() {
    same_code(".macro select a\nPUSH a\n.endm\nselect 3 SELECT 4", "PUSH 3 PUSH 4");
    same_code("tee EQU 5 clz EQU 6 trap: PUSH tee PUSH clz JMP trap", "PUSH 5 PUSH 6 JMP 0");
}

#[test]
fn a_raw_byte_is_a_later_opcode_only_in_source_that_uses_something_later() {
    let select = Some(Opcode::Select.into());
    for (rest, first) in [("", None), ("CLZ", select), (".pages 1", select), (".language wasm", select)] {
        let program = program(&format!(".byte 0x26 {rest}"));
        assert_eq!(program.instruction(0), first, "{rest}");
        survives_disassembly(&program);
    }
}
