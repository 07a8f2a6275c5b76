//! Evaluates the syntax tree as the language's description reads: a scope is a map, and a name is looked up when
//! it is used. It shares only the parser with the compiler, and nothing with the runtime.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use lockstep_bytecode::Builtin;

use super::Outcome;
use super::values::{Value, call_builtin, index, operate, set_index};
use crate::ast::{Ast, Block, Expr, ExprId, MAIN, Name, Scalar, StatementKind, Suffix};
use crate::parser::parse;

/// The evaluator recurses, so it gives up long before the machine would.
pub(super) const TOO_DEEP: &str = "too deep for the evaluator";
const MAX_CALLS: usize = 200;

pub(super) struct Scope {
    variables: RefCell<HashMap<Name, Value>>,
    outer: Option<Rc<Scope>>,
}

/// Why evaluation leaves an expression early.
enum Exit {
    Error(String),
    Return(Value),
    Break,
    Continue,
}

impl From<String> for Exit {
    fn from(message: String) -> Self {
        Exit::Error(message)
    }
}

struct Evaluator<'a> {
    ast: &'a Ast,
    output: String,
    calls: usize,
}

pub(super) fn evaluate(text: &str) -> Outcome {
    let ast = parse(text, 1000).unwrap();
    let predefined = |(name, text): (Name, &String)| match text.as_str() {
        "null" => Some((name, Value::Null)),
        _ => Some((name, Value::Builtin(Builtin::from_name(text)?))),
    };
    let variables = RefCell::new(ast.names.iter().enumerate().filter_map(predefined).collect());
    let main = Value::Function(Rc::new((MAIN, Rc::new(Scope { variables, outer: None }))));
    let mut evaluator = Evaluator { ast: &ast, output: String::new(), calls: 0 };
    let ending = evaluator.call(main, Vec::new()).map(|value| value.to_string());
    (evaluator.output, ending)
}

impl Evaluator<'_> {
    fn call(&mut self, callee: Value, arguments: Vec<Value>) -> Result<Value, String> {
        let (id, outer) = match callee {
            Value::Function(closure) => (*closure).clone(),
            Value::Builtin(builtin) => return call_builtin(builtin, &arguments, &mut self.output),
            other => return Err(format!("not a function: {}", other.type_name())),
        };
        let function = &self.ast.functions[id];
        let (want, got) = (function.parameters.len(), arguments.len());
        if want != got {
            return Err(format!("wrong number of arguments: want={want}, got={got}"));
        }
        if self.calls == MAX_CALLS {
            return Err(TOO_DEEP.into());
        }
        let variables = RefCell::new(function.parameters.iter().copied().zip(arguments).collect());
        self.calls += 1;
        let ending = self.block(&function.body, &Rc::new(Scope { variables, outer: Some(outer) }));
        self.calls -= 1;
        match ending {
            Ok(value) | Err(Exit::Return(value)) => Ok(value),
            Err(Exit::Error(message)) => Err(message),
            Err(Exit::Break | Exit::Continue) => unreachable!("the parser keeps these inside loops"),
        }
    }

    fn block(&mut self, block: &Block, scope: &Rc<Scope>) -> Result<Value, Exit> {
        block.statements.iter().try_fold(Value::Null, |_, statement| self.statement(&statement.kind, scope))
    }

    fn statement(&mut self, statement: &StatementKind, scope: &Rc<Scope>) -> Result<Value, Exit> {
        match *statement {
            StatementKind::Let { target, value } => {
                let value = self.expression(value, scope)?;
                scope.variables.borrow_mut().insert(self.name(target), value);
            }
            StatementKind::Assign { target, value } => {
                let value = self.expression(value, scope)?;
                self.owner(self.name(target), scope)?.variables.borrow_mut().insert(self.name(target), value);
            }
            StatementKind::SetIndex { container, key, value, .. } => {
                let values = self.expressions(&[container, key, value], scope)?;
                set_index(&values[0], &values[1], &values[2])?;
            }
            StatementKind::While { condition, ref body } => {
                while self.expression(condition, scope)?.is_truthy() {
                    match self.block(body, scope) {
                        Ok(_) | Err(Exit::Continue) => {}
                        Err(Exit::Break) => break,
                        Err(other) => return Err(other),
                    }
                }
            }
            StatementKind::Return(Some(value)) => return Err(Exit::Return(self.expression(value, scope)?)),
            StatementKind::Return(None) => return Err(Exit::Return(Value::Null)),
            StatementKind::Break => return Err(Exit::Break),
            StatementKind::Continue => return Err(Exit::Continue),
            StatementKind::Expr(value) => return self.expression(value, scope),
        }
        Ok(Value::Null)
    }

    fn name(&self, target: ExprId) -> Name {
        let Expr::Name(name, _) = self.ast[target] else { unreachable!("a target is a name") };
        name
    }

    /// The innermost scope that has bound a name.
    fn owner<'s>(&self, name: Name, scope: &'s Scope) -> Result<&'s Scope, String> {
        std::iter::successors(Some(scope), |scope| scope.outer.as_deref())
            .find(|scope| scope.variables.borrow().contains_key(&name))
            .ok_or_else(|| format!("identifier not found: {}", self.ast.names[name]))
    }

    fn expressions(&mut self, ids: &[ExprId], scope: &Rc<Scope>) -> Result<Vec<Value>, Exit> {
        ids.iter().map(|&id| self.expression(id, scope)).collect()
    }

    fn expression(&mut self, id: ExprId, scope: &Rc<Scope>) -> Result<Value, Exit> {
        Ok(match &self.ast[id] {
            &Expr::Scalar(Scalar::Int(n)) => Value::Int(n),
            &Expr::Scalar(Scalar::Float(x)) => Value::Float(x),
            &Expr::Scalar(Scalar::Bool(flag)) => Value::Bool(flag),
            Expr::String(text) => Value::String(text.to_string()),
            Expr::Name(name, _) => self.owner(*name, scope)?.variables.borrow()[name].clone(),
            Expr::Array(items, _) => Value::array(self.expressions(items, scope)?),
            Expr::Hash(entries, _) => {
                let hash = Value::Hash(Rc::default());
                for entry in self.expressions(entries, scope)?.chunks(2) {
                    set_index(&hash, &entry[0], &entry[1])?;
                }
                hash
            }
            &Expr::Function(function) => Value::Function(Rc::new((function, scope.clone()))),
            Expr::If { arms, otherwise } => {
                for arm in arms {
                    if self.expression(arm.condition, scope)?.is_truthy() {
                        return self.block(&arm.body, scope);
                    }
                }
                self.block(otherwise, scope)?
            }
            &Expr::Negate(operand, _) => match self.expression(operand, scope)? {
                Value::Int(n) => Value::Int(n.wrapping_neg()),
                Value::Float(x) => Value::Float(-x),
                other => Err(format!("unknown operator: -{}", other.type_name()))?,
            },
            &Expr::Not(operand) => Value::Bool(!self.expression(operand, scope)?.is_truthy()),
            Expr::Logic { stops_on, operands } => {
                let first = self.expression(operands[0], scope)?;
                operands[1..].iter().try_fold(first, |value, &next| {
                    if value.is_truthy() == *stops_on { Ok(value) } else { self.expression(next, scope) }
                })?
            }
            Expr::Binary(first, operations) => {
                let mut value = self.expression(*first, scope)?;
                for operation in operations {
                    value = operate(operation.operator, &value, &self.expression(operation.right, scope)?)?;
                }
                value
            }
            Expr::Postfix(base, suffixes) => {
                let mut value = self.expression(*base, scope)?;
                for suffix in suffixes {
                    value = match suffix {
                        Suffix::Index(key, _) => index(&value, &self.expression(*key, scope)?)?,
                        Suffix::Call(arguments, _) => {
                            let arguments = self.expressions(arguments, scope)?;
                            self.call(value, arguments)?
                        }
                    };
                }
                value
            }
        })
    }
}
