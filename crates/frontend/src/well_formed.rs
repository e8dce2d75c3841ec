//! Checks that a program keeps the promises in the comments of `program`.

use chora_program::{
    Access, BinaryOp, Builtin, Callee, Expr, ExprKind, Function, FunctionId, IntType, Linkage, NoSize, Part, Program,
    Scalar, Scope, Statement, StatementKind, Storage, Terminator, Type, TypeId, Variable, VariableId,
};

/// Panics at the first broken promise.
pub fn assert_well_formed(program: &Program) {
    for variable in &program.variables {
        assert!(is_stored_as_typed(program, variable), "ill-formed: {variable:?}");
        assert_eq!(variable.linkage != Linkage::None, variable.scope == Scope::File, "ill-formed: {variable:?}");
    }
    for id in program.function_ids() {
        Checker { program, id, function: program.function(id) }.check();
    }
}

fn is_stored_as_typed(program: &Program, variable: &Variable) -> bool {
    let ty = &program.types[variable.ty];
    match variable.storage {
        Storage::Register(scalar) => ty.scalar() == Some(scalar),
        Storage::Memory { size, scalar } => ty.scalar() == scalar && program.types.size_of(ty).unwrap_or(0) <= size,
    }
}

struct Checker<'a> {
    program: &'a Program,
    id: FunctionId,
    function: &'a Function,
}

impl Checker<'_> {
    fn check(&self) {
        let function = self.function;
        assert!(function.locals.iter().all(|local| self.program.variable(*local).frame == Some(self.id)));
        assert_eq!(function.result, function.signature.result.scalar());
        let returned_through = matches!(function.signature.result, Type::Record(_)).then_some(Scalar::Pointer);
        let passed = function.signature.parameters.iter().map(|ty| ty.scalar().unwrap_or(Scalar::Pointer));
        let registers = function.parameters.iter().map(|parameter| self.register(*parameter));
        let rest = (function.signature.is_variadic && function.has_body()).then_some(Scalar::Pointer);
        assert!(
            registers.eq(returned_through.into_iter().chain(passed).chain(rest)),
            "the parameters of {}",
            function.name
        );
        function.expressions().for_each(|root| root.walk(&mut |expr| self.expression(expr)));
        function.statements().for_each(|statement| self.statement(statement));
        let mut reached = vec![false; function.blocks.len()];
        for (index, block) in function.blocks.iter().enumerate() {
            assert!(index == 0 || reached[index], "a block of {} comes before all its predecessors", function.name);
            for successor in block.terminator.successors() {
                assert_ne!(successor, Function::ENTRY);
                reached[successor.index()] = true;
            }
            match &block.terminator {
                Terminator::Branch { condition, .. } => assert!(condition.ty.as_int().is_some()),
                Terminator::Return { value: Some(value), .. } => assert_eq!(Some(value.ty), function.result),
                Terminator::AnyOrder { orders, .. } => assert!(orders.len() > 1),
                _ => {}
            }
        }
        assert!(function.loops.iter().all(|source| reached[source.head.index()] && reached[source.test.index()]));
    }

    fn storage(&self, id: VariableId) -> Storage {
        let variable = self.program.variable(id);
        let is_visible = variable.frame.is_none() || variable.frame == Some(self.id);
        assert!(is_visible, "{variable:?} is used in {}", self.function.name);
        variable.storage
    }

    fn register(&self, id: VariableId) -> Scalar {
        let Storage::Register(ty) = self.storage(id) else { panic!("{:?} is no register", self.program.variable(id)) };
        ty
    }

    fn size_of(&self, ty: TypeId) -> Result<u64, NoSize> {
        self.program.types.size_of(&self.program.types[ty])
    }

    /// Whether the access loads or stores a `scalar`.
    fn moves(&self, access: Access, scalar: Scalar) -> bool {
        let types = &self.program.types;
        let field = access.field.map(|field| types.field(field));
        let unit = field.and_then(|field| field.bits).map(|bits| Scalar::Int(bits.unit));
        field.is_none_or(|field| types[field.ty] == types[access.ty])
            && unit.or(types[access.ty].scalar()) == Some(scalar)
    }

    fn steps_to(&self, part: Part, pointer: &Expr, index: &Expr, scale: i64) -> bool {
        match (part, &pointer.kind, &index.kind) {
            (Part::Element(ty), ..) => match self.size_of(ty) {
                Ok(size) => size == scale.unsigned_abs(),
                Err(reason) => reason == NoSize::VariableLength && scale.abs() == 1,
            },
            (Part::Field(field), _, ExprKind::Int(offset)) => {
                scale == 1 && *offset == self.program.types.field(field).offset.into()
            }
            (Part::Initialised(_), ExprKind::AddressOf(variable), ExprKind::Int(offset)) => {
                scale == 1 && self.program.extent(*variable, false).is_some_and(|size| *offset < size.into())
            }
            _ => false,
        }
    }

    fn statement(&self, statement: &Statement) {
        let target = statement.target().map(|target| self.register(target));
        let holds = match &statement.kind {
            StatementKind::Assign(_, value) => target == Some(value.ty),
            StatementKind::Store { address, value, access } => {
                address.ty == Scalar::Pointer && self.moves(*access, value.ty)
            }
            StatementKind::Builtin { builtin: Builtin::MemMove(Some(ty)), arguments, .. } => {
                self.size_of(*ty).is_ok_and(|size| arguments[2].kind == ExprKind::Int(size.into()))
            }
            StatementKind::Declare(local) => self.program.variable(*local).frame == Some(self.id),
            StatementKind::Release(local) => matches!(self.storage(*local), Storage::Memory { .. }),
            StatementKind::Assume { condition, .. } => condition.ty.as_int().is_some(),
            StatementKind::Call { callee: Callee::Indirect(address), .. } => address.ty == Scalar::Pointer,
            StatementKind::Call { callee: Callee::Direct(callee), arguments, .. } => {
                let callee = self.program.function(*callee);
                let mut pairs = callee.parameters.iter().zip(arguments);
                let extra = arguments.len().checked_sub(callee.parameters.len());
                pairs.all(|(parameter, argument)| {
                    self.program.variable(*parameter).storage == Storage::Register(argument.ty)
                }) && extra.is_some_and(|extra| extra == 0 || !callee.has_body())
                    && (target.is_none() || target == callee.result)
            }
            _ => true,
        };
        assert!(holds, "ill-formed: {statement:?}");
    }

    fn expression(&self, expr: &Expr) {
        let is_int = |expr: &Expr| expr.ty.as_int().is_some();
        let is_pointer = |expr: &Expr| expr.ty == Scalar::Pointer;
        let holds = match &expr.kind {
            ExprKind::Int(value) => expr.ty.as_int().is_some_and(|ty| ty.contains(*value)),
            ExprKind::Float(_) => matches!(expr.ty, Scalar::Float(_)),
            ExprKind::Null | ExprKind::FunctionAddress(_) => is_pointer(expr),
            ExprKind::Read(variable) => self.register(*variable) == expr.ty,
            ExprKind::AddressOf(variable) => {
                is_pointer(expr) && matches!(self.storage(*variable), Storage::Memory { .. })
            }
            ExprKind::Load(address, access) => is_pointer(address) && self.moves(*access, expr.ty),
            ExprKind::Unary(_, operand) => operand.ty == expr.ty && !is_pointer(expr),
            ExprKind::Binary(BinaryOp::ShiftLeft | BinaryOp::ShiftRight, left, count) => {
                left.ty == expr.ty && is_int(count)
            }
            ExprKind::Binary(_, left, right) => left.ty == expr.ty && right.ty == expr.ty && !is_pointer(expr),
            ExprKind::Compare(_, left, right) => left.ty == right.ty && expr.ty == Scalar::INT,
            ExprKind::Convert(operand) => {
                operand.ty != expr.ty && (expr.ty != Scalar::Int(IntType::BOOL) || operand.ty == Scalar::INT)
            }
            ExprKind::Offset { pointer, index, scale, part } => {
                is_pointer(expr) && is_pointer(pointer) && is_int(index) && self.steps_to(*part, pointer, index, *scale)
            }
            ExprKind::Distance { left, right, scale } => {
                is_int(expr) && is_pointer(left) && is_pointer(right) && *scale > 0
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                is_int(condition) && then.ty == expr.ty && otherwise.ty == expr.ty
            }
        };
        assert!(holds, "ill-formed: {expr:?}");
    }
}
