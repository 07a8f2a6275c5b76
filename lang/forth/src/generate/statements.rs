//! What goes into a definition.

use super::phrases::{EDGES, FAULTS, FLOAT_PHRASES, OWN_FAULTS, OWN_PHRASES, PHRASES};
use super::writer::{Context, Generator, Height, Word, cells};

/// Roughly how many phrases one run of a word may execute.
const BUDGET: usize = 300;
const MAX_NESTING: usize = 4;
/// gforth has room for few more in one word.
const MAX_LOCALS: usize = 12;

impl Generator {
    /// Some statements that leave the stacks at `height`.
    pub fn block(&mut self, mut context: Context, height: Height) {
        for _ in 0..self.rng.usize(..if context.nesting == 0 { 20 } else { 7 }) {
            if self.cost < BUDGET {
                self.statement(&mut context);
            }
        }
        self.settle(&mut context, height);
    }

    fn statement(&mut self, context: &mut Context) {
        self.cost += context.repeats;
        match self.rng.u8(..if self.floats { 160 } else { 115 }) {
            0..12 => self.provide(context, cells(context.height.cells + 1)),
            12..20 if context.side > 0 => {
                let word = if context.side > 2 { self.choose(&["i", "j"]) } else { "r@" };
                self.apply(context, word, cells(0), cells(1));
            }
            20..26 if context.height.cells > 0 => {
                let depth = self.rng.usize(..context.height.cells);
                let (word, outputs) = self.choose(&[("pick", 1), ("pick", 1), ("roll", 0)]);
                self.apply(context, &format!("{depth} {word}"), cells(0), cells(outputs));
            }
            26..36 if !self.words.is_empty() => self.call(context),
            36..52 if context.nesting < MAX_NESTING => self.structure(context),
            52..55 => self.escape(context),
            100..104 if self.locals < MAX_LOCALS => self.declare(context),
            104..115 if context.locals.cells + context.locals.floats > 0 => self.use_local(context),
            115.. => {
                let (words, [taken, left, floats_taken, floats_left]) = self.choose(FLOAT_PHRASES);
                let inputs = Height { cells: taken, floats: floats_taken };
                self.apply(context, words, inputs, Height { cells: left, floats: floats_left });
            }
            _ => {
                let (words, inputs, outputs) = self.choose_with(PHRASES, OWN_PHRASES);
                self.apply(context, words, cells(inputs), cells(outputs));
            }
        }
    }

    fn declare(&mut self, context: &mut Context) {
        let (new, old) = (Height { cells: self.rng.usize(..3), floats: self.some_floats(3) }, context.locals);
        context.locals = Height { cells: old.cells + new.cells, floats: old.floats + new.floats };
        let mut names: String = (old.cells..context.locals.cells).map(|n| format!("c{n} ")).collect();
        names.extend((old.floats..context.locals.floats).map(|n| format!("f: f{n} ")));
        self.apply(context, &format!("{{ {names}}}"), new, cells(0));
        if self.rng.u8(..8) == 0 {
            self.apply(context, "{ w^ place } 3 place +! place @", cells(1), cells(1));
        }
        self.locals += new.cells + new.floats + 1;
    }

    fn use_local(&mut self, context: &mut Context) {
        let index = self.rng.usize(..context.locals.cells + context.locals.floats);
        let (name, value) = match index.checked_sub(context.locals.cells) {
            None => (format!("c{index}"), cells(1)),
            Some(index) => (format!("f{index}"), Height { cells: 0, floats: 1 }),
        };
        match self.rng.u8(..3) {
            0 => self.apply(context, &format!("to {name}"), value, cells(0)),
            _ => self.apply(context, &name, cells(0), value),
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
                let take = if self.portable { "drop " } else { "count-up +! " };
                let taken = take.repeat(inputs.cells) + &"fdrop ".repeat(inputs.floats);
                format!(
                    "['] w{index} catch if {taken}{}{}then",
                    "7 ".repeat(outputs.cells),
                    "7e ".repeat(outputs.floats)
                )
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
        self.apply(context, &format!("{test} if"), cells(inputs), cells(0));
    }

    /// Leaves the loop or the word, on some condition.
    fn escape(&mut self, context: &mut Context) {
        self.condition(context);
        let mut inner = *context;
        match (self.rng.u8(..5), context.leave) {
            (0, _) => {
                let fault = self.choose_with(FAULTS, OWN_FAULTS);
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
                let cells = (context.height.cells + 1).saturating_sub(self.rng.usize(..3));
                let floats =
                    (context.height.floats + usize::from(self.floats)).saturating_sub(self.some_floats(3));
                self.block(nested(context), Height { cells, floats });
                self.say("else");
                self.block(nested(context), Height { cells, floats });
                self.say("then");
                context.height = Height { cells, floats };
            }
            2 => {
                self.apply(context, "?dup if", cells(1), cells(0));
                let mut inner = nested(context);
                inner.height.cells += 1;
                self.block(inner, context.height);
                self.say("then");
            }
            3 => {
                self.apply(context, "7 and case", cells(1), cells(0));
                for arm in 0..self.rng.u8(1..8) {
                    let number = arm + self.choose(&[0, 0, 0, 0, 0, 2]);
                    self.say(&format!("{number} of"));
                    self.block(nested(context), context.height);
                    self.say("endof");
                }
                self.say("endcase");
            }
            4 => {
                self.apply(context, ">r", cells(1), cells(0));
                self.block(
                    Context { side: context.side + 1, leave: None, ..nested(context) },
                    context.height,
                );
                self.apply(context, "r>", cells(0), cells(1));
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
