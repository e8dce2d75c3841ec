//! Reads further expressions in the scopes of a lowered file, for witnesses and contracts.

use super::{Clause, Error, Position, Unit, lowering, on_large_stack};
use chora_program::{Expr, ExprKind, Location, Storage, VariableId};

impl Unit {
    /// Parses a C expression without side effects; it may use `\result`, `\old(e)` and `\at(e, Old|Pre)`.
    ///
    /// The registers that stand for those terms are added to the program, where no statement touches them.
    /// A parameter is its variable, whose value the body may have changed.
    pub fn expression(&mut self, position: Position, text: &str) -> Result<Clause, Error> {
        let Self { program, analyser, original_variables, .. } = self;
        let file = program.sources.files[0].clone();
        on_large_stack(&file, || {
            let mut clause = analyser.clause(program, position, text)?;
            let stand_ins: Vec<_> = clause.old.iter().map(|(register, _)| *register).chain(clause.result).collect();
            for expression in clause.old.iter_mut().map(|(_, old)| old).chain([&mut clause.expression]) {
                lowering::load_from_memory(program, expression);
                let mut problem = None;
                expression.walk(&mut |part: &Expr| match part.kind {
                    ExprKind::Read(variable) if stand_ins.contains(&variable) => {}
                    ExprKind::Read(variable) | ExprKind::AddressOf(variable)
                        if variable.index() >= *original_variables =>
                    {
                        problem = Some("the expression names an object that the program never uses");
                    }
                    ExprKind::AddressOf(variable)
                        if matches!(program.variable(variable).storage, Storage::Register(_)) =>
                    {
                        problem = Some("the expression takes an address that the program never takes");
                    }
                    _ => {}
                });
                problem.map_or(Ok(()), |cause| Err(Error::at(&program.sources, expression.at, cause)))?;
            }
            Ok(clause)
        })
    }

    /// The start of the outermost full expression or initialiser that holds the construct at `at`.
    pub fn full_expression_around(&self, at: Location) -> Option<Location> {
        self.analyser.full_expression_around(at)
    }

    /// The variables that their names denote at `position`, in the order of their ids.
    pub fn visible_variables(&self, position: Position) -> Result<Vec<VariableId>, Error> {
        let mut variables = self.analyser.visible_variables(&self.program, position)?;
        variables.retain(|variable| variable.index() < self.original_variables);
        Ok(variables)
    }
}
