//! Runs a script that calls one host function.

use lockstep::{Language, Source, Vm};

fn main() -> Result<(), lockstep::Error> {
    let mut vm = Vm::builder()
        .function("price", |item: String| if item == "tea" { 3 } else { 5 })
        .load(Source::new(Language::Monkey, r#"2 * price("tea") + price("cake")"#))?;
    println!("the order comes to {}", vm.run()?.get::<i64>()?);
    Ok(())
}
