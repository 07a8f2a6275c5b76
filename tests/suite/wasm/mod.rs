//! WebAssembly, as the command and the library offer it.

#![cfg(feature = "wasm")]

mod bad_input;
mod command;
mod library;
mod scripts;

/// Its header says what it does.
const GREETER: &str = include_str!("../../fixtures/greeter.wat");

/// A program that appends "x" to `log` in its first folder, and prints the time and some random bytes.
const LOGGER: &str = r#"
    (import "wasi_snapshot_preview1" "path_open" (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "clock_time_get" (func $time (param i32 i64 i32) (result i32)))
    (import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
    (memory 1)
    (data (i32.const 0) "logx" "\03\00\00\00\01\00\00\00" "\20\00\00\00\10\00\00\00")
    (func (export "_start")
      (if (call $open (i32.const 3) (i32.const 0) (i32.const 0) (i32.const 3) (i32.const 1)
            (i64.const 64) (i64.const 0) (i32.const 1) (i32.const 24))
        (then unreachable))
      (drop (call $write (i32.load (i32.const 24)) (i32.const 4) (i32.const 1) (i32.const 28)))
      (drop (call $time (i32.const 0) (i64.const 0) (i32.const 32)))
      (drop (call $random (i32.const 40) (i32.const 8)))
      (drop (call $write (i32.const 1) (i32.const 12) (i32.const 1) (i32.const 28))))"#;

/// A program that prints its environment, and a zero after each variable.
const ENVIRONMENT: &str = r#"
    (import "wasi_snapshot_preview1" "environ_sizes_get" (func $sizes (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "environ_get" (func $get (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory 1)
    (data (i32.const 8) "\00\01\00\00")
    (func (export "_start")
      (drop (call $sizes (i32.const 0) (i32.const 12)))
      (drop (call $get (i32.const 64) (i32.const 256)))
      (drop (call $write (i32.const 1) (i32.const 8) (i32.const 1) (i32.const 0))))"#;

/// Exports that grow until they are refused, and give how far they came.
const GREEDY: &str = r#"
    (memory 1) (table 0 funcref)
    (func (export "pages") (param i32) (result i32)
      (loop (br_if 0 (i32.ge_s (memory.grow (local.get 0)) (i32.const 0))))
      (memory.size))
    (func (export "cells") (result i32)
      (loop (br_if 0 (i32.ge_s (table.grow (ref.null func) (i32.const 1000)) (i32.const 0))))
      (table.size))
    (func $deep (export "deep") (param i32) (result i32)
      (if (result i32) (local.get 0)
        (then (i32.add (i32.const 1) (call $deep (i32.sub (local.get 0) (i32.const 1)))))
        (else (i32.const 0))))"#;

/// The binary form of a module's text.
fn binary(text: &str) -> Vec<u8> {
    let tokens = lockstep_guest::text::tokens(text).unwrap();
    wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap()
}
