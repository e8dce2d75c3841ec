//! Expressions from outside the file, read in one of its scopes: assumptions, invariants and contracts.

use lang_c::ast::Expression;

use super::expressions::identifier_of;
use super::statements::Frame;
use super::symbols::Symbol;
use super::values::{Operand, Value};
use super::{Analyser, Outcome, Syntax, invalid};
use crate::Error;
use crate::text::{self, parsed_name, stand_in};
use chora_program::{Expr, FunctionId, Location, Program, Scalar, Type, VariableId};

/// A place whose names an expression may use.
#[derive(Clone, Copy, Debug)]
pub enum Position {
    /// Just before the token at this location, or else the next one.
    Before(Location),
    /// The head of the loop whose keyword is here; the variables that a `for` declares are in scope.
    LoopHead(Location),
    /// The function's parameters and the globals before it. `\result` has the type that it returns.
    Contract(FunctionId),
    /// As `Before`, with `\result` standing for the value of the call there.
    Call { at: Location, result: Scalar },
}

/// An expression without side effects, and the hidden registers that stand for ACSL's terms in it.
#[derive(Clone, Debug)]
pub struct Clause {
    pub expression: Expr,
    /// `\result`, if it is used.
    pub result: Option<VariableId>,
    /// For each `\old(e)`, the register that must be given the value of `e` on entry to the function.
    pub old: Vec<(VariableId, Expr)>,
}

/// From where the expression that is being read sees the file.
#[derive(Clone, Debug)]
pub struct Viewpoint {
    pub offset: usize,
    pub at: Location,
    result: Option<VariableId>,
    old: Vec<(VariableId, Expr)>,
    is_inside_old: bool,
}

impl Analyser {
    /// Adds the clause's registers to `program`, which must be the one that came from this analyser.
    pub fn clause(&mut self, program: &mut Program, position: Position, text: &str) -> Result<Clause, Error> {
        let (function, offset, at) = self.resolve(program, position)?;
        self.frame = Frame::new(function);
        self.frame.result = match position {
            Position::Call { result, .. } => Type::of(result),
            Position::Contract(function) => program.function(function).signature.result.clone(),
            Position::Before(_) | Position::LoopHead(_) => Type::Void,
        };
        self.exchange_tables(program);
        let clause = self.foreign_clause(text, offset, at);
        self.exchange_tables(program);
        clause.map_err(|problem| self.error(problem))
    }

    pub fn visible_variables(&self, program: &Program, position: Position) -> Result<Vec<VariableId>, Error> {
        let (function, offset, _) = self.resolve(program, position)?;
        let variable = |(name, symbol): (&str, &Symbol)| match symbol {
            Symbol::Variable(variable) | Symbol::Allocated(variable, _) => Some(*variable),
            Symbol::Global => self.file.globals.get(name).filter(|global| global.unsupported.is_none())?.variable,
            _ => None,
        };
        let mut variables: Vec<_> = self.file.symbols.visible(function, offset).filter_map(variable).collect();
        variables.sort();
        variables.dedup();
        Ok(variables)
    }

    /// The function, the offset in the parsed text and the location of `position`.
    pub fn resolve(
        &self,
        program: &Program,
        position: Position,
    ) -> Result<(Option<FunctionId>, usize, Location), Error> {
        let (offset, at) = match position {
            Position::Before(at) | Position::Call { at, .. } => (self.file.layout.offset(at), at),
            Position::LoopHead(at) => (
                self.file
                    .layout
                    .offset(at)
                    .map(|keyword| self.file.for_bodies.get(&keyword).copied().unwrap_or(keyword)),
                at,
            ),
            Position::Contract(function) => {
                let function = program.function(function);
                let known = self
                    .file
                    .known_functions
                    .get(&*parsed_name(function.name.as_bytes()))
                    .filter(|known| known.is_defined);
                (known.map(|known| known.body.start), function.at)
            }
        };
        let offset = offset.ok_or_else(|| Error::at(&self.sources, at, "there is no code at this place"))?;
        let holder = self.file.known_functions.values().find(|known| known.body.contains(&offset));
        Ok((holder.and_then(|known| known.id), offset, at))
    }

    fn exchange_tables(&mut self, program: &mut Program) {
        std::mem::swap(&mut self.variables, &mut program.variables);
        std::mem::swap(&mut self.types, &mut program.types);
        std::mem::swap(&mut self.functions, &mut program.functions);
    }

    /// Reads `text` with the names that the current function has at `offset`.
    pub(super) fn foreign_clause(&mut self, text: &str, offset: usize, at: Location) -> Outcome<Clause> {
        self.read_foreign(text, offset, at, |this, syntax| this.value(syntax).and_then(pure_scalar))
    }

    pub(super) fn read_foreign(
        &mut self,
        text: &str,
        offset: usize,
        at: Location,
        read: impl FnOnce(&mut Self, &Syntax<Expression>) -> Outcome<Expr>,
    ) -> Outcome<Clause> {
        let meaning = |name: &str| self.file.symbols.find(self.frame.function, &parsed_name(name.as_bytes()), offset);
        let is_type = |name: &str| matches!(meaning(name), Some(Symbol::Type(_)));
        let macro_body =
            |name: &str| self.file.layout.macros.get(name).filter(|_| meaning(name).is_none()).map(String::as_str);
        let syntax = text::parse_expression(text, is_type, macro_body).or_else(|cause| invalid(at, cause))?;
        self.viewpoint = Some(Viewpoint {
            offset,
            at,
            result: self.frame.contract.visible_result,
            old: Vec::new(),
            is_inside_old: false,
        });
        let expression = read(self, &syntax);
        let (result, old) =
            self.viewpoint.take().map(|viewpoint| (viewpoint.result, viewpoint.old)).unwrap_or_default();
        Ok(Clause { expression: expression?, result, old })
    }

    pub(super) fn result_term(&mut self, at: Location) -> Outcome<Operand> {
        let ty = self.frame.result.clone();
        let viewpoint = self.viewpoint.as_ref().filter(|viewpoint| !viewpoint.is_inside_old && ty.scalar().is_some());
        let Some(known) = viewpoint.map(|viewpoint| viewpoint.result) else {
            return invalid(at, "`\\result` has no value here");
        };
        let variable = known.unwrap_or_else(|| self.new_temporary(&ty, at));
        self.viewpoint.iter_mut().for_each(|viewpoint| viewpoint.result = Some(variable));
        Ok(self.variable(variable, at))
    }

    /// The only calls that a foreign expression may hold: `\old(e)` and `\at(e, Old)`.
    pub(super) fn old_term(
        &mut self,
        name: Option<&str>,
        arguments: &[Syntax<Expression>],
        at: Location,
    ) -> Outcome<Value> {
        let term = match (name, arguments) {
            (Some(stand_in::OLD), [term]) => term,
            (Some(stand_in::AT), [term, label]) if matches!(identifier_of(label), Some("Old" | "Pre")) => term,
            (Some(stand_in::AT), _) => return invalid(at, "`\\at` takes an expression and the label Old or Pre"),
            _ => return invalid(at, "the expression cannot hold a call"),
        };
        if self.set_inside_old(true) {
            return self.value(term);
        }
        // It is computed on entry, as plain C.
        let guards = self.guards.take();
        let value = self.value(term);
        self.guards = guards;
        let value = value?;
        self.set_inside_old(false);
        let (ty, expression) = (value.ty.clone(), pure_scalar(value)?);
        let variable = self.new_temporary(&ty, at);
        if let Some(viewpoint) = &mut self.viewpoint {
            viewpoint.old.push((variable, expression));
        }
        self.variable(variable, at).read()
    }

    /// Returns what it was before.
    fn set_inside_old(&mut self, is_inside: bool) -> bool {
        self.viewpoint.as_mut().is_some_and(|viewpoint| std::mem::replace(&mut viewpoint.is_inside_old, is_inside))
    }
}

pub fn pure_scalar(value: Value) -> Outcome<Expr> {
    let at = value.node.at;
    match (value.node.into_pure(), value.ty.scalar()) {
        (_, None) => invalid(at, "the expression is not a number or a pointer"),
        (None, _) => invalid(at, "the expression has a side effect"),
        (Some(expression), _) => Ok(expression),
    }
}
