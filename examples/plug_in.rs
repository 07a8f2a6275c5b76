//! Runs a WebAssembly plug-in under limits. It is given a string, asks the host for another, and gives one back.

use lockstep::{Error, ErrorKind, Function, Host, Language, Reentry, Source, Vm};

/// `greet` gives the address and the length of the host's greeting, in capitals. `reserve` hands out memory.
const PLUG_IN: &str = r#"
    (import "host" "greeting" (func $greeting (param i32 i32) (result i32 i32)))
    (memory 1)
    (global $free (mut i32) (i32.const 1024))
    (func (export "reserve") (param $length i32) (result i32)
      (global.get $free)
      (global.set $free (i32.add (global.get $free) (local.get $length))))
    (func (export "greet") (param $text i32) (param $length i32) (result i32 i32) (local $at i32)
      (call $greeting (local.get $text) (local.get $length))
      (local.set $length) (local.set $text)
      (local.set $at (i32.add (local.get $text) (local.get $length)))
      (loop $next
        (local.set $at (i32.sub (local.get $at) (i32.const 1)))
        (if (i32.lt_u (i32.sub (i32.load8_u (local.get $at)) (i32.const 97)) (i32.const 26))
          (then (i32.store8 (local.get $at) (i32.sub (i32.load8_u (local.get $at)) (i32.const 32)))))
        (br_if $next (i32.gt_u (local.get $at) (local.get $text))))
      (local.get $text) (local.get $length))"#;

/// What the host keeps for each VM.
struct Settings {
    salutation: &'static str,
}

/// Gives a string to the plug-in, in memory that it calls back for.
fn greeting(plug_in: &mut Reentry, name: String) -> Result<Vec<u64>, Error> {
    let text = format!("{}, {name}", plug_in.caller().data::<Settings>()?.salutation);
    let address = plug_in.call("reserve", &[text.len().into()])?.get()?;
    plug_in.caller().write(address, text.as_bytes())?;
    Ok(vec![address, text.len() as u64])
}

fn main() -> Result<(), Error> {
    let host = Host::new().import("host", "greeting", greeting);
    let program = host.compile(Source::new(Language::WebAssembly, PLUG_IN))?;
    for salutation in ["hello", "good morning"] {
        let mut vm =
            Vm::builder().data(Settings { salutation }).max_memory(1 << 20).fuel(200).start(&program)?;
        let reserve: Function<(usize,), usize> = vm.function("reserve")?;
        let greet: Function<(usize, usize), Vec<usize>> = vm.function("greet")?;

        // The plug-in chooses the addresses, so they may lie outside its memory.
        let name = "world";
        let address = reserve.call(&mut vm, (name.len(),))?;
        if let Some(place) = vm.memory_mut().get_mut(address..address + name.len()) {
            place.copy_from_slice(name.as_bytes());
        }
        let mut result = greet.call(&mut vm, (address, name.len()));
        while result.as_ref().is_err_and(|error| error.kind() == ErrorKind::OutOfFuel) {
            println!("it needs more fuel");
            vm.set_fuel(Some(200));
            result = vm.run().and_then(|results| results.get());
        }
        let span = result?;
        let answer = vm.memory().get(span[0]..span[0] + span[1]).unwrap_or_default();
        println!("it answered `{}`", String::from_utf8_lossy(answer));
    }
    Ok(())
}
