//! `\list` and `\tree`, which give a pointer of the entry a structure of its own, and `\length` and `\size`, which count
//! its nodes.

use super::annotations::Place;
use super::contracts::Contract;
use super::foreign::pure_scalar;
use super::values::{Form, Value};
use super::{Analyser, Outcome, invalid};
use crate::text::acsl::Formula;
use crate::text::{RESERVED, written_names};
use crate::tree::{Action, Node, StepKind};
use chora_program::structure::Structure;
use chora_program::{CallGraph, Comparison, FunctionId, Location, Program, Scalar, Type, VariableId};

pub const ONLY_OF_ENTRY: &str = "`\\list`, `\\tree`, `\\length` and `\\size` only describe the inputs of the entry";

#[derive(Clone, Debug, Default)]
pub struct Structures {
    /// The number of nodes behind each pointer, by its text.
    counts: Vec<(String, VariableId)>,
    /// The pointers that have their structures.
    made: Vec<String>,
    untested: Vec<(FunctionId, Location)>,
    builders: Vec<(FunctionId, Structure, String)>,
}

/// How the text of a formula spells the number of nodes behind a pointer.
fn spellings(pointer: &str) -> [String; 2] {
    ["length", "size"].map(|measure| format!("\\ {measure} ( {pointer} )"))
}

fn counts_nodes(text: &str) -> bool {
    text.contains("\\ length (") || text.contains("\\ size (")
}

impl Formula {
    /// Whether it says what the entry's structures are like. No run can test that.
    pub(super) fn describes_structure(&self) -> bool {
        matches!(self, Self::Structure { .. }) || self.as_c().is_some_and(|text| counts_nodes(&text))
    }
}

impl Analyser {
    /// Runs before the other assumptions, which may then use the structures. The numbers of nodes come first, so that
    /// a bound on them bounds the work of the builders.
    pub(super) fn prepare_structures(
        &mut self,
        contracts: &[Contract],
        parameters: &[Option<VariableId>],
        place: Place,
    ) {
        let mut formulas: Vec<_> = self.requirements(contracts, parameters);
        let assumed = self.options.assumptions.iter().filter(|text| text.contains('\\'));
        formulas.extend(assumed.filter_map(|text| Some((Formula::parse(text).ok()?, Vec::new(), place))));
        for (formula, _, place) in &formulas {
            for conjunct in formula.conjuncts() {
                if let Formula::Structure { pointer, arity, .. } = conjunct {
                    self.read_count(pointer, if *arity == 1 { "length" } else { "size" }, *place);
                }
            }
        }
        for makes_structures in [false, true] {
            for (formula, names, place) in &formulas {
                for conjunct in formula.conjuncts() {
                    if self.can_come_first(conjunct, makes_structures) {
                        self.assume_early(conjunct, names, *place);
                    }
                }
            }
        }
    }

    /// Whether it makes the structure of a variable, or else speaks of numbers of nodes and of no memory.
    fn can_come_first(&self, conjunct: &Formula, makes_structures: bool) -> bool {
        let reads_memory = |text: &str| text.contains(['[', '*', '.']) || text.contains("->");
        let is_structure = |word: &str| self.structures.counts.iter().any(|(pointer, _)| pointer == word);
        match conjunct {
            Formula::Structure { pointer, .. } => makes_structures && !reads_memory(pointer),
            _ if makes_structures || !conjunct.describes_structure() => false,
            _ => (conjunct.as_c().and_then(|text| self.with_counts(&text)))
                .is_some_and(|text| !reads_memory(&text) && !text.split(' ').any(is_structure)),
        }
    }

    /// What is wrong with the conjunct is reported when it is read in its turn.
    fn assume_early(&mut self, conjunct: &Formula, names: &[(String, VariableId)], place: Place) {
        let (steps, outer) = (self.frame.body.steps.len(), self.annotations.names.len());
        self.annotations.names.extend_from_slice(names);
        let outcome = match conjunct {
            Formula::Structure { pointer, arity, fields } => self.make_structure(pointer, *arity, fields, place),
            _ => self.assume_formula(conjunct, place),
        };
        if outcome.is_err() {
            self.frame.body.steps.truncate(steps);
        }
        self.annotations.names.truncate(outer);
    }

    fn read_count(&mut self, pointer: &str, measure: &str, Place { at, .. }: Place) {
        if self.structures.counts.iter().any(|(known, _)| known == pointer) {
            return;
        }
        let count = self.new_temporary(&Type::of(Structure::COUNT), at);
        let source = written_names(&format!("{measure}({})", pointer.replace(' ', "")));
        let input = Node::act(Action::Input { source, closing: None }, vec![], Some(Structure::COUNT), at);
        self.step(StepKind::Evaluate(Node::assign(count, input)), at);
        let is_natural = Node::read(count, Structure::COUNT, at).compare(Comparison::GreaterOrEqual, 0);
        self.step(StepKind::Evaluate(is_natural.assumed()), at);
        self.annotations.names.push((format!("{RESERVED}nodes{}", self.structures.counts.len()), count));
        self.structures.counts.push((pointer.to_owned(), count));
    }

    /// The text with a variable for each `\length` and `\size`. `None` if one is of no structure of the entry.
    pub(super) fn with_counts(&self, text: &str) -> Option<String> {
        let mut text = text.to_owned();
        for (index, (pointer, _)) in self.structures.counts.iter().enumerate() {
            for spelling in spellings(pointer) {
                text = text.replace(&spelling, &format!("{RESERVED}nodes{index}"));
            }
        }
        (!counts_nodes(&text)).then_some(text)
    }

    /// After the assumptions, nothing can name the numbers of nodes.
    pub(super) fn forget_counts(&mut self) {
        let counts = std::mem::take(&mut self.structures.counts);
        self.annotations.names.retain(|(_, variable)| counts.iter().all(|(_, count)| count != variable));
    }

    pub(super) fn make_structure(
        &mut self,
        pointer: &str,
        arity: usize,
        fields: &[String],
        place: Place,
    ) -> Outcome<()> {
        let (at, name) = (place.at, written_names(&pointer.replace(' ', "")));
        let Some(&(_, count)) = self.structures.counts.iter().find(|(known, _)| known == pointer) else {
            return invalid(at, "`\\list` and `\\tree` cannot stand under a condition");
        };
        if self.is_structure(pointer) {
            return Ok(());
        }
        self.read_foreign(pointer, place.offset, at, |this, syntax| {
            let target = this.operand(syntax)?;
            if matches!(target.form, Form::Value(_)) {
                return invalid(at, "a variable or a field is needed here");
            }
            let structure = Structure::new(&this.types, &target.ty, arity, fields).or_else(|why| invalid(at, why))?;
            let builder = this.new_function("", at);
            this.functions[builder.index()] = Structure::builder(at);
            this.structures.builders.push((builder, structure, name.clone()));
            let (call, count) =
                (Action::Call { callee: Some(builder), closing: at }, Node::read(count, Structure::COUNT, at));
            let node = Node::act(call, vec![count], Some(Scalar::Pointer), at);
            let (building, root) = this.saved(Value { node, ty: Type::VOID_POINTER })?;
            this.step(StepKind::Evaluate(building), at);
            let assignment = this.assign(target, root.clone(), at)?;
            this.step(StepKind::Evaluate(assignment.node), at);
            pure_scalar(root)
        })?;
        self.structures.made.push(pointer.to_owned());
        let kind = if arity == 1 { "list" } else { "tree" };
        let assumed = format!("`{name}` is null or a {kind} of allocated nodes that nothing else points at");
        self.annotations.assumed.insert((at, assumed));
        Ok(())
    }

    pub(super) fn is_structure(&self, pointer: &str) -> bool {
        self.structures.made.iter().any(|made| *made == written_names(pointer))
    }

    /// The clause describes structures, and so is not tested at the calls of the present function.
    pub(super) fn note_untested(&mut self, clause: Location) {
        self.structures.untested.extend(self.frame.function.filter(|_| self.options.is_check).map(|id| (id, clause)));
    }

    /// Gives the builders their bodies, and warns of the descriptions that calls are not held to.
    pub fn finish_structures(&mut self, program: &mut Program) {
        for (function, at) in self.structures.untested.iter().filter(|(id, _)| *id != program.entry) {
            if CallGraph::of(program).reachable_from(program.start).contains(function) {
                self.annotations.warnings.insert((*at, ONLY_OF_ENTRY.to_owned()));
            }
        }
        for (builder, structure, name) in &self.structures.builders {
            structure.define(program, *builder, name);
        }
    }
}
