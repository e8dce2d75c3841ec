//! Reads the definitions off the procedures' graphs.
//!
//! A value is unknown if it depends on an input, an uninitialised variable or anything else that the model leaves
//! arbitrary. A condition on one is dropped, which only adds ways. An output gets a symbol if it is known on every way,
//! and if any two ways that can both be taken give it the same value. By induction on the length of a run, all calls
//! on the same arguments that return then agree.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Definition, Functions, Way};
use crate::{Action, Model, NodeId, Place, Procedure, ProcedureId, Role, Variable};
use chora_logic::prover::{Effort, Prover};
use chora_logic::{Symbol, Term};

/// A procedure with more or larger ways than this gets no symbol.
const MOST_WAYS: usize = 32;
const MOST_EDGES: usize = 1_000;
const LARGEST_VALUE: u32 = 400;

/// The variables whose values are known.
type Known = BTreeMap<Symbol, Term>;

/// Why a definition cannot stand.
enum Flaw {
    /// The result with this number is not determined.
    Result(usize),
    Whole,
}

impl Model {
    /// The same model with function symbols, of which annotations may speak. The other symbols keep their meaning.
    pub fn with_functions(&self) -> Self {
        let (mut model, mut definitions) = (self.clone(), Vec::new());
        for component in &self.components {
            let first = definitions.len();
            definitions.extend(component.iter().flat_map(|id| model.declare(*id)));
            while let Err((place, flaw)) = model.define(&mut definitions, first) {
                let is_flawed = |other: &Definition| model.procedure_at(other.place) == model.procedure_at(place);
                for definition in definitions.iter_mut().filter(|other| is_flawed(other)) {
                    match flaw {
                        Flaw::Result(number) => _ = definition.results.remove(number),
                        Flaw::Whole => definition.results.clear(),
                    }
                }
                definitions.retain(|definition| !definition.results.is_empty());
            }
        }
        Self { functions: Rc::new(Functions { definitions, ..Functions::default() }), ..model }
    }

    /// Definitions without ways, for a procedure and its loops. One that writes arrays has none.
    fn declare(&mut self, id: ProcedureId) -> Vec<Definition> {
        let procedure = self.procedure(id).clone();
        let entry = (Place::Post(id), procedure.name.clone(), procedure.all_inputs().map(|(input, _)| input).collect());
        let heads = procedure.loops.iter().zip(1..).map(|(cycle, number)| {
            let live = procedure.live[self.loop_(*cycle).head.index()].iter().copied().collect();
            (Place::Loop(*cycle), format!("{}.loop{number}", procedure.name), live)
        });
        let stops: Vec<(Place, String, Vec<Symbol>)> = [entry].into_iter().chain(heads).collect();
        let is_plain = procedure.written_arrays.is_empty() && stops.iter().all(|(.., read)| !read.is_empty());
        if id == self.start || procedure.outputs.is_empty() || !is_plain {
            return vec![];
        }
        let definition = |(place, name, read): (Place, String, Vec<Symbol>)| {
            let results = procedure.outputs.iter().map(|output| match self.variable(output.variable).role {
                Role::Result(_) => (output.at_exit, name.clone()),
                _ => (output.at_exit, format!("{name}.{}", self.variable(output.at_exit).name)),
            });
            let results = Vec::from_iter(results).into_iter();
            Definition {
                results: results.map(|(at_exit, name)| (at_exit, self.add(name, Role::Function(place)))).collect(),
                returns: self.add(format!("{name}.returns"), Role::Returns(place)),
                parameters: read.into_iter().map(|variable| self.term(variable)).collect(),
                ways: vec![],
                place,
            }
        };
        stops.into_iter().map(definition).collect()
    }

    fn add(&mut self, name: String, role: Role) -> Symbol {
        self.variables.push(Variable { name, role, ty: None, dimensions: 0 });
        self.symbols.fresh()
    }

    /// Finds the ways of the definitions from the `first` on, if all of them stand.
    fn define(&self, definitions: &mut [Definition], first: usize) -> Result<(), (Place, Flaw)> {
        for index in first..definitions.len() {
            let (reader, own) = (Reader { model: self, definitions }, &definitions[index]);
            let ways = reader.ways(own).and_then(|ways| agree(&ways).map(|()| ways));
            definitions[index].ways = ways.map_err(|flaw| (own.place, flaw))?;
        }
        Ok(())
    }
}

struct Reader<'a> {
    model: &'a Model,
    definitions: &'a [Definition],
}

impl Reader<'_> {
    fn at(&self, place: Place) -> Option<&Definition> {
        self.definitions.iter().find(|definition| definition.place == place)
    }

    fn ways(&self, own: &Definition) -> Result<Vec<Way>, Flaw> {
        let procedure = self.model.procedure(self.model.procedure_at(own.place));
        let start = if let Place::Loop(id) = own.place { self.model.loop_(id).head } else { Procedure::ENTRY };
        let known = own.parameters.iter().filter_map(|parameter| Some((parameter.as_unknown()?, parameter.clone())));
        let leaving = |node: NodeId, known: Known, conditions: Vec<Term>| {
            procedure.edges_from(node).iter().rev().map(move |edge| (edge, known.clone(), conditions.clone()))
        };
        let (mut pending, mut ways) = (Vec::from_iter(leaving(start, known.collect(), vec![])), Vec::new());
        for _ in 0..MOST_EDGES {
            let Some((edge, mut known, mut conditions)) = pending.pop() else { return Ok(ways) };
            edge.actions.iter().for_each(|action| self.follow(action, &mut known, &mut conditions));
            conditions.retain(|condition| !condition.is_true());
            if conditions.iter().any(Term::is_false) {
                continue;
            }
            if let Some(id) = procedure.loops.iter().find(|id| self.model.loop_(**id).head == edge.to) {
                let rest = self.at(Place::Loop(*id)).ok_or(Flaw::Whole)?;
                let arguments = rest.parameters.iter().map(|parameter| value(&known, parameter));
                let arguments: Vec<_> = arguments.collect::<Option<_>>().ok_or(Flaw::Whole)?;
                conditions.push(rest.returns(&arguments));
                ways.push(Way { conditions, values: rest.values(&arguments) });
            } else if edge.to == procedure.exit {
                let result = |(number, (at_exit, _)): (usize, &(Symbol, Symbol))| {
                    let output = procedure.outputs.iter().find(|output| output.at_exit == *at_exit);
                    output.and_then(|output| known.get(&output.variable)).cloned().ok_or(Flaw::Result(number))
                };
                ways.push(Way {
                    conditions,
                    values: own.results.iter().enumerate().map(result).collect::<Result<_, _>>()?,
                });
            } else {
                pending.extend(leaving(edge.to, known, conditions));
            }
            (ways.len() <= MOST_WAYS).then_some(()).ok_or(Flaw::Whole)?;
        }
        Err(Flaw::Whole)
    }

    fn follow(&self, action: &Action, known: &mut Known, conditions: &mut Vec<Term>) {
        let mut results = Vec::new();
        match action {
            Action::Assume(condition) => conditions.extend(value(known, condition)),
            Action::Check { condition, .. } => conditions.extend(value(known, condition).filter(Term::is_false)),
            Action::Assign(target, term) => results.extend(value(known, term).map(|value| (*target, value))),
            Action::Call { callee, arguments, results: targets } => {
                let arguments: Option<Vec<_>> = arguments.iter().map(|argument| value(known, argument)).collect();
                if let Some((definition, arguments)) = self.at(Place::Post(*callee)).zip(arguments) {
                    conditions.push(definition.returns(&arguments));
                    let outputs = Vec::from_iter(self.model.procedure(*callee).outputs.iter().zip(targets));
                    for ((at_exit, _), value) in definition.results.iter().zip(definition.values(&arguments)) {
                        let target = outputs.iter().find(|(output, _)| output.at_exit == *at_exit);
                        results.extend(target.map(|(_, target)| (**target, value)));
                    }
                }
            }
            Action::Input(_) | Action::Havoc(_) | Action::Define(..) => {}
        }
        action.targets().iter().for_each(|target| _ = known.remove(target));
        known.extend(results);
    }
}

/// `None` if it is unknown, or speaks of all cells.
fn value(known: &Known, term: &Term) -> Option<Term> {
    let is_known = term.symbols().iter().all(|symbol| known.contains_key(symbol)) && term.bound_numbers().is_empty();
    is_known
        .then(|| term.substitute(|symbol| known.get(&symbol).cloned()))
        .filter(|value| value.size() <= LARGEST_VALUE)
}

/// Proves that two ways which are both open have the same values, whatever the functions are.
fn agree(ways: &[Way]) -> Result<(), Flaw> {
    let mut prover = Prover::new(Effort::Quick);
    for (a, b) in ways.iter().enumerate().flat_map(|(index, a)| ways[..index].iter().map(move |b| (a, b))) {
        if !a.conditions.iter().any(|condition| b.conditions.contains(&condition.negated())) {
            let both = [&a.conditions[..], &b.conditions].concat();
            let mut equal = a.values.iter().zip(&b.values).map(|(ours, theirs)| ours.equals(theirs));
            if let Some(number) = equal.position(|goal| !prover.prove(&both, &goal).is_proved()) {
                return Err(Flaw::Result(number));
            }
        }
    }
    Ok(())
}
