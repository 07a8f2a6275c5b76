//! Runs a WebAssembly plug-in under limits. It is given a string, calls the host, and gives a string back.

use lockstep::{ErrorKind, Language, Source, Vm};

/// `shout` puts text in capitals where it lies, and gives the address and the length of the result.
const PLUG_IN: &str = r#"
    (import "host" "log" (func $log (param i32 i32)))
    (memory 1)
    (func (export "shout") (param $text i32) (param $length i32) (result i32 i32) (local $at i32)
      (call $log (local.get $text) (local.get $length))
      (local.set $at (i32.add (local.get $text) (local.get $length)))
      (i32.store8 (local.get $at) (i32.const 33))
      (loop $next
        (if (i32.lt_u (i32.sub (i32.load8_u (local.get $at)) (i32.const 97)) (i32.const 26))
          (then (i32.store8 (local.get $at) (i32.sub (i32.load8_u (local.get $at)) (i32.const 32)))))
        (br_if $next (i32.ge_s (local.tee $at (i32.sub (local.get $at) (i32.const 1))) (local.get $text))))
      (local.get $text)
      (i32.add (local.get $length) (i32.const 1)))"#;

fn main() -> Result<(), lockstep::Error> {
    let mut vm = Vm::builder()
        .import("host", "log", |text: String| println!("the plug-in was given `{text}`"))
        .max_memory(1 << 20)
        .fuel(100)
        .load(Source::new(Language::WebAssembly, PLUG_IN))?;

    let (address, text) = (1024, "hello, world");
    vm.memory_mut()[address..][..text.len()].copy_from_slice(text.as_bytes());
    let mut result = vm.call("shout", &[address.into(), text.len().into()]);
    while result.as_ref().is_err_and(|error| error.kind() == ErrorKind::OutOfFuel) {
        println!("it needs more fuel");
        vm.set_fuel(Some(100));
        result = vm.run();
    }

    // The plug-in chose these numbers, so they may lie outside its memory.
    let span: Vec<usize> = result?.get()?;
    let answer = vm.memory().get(span[0]..span[0] + span[1]).unwrap_or_default();
    println!("it answered `{}`", String::from_utf8_lossy(answer));
    Ok(())
}
