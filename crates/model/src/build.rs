//! Builds the model: decides what is inlined, and gives each procedure its interface and its loops.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::{Cell, Cells};
use super::effects::{Effects, effects};
use super::graph::ShapedLoop;
use super::translate::translate_body;
use super::unbounded::unbounded_variables;
use super::{
    Action, Check, CheckId, Loop, LoopId, Model, NodeId, Output, Procedure, ProcedureId, Role, Shape, Variable,
    liveness, relevance,
};
use chora_logic::{Symbol, Symbols};
use chora_program::{
    BlockId, CallGraph, Callee, Fault, Function, FunctionId, IntType, Program, Property, Scalar, StatementKind,
    Treatment,
};

/// The most statements and blocks that inlining one call may bring in.
const INLINE_SIZE_LIMIT: usize = 80;

impl Model {
    pub fn build(program: &Program, property: Property, shape: &Shape) -> Self {
        let calls = CallGraph::of(program);
        let mut cells = Cells::of(program, &calls);
        if shape.is_sliced && !property.concerns_memory() {
            cells.forget(&relevance::irrelevant(program, &calls, &cells, property));
        }
        let mut builder = Builder {
            effects: effects(program, &calls, &cells),
            inlined: inlined_functions(program, &calls, shape),
            program,
            calls: &calls,
            cells: &cells,
            model: Model {
                property,
                variables: vec![],
                procedures: vec![],
                loops: vec![],
                checks: vec![],
                opaque_checks: BTreeSet::new(),
                start: ProcedureId(0),
                components: vec![],
                externals: BTreeSet::new(),
                symbols: Symbols::default(),
                recall: super::Recall::Causes,
                unbounded: BTreeSet::new(),
                origin: Default::default(),
            },
            cell_symbols: BTreeMap::new(),
            result_symbols: BTreeMap::new(),
            procedure_ids: BTreeMap::new(),
            check_ids: BTreeMap::new(),
        };
        builder.declare_procedures(shape);
        builder.model.start = builder.procedure_ids[&program.start];
        builder.model.procedure_ids().for_each(|id| builder.define(id));
        match property.treats(&Fault::Overflow) {
            Treatment::Blocks => builder.model.unbounded = unbounded_variables(&builder.model),
            Treatment::Violation | Treatment::AssumedAway | Treatment::EndsRun => {}
        }
        builder.model
    }
}

pub(super) struct Builder<'a> {
    pub program: &'a Program,
    pub calls: &'a CallGraph,
    pub cells: &'a Cells,
    pub effects: Vec<Effects>,
    pub inlined: BTreeSet<FunctionId>,
    pub procedure_ids: BTreeMap<FunctionId, ProcedureId>,
    pub model: Model,
    cell_symbols: BTreeMap<Cell, Symbol>,
    result_symbols: BTreeMap<FunctionId, Symbol>,
    check_ids: BTreeMap<Check, CheckId>,
}

impl Builder<'_> {
    fn variable(&mut self, name: String, role: Role, ty: Option<IntType>) -> Symbol {
        self.model.variables.push(Variable { name, role, ty });
        self.model.symbols.fresh()
    }

    pub fn temporary(&mut self, ty: Option<IntType>) -> Symbol {
        self.variable(format!("#{}", self.model.variables.len()), Role::Temporary, ty)
    }

    fn ghost_of(&mut self, variable: Symbol, role: fn(Symbol) -> Role, name: impl Fn(&str) -> String) -> Symbol {
        let original = self.model.variable(variable);
        self.variable(name(&original.name), role(variable), original.ty)
    }

    /// `None` if the cell is not tracked.
    pub fn symbol_of(&mut self, cell: Cell) -> Option<Symbol> {
        if let Some(symbol) = self.cell_symbols.get(&cell) {
            return Some(*symbol);
        }
        let ty = Some(self.cells.type_of(cell)?);
        let symbol = match (&self.program.variable(cell.variable()).name, cell) {
            (None, _) => self.temporary(ty),
            (Some(name), Cell::Variable(_)) => self.variable(name.clone(), Role::Cell(cell), ty),
            (Some(name), Cell::Pointee(_)) => self.variable(format!("*{name}"), Role::Cell(cell), ty),
        };
        self.cell_symbols.insert(cell, symbol);
        Some(symbol)
    }

    /// `None` unless the function returns an integer.
    pub fn result_of(&mut self, function: FunctionId) -> Option<Symbol> {
        let ty = self.program.function(function).result.and_then(Scalar::as_int)?;
        if !self.result_symbols.contains_key(&function) {
            let symbol = self.variable("return".into(), Role::Result(function), Some(ty));
            self.result_symbols.insert(function, symbol);
        }
        Some(self.result_symbols[&function])
    }

    pub fn check(&mut self, check: Check) -> CheckId {
        *self.check_ids.entry(check).or_insert_with_key(|check| {
            self.model.checks.push(check.clone());
            CheckId::new(self.model.checks.len() - 1)
        })
    }

    /// The cells behind a procedure's inputs, in their order.
    pub fn input_cells(&self, function: FunctionId) -> Vec<Cell> {
        let parameters = self.program.function(function).parameters.iter();
        let globals = self.effects[function.index()].globals.iter().copied();
        parameters.filter_map(|parameter| self.cells.of_parameter(*parameter)).chain(globals).collect()
    }

    fn declare_procedures(&mut self, shape: &Shape) {
        let mut wanted: BTreeSet<_> = shape.roots.iter().copied().chain([self.program.start]).collect();
        let mut reached = wanted.clone();
        let mut pending: Vec<_> = wanted.iter().copied().collect();
        while let Some(function) = pending.pop() {
            pending.extend(self.calls.callees(function).iter().filter(|callee| reached.insert(**callee)));
        }
        wanted.extend(reached.difference(&self.inlined));
        wanted.retain(|function| self.program.function(*function).has_body());
        for component in self.calls.components() {
            let members: Vec<_> = component.iter().filter(|f| wanted.contains(f)).map(|f| self.declare(*f)).collect();
            if !members.is_empty() {
                self.model.components.push(members);
            }
        }
    }

    fn declare(&mut self, function: FunctionId) -> ProcedureId {
        let is_start = function == self.program.start;
        let inputs = if is_start { vec![] } else { self.input_cells(function) };
        let inputs: Vec<_> = inputs.into_iter().filter_map(|cell| self.symbol_of(cell)).collect();
        let mut outputs: Vec<_> = self.result_of(function).into_iter().collect();
        if !is_start {
            outputs.extend(
                self.effects[function.index()].written.clone().into_iter().filter_map(|cell| self.symbol_of(cell)),
            );
        }
        let procedure = Procedure {
            function,
            name: self.program.function(function).name.clone(),
            entry_values: inputs
                .iter()
                .map(|input| self.ghost_of(*input, Role::AtEntry, |x| format!("old({x})")))
                .collect(),
            inputs,
            outputs: (outputs.into_iter())
                .map(|variable| Output {
                    variable,
                    at_exit: self.ghost_of(variable, Role::AtExit, |x| format!("{x}'")),
                })
                .collect(),
            height: self.variable("h".into(), Role::Height, None),
            leaf_depth: self.variable("h_min".into(), Role::LeafDepth, None),
            component: self.model.components.len(),
            is_recursive: self.calls.is_recursive(function),
            node_count: 0,
            exit: Procedure::ENTRY,
            edges: vec![],
            live: vec![],
            loops: vec![],
        };
        let id = ProcedureId::new(self.model.procedures.len());
        self.model.procedures.push(procedure);
        self.procedure_ids.insert(function, id);
        id
    }

    fn define(&mut self, id: ProcedureId) {
        let (graph, blocks) = translate_body(self, self.model.procedure(id).function);
        let shaped = graph.shape(&mut || self.temporary(None));
        let Model { procedures, variables, .. } = &mut self.model;
        let procedure = &mut procedures[id.index()];
        (procedure.node_count, procedure.exit, procedure.edges) = (shaped.node_count, shaped.exit, shaped.edges);
        let live = liveness::prune(procedure, |symbol| !matches!(variables[symbol.0 as usize].role, Role::Cell(_)));
        for cycle in shaped.loops {
            let block = blocks.get(&cycle.original_head).copied();
            let live = &live[cycle.head.index()];
            self.add_loop(id, cycle, block, live);
        }
        self.model.procedures[id.index()].live = live;
    }

    fn add_loop(
        &mut self,
        id: ProcedureId,
        cycle: ShapedLoop,
        block: Option<(FunctionId, BlockId)>,
        live: &BTreeSet<Symbol>,
    ) {
        let source = block.and_then(|(function, head)| {
            Some((function, *self.program.function(function).loops.iter().rfind(|source| source.head == head)?))
        });
        let procedure = self.model.procedure(id);
        let edges = cycle.body.iter().flat_map(|node: &NodeId| procedure.edges_from(*node));
        let mut modified = BTreeSet::new();
        for action in edges.filter(|edge| cycle.body.contains(&edge.to)).flat_map(|edge| &edge.actions) {
            modified.extend(action.targets());
            if matches!(action, Action::Call { callee, .. } if self.model.is_recursive_call(id, *callee)) {
                modified.extend([procedure.height, procedure.leaf_depth]);
            }
        }
        let mut visible: BTreeSet<_> = live.iter().chain(&procedure.inputs).copied().collect();
        let function = source.map_or(procedure.function, |(function, _)| function);
        let locals = self.program.function(function).locals.iter().map(|local| Cell::Variable(*local));
        let cells = locals.chain(self.effects[procedure.function.index()].globals.iter().copied());
        let symbols = cells.filter_map(|cell| self.cell_symbols.get(&cell));
        visible.extend(symbols.filter(|symbol| self.model.variable(**symbol).role != Role::Temporary));

        let remembered = visible.intersection(&modified);
        let entry_values =
            remembered.map(|x| (*x, self.ghost_of(*x, Role::AtLoopEntry, |x| format!("initial({x})")))).collect();
        let rounds = self.variable("k".into(), Role::Rounds, None);
        self.model.procedures[id.index()].loops.push(LoopId::new(self.model.loops.len()));
        self.model.loops.push(Loop {
            procedure: id,
            head: cycle.head,
            body: cycle.body,
            block,
            source,
            modified: modified.into_iter().collect(),
            live: live.iter().copied().collect(),
            visible: visible.into_iter().collect(),
            entry_values,
            rounds,
        });
    }
}

/// Small functions without loops or recursion, and the entry if only the start calls it. So each source loop
/// stands in the model once, and has one invariant.
fn inlined_functions(program: &Program, calls: &CallGraph, shape: &Shape) -> BTreeSet<FunctionId> {
    let mut sizes = BTreeMap::new();
    let allowed = |id: FunctionId| {
        program.function(id).has_body() && !calls.is_recursive(id) && !shape.never_inlined.contains(&id)
    };
    for id in calls.components().iter().flatten().filter(|id| allowed(**id)) {
        let function = program.function(*id);
        let statements = function.statements().map(|statement| match statement.kind {
            StatementKind::Call { callee: Callee::Direct(callee), .. } => 1 + sizes.get(&callee).unwrap_or(&0),
            StatementKind::Call { .. } => INLINE_SIZE_LIMIT,
            _ => 1,
        });
        let size = function.blocks.len() + statements.sum::<usize>();
        if size <= INLINE_SIZE_LIMIT && !has_cycle(function) {
            sizes.insert(*id, size);
        }
    }
    let mut callers = program.function_ids().filter(|id| calls.callees(*id).contains(&program.entry));
    let entry = (allowed(program.entry) && callers.all(|caller| caller == program.start)).then_some(program.entry);
    sizes.into_keys().chain(entry).collect()
}

fn has_cycle(function: &Function) -> bool {
    let jumps = function
        .blocks
        .iter()
        .zip(0u32..)
        .flat_map(|(block, from)| block.terminator.successors().into_iter().map(move |to| (from, to.0)));
    petgraph::algo::is_cyclic_directed(&petgraph::graph::DiGraph::<(), ()>::from_edges(jumps))
}
