//! Builds the model: decides what is inlined, and gives each procedure its interface and its loops.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::{Cell, Cells};
use super::effects::{Effects, effects};
use super::graph::ShapedLoop;
use super::memory::{Holder, Memory};
use super::translate::translate_body;
use super::unbounded::unbounded_variables;
use super::{
    Action, Check, CheckId, Loop, LoopId, Model, NodeId, Output, Procedure, ProcedureId, Role, Shape, Tracking,
    Variable, liveness, relevance,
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
        let memory = Memory::of(program, &calls, &cells, property, shape);
        let mut builder = Builder {
            memory: memory.as_ref(),
            holders: BTreeMap::new(),
            carriers: BTreeMap::new(),
            homes: BTreeSet::new(),
            frame_sites: frame_sites(memory.as_ref()),
            effects: effects(program, &calls, &cells),
            inlined: inlined_functions(program, &calls, property, shape),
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
                functions: Default::default(),
                symbols: Symbols::default(),
                recall: super::Recall::Causes,
                unbounded: BTreeSet::new(),
                origin: Default::default(),
                local_names: BTreeMap::new(),
                pointees: BTreeMap::new(),
                marks_displaced: false,
                crowded_regions: BTreeSet::new(),
                views: BTreeMap::new(),
                untracked_writers: BTreeSet::new(),
                presumptions: Default::default(),
            },
            cell_symbols: BTreeMap::new(),
            result_symbols: BTreeMap::new(),
            procedure_ids: BTreeMap::new(),
            check_ids: BTreeMap::new(),
        };
        builder.declare_procedures(shape);
        builder.model.start = builder.procedure_ids[&program.start];
        let loops: Vec<_> = builder.model.procedure_ids().map(|id| builder.define(id)).collect();
        builder.link_memory(shape);
        builder.model.procedure_ids().zip(loops).for_each(|(id, loops)| builder.add_loops(id, loops));
        builder.name_memory(shape);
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
    pub memory: Option<&'a Memory<'a>>,
    pub holders: BTreeMap<Holder, Symbol>,
    /// For a procedure's pointer parameter (true) or result (false), the variable by which its callers pass it.
    pub carriers: BTreeMap<(FunctionId, bool, Symbol), Symbol>,
    /// Each procedure with the regions of its own locals.
    pub homes: BTreeSet<(FunctionId, usize)>,
    frame_sites: BTreeMap<FunctionId, Vec<usize>>,
    cell_symbols: BTreeMap<Cell, Symbol>,
    result_symbols: BTreeMap<FunctionId, Symbol>,
    check_ids: BTreeMap<Check, CheckId>,
}

impl Builder<'_> {
    fn variable(&mut self, name: String, role: Role, ty: Option<IntType>) -> Symbol {
        self.model.variables.push(Variable { name, role, ty, dimensions: 0 });
        self.model.symbols.fresh()
    }

    pub fn temporary(&mut self, ty: Option<IntType>) -> Symbol {
        self.variable(format!("#{}", self.model.variables.len()), Role::Temporary, ty)
    }

    /// Another variable of the same type.
    fn like(&mut self, variable: Symbol, name: String, role: Role, dimensions: usize) -> Symbol {
        let symbol = self.variable(name, role, self.model.variable(variable).ty);
        self.model.variables[symbol.0 as usize].dimensions = dimensions;
        if self.model.unbounded.contains(&variable) {
            self.model.unbounded.insert(symbol);
        }
        symbol
    }

    pub fn temporary_like(&mut self, variable: Symbol, dimensions: usize) -> Symbol {
        self.like(variable, format!("#{}", self.model.variables.len()), Role::Temporary, dimensions)
    }

    pub fn stray(&mut self, dimensions: usize) -> Symbol {
        let symbol = self.variable(format!("#{}", self.model.variables.len()), Role::Stray, None);
        self.model.variables[symbol.0 as usize].dimensions = dimensions;
        symbol
    }

    pub fn ghost_of(&mut self, variable: Symbol, role: fn(Symbol) -> Role, name: impl Fn(&str) -> String) -> Symbol {
        let original = self.model.variable(variable);
        self.like(variable, name(&original.name), role(variable), original.dimensions)
    }

    /// It gets its name once it is known to be needed.
    pub fn holder(&mut self, holder: Holder) -> Symbol {
        if let Some(symbol) = self.holders.get(&holder) {
            return *symbol;
        }
        let ty = self.memory.and_then(|memory| memory.type_of(holder));
        // Guesses are made about variables that have a type, but these numbers are not known to stay within one.
        let symbol =
            self.variable(String::new(), Role::Memory(holder), ty.or(Some(IntType { bits: 64, signed: true })));
        self.model.variables[symbol.0 as usize].dimensions = self.memory.map_or(0, |memory| memory.dimensions(holder));
        self.model.unbounded.extend(ty.is_none().then_some(symbol));
        self.holders.insert(holder, symbol);
        symbol
    }

    pub fn carrier(&mut self, function: FunctionId, variable: Symbol, is_input: bool) -> Symbol {
        let known = self.carriers.get(&(function, is_input, variable)).copied();
        let carrier = known.unwrap_or_else(|| self.temporary_like(variable, 0));
        self.carriers.insert((function, is_input, variable), carrier);
        carrier
    }

    /// The sites whose objects end when the function returns.
    pub fn sites_of_frame(&self, function: FunctionId) -> Vec<usize> {
        self.frame_sites.get(&function).cloned().unwrap_or_default()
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
        if self.program.unlimited.contains(&cell.variable()) {
            self.model.unbounded.insert(symbol);
        }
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
            arrays: vec![],
            written_arrays: vec![],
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

    /// Returns the loops, each with the block that its head stands for.
    fn define(&mut self, id: ProcedureId) -> Vec<(ShapedLoop, Option<(FunctionId, BlockId)>)> {
        let (graph, blocks) = translate_body(self, self.model.procedure(id).function);
        let shaped = graph.shape(&mut || self.temporary(None));
        let procedure = &mut self.model.procedures[id.index()];
        (procedure.node_count, procedure.exit, procedure.edges) = (shaped.node_count, shaped.exit, shaped.edges);
        shaped
            .loops
            .into_iter()
            .map(|cycle| (blocks.get(&cycle.original_head).copied(), cycle))
            .map(|(block, cycle)| (cycle, block))
            .collect()
    }

    fn add_loops(&mut self, id: ProcedureId, loops: Vec<(ShapedLoop, Option<(FunctionId, BlockId)>)>) {
        let Model { procedures, variables, .. } = &mut self.model;
        let is_disposable = |symbol: Symbol| {
            !matches!(variables[symbol.0 as usize].role, Role::Cell(_) | Role::Memory(Holder::Mark(_)))
        };
        let live = liveness::prune(&mut procedures[id.index()], is_disposable);
        for (cycle, block) in loops {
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

        visible.extend(procedure.arrays.iter().map(|(array, _)| array));
        // A sentinel is read by no action, and says something for as long as its array is.
        let mut live = live.clone();
        for (holder, mark) in &self.holders {
            let is_its_array = |symbol: &Symbol| matches!((holder, self.model.variable(*symbol).role), (Holder::Mark(region), Role::Memory(Holder::Content(own, ..))) if own == *region);
            if matches!(holder, Holder::Mark(_)) && live.iter().any(is_its_array) {
                live.insert(*mark);
                visible.insert(*mark);
            }
        }
        let is_array = |symbol: &Symbol| self.model.variable(*symbol).dimensions > 0;
        let (written_arrays, modified): (BTreeSet<_>, BTreeSet<_>) = modified.into_iter().partition(is_array);
        let (mut arrays, visible): (BTreeSet<_>, BTreeSet<_>) = visible.into_iter().partition(is_array);
        live.retain(|symbol| !is_array(symbol));
        arrays
            .extend(written_arrays.iter().filter(|array| matches!(self.model.variable(**array).role, Role::Memory(_))));

        let mut remember = |x: &Symbol| (*x, self.ghost_of(*x, Role::AtLoopEntry, |x| format!("initial({x})")));
        let entry_values = visible.intersection(&modified).map(&mut remember).collect();
        let written_arrays = arrays.intersection(&written_arrays).map(&mut remember).collect();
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
            arrays: arrays.into_iter().collect(),
            written_arrays,
            rounds,
        });
    }
}

/// Small functions without loops or recursion, and the entry if only the start calls it. So each source loop
/// stands in the model once, and has one invariant. Where memory is checked, the library's loops are inlined too,
/// so that their checks are those of the call.
fn inlined_functions(program: &Program, calls: &CallGraph, property: Property, shape: &Shape) -> BTreeSet<FunctionId> {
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
        let is_checked_at_calls =
            function.blames_caller() && property.concerns_memory() && shape.memory == Tracking::Arrays;
        if size <= INLINE_SIZE_LIMIT && (is_checked_at_calls || !has_cycle(function)) {
            sizes.insert(*id, size);
        }
    }
    let mut callers = program.function_ids().filter(|id| calls.callees(*id).contains(&program.entry));
    let entry = (allowed(program.entry) && callers.all(|caller| caller == program.start)).then_some(program.entry);
    sizes.into_keys().chain(entry).collect()
}

fn frame_sites(memory: Option<&Memory>) -> BTreeMap<FunctionId, Vec<usize>> {
    let mut sites = BTreeMap::<_, Vec<_>>::new();
    for (memory, site) in
        memory.into_iter().flat_map(|memory| (0..memory.points_to.sites.len()).map(move |site| (memory, site)))
    {
        if let Some(function) = memory.frame_of(site).filter(|_| !memory.region_of(site).is_opaque) {
            sites.entry(function).or_default().push(site);
        }
    }
    sites
}

fn has_cycle(function: &Function) -> bool {
    let jumps = function
        .blocks
        .iter()
        .zip(0u32..)
        .flat_map(|(block, from)| block.terminator.successors().into_iter().map(move |to| (from, to.0)));
    petgraph::algo::is_cyclic_directed(&petgraph::graph::DiGraph::<(), ()>::from_edges(jumps))
}
