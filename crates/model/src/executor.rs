//! Derives the Horn clauses by executing each procedure symbolically, once.
//!
//! A call establishes the callee's precondition and then relies on its postcondition. A loop establishes its
//! invariant, forgets what it modifies, relies on the invariant, and establishes it again after a round. Paths
//! are kept apart, which keeps polynomials plain, until too many meet at one node.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::path::{Path, VALUE_SIZE_LIMIT};
use super::{
    Action, Clause, Edge, Goal, Holder, Instance, LoopId, Model, NodeId, Place, Premise, Procedure, ProcedureId,
    Recall, Role,
};
use chora_logic::{Symbol, Symbols, Term};

/// More paths than this are merged where they meet, and all once one has been shortened.
const PATH_LIMIT: usize = 12;
/// The solver copes badly with a merge of more paths than this, so they stay apart for the last few nodes.
const WIDE_MERGE: usize = 48;
const LAST_NODES: usize = 8;
/// A path is first shortened when it knows more than this many things, and again whenever they have doubled.
const KNOWLEDGE_LIMIT: usize = 60;
/// Shortening is put off while another path waits within so many nodes, unless far more has come to be known.
const NEAR_NODES: usize = 64;

impl Model {
    /// The clauses of all procedures, callers first. Their symbols are none of the model's, but are those that
    /// [`Model::fresh_symbols`] hands out first: to add symbols to a clause, move the supply beyond its terms.
    pub fn clauses(&self) -> Vec<Clause> {
        self.clauses_with_variables().0
    }

    /// Also pairs each symbol of the clauses that is a value of a variable with that variable.
    pub fn clauses_with_variables(&self) -> (Vec<Clause>, Vec<(Symbol, Symbol)>) {
        let symbols = self.fresh_symbols();
        let mut executor =
            Executor { model: self, symbols, clauses: vec![], variables: vec![], starts: BTreeMap::new() };
        self.components.iter().rev().flatten().for_each(|id| executor.procedure(*id));
        executor.clauses.iter_mut().for_each(|clause| clause.functions = self.functions.clone());
        (executor.clauses, executor.variables)
    }
}

struct Executor<'a> {
    model: &'a Model,
    symbols: Symbols,
    clauses: Vec<Clause>,
    variables: Vec<(Symbol, Symbol)>,
    /// The values with which each procedure, and a round of each loop, starts.
    starts: BTreeMap<Place, Instance>,
}

impl Executor<'_> {
    fn procedure(&mut self, id: ProcedureId) {
        let procedure = self.model.procedure(id);
        let heads: BTreeMap<_, _> = procedure.loops.iter().map(|id| (self.model.loop_(*id).head, *id)).collect();
        let mut arrived = vec![Vec::new(); procedure.node_count];
        arrived[Procedure::ENTRY.index()].push(self.enter(id));
        let (mut knowledge_limit, mut path_limit) = (KNOWLEDGE_LIMIT, PATH_LIMIT);
        for node in (0..procedure.node_count).map(NodeId::new) {
            let mut paths = std::mem::take(&mut arrived[node.index()]);
            // A path that is shortened within a branch has no prefix in common with the one that waits for it.
            let is_awaited = arrived[node.index()..].iter().take(NEAR_NODES).any(|waiting| !waiting.is_empty());
            let most = if is_awaited { 2 * knowledge_limit + KNOWLEDGE_LIMIT } else { knowledge_limit };
            if self.model.recall != Recall::Everything && paths.iter().any(|path| path.knowledge() > most) {
                // Merge first and slice afterwards. Sliced one by one, the paths would lose their common prefix, and
                // the merge would copy each one's whole history into its disjunction.
                paths.iter_mut().for_each(|path| path.values.retain(|x, _| self.is_live(procedure, node, *x)));
                let mut path = self.merge(paths);
                path.shorten();
                if self.model.recall == Recall::Present {
                    path.forget_past();
                }
                (knowledge_limit, path_limit, paths) = (2 * path.knowledge(), 1, vec![path]);
            }
            paths.dedup();
            let head_of = heads.get(&node).filter(|_| !paths.is_empty());
            if let Some(cycle) = head_of {
                paths = vec![self.enter_loop(*cycle, paths)];
            } else if paths.len() > path_limit
                && (paths.len() <= WIDE_MERGE || node.index() + LAST_NODES < procedure.node_count)
            {
                paths = vec![self.merge(paths)];
            }
            for path in paths {
                if node == procedure.exit && id != self.model.start {
                    self.leave(id, path);
                    continue;
                }
                for edge in procedure.edges_from(node) {
                    match self.follow(id, edge, path.clone()) {
                        Some(path) if edge.closes_loop() => self.finish_round(heads[&edge.to], path),
                        path => arrived[edge.to.index()].extend(path),
                    }
                }
            }
        }
    }

    /// Entry values and the ghosts of open loops stay live, which keeps what is known of the start of a round.
    fn is_live(&self, procedure: &Procedure, node: NodeId, variable: Symbol) -> bool {
        let is_within = |id: &LoopId| {
            let cycle = self.model.loop_(*id);
            let mut ghosts = cycle.entry_values.iter().chain(&cycle.written_arrays);
            cycle.body.contains(&node) && (cycle.rounds == variable || ghosts.any(|(_, ghost)| *ghost == variable))
        };
        match self.model.variable(variable).role {
            Role::Memory(Holder::Mark(_)) => true,
            Role::Cell(_) | Role::Result(_) | Role::Memory(_) | Role::Temporary | Role::Stray => {
                procedure.live[node.index()].contains(&variable)
            }
            Role::Rounds | Role::AtLoopEntry(_) => procedure.loops.iter().any(is_within),
            _ => true,
        }
    }

    fn enter(&mut self, id: ProcedureId) -> Path {
        let (procedure, mut path) = (self.model.procedure(id), Path::default());
        for (input, entry_value) in procedure.all_inputs() {
            let value = self.forget(&mut path, input);
            path.values.insert(entry_value, value);
        }
        path.values.extend([procedure.height, procedure.leaf_depth].map(|ghost| (ghost, Term::int(1))));
        if id != self.model.start {
            let instance = self.instance(&mut path, Place::Pre(id));
            self.starts.insert(instance.place, instance.clone());
            path.rely_on(instance, Rc::default());
        }
        path
    }

    fn leave(&mut self, id: ProcedureId, mut path: Path) {
        let procedure = self.model.procedure(id);
        for output in procedure.all_outputs() {
            let value = self.read(&mut path, output.variable);
            path.values.insert(output.at_exit, value);
        }
        for (input, entry_value) in procedure.all_inputs() {
            path.values.insert(input, path.values[&entry_value].clone());
        }
        let instance = self.instance(&mut path, Place::Post(id));
        self.establish(&path, instance, None);
    }

    fn enter_loop(&mut self, id: LoopId, mut paths: Vec<Path>) -> Path {
        let cycle = self.model.loop_(id);
        for path in &mut paths {
            for (variable, ghost) in cycle.entry_values.iter().chain(&cycle.written_arrays) {
                let value = self.read(path, *variable);
                path.values.insert(*ghost, value);
            }
            path.values.insert(cycle.rounds, Term::int(0));
            let instance = self.instance(path, Place::Loop(id));
            self.establish(path, instance, None);
        }
        let mut path = self.merge(paths);
        let changed =
            cycle.modified.iter().chain([&cycle.rounds]).chain(cycle.written_arrays.iter().map(|(array, _)| array));
        changed.clone().for_each(|variable| _ = path.values.remove(variable));
        let instance = self.instance(&mut path, Place::Loop(id));
        let results = changed.filter_map(|variable| instance.values.get(variable)?.as_unknown()).collect();
        self.starts.insert(instance.place, instance.clone());
        path.rely_on(instance, results);
        path
    }

    fn finish_round(&mut self, id: LoopId, mut path: Path) {
        let rounds = self.model.loop_(id).rounds;
        let completed = self.read(&mut path, rounds).plus(1);
        path.values.insert(rounds, completed);
        let instance = self.instance(&mut path, Place::Loop(id));
        self.establish(&path, instance, Some(Place::Loop(id)));
    }

    /// `None` if the path plainly cannot take the edge.
    fn follow(&mut self, procedure: ProcedureId, edge: &Edge, mut path: Path) -> Option<Path> {
        for action in &edge.actions {
            match action {
                Action::Assume(condition) => {
                    let holds = self.evaluate(&mut path, condition);
                    path.assume(&holds)?;
                }
                Action::Assign(target, value) => {
                    let mut value = self.evaluate(&mut path, value);
                    if value.size() > VALUE_SIZE_LIMIT && value.sort().dimensions() == 0 {
                        let name = Term::from(self.symbols.fresh());
                        path.constraints.push(std::mem::replace(&mut value, name.clone()).equals(&name));
                    }
                    path.values.insert(*target, value);
                }
                Action::Input(target) => {
                    let input = self.forget(&mut path, *target);
                    path.inputs.extend(input.as_symbol());
                }
                Action::Havoc(target) => _ = path.values.remove(target),
                Action::Define(target, formula) => {
                    self.forget(&mut path, *target);
                    let holds = self.evaluate(&mut path, formula);
                    path.assume(&holds)?;
                }
                Action::Call { callee, arguments, results } => {
                    self.call(procedure, *callee, arguments, results, &mut path)
                }
                Action::Check { check, condition } => {
                    let holds = self.evaluate(&mut path, condition);
                    if !holds.is_true() {
                        self.clauses.push(path.clause(Goal::Check(*check, holds.clone()), self.model.recall));
                    }
                    path.assume(&holds)?;
                }
            }
        }
        Some(path)
    }

    fn call(&mut self, caller: ProcedureId, id: ProcedureId, arguments: &[Term], results: &[Symbol], path: &mut Path) {
        let callee = self.model.procedure(id);
        let arguments = arguments.iter().map(|argument| self.evaluate(path, argument));
        let mut values: BTreeMap<_, _> = callee.all_inputs().map(|(input, _)| input).zip(arguments).collect();
        let instance = Instance { place: Place::Pre(id), values: Rc::new(values.clone()) };
        self.establish(path, instance, self.model.is_recursive_call(caller, id).then_some(Place::Pre(caller)));

        for (output, result) in callee.all_outputs().zip(results) {
            values.insert(output.at_exit, self.forget(path, *result));
        }
        if callee.is_recursive {
            let [height, leaf_depth] = [callee.height, callee.leaf_depth].map(|ghost| self.arbitrary(path, ghost));
            if self.model.is_recursive_call(caller, id) {
                self.add_to_height(caller, &height.plus(1), &leaf_depth.plus(1), path);
            }
            values.extend([(callee.height, height), (callee.leaf_depth, leaf_depth)]);
        }
        let handed_back =
            values.iter().filter(|(variable, _)| callee.all_inputs().all(|(input, _)| input != **variable));
        let results = handed_back.filter_map(|(_, value)| value.as_unknown()).collect();
        path.rely_on(Instance { place: Place::Post(id), values: Rc::new(values) }, results);
    }

    fn add_to_height(&mut self, id: ProcedureId, height: &Term, leaf_depth: &Term, path: &mut Path) {
        let procedure = self.model.procedure(id);
        let (highest, lowest) = (self.read(path, procedure.height), self.read(path, procedure.leaf_depth));
        let is_first_call = highest.equals(&Term::int(1));
        path.values.insert(procedure.height, Term::ite(&is_first_call, height, &highest.maximum(height)));
        path.values.insert(procedure.leaf_depth, Term::ite(&is_first_call, leaf_depth, &lowest.minimum(leaf_depth)));
    }

    /// One path that stands for all: a fresh symbol selects which of them was taken.
    fn merge(&mut self, mut paths: Vec<Path>) -> Path {
        if paths.len() == 1 {
            return paths.remove(0);
        }
        let shared_constraints = shared_prefix(paths.iter().map(|path| &path.constraints));
        let shared_premises = shared_prefix(paths.iter().map(|path| &path.premises));
        let mut seen = BTreeSet::new();
        let mut merged = Path {
            values: BTreeMap::new(),
            ranges: vec![],
            constraints: paths[0].constraints[..shared_constraints].to_vec(),
            premises: paths[0].premises[..shared_premises].to_vec(),
            inputs: paths[0].inputs[..shared_prefix(paths.iter().map(|path| &path.inputs))].to_vec(),
        };
        let variables: BTreeSet<_> = paths.iter().flat_map(|path| path.values.keys().copied()).collect();
        let mut arrays = Vec::new();
        for variable in variables {
            let values: Vec<_> = paths.iter().map(|path| path.values.get(&variable).cloned()).collect();
            if let Some(value) = values[0].as_ref().filter(|_| values.iter().all(|other| *other == values[0])) {
                merged.values.insert(variable, value.clone());
                continue;
            }
            if self.model.variable(variable).dimensions > 0 {
                arrays.push((variable, values));
                continue;
            }
            let name = self.forget(&mut merged, variable);
            paths
                .iter_mut()
                .zip(values)
                .for_each(|(path, value)| path.constraints.extend(value.map(|v| name.equals(&v))));
        }
        let selector = Term::from(self.symbols.fresh());
        // Arrays are chosen rather than equated, so that a read shows which unknown arrays it depends on.
        for (variable, values) in arrays {
            let values: Vec<_> = values
                .into_iter()
                .map(|value| value.unwrap_or_else(|| self.arbitrary(&mut merged, variable)))
                .collect();
            let choose = |rest: Term, (index, value): (usize, &Term)| {
                Term::ite(&selector.equals(&Term::int(index)), value, &rest)
            };
            merged.values.insert(variable, values.iter().enumerate().skip(1).fold(values[0].clone(), choose));
        }
        let mut cases = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            let taken = selector.equals(&Term::int(index));
            merged.ranges.extend(path.ranges.iter().filter(|range| seen.insert((*range).clone())).cloned());
            merged.premises.extend(path.premises[shared_premises..].iter().map(|premise| Premise {
                guard: Term::and([taken.clone(), premise.guard.clone()]),
                ..premise.clone()
            }));
            cases.push(Term::and([taken].into_iter().chain(path.constraints[shared_constraints..].iter().cloned())));
        }
        merged.constraints.push(Term::or(cases));
        merged
    }

    fn arbitrary(&mut self, path: &mut Path, variable: Symbol) -> Term {
        let symbol = self.symbols.fresh();
        self.variables.push((symbol, variable));
        let value = Term::apply(symbol, self.model.term(variable).sort(), vec![]);
        path.ranges.push(self.model.range(variable, &value));
        value
    }

    fn forget(&mut self, path: &mut Path, variable: Symbol) -> Term {
        let value = self.arbitrary(path, variable);
        path.values.insert(variable, value.clone());
        value
    }

    fn read(&mut self, path: &mut Path, variable: Symbol) -> Term {
        path.values.get(&variable).cloned().unwrap_or_else(|| self.forget(path, variable))
    }

    fn evaluate(&mut self, path: &mut Path, term: &Term) -> Term {
        term.substitute(|variable| Some(self.read(path, variable)))
    }

    fn instance(&mut self, path: &mut Path, place: Place) -> Instance {
        let values =
            self.model.whole_vocabulary(place).into_iter().map(|variable| (variable, self.read(path, variable)));
        Instance { place, values: Rc::new(values.collect()) }
    }

    /// A computed value outside its type means that the run has overflowed, which is checked or assumed away.
    fn ranges(&self, instance: &Instance) -> Vec<Term> {
        let computed =
            instance.values.iter().filter(|(_, value)| value.as_symbol().is_none() && value.sort().dimensions() == 0);
        let typed = computed.filter(|(variable, _)| self.model.variable(**variable).ty.is_some());
        typed.map(|(variable, value)| self.model.range(*variable, value)).filter(|range| !range.is_true()).collect()
    }

    fn establish(&mut self, path: &Path, instance: Instance, repeats: Option<Place>) {
        let ranges = self.ranges(&instance);
        let mut clause = path.clause(Goal::Establish(instance), self.model.recall);
        clause.ranges.extend(ranges);
        clause.repeats = repeats.map(|start| self.starts[&start].clone());
        self.clauses.push(clause);
    }
}

fn shared_prefix<'a, T: PartialEq + 'a>(mut lists: impl Iterator<Item = &'a Vec<T>>) -> usize {
    let Some(first) = lists.next() else { return 0 };
    lists.map(|list| first.iter().zip(list).take_while(|(a, b)| a == b).count()).fold(first.len(), usize::min)
}
