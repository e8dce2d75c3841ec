//! States that runs of the model reach, found by running it on seeded random inputs.

use std::collections::{BTreeMap, BTreeSet};

use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::Breadth;
use crate::algebra::Random;
use crate::logic::abstraction::wrapped_operand;
use crate::logic::{Kind, Symbol, Term};
use crate::model::{Action, Edge, Model, Place, Procedure, ProcedureId, Role};
use crate::program::IntType;

const ROWS_PER_PLACE: usize = 400;
/// A run records its first visits to a place, and fewer and fewer later ones, so that no run fills a table.
const EARLY_VISITS: usize = 5;
const STEPS_PER_RUN: usize = 1_200;
const DEPTH_LIMIT: usize = 150;

pub type Row = Vec<i128>;

#[derive(Default)]
pub struct Samples {
    /// Values for the vocabulary of each place.
    rows: BTreeMap<Place, BTreeSet<Row>>,
    runs: u64,
    may_wrap: bool,
    /// The final frames of calls that chose nothing, so that later runs get further.
    returns: BTreeMap<(ProcedureId, Row), Rc<Frame>>,
    /// The inputs of a run that violated a check.
    pub violation: Option<Vec<i128>>,
}

/// The samples of one place.
#[derive(Clone)]
pub struct Table<'a> {
    vocabulary: Vec<Symbol>,
    pub rows: Vec<&'a Row>,
    /// The variables worth guessing about; those that the place determines come last.
    pub columns: Vec<Column>,
    /// Whether the program computes any value modulo a word size.
    pub may_wrap: bool,
}

#[derive(Clone)]
pub struct Column {
    pub term: Term,
    pub index: usize,
    pub ty: IntType,
    /// A guess without such a variable says nothing that the context does not.
    pub is_determined: bool,
    /// The column of the same variable's earlier value.
    pub before: Option<usize>,
}

impl Table<'_> {
    pub fn holds(&self, formula: &Term, row: &Row) -> Option<bool> {
        formula.holds(&|symbol| Some(row[self.vocabulary.iter().position(|other| *other == symbol)?].into()))
    }

    /// Whether no sample refutes the formula.
    pub fn admits(&self, formula: &Term) -> bool {
        self.rows.iter().all(|row| self.holds(formula, row) != Some(false))
    }

    /// Whether the formula is about the columns, and about one that the place determines.
    pub fn is_informed_by(&self, formula: &Term) -> bool {
        let column_of = |symbol| self.columns.iter().find(|column| column.term.as_symbol() == Some(symbol));
        let columns: Option<Vec<_>> = formula.symbols().into_iter().map(column_of).collect();
        columns.is_some_and(|columns| columns.iter().any(|column| column.is_determined))
    }

    pub fn restricted_to(&self, formula: &Term) -> Self {
        let rows = self.rows.iter().copied().filter(|row| self.holds(formula, row) == Some(true)).collect();
        Self { rows, ..self.clone() }
    }

    /// With one column for all that agree in every sample.
    pub fn without_copies(&self) -> Self {
        let mut seen = BTreeSet::new();
        let columns = self.columns.iter().filter(|column| seen.insert((self.values(column), column.is_determined)));
        Self { columns: columns.cloned().collect(), ..self.clone() }
    }

    /// Whether the types of the variables imply the formula by themselves.
    pub fn is_trivial(&self, formula: &Term) -> bool {
        let term = match formula.kind() {
            Kind::AtMostZero(term) => term,
            Kind::And(parts) => return parts.iter().all(|part| self.is_trivial(part)),
            Kind::Or(parts) => return parts.iter().any(|part| self.is_trivial(part)),
            _ => return false,
        };
        let (constant, parts) = term.linear_parts();
        let greatest = parts.iter().try_fold(constant, |sum, (part, factor)| {
            let ty = self.columns.iter().find(|column| column.term == *part)?.ty;
            Some(sum + (factor * ty.lowest()).max(factor * ty.highest()))
        });
        greatest.is_some_and(|greatest| greatest <= 0.into())
    }

    /// Whether a disjunction has a part that no sample refutes, and so probably says nothing new.
    pub fn is_weakening(&self, formula: &Term) -> bool {
        matches!(formula.kind(), Kind::Or(parts) if !self.rows.is_empty() && parts.iter().any(|part| self.admits(part)))
    }

    pub fn values(&self, column: &Column) -> Vec<i128> {
        self.rows.iter().map(|row| row[column.index]).collect()
    }
}

impl Samples {
    /// Runs the model for about `steps` more edges, and as many again for each hundred places.
    pub fn extend(&mut self, model: &Model, constants: &[i128], steps: usize) {
        let vocabularies: BTreeMap<_, _> =
            model.places().into_iter().map(|place| (place, model.vocabulary(place))).collect();
        let actions =
            model.procedures.iter().flat_map(Procedure::actions).filter(|action| !action.targets().is_empty());
        self.may_wrap =
            Term::subterms(actions.flat_map(Action::terms)).into_iter().any(|part| wrapped_operand(part).is_some());
        let scale = 1 + vocabularies.len() / 100;
        let mut spent = 0;
        while spent < steps * scale {
            let mut random = Random::new(self.runs);
            self.runs += 1;
            let mut run = Run {
                model,
                constants,
                vocabularies: &vocabularies,
                magnitude: *random.pick(&[2, 4, 4, 8, 8, 12, 30, 30, 120, 5_000]),
                zero_odds: *random.pick(&[2, 4, 8, 30]),
                random,
                steps_left: STEPS_PER_RUN * scale,
                visits: BTreeMap::new(),
                inputs: vec![],
                samples: self,
            };
            run.call(model.start, vec![], 0);
            spent += 5 + STEPS_PER_RUN * scale - run.steps_left;
            if run.inputs.is_empty() {
                break;
            }
        }
    }

    pub fn table(&self, model: &Model, place: Place, breadth: Breadth) -> Table<'_> {
        let vocabulary = model.vocabulary(place);
        let index_of = |symbol: Symbol| vocabulary.iter().position(|other| *other == symbol);
        let mut columns = Vec::new();
        for (index, symbol) in vocabulary.iter().enumerate() {
            let variable = model.variable(*symbol);
            let (is_wanted, is_determined, before) = match (place, variable.role) {
                (Place::Loop(id), Role::AtEntry(input)) => {
                    (is_assigned(model, model.loop_(id).procedure, input), false, None)
                }
                (Place::Loop(id), Role::AtLoopEntry(x)) => {
                    (breadth == Breadth::Widest && model.loop_(id).live.contains(&x), false, None)
                }
                (Place::Loop(id), _) => {
                    let cycle = model.loop_(id);
                    let is_modified = cycle.modified.contains(symbol);
                    let is_input = model.procedure(cycle.procedure).inputs.contains(symbol);
                    (cycle.live.contains(symbol) || is_input && !is_modified, is_modified, None)
                }
                (Place::Post(_), Role::AtExit(output)) => (true, true, index_of(output)),
                _ => (true, matches!(place, Place::Pre(_)), None),
            };
            if let (true, Some(ty)) = (is_wanted, variable.ty) {
                columns.push(Column { term: (*symbol).into(), index, ty, is_determined, before });
            }
        }
        columns.sort_by_key(|column| column.is_determined);
        Table {
            rows: self.rows.get(&place).into_iter().flatten().collect(),
            vocabulary,
            columns,
            may_wrap: self.may_wrap,
        }
    }
}

fn is_assigned(model: &Model, procedure: ProcedureId, variable: Symbol) -> bool {
    model.procedure(procedure).actions().any(|action| action.targets().contains(&variable))
}

type Frame = FxHashMap<Symbol, i128>;

/// One run. Its methods return `None` when it ends early: blocked, overflowing, violating or out of steps.
struct Run<'a> {
    model: &'a Model,
    constants: &'a [i128],
    vocabularies: &'a BTreeMap<Place, Vec<Symbol>>,
    random: Random,
    magnitude: i64,
    zero_odds: usize,
    steps_left: usize,
    /// Counted apart for each corner of small values, which would otherwise be crowded out.
    visits: BTreeMap<(Place, Row), usize>,
    /// Every arbitrary value so far.
    inputs: Vec<i128>,
    samples: &'a mut Samples,
}

impl Run<'_> {
    fn call(&mut self, id: ProcedureId, arguments: Row, depth: usize) -> Option<Rc<Frame>> {
        let (key, choices) = ((id, arguments), self.inputs.len());
        if let Some(frame) = self.samples.returns.get(&key) {
            return Some(frame.clone());
        }
        let frame = Rc::new(self.execute(id, key.1.clone(), depth)?);
        if self.inputs.len() == choices {
            self.samples.returns.insert(key, frame.clone());
        }
        Some(frame)
    }

    fn execute(&mut self, id: ProcedureId, arguments: Row, depth: usize) -> Option<Frame> {
        let procedure = self.model.procedure(id);
        let mut frame: Frame = procedure.inputs.iter().copied().zip(arguments.iter().copied()).collect();
        frame.extend(procedure.entry_values.iter().copied().zip(arguments.iter().copied()));
        frame.extend([(procedure.height, 1), (procedure.leaf_depth, 1)]);
        self.record(Place::Pre(id), &frame);
        let mut node = Procedure::ENTRY;
        while node != procedure.exit {
            self.steps_left = self.steps_left.checked_sub(1).filter(|_| depth < DEPTH_LIMIT)?;
            let edge = self.choose(procedure.edges_from(node), &mut frame)?;
            edge.actions.iter().try_for_each(|action| self.act(id, action, &mut frame, depth))?;
            node = edge.to;
            if let Some(head) = procedure.loops.iter().find(|head| self.model.loop_(**head).head == node) {
                let cycle = self.model.loop_(*head);
                if edge.closes_loop() {
                    *frame.entry(cycle.rounds).or_default() += 1;
                } else {
                    frame.insert(cycle.rounds, 0);
                    for (variable, ghost) in &cycle.entry_values {
                        frame.insert(*ghost, frame.get(variable).copied().unwrap_or(0));
                    }
                }
                self.record(Place::Loop(*head), &frame);
            }
        }
        for output in &procedure.outputs {
            frame.insert(output.at_exit, frame.get(&output.variable).copied().unwrap_or(0));
        }
        frame.extend(procedure.inputs.iter().copied().zip(arguments));
        self.record(Place::Post(id), &frame);
        Some(frame)
    }

    fn choose<'e>(&mut self, edges: &'e [Edge], frame: &mut Frame) -> Option<&'e Edge> {
        let is_open = |edge: &&Edge| !matches!(edge.actions.first(), Some(Action::Assume(guard)) if evaluate(guard, frame) == Some(0));
        let open: Vec<_> = edges.iter().filter(is_open).collect();
        open.get(self.random.below(open.len().max(1))).copied()
    }

    fn act(&mut self, caller: ProcedureId, action: &Action, frame: &mut Frame, depth: usize) -> Option<()> {
        match action {
            Action::Assume(condition) => _ = evaluate(condition, frame).filter(|holds| *holds == 1)?,
            Action::Assign(target, value) => _ = frame.insert(*target, self.value_for(*target, value, frame)?),
            Action::Input(target) | Action::Havoc(target) => {
                let value = self.arbitrary(self.model.variable(*target).ty?);
                self.inputs.push(value);
                frame.insert(*target, value);
            }
            Action::Check { condition, .. } => {
                if evaluate(condition, frame)? == 0 {
                    self.samples.violation.get_or_insert_with(|| self.inputs.clone());
                    return None;
                }
            }
            Action::Call { callee: id, arguments, results } => {
                let callee = self.model.procedure(*id);
                let arguments =
                    callee.inputs.iter().zip(arguments).map(|(input, value)| self.value_for(*input, value, frame));
                let returned = self.call(*id, arguments.collect::<Option<_>>()?, depth + 1)?;
                frame.extend(
                    results.iter().zip(&callee.outputs).map(|(result, output)| (*result, returned[&output.at_exit])),
                );
                if self.model.is_recursive_call(caller, *id) {
                    let caller = self.model.procedure(caller);
                    let (height, leaf_depth) = (returned[&callee.height] + 1, returned[&callee.leaf_depth] + 1);
                    let leaf_depth =
                        if frame[&caller.height] == 1 { leaf_depth } else { leaf_depth.min(frame[&caller.leaf_depth]) };
                    frame.extend([(caller.height, height.max(frame[&caller.height])), (caller.leaf_depth, leaf_depth)]);
                }
            }
        }
        Some(())
    }

    fn value_for(&self, target: Symbol, value: &Term, frame: &Frame) -> Option<i128> {
        evaluate(value, frame).filter(|value| self.model.variable(target).ty.is_none_or(|ty| ty.contains(*value)))
    }

    fn arbitrary(&mut self, ty: IntType) -> i128 {
        // Zeros end loops and choose branches; as first inputs they would only make runs dull.
        let value = if self.inputs.len() >= 3 && self.random.below(self.zero_odds) == 0 {
            0
        } else if !self.constants.is_empty() && self.random.below(8) == 0 {
            self.random.pick(self.constants) + i128::from(self.random.between(-1, 1))
        } else {
            self.random.between(0, self.magnitude).into()
        };
        // Runs that wrap around would hide the equations that hold on all others; the prover finds out which survive.
        (if ty.signed && self.random.below(6) == 0 { -value } else { value }).clamp(ty.lowest(), ty.highest())
    }

    fn record(&mut self, place: Place, frame: &Frame) {
        let Some(vocabulary) = self.vocabularies.get(&place) else { return };
        let row: Row = vocabulary.iter().map(|symbol| frame.get(symbol).copied().unwrap_or(0)).collect();
        let corner = row.iter().take(if row.len() <= 5 { 2 } else { 0 }).map(|value| (*value).clamp(-1, 4));
        let visits = self.visits.entry((place, corner.collect())).or_default();
        *visits += 1;
        let rows = self.samples.rows.entry(place).or_default();
        if rows.len() < ROWS_PER_PLACE && self.random.below(*visits) < EARLY_VISITS {
            rows.insert(row);
        }
    }
}

/// A variable that has no value yet may have any, so 0 will do.
fn evaluate(term: &Term, frame: &Frame) -> Option<i128> {
    let value = term.evaluate(&|symbol| Some(BigInt::from(frame.get(&symbol).copied().unwrap_or(0))))?;
    value.try_into().ok()
}
