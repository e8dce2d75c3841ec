//! Which integers in memory can be tracked as variables.
//!
//! An address is a *reference* if it is `&x`, a pointer parameter that is never assigned, or a local that is
//! only ever a copy of one. References that calls link form a class. A class is tracked if its references are
//! only loaded from, stored to (at one integer type), compared and passed on, if no call passes one object
//! twice, and if no function reaches a global both through a parameter and by name. Then nothing else can
//! point to these objects, and passing their values in and out is the same as passing their addresses.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;

use chora_program::{
    Builtin, CallGraph, Callee, Expr, ExprKind, Function, FunctionId, IntType, Program, Scalar, StatementKind, Storage,
    VariableId,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cell {
    Variable(VariableId),
    /// What a pointer parameter points to.
    Pointee(VariableId),
}

impl Cell {
    pub fn variable(self) -> VariableId {
        match self {
            Self::Variable(variable) | Self::Pointee(variable) => variable,
        }
    }
}

pub struct Cells {
    /// What each variable that is a reference points to.
    pointers: BTreeMap<VariableId, Cell>,
    tracked: BTreeMap<Cell, IntType>,
    /// Whether pointers may come from outside the program: as inputs, inside objects that are inputs, from
    /// functions without a body, or from numbers.
    pub has_foreign_pointers: bool,
}

impl Cells {
    pub fn of(program: &Program, calls: &CallGraph) -> Self {
        let mut cells =
            Self { pointers: pointers(program, calls), tracked: BTreeMap::new(), has_foreign_pointers: false };
        let mut uses = Uses::new(program, &cells);
        program.function_ids().for_each(|function| uses.in_function(function));
        uses.separate_globals(calls);
        (cells.tracked, cells.has_foreign_pointers) = (uses.tracked(), uses.has_foreign_pointers);
        for (index, variable) in program.variables.iter().enumerate() {
            if let Storage::Register(Scalar::Int(ty)) = variable.storage {
                cells.tracked.insert(Cell::Variable(VariableId::new(index)), ty);
            }
        }
        cells
    }

    pub fn forget(&mut self, registers: &[VariableId]) {
        registers.iter().for_each(|register| _ = self.tracked.remove(&Cell::Variable(*register)));
    }

    /// `None` if the cell is not tracked.
    pub fn type_of(&self, cell: Cell) -> Option<IntType> {
        self.tracked.get(&cell).copied()
    }

    /// The tracked cell that `address` points to.
    pub fn at(&self, address: &Expr) -> Option<Cell> {
        self.referent(address).filter(|cell| self.tracked.contains_key(cell))
    }

    /// The variable itself, or what it points to if that is tracked in its place.
    pub fn of_parameter(&self, parameter: VariableId) -> Option<Cell> {
        [Cell::Variable(parameter), Cell::Pointee(parameter)].into_iter().find(|cell| self.tracked.contains_key(cell))
    }

    pub fn globals<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = Cell> + 'a {
        self.tracked.keys().copied().filter(|cell| is_global(program, *cell))
    }

    fn referent(&self, address: &Expr) -> Option<Cell> {
        referent(&self.pointers, address)
    }
}

pub fn is_global(program: &Program, cell: Cell) -> bool {
    program.variable(cell.variable()).frame.is_none()
}

fn referent(pointers: &BTreeMap<VariableId, Cell>, address: &Expr) -> Option<Cell> {
    match address.kind {
        ExprKind::AddressOf(variable) => Some(Cell::Variable(variable)),
        ExprKind::Read(pointer) => pointers.get(&pointer).copied(),
        _ => None,
    }
}

fn pointers(program: &Program, calls: &CallGraph) -> BTreeMap<VariableId, Cell> {
    let mut pointers = BTreeMap::new();
    for (id, function) in program.function_ids().zip(&program.functions) {
        let mut assignments = BTreeMap::<VariableId, usize>::new();
        function
            .statements()
            .filter_map(|s| s.target())
            .for_each(|target| *assignments.entry(target).or_default() += 1);
        if function.has_body() && !calls.address_taken().contains(&id) {
            for parameter in &function.parameters {
                let is_pointer = program.variable(*parameter).storage == Storage::Register(Scalar::Pointer);
                if is_pointer && !assignments.contains_key(parameter) {
                    pointers.insert(*parameter, Cell::Pointee(*parameter));
                }
            }
        }
        for statement in function.statements() {
            if let StatementKind::Assign(copy, value) = &statement.kind
                && assignments[copy] == 1
                && program.variable(*copy).frame.is_some()
                && !function.parameters.contains(copy)
                && let Some(cell) = referent(&pointers, value)
            {
                pointers.insert(*copy, cell);
            }
        }
    }
    pointers
}

/// How references are used. A cell is numbered by its variable, which is in memory or a pointer, never both.
struct Uses<'a> {
    program: &'a Program,
    cells: &'a Cells,
    classes: UnionFind<usize>,
    escaped: Vec<Cell>,
    accesses: Vec<(Cell, Scalar)>,
    /// The functions that take the address of each global.
    naming: BTreeMap<Cell, BTreeSet<FunctionId>>,
    has_foreign_pointers: bool,
}

impl<'a> Uses<'a> {
    fn new(program: &'a Program, cells: &'a Cells) -> Self {
        let mut uses = Self {
            program,
            cells,
            classes: UnionFind::new(program.variables.len()),
            escaped: vec![],
            accesses: vec![],
            naming: BTreeMap::new(),
            has_foreign_pointers: false,
        };
        for (index, variable) in program.variables.iter().enumerate() {
            let cell = Cell::Variable(VariableId::new(index));
            match variable.storage {
                Storage::Memory { scalar: Some(ty), .. } => uses.accesses.push((cell, ty)),
                Storage::Memory { scalar: None, .. } => uses.escaped.push(cell),
                Storage::Register(_) => {}
            }
        }
        uses
    }

    fn in_function(&mut self, id: FunctionId) {
        let function = self.program.function(id);
        for statement in function.statements() {
            match &statement.kind {
                StatementKind::Assign(copy, _) if self.cells.pointers.contains_key(copy) => {}
                StatementKind::Store { address, value, .. } => {
                    self.access(address, value.ty);
                    self.value(value);
                }
                StatementKind::Call { callee: Callee::Direct(callee), arguments, .. } => {
                    self.call(self.program.function(*callee), arguments);
                }
                StatementKind::Input { target, .. } => {
                    self.has_foreign_pointers |=
                        self.program.variable(*target).storage == Storage::Register(Scalar::Pointer);
                }
                StatementKind::Builtin { builtin, arguments, .. } => {
                    self.has_foreign_pointers |= matches!(builtin, Builtin::InputMemory | Builtin::Forget);
                    arguments.iter().for_each(|value| self.value(value));
                }
                _ => statement.expressions().into_iter().for_each(|value| self.value(value)),
            }
        }
        function.blocks.iter().filter_map(|block| block.terminator.expression()).for_each(|value| self.value(value));
        for expression in function.expressions() {
            expression.walk(&mut |part| match part.kind {
                ExprKind::AddressOf(global) if self.program.variable(global).frame.is_none() => {
                    self.naming.entry(Cell::Variable(global)).or_default().insert(id);
                }
                // A number may be the address of anything.
                ExprKind::Convert(_) if part.ty == Scalar::Pointer => self.has_foreign_pointers = true,
                _ => {}
            });
        }
    }

    fn call(&mut self, callee: &Function, arguments: &[Expr]) {
        self.has_foreign_pointers |= !callee.has_body();
        let mut passed = BTreeSet::new();
        for (index, argument) in arguments.iter().enumerate() {
            let formal = callee.parameters.get(index).and_then(|parameter| self.cells.pointers.get(parameter));
            match (self.cells.referent(argument), formal) {
                (Some(actual), Some(formal)) => {
                    self.classes.union(actual.variable().index(), formal.variable().index());
                    self.escaped.extend((!passed.insert(actual)).then_some(actual));
                }
                _ => {
                    self.escaped.extend(formal);
                    self.value(argument);
                }
            }
        }
        let missing = callee.parameters.iter().skip(arguments.len());
        self.escaped.extend(missing.filter_map(|parameter| self.cells.pointers.get(parameter)));
    }

    fn access(&mut self, address: &Expr, ty: Scalar) {
        match self.cells.referent(address) {
            Some(cell) => self.accesses.push((cell, ty)),
            None => self.value(address),
        }
    }

    fn value(&mut self, value: &Expr) {
        self.escaped.extend(self.cells.referent(value));
        match &value.kind {
            ExprKind::Load(address, _) => self.access(address, value.ty),
            ExprKind::Compare(_, left, right) => {
                [left, right]
                    .into_iter()
                    .filter(|side| self.cells.referent(side).is_none())
                    .for_each(|side| self.value(side));
            }
            _ => value.operands().into_iter().for_each(|operand| self.value(operand)),
        }
    }

    fn class(&self, cell: Cell) -> usize {
        self.classes.find(cell.variable().index())
    }

    fn parameters(&self) -> impl Iterator<Item = Cell> + use<'a> {
        self.cells.pointers.values().copied().filter(|cell| matches!(cell, Cell::Pointee(_)))
    }

    fn separate_globals(&mut self, calls: &CallGraph) {
        let mut receivers = BTreeMap::<usize, BTreeSet<FunctionId>>::new();
        for parameter in self.parameters() {
            receivers
                .entry(self.class(parameter))
                .or_default()
                .extend(self.program.variable(parameter.variable()).frame);
        }
        for (global, naming) in &self.naming {
            let mut receivers = receivers.get(&self.class(*global)).into_iter().flatten();
            if self.has_foreign_pointers
                || receivers.any(|receiver| !calls.reachable_from(*receiver).is_disjoint(naming))
            {
                self.escaped.push(*global);
            }
        }
    }

    fn tracked(&self) -> BTreeMap<Cell, IntType> {
        let mut types = BTreeMap::new();
        let mut lost: BTreeSet<_> = self.escaped.iter().map(|cell| self.class(*cell)).collect();
        // A parameter that no call links to an object may alias any other.
        let mut anchored = BTreeSet::new();
        for (cell, ty) in &self.accesses {
            if types.insert(self.class(*cell), *ty).is_some_and(|other| other != *ty) {
                lost.insert(self.class(*cell));
            }
            anchored.extend(matches!(cell, Cell::Variable(_)).then(|| self.class(*cell)));
        }
        let members = self.accesses.iter().map(|(cell, _)| *cell).chain(self.parameters());
        let kept = members.filter(|cell| anchored.contains(&self.class(*cell)) && !lost.contains(&self.class(*cell)));
        kept.filter_map(|cell| Some((cell, types.get(&self.class(cell))?.as_int()?))).collect()
    }
}
