//! What the text of a program says of its lists and trees.

use std::collections::BTreeSet;

use chora_program::{
    Access, BinaryOp, BlockId, Builtin, CallGraph, Category, Comparison, Expr, ExprKind, FieldId, Function, FunctionId,
    Nature, Program, Property, RecordId, Scalar, Statement, StatementKind, Storage, Terminator, Type, TypeId,
    VariableId,
};

use super::Direction;
use crate::filter::{Filter, Operand, Test};
use crate::measure::{Datum, Key};
use crate::subject::{Point, Subject};

const MOST_WAYS_BACK: usize = 3;

/// The structs in use that are, or hold, a struct whose pointers lead back to its own type.
pub fn linked_records(program: &Program) -> BTreeSet<RecordId> {
    let types = &program.types;
    let parts = |record: RecordId, follows_pointers: bool| {
        let fields = types.layout(record).into_iter().flat_map(|layout| &layout.fields);
        let part = move |mut ty: TypeId| loop {
            match types[ty] {
                Type::Record(inner) => break Some(inner),
                Type::Pointer(target) if follows_pointers => ty = target,
                Type::Array(element, _) => ty = element,
                _ => break None,
            }
        };
        fields.filter_map(move |field| part(field.ty))
    };
    let below = |record, follows_pointers| {
        let (mut pending, mut seen) = (vec![record], BTreeSet::new());
        while let Some(record) = pending.pop() {
            pending.extend(parts(record, follows_pointers).filter(|part| seen.insert(*part)));
        }
        seen
    };
    let records = || (0..types.records.len()).map(RecordId::new);
    let recursive: BTreeSet<_> = records().filter(|record| below(*record, true).contains(record)).collect();
    let parts = |record: RecordId| below(record, false).into_iter().chain([record]);
    // The headers of the C library declare lists of their own.
    let used = used_records(program);
    let is_linked = |record: &RecordId| {
        parts(*record).any(|part| recursive.contains(&part)) && parts(*record).any(|part| used.contains(&part))
    };
    records().filter(is_linked).collect()
}

/// The structs of which some field is read or written.
pub fn used_records(program: &Program) -> BTreeSet<RecordId> {
    accesses(program).into_iter().filter_map(|(field, ..)| Some(field?.record)).collect()
}

fn called_functions(program: &Program) -> impl Iterator<Item = &Function> {
    CallGraph::of(program).reachable_from(program.start).into_iter().map(|id| program.function(id))
}

/// Each field that is read or written, whether it is read, and the type of the access.
fn accesses(program: &Program) -> Vec<(Option<FieldId>, bool, Scalar)> {
    let mut accesses = Vec::new();
    for function in
        called_functions(program).filter(|function| function.nature != Nature::Library || function.is_builder())
    {
        for statement in function.statements() {
            if let StatementKind::Store { value, access, .. } = &statement.kind {
                accesses.push((access.field, false, value.ty));
            }
        }
        for expression in function.expressions() {
            expression.walk(&mut |part| {
                if let ExprKind::Load(_, access) = part.kind {
                    accesses.push((access.field, true, part.ty));
                }
            });
        }
    }
    accesses
}

/// The fields that the function or its callees read as pointers. `None` if a pointer may be read in another way.
pub fn links_read(subject: &Subject, function: FunctionId) -> Option<BTreeSet<FieldId>> {
    let mut loads = Vec::new();
    let functions = subject.calls.reachable_from(function).into_iter().map(|id| subject.program.function(id));
    for function in functions.filter(|function| function.nature != Nature::Library) {
        for expression in function.expressions() {
            expression.walk(&mut |part| match &part.kind {
                ExprKind::Load(address, _) if matches!(address.kind, ExprKind::AddressOf(id) if is_scalar(subject.program, id)) => {}
                ExprKind::Load(_, access) if part.ty == Scalar::Pointer => loads.push(access.field),
                _ => {}
            });
        }
        let copies = |statement: &Statement| {
            matches!(statement.kind, StatementKind::Builtin { builtin: Builtin::MemMove(_), .. })
        };
        loads.extend(function.statements().any(copies).then_some(None));
    }
    loads.into_iter().collect()
}

fn is_scalar(program: &Program, variable: VariableId) -> bool {
    matches!(program.variable(variable).storage, Storage::Memory { scalar: Some(_), .. })
}

/// The kinds of nodes that the program's conditions tell apart, by one test of their fields or by two.
pub fn filters(program: &Program) -> Vec<Filter> {
    let (linked, mut tests) = (linked_records(program), Vec::new());
    let datum = |expression: &Expr| {
        let ExprKind::Load(_, Access { field: Some(field), .. }) = expression.kind else { return None };
        let offset = program.types.field(field).offset as i64;
        Some(Datum { offset, ty: expression.ty.as_int().filter(|_| linked.contains(&field.record))? })
    };
    let test = |condition: &Expr| match &condition.kind {
        ExprKind::Compare(comparison, left, right) => {
            let constant = if let ExprKind::Int(value) = right.kind { Some(Operand::Constant(value)) } else { None };
            Some(Test {
                datum: datum(left)?,
                comparison: *comparison,
                operand: constant.or(datum(right).map(Operand::Datum))?,
            })
        }
        _ => Some(Test { datum: datum(condition)?, comparison: Comparison::NotEqual, operand: Operand::Constant(0) }),
    };
    for function in called_functions(program) {
        let mut conditions = Vec::from_iter(function.blocks.iter().filter_map(|block| match &block.terminator {
            Terminator::Branch { condition, .. } => Some(condition),
            _ => None,
        }));
        for expression in function.expressions() {
            expression.walk(&mut |part| conditions.extend(matches!(part.kind, ExprKind::Compare(..)).then_some(part)));
        }
        conditions.sort_by_key(|condition| condition.at);
        for test in conditions.into_iter().filter_map(test) {
            tests.extend((!tests.contains(&test) && !tests.contains(&test.negated())).then_some(test));
        }
    }
    let signs = |test: Test| [test, test.negated()];
    let mut filters = Vec::from_iter(tests.iter().flat_map(|test| signs(*test)).map(Filter::of));
    // Neighbours in the text come first.
    for distance in 1..tests.len() {
        for (first, second) in tests.iter().zip(&tests[distance..]).filter(|(a, b)| a.datum != b.datum) {
            filters.extend(signs(*first).into_iter().flat_map(|a| signs(*second).map(|b| Filter([a, b]))));
        }
    }
    filters
}

/// Whether the program reads or writes a pointer in a linked struct, or in an array that may lie in one.
pub fn follows_links(program: &Program) -> bool {
    let accesses = accesses(program).into_iter();
    let links = Vec::from_iter(accesses.filter_map(|(field, _, ty)| (ty == Scalar::Pointer).then_some(field)));
    !links.is_empty() && {
        let (types, linked) = (&program.types, linked_records(program));
        let is_array_of_links =
            |id| matches!(types[types.field(id).ty], Type::Array(element, _) if types.has_pointer_part(element));
        let has_array = linked.iter().flat_map(|record| types.field_ids(*record)).any(is_array_of_links);
        links.iter().any(|field| field.map_or(has_array, |field| linked.contains(&field.record)))
    }
}

/// Whether shapes may help: the program follows links, or allocates blocks that have a fixed size or must not leak.
pub fn is_relevant(program: &Program, property: Property) -> bool {
    let allocates = |statement: &Statement| match &statement.kind {
        StatementKind::Builtin { builtin: Builtin::Malloc | Builtin::Calloc | Builtin::Alloca, arguments, .. } => {
            property.covers(Category::Leak) || arguments.iter().all(|size| matches!(size.kind, ExprKind::Int(_)))
        }
        _ => false,
    };
    program.functions.iter().flat_map(|function| function.statements()).any(allocates) || follows_links(program)
}

/// The ways to tell links that lead down from those that lead back, likeliest first.
pub fn directions(program: &Program) -> Vec<Direction> {
    let (types, linked) = (&program.types, linked_records(program));
    let target = |field: FieldId| types.pointed_struct(&types[types.field(field).ty]);
    let has_opposite = |field: &FieldId| {
        let mut opposites = target(*field).into_iter().flat_map(|record| types.field_ids(record));
        opposites.any(|other| other != *field && target(other) == Some(field.record))
    };
    let mut fields = Vec::from_iter(linked.iter().flat_map(|record| types.field_ids(*record)).filter(has_opposite));
    // A recursion seldom walks back.
    let mut walked = BTreeSet::new();
    for statement in called_functions(program).flat_map(Function::statements) {
        if let StatementKind::Call { arguments, .. } = &statement.kind {
            walked.extend(arguments.iter().filter_map(|argument| match argument.kind {
                ExprKind::Load(_, access) => access.field,
                _ => None,
            }));
        }
    }
    fields.sort_by_key(|field| (walked.contains(field), std::cmp::Reverse(field.index)));
    let descending = (!fields.is_empty()).then_some(Direction::Descending);
    let named = fields.into_iter().take(MOST_WAYS_BACK).map(Direction::Against);
    [Direction::Ascending].into_iter().chain(named).chain(descending).collect()
}

/// The variables that a datum may be sought for, latest first. There are none unless some field is tested for equality.
pub fn keys(subject: &Subject, datum: Datum) -> Vec<Key> {
    let (program, ty) = (subject.program, Scalar::Int(datum.ty));
    let mut is_sought = false;
    for expression in called_functions(program).flat_map(|function| function.expressions()) {
        expression.walk(&mut |part| {
            if let ExprKind::Compare(Comparison::Equal | Comparison::NotEqual, left, right) = &part.kind {
                let is_field = |side: &Expr| side.ty == ty && matches!(side.kind, ExprKind::Load(..));
                let is_variable = |side: &Expr| matches!(side.kind, ExprKind::Read(_));
                is_sought |= is_field(left) && is_variable(right) || is_variable(left) && is_field(right);
            }
        });
    }
    let mut keys = Vec::new();
    for function in BTreeSet::from([program.start, program.entry]).into_iter().filter(|_| is_sought) {
        for (block, contents) in (0..).map(BlockId).zip(&program.function(function).blocks) {
            for (index, statement) in contents.statements.iter().enumerate() {
                let (StatementKind::Assign(variable, _) | StatementKind::Input { target: variable, .. }) =
                    statement.kind
                else {
                    continue;
                };
                let point = Point { function, block, index };
                if program.variable(variable).storage == Storage::Register(ty)
                    && program.is_root(variable)
                    && subject.is_passed_once(point)
                {
                    keys.push(Key { variable, point, ty: datum.ty });
                }
            }
        }
    }
    keys.reverse();
    keys
}

/// The integer fields of linked structs that the program reads.
pub fn data(program: &Program) -> BTreeSet<Datum> {
    let linked = linked_records(program);
    let datum = |(field, is_read, ty): (Option<FieldId>, bool, Scalar)| {
        let field = field.filter(|field| is_read && linked.contains(&field.record))?;
        Some(Datum { offset: program.types.field(field).offset as i64, ty: ty.as_int()? })
    };
    accesses(program).into_iter().filter_map(datum).collect()
}

/// Whether the program adds a field like this one to something, or takes it away.
pub fn is_added_up(program: &Program, datum: Datum) -> bool {
    let is_field = |operand: &Expr| {
        matches!(operand.kind, ExprKind::Load(_, Access { field: Some(field), .. })
            if program.types.field(field).offset as i64 == datum.offset && operand.ty == Scalar::Int(datum.ty))
    };
    let copy = |statement: &Statement| match &statement.kind {
        StatementKind::Assign(target, value) if is_field(value) => Some(*target),
        _ => None,
    };
    let copies = BTreeSet::from_iter(called_functions(program).flat_map(Function::statements).filter_map(copy));
    let is_datum = |mut operand: &Expr| loop {
        match &operand.kind {
            ExprKind::Convert(inner) => operand = inner,
            ExprKind::Read(variable) => break copies.contains(variable),
            _ => break is_field(operand),
        }
    };
    let mut is_added = false;
    for expression in called_functions(program).flat_map(Function::expressions) {
        expression.walk(&mut |part| {
            if let ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, left, right) = &part.kind {
                let is_step = [left, right].iter().any(|operand| matches!(operand.kind, ExprKind::Int(_)));
                is_added |= !is_step && (is_datum(left) || is_datum(right));
            }
        });
    }
    is_added
}
