//! A script's values and traps, in terms of Lockstep's cells and words.

use lockstep_bytecode::Type;
use lockstep_guest::cells::{self, narrow};
use wast::core::{AbstractHeapType, HeapType, NanPattern, WastArgCore, WastRetCore};
use wast::{WastArg, WastRet};

/// The traps that Lockstep has its own words for, with those of the specification.
const WORDS: [(&str, &str); 4] = [
    ("division by zero", "integer divide by zero"),
    ("memory out of bounds", "out of bounds memory access"),
    ("stack overflow", "call stack exhausted"),
    ("return stack overflow", "call stack exhausted"),
];

/// Whether a trap's message is the expected one. A script may give only its start, or add the number of an element.
pub fn is_trap(expected: &str, message: &str) -> bool {
    let translated = WORDS.iter().filter(|(own, _)| message.starts_with(own)).map(|&(_, theirs)| theirs);
    let unnumbered = expected.trim_end_matches(|last: char| last.is_ascii_digit()).trim_end();
    message.split(": ").chain(translated).any(|words| words.starts_with(expected) || words == unnumbered)
}

/// The type and the cell of an argument, unless it belongs to another proposal.
pub fn argument(argument: &WastArg) -> Option<(Type, u64)> {
    let WastArg::Core(argument) = argument else { return None };
    Some(match *argument {
        WastArgCore::I32(n) => (Type::I32, narrow(n as u32)),
        WastArgCore::I64(n) => (Type::I64, n as u64),
        WastArgCore::F32(x) => (Type::F32, narrow(x.bits)),
        WastArgCore::F64(x) => (Type::F64, x.bits),
        WastArgCore::RefNull(heap) => (reference(heap)?, 0),
        WastArgCore::RefExtern(n) => (Type::ExternRef, external(n)),
        _ => return None,
    })
}

/// `ref.extern 0` is not null, so it cannot be the cell 0.
fn external(number: u32) -> u64 {
    u64::from(number) + 1
}

fn reference(heap: HeapType) -> Option<Type> {
    match heap {
        HeapType::Abstract { shared: false, ty: AbstractHeapType::Func } => Some(Type::FuncRef),
        HeapType::Abstract { shared: false, ty: AbstractHeapType::Extern } => Some(Type::ExternRef),
        _ => None,
    }
}

pub fn check_results(expected: &[WastRet], found: &[(Type, u64)]) -> Result<(), String> {
    let expected =
        expected.iter().map(|result| if let WastRet::Core(core) = result { Some(core) } else { None });
    let expected: Vec<_> = expected.collect::<Option<_>>().ok_or("components are not supported")?;
    if expected.len() == found.len()
        && expected.iter().zip(found).all(|(pattern, &value)| fits(pattern, value))
    {
        return Ok(());
    }
    Err(format!("expected {}, found {}", list(expected.into_iter().map(describe)), show(found)))
}

fn fits(pattern: &WastRetCore, (kind, cell): (Type, u64)) -> bool {
    let (sign, quiet) = if kind == Type::F32 { (!0 << 31, 0x1FF << 22) } else { (1 << 63, 0xFFF << 51) };
    match (pattern, kind) {
        (WastRetCore::F32(NanPattern::CanonicalNan), Type::F32)
        | (WastRetCore::F64(NanPattern::CanonicalNan), Type::F64) => cell & !sign == quiet,
        (WastRetCore::F32(NanPattern::ArithmeticNan), Type::F32)
        | (WastRetCore::F64(NanPattern::ArithmeticNan), Type::F64) => cell & quiet == quiet,
        (WastRetCore::RefNull(None), Type::FuncRef | Type::ExternRef) => cell == 0,
        (WastRetCore::RefFunc(None), Type::FuncRef) | (WastRetCore::RefExtern(None), Type::ExternRef) => {
            cell != 0
        }
        (WastRetCore::Either(patterns), _) => patterns.iter().any(|pattern| fits(pattern, (kind, cell))),
        _ => exactly(pattern) == Some((kind, cell)),
    }
}

/// The one value that fits a pattern, if it is that narrow.
fn exactly(pattern: &WastRetCore) -> Option<(Type, u64)> {
    argument(&WastArg::Core(match *pattern {
        WastRetCore::I32(n) => WastArgCore::I32(n),
        WastRetCore::I64(n) => WastArgCore::I64(n),
        WastRetCore::F32(NanPattern::Value(x)) => WastArgCore::F32(x),
        WastRetCore::F64(NanPattern::Value(x)) => WastArgCore::F64(x),
        WastRetCore::RefNull(Some(heap)) => WastArgCore::RefNull(heap),
        WastRetCore::RefExtern(Some(n)) => WastArgCore::RefExtern(n),
        _ => return None,
    }))
}

fn describe(pattern: &WastRetCore) -> String {
    exactly(pattern).map_or_else(|| format!("{pattern:?}"), value)
}

pub fn show(values: &[(Type, u64)]) -> String {
    list(values.iter().copied().map(value))
}

fn value((kind, cell): (Type, u64)) -> String {
    let text = match (kind, cells::show(kind, cell)) {
        (Type::ExternRef, _) if cell != 0 => (cell - 1).to_string(),
        (Type::F32, text) if text == "NaN" => format!("NaN {:#x}", cell as u32),
        (Type::F64, text) if text == "NaN" => format!("NaN {cell:#x}"),
        (_, text) => text,
    };
    format!("{} {text}", kind.name())
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("({})", items.collect::<Vec<_>>().join(", "))
}
