//! Statements, as a flat list of steps with labels and jumps.

use std::collections::BTreeMap;

use lang_c::ast::{self, BlockItem, Expression, ForInitializer, ForStatement, Identifier, Statement};

use super::contracts::{ContractState, LoopClauses};
use super::switches::Switch;
use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, or_unsupported, unsupported};
use crate::tree::{BlockScope, Body, Label, Node, NodeKind, ScopeId, Step, StepKind};
use chora_program::{FunctionId, Location, Mark, Scalar, Type, TypeId, VariableId};

/// The function that is being analysed, or the file scope.
#[derive(Clone, Debug)]
pub struct Frame {
    pub function: Option<FunctionId>,
    pub result: Type,
    /// Where a struct is returned.
    pub result_pointer: Option<VariableId>,
    /// The pointer to the variable arguments.
    pub rest: Option<VariableId>,
    pub contract: ContractState,
    /// The labels whose address is taken, each with the object that stands for it.
    pub addressed_labels: BTreeMap<String, (Label, VariableId)>,
    pub body: Body,
    pub scope: ScopeId,
    /// The offset at which the scope ends.
    pub scope_end: usize,
    /// What computes the variable lengths of the declarator that was read last.
    pub lengths: Vec<Node>,
    pub in_prototype: bool,
    /// The parameters that the prototypes being read have named so far.
    pub prototype_parameters: Vec<(String, TypeId)>,
    pub in_static_initialiser: bool,
    /// Each label of the source, with the place of a `goto` if it is not defined yet.
    labels: BTreeMap<String, (Label, Option<Location>)>,
    pub break_to: Option<Label>,
    continue_to: Option<Label>,
    pub switch: Option<Switch>,
}

impl Frame {
    pub fn new(function: Option<FunctionId>) -> Self {
        Self {
            function,
            result: Type::Void,
            result_pointer: None,
            rest: None,
            contract: ContractState::default(),
            addressed_labels: BTreeMap::new(),
            body: Body { scopes: vec![BlockScope::default()], ..Body::default() },
            scope: ScopeId(0),
            scope_end: usize::MAX,
            lengths: Vec::new(),
            in_prototype: false,
            prototype_parameters: Vec::new(),
            in_static_initialiser: false,
            labels: BTreeMap::new(),
            break_to: None,
            continue_to: None,
            switch: None,
        }
    }

    pub fn add_local(&mut self, variable: VariableId) {
        self.body.scopes[self.scope.index()].locals.push(variable);
    }

    /// Opens a scope that ends at the offset `end`. Returns the present scope and its end, to be restored.
    pub fn open_scope(&mut self, end: usize) -> (ScopeId, usize) {
        let outer = (self.scope, self.scope_end);
        self.body.scopes.push(BlockScope { parent: Some(outer.0), ..BlockScope::default() });
        (self.scope, self.scope_end) = (ScopeId::new(self.body.scopes.len() - 1), end);
        outer
    }

    pub fn new_label(&mut self) -> Label {
        self.body.labels.push(self.scope);
        Label::new(self.body.labels.len() - 1)
    }
}

impl Analyser {
    pub(super) fn step(&mut self, kind: StepKind, at: Location) {
        self.frame.body.steps.push(Step { kind, at, scope: self.frame.scope });
    }

    /// Records the point `at` of the statement that starts at `start`, if that was asked for.
    pub(super) fn mark(&mut self, mark: Mark, start: Location, at: Location) {
        if self.is_marked(start) {
            self.step(StepKind::Mark(mark, at), start);
        }
    }

    pub(super) fn is_marked(&self, start: Location) -> bool {
        start.file == 0 && self.options.marked_lines.contains(&start.line)
    }

    /// Records the extent of an expression that is no part of another.
    pub(super) fn note_full_expression(&mut self, syntax: &Syntax<Expression>) {
        self.file.full_expressions.push(syntax.span.start..syntax.span.end);
    }

    pub(super) fn evaluate(&mut self, node: Outcome<Node>, at: Location) -> Outcome<()> {
        self.step(StepKind::Evaluate(or_unsupported(node, None)?), at);
        Ok(())
    }

    fn expression_statement(&mut self, expression: &Syntax<Expression>) -> Outcome<()> {
        self.note_full_expression(expression);
        let node = self.value(expression).map(|value| value.node);
        self.evaluate(node, self.at(expression))?;
        self.mark(Mark::End, self.at(expression), self.end_of(expression));
        Ok(())
    }

    fn local_declaration(&mut self, declaration: &Syntax<ast::Declaration>) -> Outcome<()> {
        let at = self.at(declaration);
        self.assertions_before(declaration.span.start);
        self.mark(Mark::Start, at, at);
        self.declaration(declaration)?;
        self.mark(Mark::End, at, self.end_of(declaration));
        Ok(())
    }

    pub(super) fn block_items(&mut self, items: &[Syntax<BlockItem>]) -> Outcome<()> {
        items.iter().try_for_each(|item| match &item.node {
            BlockItem::Declaration(declaration) => self.local_declaration(declaration),
            BlockItem::StaticAssert(assertion) => self.static_assertion(assertion),
            BlockItem::Statement(statement) => self.statement(statement),
        })
    }

    /// Runs `inside` in a new scope that ends with `statement`.
    fn in_scope<T>(
        &mut self,
        statement: &Syntax<Statement>,
        inside: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let outer = self.frame.open_scope(statement.span.end);
        self.step(StepKind::Enter, self.at(statement));
        let result = inside(self);
        // Some declarations open a scope of their own, which lasts to the end of the block.
        while self.frame.scope != outer.0 {
            self.step(StepKind::Leave, self.end_of(statement));
            self.frame.scope = self.frame.body.scopes[self.frame.scope.index()].parent.unwrap_or(outer.0);
        }
        (self.frame.scope, self.frame.scope_end) = outer;
        result
    }

    /// Has `node` run when the present block is left from a point after this one.
    pub(super) fn on_leaving_block(&mut self, node: Node, at: Location) {
        self.frame.open_scope(self.frame.scope_end);
        self.step(StepKind::Enter, at);
        self.step(StepKind::OnLeave(node), at);
    }

    /// The steps that `inside` makes, kept apart from those before.
    pub(super) fn steps_of<T>(&mut self, inside: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<(Vec<Step>, T)> {
        let before = self.frame.body.steps.len();
        let result = inside(self);
        Ok((self.frame.body.steps.split_off(before), result?))
    }

    pub(super) fn statement(&mut self, statement: &Syntax<Statement>) -> Outcome<()> {
        match statement.node {
            // Each is a block: what its condition declares, such as an enum in a `sizeof`, ends with it.
            Statement::If(_) | Statement::While(_) | Statement::DoWhile(_) | Statement::Switch(_) => {
                self.in_scope(statement, |this| this.statement_here(statement))
            }
            _ => self.statement_here(statement),
        }
    }

    /// The arm or the body of a statement, which is a block even without braces.
    pub(super) fn substatement(&mut self, statement: &Syntax<Statement>) -> Outcome<()> {
        match statement.node {
            Statement::Compound(_) => self.statement_here(statement),
            _ => self.in_scope(statement, |this| this.statement_here(statement)),
        }
    }

    fn statement_here(&mut self, statement: &Syntax<Statement>) -> Outcome<()> {
        let at = self.at(statement);
        self.assertions_before(statement.span.start);
        let clauses = self.loop_clauses(statement);
        if !matches!(statement.node, Statement::Labeled(_)) {
            self.mark(Mark::Start, at, at);
        }
        let jump =
            |label: Option<Label>, cause| label.map_or_else(|| invalid(at, cause), |label| Ok(StepKind::Goto(label)));
        let kind = match &statement.node {
            Statement::Compound(items) => {
                let block =
                    |this: &mut Self| this.block_items(items).map(|()| this.assertions_before(statement.span.end - 1));
                return self.in_scope(statement, block);
            }
            Statement::Expression(expression) => {
                return expression.iter().try_for_each(|e| self.expression_statement(e));
            }
            Statement::Labeled(labeled) => {
                self.source_label(&labeled.node.label.node, at)?;
                self.mark(Mark::Start, at, at);
                return self.statement(&labeled.node.statement);
            }
            Statement::If(choice) => {
                let [otherwise, end] = [(); 2].map(|()| self.frame.new_label());
                self.continue_if(&choice.node.condition, otherwise, at)?;
                self.substatement(&choice.node.then_statement)?;
                self.step(StepKind::Goto(end), at);
                self.step(StepKind::Label(otherwise), at);
                choice.node.else_statement.iter().try_for_each(|statement| self.substatement(statement))?;
                StepKind::Label(end)
            }
            Statement::While(repeat) => {
                return self.test_first_loop(Some(&repeat.node.expression), &repeat.node.statement, None, &clauses, at);
            }
            Statement::For(repeat) => {
                self.file.for_bodies.insert(statement.span.start, repeat.node.statement.span.start);
                return self.in_scope(statement, |this| this.for_loop(&repeat.node, &clauses, at));
            }
            Statement::DoWhile(repeat) => {
                let [head, test, exit] = [(); 3].map(|()| self.frame.new_label());
                self.step(StepKind::Label(head), at);
                self.loop_invariants(&clauses, at);
                self.loop_body(&repeat.node.statement, test, exit)?;
                self.note_full_expression(&repeat.node.expression);
                let condition = or_unsupported(self.condition(&repeat.node.expression), Some(Scalar::INT))?;
                if condition.integer() != Some(0) {
                    self.step(StepKind::Loop { head, test, body: head }, at);
                }
                self.branch(condition, head, exit, at);
                StepKind::Label(exit)
            }
            Statement::Switch(switch) => return self.switch(&switch.node, at),
            Statement::Goto(name) => {
                let (label, undefined_use) = self.named_label(name);
                if undefined_use.is_none() {
                    self.step(StepKind::Mark(Mark::JumpBack, at), at);
                }
                StepKind::Goto(label)
            }
            Statement::Continue => jump(self.frame.continue_to, "`continue` is not inside a loop")?,
            Statement::Break => jump(self.frame.break_to, "`break` is not inside a loop or a switch")?,
            Statement::Return(None) => {
                self.leave_function(None, at);
                return Ok(());
            }
            Statement::Return(Some(expression)) => {
                self.note_full_expression(expression);
                let value = self.value(expression);
                return self.return_value(value, at);
            }
            Statement::Asm(_) => return self.evaluate(unsupported(at, "inline assembly"), at),
        };
        self.step(kind, at);
        Ok(())
    }

    /// Returns the label at which it goes on.
    fn continue_if(&mut self, condition: &Syntax<Expression>, otherwise: Label, at: Location) -> Outcome<Label> {
        self.note_full_expression(condition);
        let condition = or_unsupported(self.condition(condition), Some(Scalar::INT))?;
        let then = self.frame.new_label();
        self.branch(condition, then, otherwise, at);
        self.step(StepKind::Label(then), at);
        Ok(then)
    }

    fn branch(&mut self, condition: Node, then: Label, otherwise: Label, at: Location) {
        if !self.is_marked(at) {
            return self.step(StepKind::Branch { condition, then, otherwise }, at);
        }
        let [taken, not_taken] = [(); 2].map(|()| self.frame.new_label());
        self.step(StepKind::Branch { condition, then: taken, otherwise: not_taken }, at);
        for (label, mark, target) in [(taken, Mark::Taken, then), (not_taken, Mark::NotTaken, otherwise)] {
            self.step(StepKind::Label(label), at);
            self.mark(mark, at, at);
            self.step(StepKind::Goto(target), at);
        }
    }

    fn for_loop(&mut self, syntax: &ForStatement, clauses: &LoopClauses, at: Location) -> Outcome<()> {
        match &syntax.initializer.node {
            ForInitializer::Empty => {}
            ForInitializer::Expression(expression) => self.expression_statement(expression)?,
            ForInitializer::Declaration(declaration) => self.local_declaration(declaration)?,
            ForInitializer::StaticAssert(assertion) => self.static_assertion(assertion)?,
        }
        self.test_first_loop(syntax.condition.as_deref(), &syntax.statement, syntax.step.as_deref(), clauses, at)
    }

    fn test_first_loop(
        &mut self,
        condition: Option<&Syntax<Expression>>,
        body: &Syntax<Statement>,
        step: Option<&Syntax<Expression>>,
        clauses: &LoopClauses,
        at: Location,
    ) -> Outcome<()> {
        let [head, next, exit] = [(); 3].map(|()| self.frame.new_label());
        self.step(StepKind::Label(head), at);
        self.loop_invariants(clauses, at);
        let first = condition.map_or(Ok(head), |condition| self.continue_if(condition, exit, at))?;
        if condition.is_none() {
            self.mark(Mark::Taken, at, at);
        }
        self.step(StepKind::Loop { head, test: head, body: first }, at);
        let variants = self.save_variants(clauses);
        self.loop_body(body, next, exit)?;
        step.into_iter().try_for_each(|step| self.expression_statement(step))?;
        self.check_variants(variants, clauses);
        self.step(StepKind::Goto(head), at);
        self.step(StepKind::Label(exit), at);
        Ok(())
    }

    /// The body, and after it the label `next` of `continue`.
    fn loop_body(&mut self, body: &Syntax<Statement>, next: Label, exit: Label) -> Outcome<()> {
        let outer = (self.frame.continue_to.replace(next), self.frame.break_to.replace(exit));
        self.substatement(body)?;
        (self.frame.continue_to, self.frame.break_to) = outer;
        self.step(StepKind::Label(next), self.end_of(body));
        Ok(())
    }

    pub(super) fn named_label(&mut self, name: &Syntax<Identifier>) -> (Label, Option<Location>) {
        let known = self.frame.labels.get(&name.node.name).copied();
        let entry = known.unwrap_or_else(|| (self.frame.new_label(), Some(self.at(name))));
        self.frame.labels.insert(name.node.name.clone(), entry);
        entry
    }

    fn source_label(&mut self, syntax: &ast::Label, at: Location) -> Outcome<()> {
        let label = match syntax {
            ast::Label::Identifier(name) => {
                let (label, Some(_)) = self.named_label(name) else {
                    return invalid(at, format!("the label `{}` is defined twice", name.node.name));
                };
                self.frame.labels.insert(name.node.name.clone(), (label, None));
                label
            }
            ast::Label::Case(value) => {
                let range = self.integer_constant(value).map(|value| (value, value));
                self.case(Some(range), at)?
            }
            ast::Label::CaseRange(range) => {
                let range = self
                    .integer_constant(&range.node.low)
                    .and_then(|low| Ok((low, self.integer_constant(&range.node.high)?)));
                self.case(Some(range), at)?
            }
            ast::Label::Default => self.case(None, at)?,
        };
        let body = &mut self.frame.body;
        body.labels[label.index()] = self.frame.scope;
        let mut scope = Some(self.frame.scope);
        while let Some(block) = scope.map(|scope| &mut body.scopes[scope.index()]).filter(|block| !block.has_label) {
            (block.has_label, scope) = (true, block.parent);
        }
        self.step(StepKind::Label(label), at);
        Ok(())
    }

    pub(super) fn check_labels(&self) -> Outcome<()> {
        match self.frame.labels.iter().find_map(|(name, (_, used))| Some((name, (*used)?))) {
            Some((name, at)) => invalid(at, format!("the label `{name}` is not defined")),
            None => Ok(()),
        }
    }

    /// `({ …; e; })`, whose value is that of `e`.
    pub(super) fn statement_expression(&mut self, block: &Syntax<Statement>) -> Outcome<Value> {
        let at = self.at(block);
        let (Statement::Compound(items), Some(_)) = (&block.node, self.frame.function) else {
            return invalid(at, "a statement expression must be inside a function");
        };
        let (steps, result) = self.steps_of(|this| this.in_scope(block, |this| this.items_with_value(items)))?;
        let steps = Node { kind: NodeKind::Steps(steps), ty: None, at };
        Ok(match result {
            Some(value) => Value { node: value.node.after([steps]), ty: value.ty },
            None => Value::void(steps),
        })
    }

    fn items_with_value(&mut self, items: &[Syntax<BlockItem>]) -> Outcome<Option<Value>> {
        let Some((BlockItem::Statement(last), before)) = items.split_last().map(|(last, before)| (&last.node, before))
        else {
            return self.block_items(items).map(|()| None);
        };
        self.block_items(before)?;
        let mut last = last;
        while let Statement::Labeled(labeled) = &last.node {
            self.source_label(&labeled.node.label.node, self.at(last))?;
            last = &labeled.node.statement;
        }
        let Statement::Expression(Some(expression)) = &last.node else { return self.statement(last).map(|()| None) };
        let value = self.value(expression)?;
        let (save, result) = match value.ty {
            Type::Void => (value.node, None),
            _ => self.saved(value).map(|(save, copy)| (save, Some(copy)))?,
        };
        self.step(StepKind::Evaluate(save), self.at(last));
        Ok(result)
    }
}
