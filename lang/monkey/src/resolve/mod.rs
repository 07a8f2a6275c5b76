//! Decides what each name means, and where each variable lives.
//!
//! A name means the innermost variable that has been bound by then, which only the run can tell in general.
//! `binding` walks the tree to find where it is certain, and `captures` then works out what each closure holds.

mod binding;
mod captures;

use std::collections::BTreeSet;

use lockstep_bytecode::{Builtin, Import};

use crate::ast::{Ast, ExprId, FunctionId, Name, Position, Scalar};

/// An index into [`Resolution::variables`]. An outer function's variables come before an inner one's.
pub(crate) type VariableId = usize;

/// What surrounds the program.
#[derive(Clone, Copy)]
pub(crate) enum Surroundings<'a> {
    /// The program is whole, and sees the built-ins and these imports.
    Closed(&'a [Import]),
    /// Other input comes before and after it, and may bind or change any global.
    Open,
}

/// The innermost variable that a name can mean. If it is not bound, the name means its [`Variable::outer`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reference {
    pub variable: VariableId,
    /// Whether the variable is sure to be bound here.
    pub certain: bool,
}

/// What the compiler can tell of a value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Known {
    Scalar(Scalar),
    Null,
    Builtin(Builtin),
    Import(u32),
    /// A closure of this function. Which one is not known.
    Function(FunctionId),
}

impl Known {
    /// What a name means in the scope outside the program's.
    pub(crate) fn predefined(name: &str, imports: &[Import]) -> Option<Known> {
        let import = imports.iter().rposition(|import| import.name == name);
        (import.map(|index| Known::Import(index as u32)))
            .or_else(|| Builtin::from_name(name).map(Known::Builtin))
            .or_else(|| (name == "null").then_some(Known::Null))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Variable {
    pub name: Name,
    pub owner: FunctionId,
    /// What its name means outside the owner.
    pub outer: Option<Reference>,
    /// Its first value, if it belongs to the scope outside the program's.
    pub predefined: Option<Known>,
    /// Its value whenever it is bound.
    pub known: Option<Known>,
    /// How many places in the source can give it a value.
    pub writes: u32,
    /// Whether it is a pair of global cells. Otherwise it is in its owner's frame.
    pub global: bool,
    /// Whether it can change after a closure has captured it, so that both must share a box.
    pub boxed: bool,
    /// Whether its value is ever read, other than to be called.
    pub escapes: bool,
    /// The function that is its last value. Inside that function, it is the running closure.
    pub own_function: Option<FunctionId>,
    /// Whether some use cannot count on a slot that a `let` has left in an enclosing block.
    outlives_block: bool,
    /// The statement of the owner's body before which its slot can be made, unless a `let` there comes first.
    reserve_before: Option<usize>,
    mentioned: bool,
    /// The position after which it never changes.
    settled_at: Position,
}

/// What a function needs from its closure, and in its frame.
#[derive(Debug, Default)]
pub(crate) struct Scope {
    pub parent: FunctionId,
    pub parameters: Vec<VariableId>,
    /// The fields of its closure, in order.
    pub captures: BTreeSet<VariableId>,
    /// Whether it reads its closure at all. If not, it can be called without one.
    pub uses_closure: bool,
    /// Variables that need a slot before any `let`, each with the statement of the body to make it at, in order.
    pub reserved: Vec<(usize, VariableId)>,
}

pub(crate) struct Resolution {
    pub variables: Vec<Variable>,
    /// One for each function.
    pub scopes: Vec<Scope>,
    /// By expression. A name with none is never bound.
    references: Vec<Option<Reference>>,
}

/// One name can cost work at every level of nesting around it. This keeps the total in proportion to the source.
struct Allowance {
    left: usize,
    /// Where it ran out.
    spent_at: Option<Position>,
}

impl Allowance {
    fn new(ast: &Ast) -> Self {
        Allowance { left: (1 << 21) + 8 * ast.expressions.len(), spent_at: None }
    }

    fn spend(&mut self, at: Position) -> bool {
        match self.left.checked_sub(1) {
            Some(left) => self.left = left,
            None => _ = self.spent_at.get_or_insert(at),
        }
        self.spent_at.is_none()
    }
}

impl Resolution {
    /// An error is the place at which the [`Allowance`] ran out.
    pub(crate) fn new(ast: &Ast, surroundings: Surroundings) -> Result<Self, Position> {
        let mut allowance = Allowance::new(ast);
        let (mut resolution, outer_uses) = binding::walk(ast, surroundings, &mut allowance);
        captures::assign(ast, &mut resolution, &outer_uses, &mut allowance);
        allowance.spent_at.map_or(Ok(resolution), Err)
    }

    pub(crate) fn reference(&self, name: ExprId) -> Option<Reference> {
        self.references[name.0 as usize]
    }

    /// The variable's own function, if `position` is inside it.
    pub(crate) fn own_function_at(
        &self,
        ast: &Ast,
        variable: VariableId,
        position: Position,
    ) -> Option<FunctionId> {
        self.variables[variable]
            .own_function
            .filter(|&function| ast.functions[function].span.contains(&position))
    }
}

/// A place where a function mentions a local variable of one around it.
struct OuterUse {
    function: FunctionId,
    reference: Reference,
    at: Position,
    /// How many arguments it is called with, if it is called.
    arguments: Option<usize>,
}
