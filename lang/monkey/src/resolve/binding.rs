//! Walks the tree in the order of evaluation, keeping track of which variables are sure to be bound.
//!
//! Nothing ever unbinds a variable. So a `let` makes it certain until the end of the block, and a closure
//! can count on whatever was certain when it was made.

use std::collections::BTreeSet;
use std::mem;

use super::{Allowance, Known, OuterUse, Reference, Resolution, Scope, Surroundings, Variable, VariableId};
use crate::ast::{
    Arm, Ast, Block, Expr, ExprId, FunctionId, MAIN, Name, Position, Statement, StatementKind, Suffix,
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Its first `let` ends at this position, and may or may not have run.
    Unsure(Position),
    /// Every arm of an earlier `if` bound it.
    Merged,
    /// It was bound in a block that is still open.
    Bound,
}

#[derive(Clone, Copy)]
enum Access {
    Read,
    Call { arguments: usize },
    Write { end: Position },
}

/// Where the walk is in one function.
#[derive(Clone, Copy, Default)]
struct Cursor {
    function: FunctionId,
    /// The end of the outermost loop that it is in. Anything up to there may have run already.
    loop_end: Option<Position>,
    blocks: usize,
}

struct Walk<'a> {
    ast: &'a Ast,
    allowance: &'a mut Allowance,
    resolution: Resolution,
    outer_uses: Vec<OuterUse>,
    /// By name, the innermost variable.
    visible: Vec<Option<VariableId>>,
    /// By variable.
    states: Vec<State>,
    /// Changes of state, to be undone at the end of code that may not run.
    trail: Vec<(VariableId, State)>,
    /// By function, which statement of its body the walk is in.
    statement: Vec<usize>,
    cursor: Cursor,
}

pub(super) fn walk(
    ast: &Ast,
    surroundings: Surroundings,
    allowance: &mut Allowance,
) -> (Resolution, Vec<OuterUse>) {
    let mut walk = Walk {
        ast,
        allowance,
        resolution: Resolution {
            variables: Vec::new(),
            scopes: ast.functions.iter().map(|_| Scope::default()).collect(),
            references: vec![None; ast.expressions.len()],
        },
        outer_uses: Vec::new(),
        visible: vec![None; ast.names.len()],
        states: Vec::new(),
        trail: Vec::new(),
        statement: vec![0; ast.functions.len()],
        cursor: Cursor::default(),
    };
    for (name, text) in ast.names.iter().enumerate() {
        let global = Variable { name, global: true, writes: 1, ..Variable::default() };
        match surroundings {
            Surroundings::Open => walk.add(Variable { writes: 2, ..global }, State::Unsure(0)),
            Surroundings::Closed(imports) => {
                if let known @ Some(_) = Known::predefined(text, imports) {
                    walk.add(Variable { predefined: known, known, ..global }, State::Bound);
                }
            }
        }
    }
    walk.function(MAIN);
    (walk.resolution, walk.outer_uses)
}

impl Walk<'_> {
    fn function(&mut self, id: FunctionId) {
        let function = &self.ast.functions[id];
        let outer = mem::replace(&mut self.cursor, Cursor { function: id, ..Cursor::default() });
        let first = self.states.len();
        self.resolution.scopes[id].parent = outer.function;
        for &name in &function.parameters {
            let parameter = self.declare(name, State::Bound);
            self.resolution.scopes[id].parameters.push(parameter);
            let variable = &mut self.resolution.variables[parameter];
            (variable.writes, variable.mentioned) = (1, true);
        }
        for &(name, end) in &function.lets {
            self.declare(name, State::Unsure(end));
        }
        let declared = first..self.states.len();
        self.perhaps(|walk| walk.block(&function.body));
        for variable in &self.resolution.variables[declared] {
            self.visible[variable.name] = variable.outer.map(|outer| outer.variable);
        }
        self.cursor = outer;
    }

    /// The current function's variable of this name, which is made if there is none yet.
    fn declare(&mut self, name: Name, state: State) -> VariableId {
        let owner = self.cursor.function;
        let is_own = |variable: &Variable| variable.owner == owner && variable.predefined.is_none();
        match self.visible[name] {
            Some(id) if is_own(&self.resolution.variables[id]) => id,
            outer => {
                let outer = outer.map(|id| self.refer_to(id));
                self.add(Variable { name, owner, outer, ..Variable::default() }, state);
                self.states.len() - 1
            }
        }
    }

    fn add(&mut self, variable: Variable, state: State) {
        self.visible[variable.name] = Some(self.states.len());
        self.resolution.variables.push(variable);
        self.states.push(state);
    }

    fn refer_to(&self, variable: VariableId) -> Reference {
        Reference { variable, certain: !matches!(self.states[variable], State::Unsure(_)) }
    }

    fn set_state(&mut self, variable: VariableId, state: State) {
        self.trail.push((variable, mem::replace(&mut self.states[variable], state)));
    }

    /// Walks code that may not run, and gives the variables that it would have bound.
    fn perhaps(&mut self, walk: impl FnOnce(&mut Self)) -> BTreeSet<VariableId> {
        let mark = self.trail.len();
        walk(self);
        let undo = |(variable, state)| {
            self.states[variable] = state;
            variable
        };
        self.trail.drain(mark..).rev().map(undo).collect()
    }

    fn block(&mut self, block: &Block) {
        self.cursor.blocks += 1;
        let mut index = 0;
        // No function can be called during a run of definitions, so each may count on all the others.
        let ast = self.ast;
        let is_definition = |statement: &Statement| {
            matches!(statement.kind, StatementKind::Let { value, .. }
                if matches!(ast[value], Expr::Function(_) | Expr::Scalar(_) | Expr::String(_)))
        };
        for run in block.statements.chunk_by(|a, b| is_definition(a) && is_definition(b)) {
            for statement in run.iter().filter(|statement| is_definition(statement)) {
                self.bind(statement);
            }
            for statement in run {
                if self.cursor.blocks == 1 {
                    self.statement[self.cursor.function] = index;
                    index += 1;
                }
                self.statement(statement);
            }
        }
        self.cursor.blocks -= 1;
    }

    /// Marks the variable of a `let` as bound.
    fn bind(&mut self, statement: &Statement) -> VariableId {
        let StatementKind::Let { target, .. } = statement.kind else { unreachable!("only `let` binds") };
        let Expr::Name(name, _) = self.ast[target] else { unreachable!("`let` binds a name") };
        let id = self.declare(name, State::Bound);
        self.set_state(id, State::Bound);
        self.resolution.references[target.0 as usize] = Some(self.refer_to(id));
        id
    }

    fn statement(&mut self, statement: &Statement) {
        let end = statement.span.end;
        match statement.kind {
            StatementKind::Let { value, .. } => {
                self.expression(value);
                let id = self.bind(statement);
                self.record_let(id, value, end);
            }
            StatementKind::Assign { target, value } => {
                self.expression(value);
                self.name(target, Access::Write { end });
            }
            StatementKind::SetIndex { container, key, value, .. } => {
                self.expressions(&[container, key, value])
            }
            StatementKind::While { condition, ref body } => {
                let outer = self.cursor.loop_end;
                self.cursor.loop_end = outer.or(Some(end));
                self.perhaps(|walk| {
                    walk.expression(condition);
                    walk.block(body);
                });
                self.cursor.loop_end = outer;
            }
            StatementKind::Return(Some(value)) | StatementKind::Expr(value) => self.expression(value),
            StatementKind::Return(None) | StatementKind::Break | StatementKind::Continue => {}
        }
    }

    fn record_let(&mut self, id: VariableId, value: ExprId, end: Position) {
        self.record_write(id, end);
        let Cursor { function, loop_end, blocks } = self.cursor;
        let variable = &mut self.resolution.variables[id];
        let known = match self.ast[value] {
            Expr::Scalar(scalar) => Some(Known::Scalar(scalar)),
            Expr::Function(function) => Some(Known::Function(function)),
            _ => None,
        };
        variable.known = known.filter(|_| variable.writes == 1);
        if let Some(Known::Function(own)) = known
            && variable.settled_at == end
        {
            variable.own_function = Some(own);
        }
        // A host looks up what the top level defines, but not what only a loop there uses.
        variable.global |= function == MAIN && loop_end.is_none();
        variable.mentioned |= blocks == 1;
        self.record_mention(id);
    }

    fn record_write(&mut self, id: VariableId, end: Position) {
        let variable = &mut self.resolution.variables[id];
        let is_own = variable.owner == self.cursor.function;
        let last_time = if is_own { self.cursor.loop_end.unwrap_or(end) } else { Position::MAX };
        variable.settled_at = variable.settled_at.max(last_time);
        variable.writes += 1;
        (variable.known, variable.own_function) = (None, None);
    }

    fn record_mention(&mut self, id: VariableId) {
        let variable = &mut self.resolution.variables[id];
        if !mem::replace(&mut variable.mentioned, true) {
            variable.reserve_before = Some(self.statement[variable.owner]);
        }
    }

    fn name(&mut self, expression: ExprId, access: Access) {
        let Expr::Name(name, at) = self.ast[expression] else { return self.expression(expression) };
        let Cursor { function, loop_end, .. } = self.cursor;
        let mut next = self.visible[name].and_then(|id| {
            let variable = &self.resolution.variables[id];
            let now = loop_end.unwrap_or(if let Access::Write { end } = access { end } else { at });
            let too_early = matches!(self.states[id], State::Unsure(first) if first > now);
            if variable.owner == function && too_early { variable.outer } else { Some(self.refer_to(id)) }
        });
        self.resolution.references[expression.0 as usize] = next;
        // Only the innermost variable can be called directly. Any other is read as a value.
        let mut arguments = if let Access::Call { arguments } = access { Some(arguments) } else { None };
        while let Some(reference @ Reference { variable: id, certain }) = next
            && self.allowance.spend(at)
        {
            self.record_mention(id);
            if let Access::Write { end } = access {
                self.record_write(id, end);
            }
            let variable = &mut self.resolution.variables[id];
            variable.escapes |= matches!(access, Access::Read);
            variable.outlives_block |= self.states[id] != State::Bound;
            if variable.owner == MAIN {
                variable.global |= function != MAIN || variable.outlives_block;
            } else if variable.owner != function {
                self.outer_uses.push(OuterUse { function, reference, at, arguments });
            }
            (next, arguments) = (variable.outer.filter(|_| !certain), None);
        }
    }

    fn expressions(&mut self, expressions: &[ExprId]) {
        expressions.iter().for_each(|&expression| self.expression(expression));
    }

    fn expression(&mut self, id: ExprId) {
        match &self.ast[id] {
            Expr::Scalar(_) | Expr::String(_) => {}
            Expr::Name(..) => self.name(id, Access::Read),
            Expr::Array(items, _) | Expr::Hash(items, _) => self.expressions(items),
            &Expr::Function(function) => self.function(function),
            Expr::If { arms, otherwise } => self.conditional(arms, otherwise),
            &Expr::Negate(operand, _) | &Expr::Not(operand) => self.expression(operand),
            Expr::Logic { operands, .. } => {
                self.expression(operands[0]);
                self.perhaps(|walk| walk.expressions(&operands[1..]));
            }
            Expr::Binary(first, operations) => {
                self.expression(*first);
                operations.iter().for_each(|operation| self.expression(operation.right));
            }
            Expr::Postfix(base, suffixes) => {
                match suffixes.first() {
                    Some(Suffix::Call(list, _)) => self.name(*base, Access::Call { arguments: list.len() }),
                    _ => self.expression(*base),
                }
                for suffix in suffixes {
                    match suffix {
                        Suffix::Call(arguments, _) => self.expressions(arguments),
                        Suffix::Index(key, _) => self.expression(*key),
                    }
                }
            }
        }
    }

    /// A variable is bound after an `if` when every arm that can reach its end binds it.
    fn conditional(&mut self, arms: &[Arm], otherwise: &Block) {
        let mut common: Option<BTreeSet<VariableId>> = None;
        let mut arm = |walk: &mut Self, body: &Block| {
            use StatementKind::{Break, Continue, Return};
            let bound = walk.perhaps(|walk| walk.block(body));
            if !body.statements.last().is_some_and(|last| matches!(last.kind, Return(_) | Break | Continue)) {
                common.get_or_insert_with(|| bound.clone()).retain(|variable| bound.contains(variable));
            }
        };
        self.perhaps(|walk| {
            for Arm { condition, body, .. } in arms {
                walk.expression(*condition);
                arm(walk, body);
            }
            arm(walk, otherwise);
        });
        for variable in common.into_iter().flatten() {
            if self.states[variable] != State::Bound && self.allowance.spend(arms[0].at) {
                self.set_state(variable, State::Merged);
            }
        }
    }
}
