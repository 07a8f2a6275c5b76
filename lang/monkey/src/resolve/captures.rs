//! Works out what each closure holds, and which variables need a box.
//!
//! A constant is never captured, and neither is a function that can be called without its closure. Whether
//! it can depends on what it captures in turn, so every function starts out able to, until a use shows otherwise.

use std::mem;

use super::{Allowance, Known, OuterUse, Resolution};
use crate::ast::Ast;

pub(super) fn assign(
    ast: &Ast,
    resolution: &mut Resolution,
    outer_uses: &[OuterUse],
    allowance: &mut Allowance,
) {
    let mut needed = Vec::new();
    // By function, the calls that will need its closure if it does.
    let mut calls = vec![Vec::new(); ast.functions.len()];
    for outer_use @ OuterUse { reference, arguments, .. } in outer_uses {
        match resolution.variables[reference.variable].known.filter(|_| reference.certain) {
            Some(Known::Scalar(_)) => {}
            Some(Known::Function(callee)) if *arguments == Some(ast.functions[callee].parameters.len()) => {
                calls[callee].push(outer_use);
            }
            _ => needed.push(outer_use),
        }
    }

    while let Some(&OuterUse { mut function, reference, at, .. }) = needed.pop() {
        let own_function = resolution.own_function_at(ast, reference.variable, at);
        let variable = &mut resolution.variables[reference.variable];
        variable.boxed |= own_function.is_none() && at < variable.settled_at;
        // Each function between the use and the owner passes the variable on.
        while function != variable.owner && allowance.spend(at) {
            let scope = &mut resolution.scopes[function];
            scope.uses_closure = true;
            needed.extend(mem::take(&mut calls[function]));
            if own_function == Some(function) || !scope.captures.insert(reference.variable) {
                break;
            }
            function = scope.parent;
        }
    }

    for (id, variable) in resolution.variables.iter().enumerate() {
        if let Some(statement) = variable.reserve_before
            && !variable.global
            && (variable.boxed || variable.outlives_block)
        {
            resolution.scopes[variable.owner].reserved.push((statement, id));
        }
    }
    resolution.scopes.iter_mut().for_each(|scope| scope.reserved.sort_unstable());
}
