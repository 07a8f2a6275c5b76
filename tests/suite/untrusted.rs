//! Source as people save it, and the limits, in every language.

use std::fs::File;

use crate::support::{Sandbox, Seen};

/// Each prints "café" and 42, and then fails on its line 4.
const PROGRAMS: &[(&str, &str)] = &[
    (
        "p.asm",
        "; a comment\n.data t: .byte \"café\\n\" e: .code\n  PUSH t PUSH e - t TYPE PUSH 42 PRINT\n  LOAD 0 DUP DIV\n",
    ),
    ("p.mon", "// a comment\nlet t = \"café\";\n  puts(t, 42);\n  1 / 0\n"),
    ("p.fs", "\\ a comment\n: t s\" café\" ;\n  t type cr 42 0 .r cr\n  1 0 /\n"),
    #[cfg(feature = "wasm")]
    (
        "p.wat",
        r#";; a comment
(import "wasi_snapshot_preview1" "fd_write" (func (param i32 i32 i32 i32) (result i32))) (memory 1)
(data (i32.const 0) "\08\00\00\00\09\00\00\00café\n42\n") (func (export "_start")
  (call 0 (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 0)) unreachable)
"#,
    ),
];

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).expect("it agrees with Latin-1 here")).collect()
}

#[test]
fn source_means_the_same_however_it_was_saved() {
    let sandbox = Sandbox::with(&[]);
    for &(name, text) in PROGRAMS {
        let (_, body) = text.split_once('\n').unwrap();
        let script = format!("#!/usr/bin/env lockstep\n{body}");
        let variants = [
            ("plain", text.into()),
            ("UTF-8 mark", format!("\u{FEFF}{text}").into()),
            ("UTF-16 LE", utf16(text, u16::to_le_bytes)),
            ("UTF-16 BE", utf16(text, u16::to_be_bytes)),
            ("Windows-1252", windows_1252(text)),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("tabs", text.replace(' ', "\t").into()),
            ("non-breaking spaces", text.replace(' ', "\u{A0}").into()),
            ("those in Windows-1252", windows_1252(&text.replace(' ', "\u{A0}"))),
            ("no final newline", text.trim_end().into()),
            ("all at once", utf16(&script.trim_end().replace('\n', "\r\n"), u16::to_le_bytes)),
            ("#! line", script.into()),
        ];
        for (how, bytes) in variants {
            sandbox.write(name, bytes);
            let seen = sandbox.lockstep(&format!("run {name}"));
            assert_eq!((seen.status, &*seen.stdout), (1, "café\n42\n"), "{name}, {how}: {}", seen.stderr);
            assert!(seen.stderr.contains(&format!("{name}:4:")), "{how}: {}", seen.stderr);
        }
    }
}

#[test]
fn a_curly_quote_is_named() {
    for (name, text) in [("q.asm", "LITERAL “a”"), ("q.mon", "puts(“a”)"), ("q.fs", ".” a”")] {
        let sandbox = Sandbox::with(&[(name, text)]);
        let seen = sandbox.lockstep(&format!("run {name}"));
        assert!(seen.status > 0 && seen.stderr.contains("curly quote"), "{seen:?}");
    }
}

#[test]
fn an_empty_source_does_nothing() {
    for name in ["p.asm", "p.mon", "p.fs"] {
        let seen = Sandbox::with(&[(name, "")]).lockstep(&format!("run {name}"));
        assert_eq!(seen, Seen { status: 0, stdout: String::new(), stderr: String::new() });
    }
}

#[test]
fn a_file_over_64_mib_is_refused() {
    let sandbox = Sandbox::with(&[("a.asm", ".include \"big.asm\""), ("a.fs", "include big.fs")]);
    for name in ["big.asm", "big.mon", "big.fs", "big.bc"] {
        File::create(sandbox.path(name)).unwrap().set_len((64 << 20) + 1).unwrap();
    }
    for (name, status) in
        [("big.asm", 2), ("big.mon", 2), ("big.fs", 2), ("big.bc", 2), ("a.asm", 2), ("a.fs", 1)]
    {
        let seen = sandbox.lockstep(&format!("run {name}"));
        assert!(seen.status == status && seen.stderr.contains("64 MiB"), "{seen:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn hungry_programs_meet_a_named_limit_within_a_gibibyte() {
    let nested = |open: &str, close: &str| format!("{}1{}", open.repeat(100_000), close.repeat(100_000));
    for (name, text, status, message) in [
        ("p.asm", ".stack 4000000000".into(), 2, "limit"),
        ("p.asm", ".memory 0x7FFFFFFF".into(), 2, "limit"),
        ("p.asm", ".data .zero 1 << 60".into(), 2, "limit"),
        ("p.asm", ".macro m\nm m\n.endm\nm".into(), 2, "limit"),
        ("p.asm", "ENTER 4000000000".into(), 1, "return stack overflow"),
        ("p.asm", "ARRAY 4000000000".into(), 1, "stack underflow"),
        ("p.mon", nested("(", ")"), 2, "1000 levels"),
        ("p.mon", nested("-", ""), 2, "1000 levels"),
        ("p.mon", nested("fn() { ", " }"), 2, "1000 levels"),
        ("p.mon", "array(9223372036854775807, 0)".into(), 1, "out of memory"),
        ("p.mon", "let s = \"ab\"; while (true) { s = s + s }".into(), 1, "out of memory"),
        ("p.mon", "let a = []; while (true) { a = [a, a] }".into(), 1, "out of memory"),
        ("p.mon", "let f = fn() { 1 + f() }; f()".into(), 1, "stack overflow"),
        ("p.fs", "1 60 lshift allot".into(), 1, ""),
        ("p.fs", ": f recurse 1 ; f".into(), 1, "return stack overflow"),
        ("p.fs", ": f s\" f\" evaluate ; f".into(), 1, ""),
        ("p.fs", "include p.fs".into(), 1, ""),
    ] {
        let sandbox = Sandbox::with(&[(name, &text)]);
        let (code, stderr) = sandbox.capped(1, &format!("run --max-heap 4M {name}"));
        assert!(code == Some(status) && stderr.contains(message), "{text:.40}: {code:?} {stderr:.400}");
        assert!(stderr.contains(&format!("{name}:")), "{text:.40}: {stderr:.400}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn every_command_works_in_16_gib_of_address_space() {
    let largest = ".stack 1 << 26 .returns 1 << 22 .side 1 << 24 .globals 1 << 24 .memory 0x60000000 PUSH 1";
    let sandbox = Sandbox::with(&[("big.asm", largest), ("p.mon", "1 + 2"), ("p.fs", "1 2 + .")]);
    for arguments in
        ["run big.asm", "diff p.mon p.fs", "compile p.mon -o p.bc", "disasm p.bc", "fuzz --count 8 --jobs 4"]
    {
        let (code, stderr) = sandbox.capped(16, arguments);
        assert_eq!(code, Some(0), "{arguments}: {stderr}");
    }
}
