//! Writes words, and keeps the stacks at known heights.

use fastrand::Rng;

use super::phrases::{EDGES, FLOATS};

/// Of the data stack and the float stack.
#[derive(Clone, Copy, Default)]
pub struct Height {
    pub cells: usize,
    pub floats: usize,
}

pub fn cells(cells: usize) -> Height {
    Height { cells, floats: 0 }
}

#[derive(Clone, Copy)]
pub struct Word {
    pub inputs: Height,
    pub outputs: Height,
    pub cost: usize,
}

/// What is known at a point in a definition.
#[derive(Clone, Copy, Default)]
pub struct Context {
    /// What the word owns.
    pub height: Height,
    /// Side cells that it owns.
    pub side: usize,
    /// How many locals of each type are in sight: `c0`, `c1` and so on, and `f0` and so on.
    pub locals: Height,
    /// What it must leave, wherever it exits.
    pub outputs: Height,
    /// The height that `leave` needs, if a `do` loop is on top of the side stack.
    pub leave: Option<Height>,
    /// How often this point may run in one run of the word.
    pub repeats: usize,
    pub nesting: usize,
}

pub struct Generator {
    pub rng: Rng,
    pub text: String,
    /// Whether the program must do the same on gforth.
    pub portable: bool,
    /// Whether it uses floats.
    pub floats: bool,
    /// The words `w0`, `w1` and so on.
    pub words: Vec<Word>,
    /// Of the word being written.
    pub cost: usize,
    /// How many that word has declared.
    pub locals: usize,
}

impl Generator {
    pub fn say(&mut self, words: &str) {
        self.text += words;
        self.text.push(' ');
    }

    pub fn choose<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    /// Chooses from two lists, of which gforth knows only the first.
    pub fn choose_with<T: Copy>(&mut self, common: &[T], own: &[T]) -> T {
        let index = self.rng.usize(..common.len() + if self.portable { 0 } else { own.len() });
        common.get(index).copied().unwrap_or_else(|| own[index - common.len()])
    }

    pub fn some_floats(&mut self, limit: usize) -> usize {
        if self.floats { self.rng.usize(..limit) } else { 0 }
    }

    pub fn literal(&mut self) {
        let n = match self.rng.u8(..8) {
            0 => self.rng.i64(..),
            1 | 2 => self.choose(EDGES),
            _ => self.rng.i64(-4..20),
        };
        self.say(&n.to_string());
    }

    /// Brings the stacks to `height`, mostly by mixing values, so that a wrong one shows in the end.
    pub fn settle(&mut self, context: &mut Context, height: Height) {
        while context.height.floats > height.floats {
            let word =
                if context.height.floats == 1 { "bits count-up +!" } else { self.choose(&["f+", "f-"]) };
            self.say(word);
            context.height.floats -= 1;
        }
        while context.height.cells > height.cells {
            let word = if context.height.cells == 1 {
                "count-up +!"
            } else {
                self.choose(&["+", "xor", "-", "drop"])
            };
            self.say(word);
            context.height.cells -= 1;
        }
        self.provide(context, height);
    }

    /// Pushes until the word owns at least `height`.
    pub fn provide(&mut self, context: &mut Context, height: Height) {
        while context.height.cells < height.cells {
            self.literal();
            context.height.cells += 1;
        }
        while context.height.floats < height.floats {
            let float = self.choose(FLOATS);
            self.say(float);
            context.height.floats += 1;
        }
    }

    pub fn apply(&mut self, context: &mut Context, words: &str, inputs: Height, outputs: Height) {
        self.provide(context, inputs);
        self.say(words);
        context.height.cells = context.height.cells - inputs.cells + outputs.cells;
        context.height.floats = context.height.floats - inputs.floats + outputs.floats;
    }
}
