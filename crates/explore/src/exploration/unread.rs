//! Parameters of the entry that it never reads, as `argv` often is. One value of such an input stands for all.

use std::collections::BTreeSet;

use chora_program::{Callee, ExprKind, Function, Location, Program, StatementKind, VariableId};

/// The places at which the start reads such inputs and no others.
pub fn unread_inputs(program: &Program) -> BTreeSet<Location> {
    let (start, entry) = (program.function(program.start), program.function(program.entry));
    let mut passed_in_vain = BTreeSet::new();
    for statement in start.statements() {
        if let StatementKind::Call { callee: Callee::Direct(callee), arguments, .. } = &statement.kind
            && *callee == program.entry
        {
            for (parameter, argument) in entry.parameters.iter().zip(arguments) {
                if let ExprKind::Read(variable) = argument.kind
                    && program.variable(variable).frame.is_some()
                    && (reads(start, variable), reads(entry, *parameter)) == (1, 0)
                {
                    passed_in_vain.insert(variable);
                }
            }
        }
    }
    let places = |are_unread: bool| {
        let inputs = start.statements().filter(|statement| {
            matches!(statement.kind, StatementKind::Input { target, .. } if passed_in_vain.contains(&target) == are_unread)
        });
        inputs.map(|statement| statement.at).collect::<BTreeSet<_>>()
    };
    &places(true) - &places(false)
}

fn reads(function: &Function, variable: VariableId) -> usize {
    let mut count = 0;
    for expression in function.expressions() {
        expression.walk(&mut |part| count += usize::from(part.kind == ExprKind::Read(variable)));
    }
    count
}
