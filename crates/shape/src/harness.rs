//! Calls of a function on the lists and trees that the types of its parameters suggest.

use chora_program::edit::{self, Patch, Patches};
use chora_program::structure::{Structure, Writer};
use chora_program::{
    Access, Block, Builtin, Callee, Expr, ExprKind, FieldId, Function, FunctionId, Program, Property, Scalar,
    StatementKind, Storage, Terminator, Type, VariableId,
};

use crate::inference::{Contracts, Precision, Strategy, abstraction};
use crate::measure::Measure;
use crate::subject::Subject;

/// For a trial of the inference of shapes.
const BUDGET: u64 = 50_000;

/// A program whose start makes the entry's lists and trees.
pub struct Harness {
    pub program: Program,
    /// What it takes for granted, as annotations would say it. No two of these share a node.
    pub assumed: Vec<String>,
}

impl Harness {
    /// Keeps the program's own start, but for the pointers that it reads as inputs. If the user has described a
    /// structure, nothing is guessed.
    pub fn of_entry(original: &Program) -> Self {
        let (mut program, mut assumed, mut patches) = (original.clone(), Vec::new(), Patches::default());
        let is_described = original.functions.iter().any(Function::is_builder);
        for (point, statement) in edit::statements(original, original.start).filter(|_| !is_described) {
            let StatementKind::Input { target, source, closing: None } = &statement.kind else { continue };
            let mut code = Writer::new(&mut program, original.start, statement.at);
            if let Some(value) =
                structured(&mut code, &original.types[original.variable(*target).ty], source, &mut assumed)
            {
                code.run(StatementKind::Assign(*target, value));
                patches.add(point.after(), code.statements.into_iter().map(Patch::Run));
            }
        }
        patches.apply(&mut program);
        Self { program, assumed }
    }

    /// Makes `id` the entry, in any state of the statics. `None` if it passes or returns a struct by value.
    pub fn of_function(original: &Program, id: FunctionId) -> Option<Self> {
        let keeping = Self::of_call(original, id, true)?;
        let returns_struct = original.types.pointed_struct(&original.function(id).signature.result).is_some();
        if !returns_struct || keeping.has_one_outcome() { Some(keeping) } else { Self::of_call(original, id, false) }
    }

    /// So it is for a copy. Where the result is made of the arguments' nodes, each way to mix them is a case.
    fn has_one_outcome(&self) -> bool {
        let strategy =
            Strategy { contracts: Contracts::Entry, ..Strategy::new(Precision::Coarse, vec![Measure::Size]) };
        abstraction(&Subject::new(&self.program, Property::UnreachCall), &strategy, BUDGET)
            .is_ok_and(|found| found.contracts_of_entry(&self.program).iter().all(|contract| contract.cases.len() == 1))
    }

    /// Unless it `keeps_arguments`, the caller gives up those of the result's type, as that of `reverse` would.
    fn of_call(original: &Program, id: FunctionId, keeps_arguments: bool) -> Option<Self> {
        let (function, start) = (original.function(id), original.start);
        let types = &function.signature.parameters;
        if types.len() != function.parameters.len() || types.iter().any(|ty| ty.scalar().is_none()) {
            return None;
        }
        let (mut program, mut assumed, at) = (original.clone(), Vec::new(), function.at);
        let mut code = Writer::new(&mut program, start, at);
        let mut any_value = |code: &mut Writer, variable: VariableId, ty: &Type| {
            let name = original.variable(variable).name.clone().unwrap_or_default();
            structured(code, ty, &name, &mut assumed).or_else(|| Some(code.input(ty.scalar()?, name)))
        };
        for &variable in &Subject::new(original, Property::UnreachCall).outline(id).statics {
            if let Storage::Memory { .. } = original.variable(variable).storage {
                let arguments = vec![Expr { kind: ExprKind::AddressOf(variable), ty: Scalar::Pointer, at }];
                code.run(StatementKind::Builtin { result: None, builtin: Builtin::Forget, arguments });
            } else {
                let value = any_value(&mut code, variable, &original.types[original.variable(variable).ty])?;
                code.run(StatementKind::Assign(variable, value));
            }
        }
        let arguments =
            function.parameters.iter().zip(types).map(|(parameter, ty)| any_value(&mut code, *parameter, ty));
        let arguments: Vec<_> = arguments.collect::<Option<_>>()?;
        code.run(StatementKind::Call {
            result: None,
            callee: Callee::Direct(id),
            arguments: arguments.clone(),
            closing: at,
        });
        // What is used after the call has its place in the postcondition.
        let result = original.types.pointed_struct(&function.signature.result);
        for (argument, ty) in arguments.into_iter().zip(types) {
            if keeps_arguments || result.is_none() || original.types.pointed_struct(ty) != result {
                code.run(StatementKind::Evaluate(argument));
            }
        }
        let body = Block { statements: code.statements, terminator: Terminator::Return { value: None, at } };
        (program.functions[start.index()].blocks, program.functions[start.index()].loops) = (vec![body], vec![]);
        program.entry = id;
        Some(Self { program, assumed })
    }
}

/// A list or a tree, a pointer to one, or a pointer to a struct that has such fields of different types.
fn structured(code: &mut Writer, ty: &Type, name: &str, assumed: &mut Vec<String>) -> Option<Expr> {
    let types = code.program.types.clone();
    let mut make = |code: &mut Writer, structure: &Structure, name: &str| {
        assumed.push(structure.text(&types, name));
        code.new_structure(structure, name)
    };
    let Type::Pointer(target) = ty else { return None };
    if let Some(structure) = Structure::guess(&types, ty) {
        return Some(make(code, &structure, name));
    } else if let Some(structure) = Structure::guess(&types, &types[*target]) {
        let (address, value) = (code.new_block(types.size_of(ty).ok()?), make(code, &structure, &format!("*{name}")));
        code.run(StatementKind::Store { address: address.clone(), value, access: Access::of(*target) });
        return Some(address);
    }
    let record = types.pointed_struct(ty)?;
    let with_structure = |id: FieldId| Some((id, Structure::guess(&types, &types[types.field(id).ty])?));
    let fields = Vec::from_iter(types.field_ids(record).filter_map(with_structure));
    // Two pointers of one type, such as a head and a tail, are likely to share nodes.
    let is_repeated = (1..fields.len()).any(|index| fields[..index].iter().any(|(_, other)| *other == fields[index].1));
    if fields.is_empty() || is_repeated {
        return None;
    }
    let block = code.new_struct(record, name, |id| fields.iter().any(|(field, _)| field == id));
    for (id, structure) in &fields {
        let value = make(code, structure, &format!("{name}->{}", types.field(*id).name.as_deref().unwrap_or_default()));
        code.store(&block, *id, value);
    }
    Some(block)
}
