//! Random Forth programs, for the fuzzer.
//!
//! The generator tracks the height of both stacks, so a program gets far before anything fails. Loops
//! count on the side stack and words call only earlier words, within a budget, so every program ends.

mod phrases;

use fastrand::Rng;

use phrases::{EDGES, FAULTS, PHRASES, PRELUDE};

/// Roughly how many phrases one run of a word may execute.
const BUDGET: usize = 300;
const MAX_NESTING: usize = 4;

/// A program that ends, and prints the same with inlining on or off. Each seed always gives the same text.
pub fn program(seed: u64) -> String {
    let mut generator =
        Generator { rng: Rng::with_seed(seed), text: PRELUDE.into(), words: Vec::new(), cost: 0 };
    for _ in 0..generator.rng.usize(1..8) {
        generator.define();
        generator.exercise();
    }
    generator.text + "count-up @ . total . pair d. cr\n"
}

#[derive(Clone, Copy)]
struct Word {
    inputs: usize,
    outputs: usize,
    cost: usize,
}

/// What is known at a point in a definition.
#[derive(Clone, Copy)]
struct Context {
    /// Data cells that the word owns.
    height: usize,
    /// Side cells that it owns.
    side: usize,
    /// How many cells it must leave, wherever it exits.
    outputs: usize,
    /// The height that `leave` needs, if a `do` loop is on top of the side stack.
    leave: Option<usize>,
    /// How often this point may run in one run of the word.
    repeats: usize,
    nesting: usize,
}

struct Generator {
    rng: Rng,
    text: String,
    /// The words `w0`, `w1` and so on.
    words: Vec<Word>,
    /// Of the word being written.
    cost: usize,
}

impl Generator {
    fn say(&mut self, words: &str) {
        self.text += words;
        self.text.push(' ');
    }

    fn choose<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn literal(&mut self) {
        let n = match self.rng.u8(..8) {
            0 => self.rng.i64(..),
            1 | 2 => self.choose(EDGES),
            _ => self.rng.i64(-4..20),
        };
        self.say(&n.to_string());
    }

    fn define(&mut self) {
        let (name, inputs, outputs) =
            (format!("w{}", self.words.len()), self.rng.usize(..5), self.rng.usize(..4));
        let mut context = Context { height: inputs, side: 0, outputs, leave: None, repeats: 1, nesting: 0 };
        self.cost = 1;
        match self.rng.u8(..8) {
            0 => {
                self.say(&format!(": make-{name} create , does> @"));
                context.height += 1;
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
            for _ in 0..self.words[index].inputs {
                self.literal();
            }
            let call = match self.rng.u8(..40) {
                0 => format!("w{index}"),
                1..4 => format!("s\" w{index}\" ' evaluate catch dup [if] nip nip [then]"),
                _ => format!("' w{index} catch"),
            };
            self.text += &format!("{call} show\n");
        }
    }

    /// Some statements that leave the stack at `height`.
    fn block(&mut self, mut context: Context, height: usize) {
        for _ in 0..self.rng.usize(..if context.nesting == 0 { 20 } else { 7 }) {
            if self.cost < BUDGET {
                self.statement(&mut context);
            }
        }
        self.settle(&mut context, height);
    }

    /// Brings the stack to `height`, mostly by mixing cells, so that a wrong one shows in the end.
    fn settle(&mut self, context: &mut Context, height: usize) {
        while context.height > height {
            let word =
                if context.height == 1 { "count-up +!" } else { self.choose(&["+", "xor", "-", "drop"]) };
            self.say(word);
            context.height -= 1;
        }
        self.provide(context, height);
    }

    /// Pushes until the word owns at least `cells`.
    fn provide(&mut self, context: &mut Context, cells: usize) {
        while context.height < cells {
            self.literal();
            context.height += 1;
        }
    }

    fn apply(&mut self, context: &mut Context, words: &str, inputs: usize, outputs: usize) {
        self.provide(context, inputs);
        self.say(words);
        context.height = context.height - inputs + outputs;
    }

    fn statement(&mut self, context: &mut Context) {
        self.cost += context.repeats;
        match self.rng.u8(..100) {
            0..12 => self.provide(context, context.height + 1),
            12..20 if context.side > 0 => {
                let word = if context.side > 2 { self.choose(&["i", "j"]) } else { "r@" };
                self.apply(context, word, 0, 1);
            }
            20..26 if context.height > 0 => {
                let depth = self.rng.usize(..context.height);
                let (word, outputs) = self.choose(&[("pick", 1), ("pick", 1), ("roll", 0)]);
                self.apply(context, &format!("{depth} {word}"), 0, outputs);
            }
            26..36 if !self.words.is_empty() => self.call(context),
            36..52 if context.nesting < MAX_NESTING => self.structure(context),
            52..55 => self.escape(context),
            _ => {
                let (words, inputs, outputs) = self.choose(PHRASES);
                self.apply(context, words, inputs, outputs);
            }
        }
    }

    fn call(&mut self, context: &mut Context) {
        let index = self.rng.usize(..self.words.len());
        let Word { inputs, outputs, cost } = self.words[index];
        if cost * context.repeats > 2 * BUDGET {
            return;
        }
        self.cost += cost * context.repeats;
        let words = match self.rng.u8(..8) {
            0 => format!("['] w{index} execute"),
            1 => {
                format!("['] w{index} catch if {}{}then", "count-up +! ".repeat(inputs), "7 ".repeat(outputs))
            }
            2 if self.rng.u8(..4) == 0 => format!("s\" w{index}\" evaluate"),
            _ => format!("w{index}"),
        };
        self.apply(context, &words, inputs, outputs);
    }

    /// Takes a cell, and opens an `if` on it.
    fn condition(&mut self, context: &mut Context) {
        let tests = [("", 1), ("0<", 1), ("0=", 1), ("1 and", 1), ("5 >", 1), ("<", 2), ("=", 2), ("u>", 2)];
        let (test, inputs) = self.choose(&tests);
        self.apply(context, &format!("{test} if"), inputs, 0);
    }

    /// Leaves the loop or the word, on some condition.
    fn escape(&mut self, context: &mut Context) {
        self.condition(context);
        let mut inner = *context;
        match (self.rng.u8(..5), context.leave) {
            (0, _) => {
                let fault = self.choose(FAULTS);
                self.say(fault);
            }
            (1..4, Some(height)) => {
                self.settle(&mut inner, height);
                self.say("leave");
            }
            _ => {
                self.settle(&mut inner, context.outputs);
                self.say(&("rdrop ".repeat(context.side) + "exit"));
            }
        }
        self.say("then");
    }

    fn structure(&mut self, context: &mut Context) {
        let nested = |context: &Context| Context { nesting: context.nesting + 1, ..*context };
        match self.rng.u8(..9) {
            0 | 1 => {
                self.condition(context);
                let height = (context.height + 1).saturating_sub(self.rng.usize(..3));
                self.block(nested(context), height);
                self.say("else");
                self.block(nested(context), height);
                self.say("then");
                context.height = height;
            }
            2 => {
                self.apply(context, "?dup if", 1, 0);
                self.block(Context { height: context.height + 1, ..nested(context) }, context.height);
                self.say("then");
            }
            3 => {
                self.apply(context, "7 and case", 1, 0);
                for arm in 0..self.rng.u8(1..8) {
                    let number = arm + self.choose(&[0, 0, 0, 0, 0, 2]);
                    self.say(&format!("{number} of"));
                    self.block(nested(context), context.height);
                    self.say("endof");
                }
                self.say("endcase");
            }
            4 => {
                self.apply(context, ">r", 1, 0);
                self.block(
                    Context { side: context.side + 1, leave: None, ..nested(context) },
                    context.height,
                );
                self.apply(context, "r>", 0, 1);
            }
            _ => self.repeat(nested(context)),
        }
    }

    fn repeat(&mut self, context: Context) {
        let (rounds, height) = (self.rng.usize(1..9), context.height);
        let inner =
            Context { repeats: context.repeats * rounds, side: context.side + 1, leave: None, ..context };
        let counted = Context { side: context.side + 2, leave: Some(height), ..inner };
        let start = if self.rng.bool() { 0 } else { self.choose(EDGES) };
        let step = self.choose(&[2, 3, 8, -1, -2, -7, 1 << 40, -1 << 59]);
        let end = |step: i64| start.wrapping_add(step * rounds as i64);
        let (open, inner, close) = match self.rng.u8(..8) {
            0 => (format!("{rounds} >r begin"), inner, "r> 1- dup >r 0= until rdrop".into()),
            1 => (format!("{rounds} >r begin r@ while"), inner, "r> 1- >r repeat rdrop".into()),
            2 => (format!("total {} mod 0 ?do", rounds + 1), counted, "loop".into()),
            3 => (format!("{} {start} do", end(step)), counted, format!("{step} +loop")),
            4 => (format!("{} {start} do", end(step)), counted, format!("{step} one * +loop")),
            _ => (format!("{} {start} do", end(1)), counted, "loop".into()),
        };
        self.say(&open);
        self.block(inner, height);
        self.say(&close);
    }
}
