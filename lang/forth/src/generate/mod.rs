//! Random Forth programs, for the fuzzer.
//!
//! The generator tracks the height of all three stacks, so a program gets far before anything fails. Loops
//! count on the side stack and words call only earlier words, within a budget, so every program ends.

mod phrases;
mod statements;
mod writer;

use fastrand::Rng;

use phrases::{OWN_PRELUDE, PRELUDE};
use writer::{Context, Generator, Height, Word};

/// A program that ends, and prints the same with inlining on or off. Each seed always gives the same text.
pub fn program(seed: u64) -> String {
    write(seed, false) + "pair d. level bits . cr\n"
}

/// The same for a program that prints on gforth what it prints here.
pub fn portable_program(seed: u64) -> String {
    write(seed, true)
}

fn write(seed: u64, portable: bool) -> String {
    let (mut rng, text) = (Rng::with_seed(seed), [PRELUDE, if portable { "" } else { OWN_PRELUDE }].concat());
    let floats = rng.bool();
    let mut generator = Generator { rng, text, portable, floats, words: Vec::new(), cost: 0, locals: 0 };
    for _ in 0..generator.rng.usize(1..8) {
        generator.define();
        generator.exercise();
    }
    generator.text + "count-up @ . total . cr\n"
}

impl Generator {
    fn define(&mut self) {
        let name = format!("w{}", self.words.len());
        let inputs = Height { cells: self.rng.usize(..5), floats: self.some_floats(4) };
        let outputs = Height { cells: self.rng.usize(..4), floats: self.some_floats(3) };
        let mut context = Context { height: inputs, outputs, repeats: 1, ..Context::default() };
        (self.cost, self.locals) = (1, 0);
        match self.rng.u8(..8) {
            0 => {
                self.say(&format!(": make-{name} create , does> @"));
                context.height.cells += 1;
                self.block(context, outputs);
                self.say(";");
                self.literal();
                self.say(&format!("make-{name} {name}"));
            }
            1 => {
                // The word under the count calls itself once, until the count is zero.
                self.say(&format!(": deep-{name} ?dup if 1- >r"));
                let inner = Context { side: 1, outputs: inputs, repeats: 4, ..context };
                self.block(inner, inputs);
                self.say("r> recurse");
                self.block(Context { side: 0, ..inner }, inputs);
                self.say(&format!("then ;\n: {name} 4 deep-{name}"));
                self.block(context, outputs);
                self.say(";");
            }
            _ => {
                self.say(&format!(": {name}"));
                self.block(context, outputs);
                self.say(";");
            }
        }
        self.text.push('\n');
        self.words.push(Word { inputs, outputs, cost: self.cost });
    }

    /// Runs the latest word from the interpreter, and prints what it leaves.
    fn exercise(&mut self) {
        let index = self.words.len() - 1;
        for _ in 0..self.rng.usize(1..3) {
            self.provide(&mut Context::default(), self.words[index].inputs);
            // What `catch` leaves of a word's arguments is up to each system.
            let call = match self.rng.u8(..40) {
                _ if self.portable => format!("' w{index} catch tidy"),
                0 => format!("w{index} show"),
                1..4 => format!("s\" w{index}\" ' evaluate catch tidy"),
                _ if self.words[index].inputs.floats > 0 => format!("' w{index} catch tidy"),
                _ => format!("' w{index} catch show"),
            };
            self.text += &(call + "\n");
        }
    }
}
