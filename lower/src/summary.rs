//! Stack analysis across calls: which code returns at a fixed height, and how deep it digs.
//!
//! After a call of such code, the caller keeps its checks and what it knew of the cells beneath.
//! A summary need hold only while the engine stays in compiled code, since an exit ends all the engine's
//! calls and each caller is then entered afresh. So it may trust whatever an exit guards: the declared effect
//! of a host function, and the signature of an indirect call.

use lockstep_bytecode::{Instruction, Opcode, Program, Signature, TOKEN_BASE};

use crate::switch::switch_table;
use crate::{Map, Profile, Set};

/// The effect of a call that leaves the side stack as it found it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Summary {
    /// How many of the caller's cells it may change.
    pub need: i64,
    /// What it adds to the height.
    pub net: i64,
}

impl Summary {
    /// A `need` that covers any stack.
    pub const ALL: i64 = 1 << 32;

    /// What `CALLVALUE` expects of a function with this many arguments.
    pub fn of_function(arity: u32) -> Self {
        Summary { need: 2 * i64::from(arity) + 2, net: -2 * i64::from(arity) }
    }

    fn of_signature(Signature { parameters, results }: &Signature) -> Self {
        Summary { need: parameters.len() as i64, net: results.len() as i64 - parameters.len() as i64 }
    }

    pub fn is_within(self, other: Summary) -> bool {
        self.net == other.net && self.need <= other.need
    }
}

/// What is known of some code so far. It only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    NeverReturns,
    Fixed(Summary),
    Varies,
}

impl Verdict {
    fn summary(self) -> Option<Summary> {
        match self {
            Verdict::Fixed(summary) => Some(summary),
            Verdict::NeverReturns => Some(Summary { need: 0, net: 0 }),
            Verdict::Varies => None,
        }
    }

    fn join(self, other: Verdict) -> Verdict {
        match (self, other) {
            (Verdict::NeverReturns, verdict) | (verdict, Verdict::NeverReturns) => verdict,
            (Verdict::Fixed(a), Verdict::Fixed(b)) if a.net == b.net => {
                // Recursion that digs ever deeper would otherwise never settle.
                let need = a.need.max(b.need);
                Verdict::Fixed(Summary { need: if need > MAX_NET { Summary::ALL } else { need }, ..a })
            }
            _ => Verdict::Varies,
        }
    }
}

/// A larger effect counts as varying, which keeps offsets from the stack pointer small.
const MAX_NET: i64 = 256;
/// How many instructions may be scanned for each byte of code. Functions can overlap, so without a budget
/// the work could be quadratic.
const BUDGET: usize = 16;

/// The summaries that have been worked out.
#[derive(Debug, Default)]
pub(crate) struct Summaries {
    verdicts: Map<u32, Verdict>,
    /// For each callee and each `CALLTOKEN`, the code whose verdict rests on it.
    dependants: Map<u32, Set<u32>>,
    scanned: usize,
}

impl Summaries {
    /// The effect of calling `start`, if it is fixed.
    pub fn of(&mut self, program: &Program, profile: &Profile, start: u32) -> Option<Summary> {
        if let Some(signature) = program.structure().and_then(|_| program.signature_at(start)) {
            return Some(Summary::of_signature(&program.signatures[signature as usize]));
        }
        if !self.verdicts.contains_key(&start) {
            self.analyse(program, profile, start);
        }
        self.verdicts[&start].summary()
    }

    /// Works out again what rests on the guesses for these `CALLTOKEN`s, and gives the code whose summary has changed.
    pub fn revise(&mut self, program: &Program, profile: &Profile, mut pending: Vec<u32>) -> Vec<u32> {
        let mut old = Vec::new();
        while let Some(basis) = pending.pop() {
            for function in self.dependants.remove(&basis).into_iter().flatten() {
                old.extend(self.verdicts.remove(&function).map(|verdict| (function, verdict.summary())));
                pending.push(function);
            }
        }
        self.scanned = 0;
        old.retain(|&(function, summary)| self.of(program, profile, function) != summary);
        old.into_iter().map(|(function, _)| function).collect()
    }

    /// Assumes that no new function returns, and scans each again whenever that changes for one of its callees.
    fn analyse(&mut self, program: &Program, profile: &Profile, start: u32) {
        let mut work = vec![start];
        let mut queued = Set::from_iter([start]);
        self.verdicts.insert(start, Verdict::NeverReturns);
        while let Some(function) = work.pop() {
            let mut callees = Vec::new();
            let verdict = self.scan(program, profile, function, &mut callees);
            for &callee in &callees {
                self.dependants.entry(callee).or_default().insert(function);
            }
            callees.retain(|callee| !self.verdicts.contains_key(callee));
            if !callees.is_empty() {
                // This scan has only found the callees. They go first.
                work.push(function);
                self.verdicts.extend(callees.iter().map(|&callee| (callee, Verdict::NeverReturns)));
                work.extend(callees.into_iter().filter(|&callee| queued.insert(callee)));
                continue;
            }
            queued.remove(&function);
            let joined = self.verdicts[&function].join(verdict);
            if self.verdicts.insert(function, joined) != Some(joined) {
                work.extend(
                    self.dependants
                        .get(&function)
                        .into_iter()
                        .flatten()
                        .filter(|&&caller| queued.insert(caller)),
                );
            }
        }
    }

    /// Follows every path from `start` with the heights of the two stacks.
    fn scan(&mut self, program: &Program, profile: &Profile, start: u32, callees: &mut Vec<u32>) -> Verdict {
        let mut heights: Map<u32, (i64, i64)> = Map::default();
        let mut paths = vec![(start, 0, 0)];
        let (mut need, mut verdict, mut exploring) = (0, Verdict::NeverReturns, false);
        while let Some((pc, mut height, mut side)) = paths.pop() {
            match heights.insert(pc, (height, side)) {
                Some(earlier) if earlier == (height, side) || exploring => continue,
                Some(_) => return Verdict::Varies,
                None => self.scanned += 1,
            }
            // Code that is invalid now may become valid as the program grows, so nothing is assumed of it.
            let instruction = program.instruction(pc).filter(|_| program.is_target(pc));
            let Some(instruction) =
                instruction.filter(|_| self.scanned < BUDGET * (program.code().len() + 4096))
            else {
                return Verdict::Varies;
            };
            let effect = instruction.effect();
            if side < effect.side_pops as i64 {
                return Verdict::Varies;
            }
            need = need.max(effect.pops as i64 - height);
            height += effect.pushes as i64 - effect.pops as i64;
            side += effect.side_pushes as i64 - effect.side_pops as i64;

            if instruction.opcode == Opcode::CallToken {
                self.dependants.entry(pc).or_default().insert(start);
            }
            let call = match direct_callee(program, profile, pc, instruction) {
                Some(callee) => {
                    callees.push(callee);
                    exploring |= !self.verdicts.contains_key(&callee);
                    self.verdicts.get(&callee).copied().unwrap_or(Verdict::Fixed(Summary { need: 0, net: 0 }))
                }
                None => {
                    trusted_effect(program, profile, pc, instruction).map_or(Verdict::Varies, Verdict::Fixed)
                }
            };
            match call {
                Verdict::Fixed(summary) => {
                    (need, height) = (need.max(summary.need - height), height + summary.net)
                }
                Verdict::NeverReturns => continue,
                Verdict::Varies => return Verdict::Varies,
            }

            let next = (pc + instruction.opcode.size(), height, side);
            match instruction.opcode {
                Opcode::Ret if side == 0 && height.abs() <= MAX_NET => {
                    verdict = verdict.join(Verdict::Fixed(Summary { need: 0, net: height }));
                }
                Opcode::Ret => verdict = Verdict::Varies,
                Opcode::Halt | Opcode::Undefined | Opcode::Trap => {}
                Opcode::Switch => match switch_table(program, pc) {
                    Some(table) => {
                        self.scanned += table.ways.len();
                        paths.extend(table.targets.into_iter().map(|target| (target, height, side)))
                    }
                    None => return Verdict::Varies,
                },
                Opcode::Jmp => paths.push((instruction.operand(), height, side)),
                Opcode::Jz | Opcode::Jnz => paths.extend([(instruction.operand(), height, side), next]),
                _ => paths.push(next),
            }
        }
        match verdict {
            Verdict::Fixed(Summary { net, .. }) => {
                Verdict::Fixed(Summary { need: need.min(Summary::ALL), net })
            }
            other => other,
        }
    }
}

/// Where a `CALL` goes, or a `CALLTOKEN` that has only ever had one token.
pub(crate) fn direct_callee(
    program: &Program,
    profile: &Profile,
    pc: u32,
    instruction: Instruction,
) -> Option<u32> {
    match instruction.opcode {
        Opcode::Call => Some(instruction.operand()),
        Opcode::CallToken => {
            Some(program.function(profile.guess(pc)?.cells[0]?.wrapping_sub(TOKEN_BASE))?.offset)
        }
        _ => None,
    }
}

/// What any other instruction is taken to do beyond its own effect, unless there is no telling.
pub(crate) fn trusted_effect(
    program: &Program,
    profile: &Profile,
    pc: u32,
    instruction: Instruction,
) -> Option<Summary> {
    Some(match instruction.opcode {
        Opcode::CallValue => Summary::of_function(instruction.operand()),
        Opcode::CallToken => Summary { need: Summary::ALL, net: profile.guess(pc)?.net?.into() },
        Opcode::Host => {
            let import = program.imports().get(instruction.operand() as usize)?;
            Summary { need: import.pops.into(), net: i64::from(import.pushes) - i64::from(import.pops) }
        }
        Opcode::CallRef => Summary::of_signature(program.structure()?.callee(program, instruction)?),
        Opcode::Proc => Summary {
            net: 0,
            ..Summary::of_signature(program.signatures.get(instruction.operand() as usize)?)
        },
        Opcode::Try => return None,
        Opcode::Roll => Summary { need: Summary::ALL, net: 0 },
        _ => Summary { need: 0, net: 0 },
    })
}
