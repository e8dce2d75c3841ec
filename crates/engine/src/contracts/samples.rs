//! States that runs of the model reach, found by running it on seeded random inputs.

use std::collections::{BTreeMap, BTreeSet};

use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::Breadth;
use super::table::{Row, Table};
use chora_algebra::Random;
use chora_logic::abstraction::wrapped_operand;
use chora_logic::{Symbol, Term};
use chora_model::{Action, Edge, Model, Place, Procedure, ProcedureId};
use chora_program::IntType;

const ROWS_PER_PLACE: usize = 400;
/// A run records its first visits to a place, and fewer and fewer later ones, so that no run fills a table.
const EARLY_VISITS: usize = 5;
const STEPS_PER_RUN: usize = 1_200;
const FEW_ROWS: usize = 6;
const DEPTH_LIMIT: usize = 150;

#[derive(Default)]
pub struct Samples {
    /// Values for the vocabulary of each place.
    rows: BTreeMap<Place, BTreeSet<Row>>,
    runs: u64,
    may_wrap: bool,
    /// By procedure and node.
    goes_on: Vec<Vec<bool>>,
    /// The final frames of calls that chose nothing, so that later runs get further.
    returns: BTreeMap<(ProcedureId, Row), Rc<Frame>>,
    /// The inputs of a run that violated a check.
    pub violation: Option<Vec<i128>>,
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
        self.goes_on = model.procedures.iter().map(nodes_that_go_on).collect();
        let scale = 1 + vocabularies.len() / 100;
        let mut spent = 0;
        while spent < steps * scale {
            let mut run = self.start_run(model, constants, &vocabularies, STEPS_PER_RUN * scale);
            run.call(model.start, vec![], 0);
            spent += 5 + STEPS_PER_RUN * scale - run.steps_left;
            if run.inputs.is_empty() {
                break;
            }
        }
        // The runs of a large program miss much of it.
        for id in model.components.iter().rev().flatten().filter(|id| scale > 1 && **id != model.start) {
            let runs = if self.rows.get(&Place::Post(*id)).map_or(0, BTreeSet::len) < FEW_ROWS { FEW_ROWS } else { 0 };
            for _ in 0..runs {
                let mut run = self.start_run(model, constants, &vocabularies, STEPS_PER_RUN / FEW_ROWS);
                run.is_real = false;
                let arguments = model.procedure(*id).inputs.iter().map(|_| run.random.between(0, 12).into()).collect();
                run.call(*id, arguments, 0);
            }
        }
    }

    fn start_run<'a>(
        &'a mut self,
        model: &'a Model,
        constants: &'a [i128],
        vocabularies: &'a BTreeMap<Place, Vec<Symbol>>,
        steps_left: usize,
    ) -> Run<'a> {
        let mut random = Random::new(self.runs);
        self.runs += 1;
        Run {
            model,
            constants,
            vocabularies,
            magnitude: *random.pick(&[2, 4, 4, 8, 8, 12, 30, 30, 120, 5_000]),
            zero_odds: *random.pick(&[2, 4, 8, 30]),
            random,
            steps_left,
            is_real: true,
            visits: BTreeMap::new(),
            inputs: vec![],
            samples: self,
        }
    }

    pub fn table(&self, model: &Model, place: Place, breadth: Breadth) -> Table<'_> {
        Table::of(model, place, breadth, self.rows.get(&place).into_iter().flatten().collect(), self.may_wrap)
    }
}

/// Whether a run from each node may return or finish a round.
fn nodes_that_go_on(procedure: &Procedure) -> Vec<bool> {
    let mut goes_on = vec![false; procedure.node_count];
    goes_on[procedure.exit.index()] = true;
    for edge in procedure.edges.iter().rev() {
        goes_on[edge.from.index()] |= edge.closes_loop() || goes_on[edge.to.index()];
    }
    goes_on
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
    /// A run that starts at a function with made-up arguments says nothing of preconditions and violations.
    is_real: bool,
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
        if self.is_real {
            self.record(Place::Pre(id), &frame);
        }
        let mut node = Procedure::ENTRY;
        while node != procedure.exit {
            self.steps_left = self.steps_left.checked_sub(1).filter(|_| depth < DEPTH_LIMIT)?;
            let edge = self.choose(id, procedure.edges_from(node), &mut frame)?;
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

    fn choose<'e>(&mut self, id: ProcedureId, edges: &'e [Edge], frame: &mut Frame) -> Option<&'e Edge> {
        let is_open = |edge: &&Edge| !matches!(edge.actions.first(), Some(Action::Assume(guard)) if evaluate(guard, frame) == Some(0));
        let mut open: Vec<_> = edges.iter().filter(is_open).collect();
        // A free choice of a dead end would cut most deep runs short.
        let goes_on = |edge: &&Edge| edge.closes_loop() || self.samples.goes_on[id.index()][edge.to.index()];
        if open.iter().any(goes_on) {
            open.retain(goes_on);
        }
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
                    if self.is_real {
                        self.samples.violation.get_or_insert_with(|| self.inputs.clone());
                    }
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
