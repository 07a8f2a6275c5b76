//! The evaluator's values: plain reference-counted data, with nothing shared and nothing clever.
//! They cover what generated programs do, which leaves out `input` and printing a container that holds itself.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use lockstep_bytecode::{Builtin, Opcode};

use super::evaluator::Scope;
use crate::ast::FunctionId;

#[derive(Clone)]
pub(super) enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(String),
    Array(Rc<RefCell<Vec<Value>>>),
    Hash(Rc<RefCell<Vec<(Value, Value)>>>),
    Function(Rc<(FunctionId, Rc<Scope>)>),
    Builtin(Builtin),
}

use Value::{Array, Bool, Float, Hash, Int, Null};

impl Value {
    pub(super) fn array(items: impl IntoIterator<Item = Value>) -> Value {
        Array(Rc::new(RefCell::new(items.into_iter().collect())))
    }

    pub(super) fn is_truthy(&self) -> bool {
        !matches!(self, Null | Bool(false))
    }

    pub(super) fn type_name(&self) -> &'static str {
        match self {
            Null => "NULL",
            Bool(_) => "BOOLEAN",
            Int(_) => "INTEGER",
            Float(_) => "FLOAT",
            Value::String(_) => "STRING",
            Array(_) => "ARRAY",
            Hash(_) => "HASH",
            Value::Function(_) => "FUNCTION",
            Value::Builtin(_) => "BUILTIN",
        }
    }

    fn number(&self) -> Option<f64> {
        match *self {
            Int(n) => Some(n as f64),
            Float(x) => Some(x),
            _ => None,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Null, Null) => true,
            (Bool(a), Bool(b)) => a == b,
            (Int(a), Int(b)) => a == b,
            (Value::String(a), Value::String(b)) => a == b,
            (Array(a), Array(b)) => Rc::ptr_eq(a, b),
            (Hash(a), Hash(b)) => Rc::ptr_eq(a, b),
            (Value::Function(a), Value::Function(b)) => Rc::ptr_eq(a, b),
            (Value::Builtin(a), Value::Builtin(b)) => a == b,
            _ => self.number().is_some() && self.number() == other.number(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Null => write!(f, "null"),
            Bool(flag) => write!(f, "{flag}"),
            Int(n) => write!(f, "{n}"),
            Float(x) if x.is_finite() && x.trunc() == *x => write!(f, "{x}.0"),
            Float(x) => write!(f, "{x}"),
            Value::String(text) => write!(f, "{text}"),
            Array(items) => write!(f, "[{}]", join(&items.borrow(), ", ")),
            Hash(entries) => {
                let entries: Vec<_> =
                    entries.borrow().iter().map(|(key, value)| format!("{key}: {value}")).collect();
                write!(f, "{{{}}}", entries.join(", "))
            }
            Value::Function(_) => write!(f, "<function>"),
            Value::Builtin(_) => write!(f, "<builtin>"),
        }
    }
}

fn join(items: &[Value], separator: &str) -> String {
    items.iter().map(Value::to_string).collect::<Vec<_>>().join(separator)
}

pub(super) fn operate(operator: Opcode, a: &Value, b: &Value) -> Result<Value, String> {
    use Opcode::{VAdd, VDiv, VEq, VGe, VGt, VLe, VLt, VMod, VMul, VNe, VSub};
    let symbols = [(VAdd, "+"), (VSub, "-"), (VMul, "*"), (VDiv, "/"), (VMod, "%"), (VEq, "=="), (VNe, "!=")];
    let mut symbols = symbols.into_iter().chain([(VLt, "<"), (VLe, "<="), (VGt, ">"), (VGe, ">=")]);
    let symbol = symbols.find(|&(opcode, _)| opcode == operator).unwrap().1;
    let ordered = |order: Option<std::cmp::Ordering>| match order {
        Some(order) => Bool(symbol.contains(["<", "=", ">"][(order as i8 + 1) as usize])),
        None => Bool(false),
    };
    Ok(match (symbol, a, b, a.number().zip(b.number())) {
        ("==", ..) => Bool(a == b),
        ("!=", ..) => Bool(a != b),
        ("/" | "%", Int(_), Int(0), _) => return Err("division by zero".into()),
        ("+", Int(a), Int(b), _) => Int(a.wrapping_add(*b)),
        ("-", Int(a), Int(b), _) => Int(a.wrapping_sub(*b)),
        ("*", Int(a), Int(b), _) => Int(a.wrapping_mul(*b)),
        ("/", Int(a), Int(b), _) => Int(a.wrapping_div(*b)),
        ("%", Int(a), Int(b), _) => Int(a.wrapping_rem(*b)),
        (_, Int(a), Int(b), _) => ordered(a.partial_cmp(b)),
        ("+", .., Some((x, y))) => Float(x + y),
        ("-", .., Some((x, y))) => Float(x - y),
        ("*", .., Some((x, y))) => Float(x * y),
        ("/", .., Some((x, y))) => Float(x / y),
        ("%", .., Some((x, y))) => Float(x % y),
        (.., Some((x, y))) => ordered(x.partial_cmp(&y)),
        ("+", Value::String(a), Value::String(b), _) => Value::String(format!("{a}{b}")),
        ("<" | "<=" | ">" | ">=", Value::String(a), Value::String(b), _) => ordered(a.partial_cmp(b)),
        _ => {
            let (left, right) = (a.type_name(), b.type_name());
            let problem = if left == right { "unknown operator" } else { "type mismatch" };
            return Err(format!("{problem}: {left} {symbol} {right}"));
        }
    })
}

/// Where a key is in a container, if it is there.
fn position(container: &Value, key: &Value) -> Result<Option<usize>, String> {
    match (container, key) {
        (Array(items), &Int(n)) => Ok(usize::try_from(n).ok().filter(|&n| n < items.borrow().len())),
        (Hash(entries), Int(_) | Bool(_) | Value::String(_)) => {
            Ok(entries.borrow().iter().position(|entry| entry.0 == *key))
        }
        (Hash(_), _) => Err(format!("unusable as hash key: {}", key.type_name())),
        _ => Err(format!("index operator not supported: {}", container.type_name())),
    }
}

pub(super) fn index(container: &Value, key: &Value) -> Result<Value, String> {
    Ok(match (container, position(container, key)?) {
        (Array(items), Some(at)) => items.borrow()[at].clone(),
        (Hash(entries), Some(at)) => entries.borrow()[at].1.clone(),
        _ => Null,
    })
}

pub(super) fn set_index(container: &Value, key: &Value, value: &Value) -> Result<(), String> {
    match (container, position(container, key)?) {
        (Array(items), Some(at)) => items.borrow_mut()[at] = value.clone(),
        (Hash(entries), Some(at)) => entries.borrow_mut()[at].1 = value.clone(),
        (Hash(entries), None) => entries.borrow_mut().push((key.clone(), value.clone())),
        _ => return Err("index out of range".into()),
    }
    Ok(())
}

pub(super) fn call_builtin(
    builtin: Builtin,
    arguments: &[Value],
    output: &mut String,
) -> Result<Value, String> {
    let text = |text: &str| Value::String(text.into());
    let name = builtin.name();
    Ok(match (name, arguments, arguments.first().and_then(Value::number)) {
        ("puts", ..) => {
            output.extend(arguments.iter().map(|argument| format!("{argument}\n")));
            Null
        }
        ("len", [Value::String(text)], _) => Int(text.len() as i64),
        ("len", [Array(items)], _) => Int(items.borrow().len() as i64),
        ("len", [Hash(entries)], _) => Int(entries.borrow().len() as i64),
        ("first", [Array(items)], _) => items.borrow().first().cloned().unwrap_or(Null),
        ("last", [Array(items)], _) => items.borrow().last().cloned().unwrap_or(Null),
        ("rest", [Array(items)], _) => {
            items.borrow().get(1..).map_or(Null, |rest| Value::array(rest.to_vec()))
        }
        ("push", [Array(items), item], _) => Value::array(items.borrow().iter().chain([item]).cloned()),
        ("array", [Int(length), item], _) => Value::array(vec![item.clone(); *length as usize]),
        ("keys", [Hash(entries)], _) => Value::array(entries.borrow().iter().map(|entry| entry.0.clone())),
        ("str", [value], _) => text(&value.to_string()),
        ("type", [value], _) => text(value.type_name()),
        ("split", [Value::String(whole), Value::String(separator)], _) => Value::array(
            whole.split(separator).filter(|piece| !(piece.is_empty() && separator.is_empty())).map(text),
        ),
        ("join", [Array(items), Value::String(separator)], _) => text(&join(&items.borrow(), separator)),
        ("int", [Int(n)], _) => Int(*n),
        ("int", [Value::String(digits)], _) => Int(digits.parse().unwrap()),
        ("int", _, Some(x)) => Int(x as i64),
        ("float", _, Some(x)) => Float(x),
        ("sqrt", _, Some(x)) => Float(x.sqrt()),
        ("cos", _, Some(x)) => Float(x.cos()),
        ("floor", _, Some(x)) => Float(x.floor()),
        _ => return Err(format!("argument to `{name}` not supported, got {}", arguments[0].type_name())),
    })
}
