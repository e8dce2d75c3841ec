//! Why the property holds, in the program's own names.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::quotes::{Position, Quotes};
use crate::report::{count, shortened};
use chora_checker::termination::Measure;
use chora_checker::{Certificate, Proof, Shaped};
use chora_explore::Exploration;
use chora_explore::unrolled::Method;
use chora_logic::Term;
use chora_model::{Model, Place, Role, Speller, Style};
use chora_program::Program;

const MAX_FORMULA: usize = 400;

#[derive(Default, Serialize)]
pub struct Explanation {
    method: String,
    facts: Vec<Fact>,
    /// What the names mean that the source does not have.
    notation: BTreeSet<String>,
}

#[derive(Serialize)]
struct Fact {
    function: String,
    /// Of a function, `requires`, `ensures` or `decreases`; of a loop, `invariant` or `variant`.
    kind: &'static str,
    /// The function's definition, or the loop.
    #[serde(flatten)]
    at: Position,
    formula: String,
}

impl Explanation {
    pub fn of(proof: &Proof, program: &Program, quotes: &Quotes) -> Self {
        match proof {
            Proof::Inductive(certificate) => {
                let facts = facts_of(certificate, program, quotes);
                let method = if facts.is_empty() {
                    "no path leads to a violation; no contract or invariant is needed"
                } else {
                    "these contracts and invariants are inductive and exclude every violation"
                };
                Self { method: method.into(), facts, notation: notation_of(certificate) }
            }
            Proof::Ranked(ranked) => {
                let mut facts = facts_of(ranked.certificate(), program, quotes);
                let measures = ranked.measures(program);
                let method = if measures.is_empty() {
                    "the program has no loop and no recursion"
                } else {
                    "in every round and recursive call, a listed term that is not negative falls, and none before it \
                     rises to 0 or more"
                };
                facts.extend(measures.iter().map(|measure| decrease(measure, ranked.model(), program, quotes)));
                facts.sort_by_key(|fact| (fact.at.file.clone(), fact.at.line));
                Self { method: method.into(), facts, notation: notation_of(ranked.certificate()) }
            }
            Proof::Unrolled(unrolled) => Self { method: describe_method(unrolled.method()), ..Self::default() },
            Proof::Explored(exploration) => Self { method: describe_exploration(exploration), ..Self::default() },
            Proof::Shaped(shaped) => Self::of_shapes(shaped, program, quotes),
        }
    }

    fn of_shapes(shaped: &Shaped, program: &Program, quotes: &Quotes) -> Self {
        let abstraction = shaped.abstraction();
        let mut explanation = match shaped.integers() {
            None => Self {
                method: "these shapes of the heap are inductive and exclude every violation".into(),
                ..Self::default()
            },
            Some(proof) => {
                let inner = Self::of(proof, abstraction.program(), quotes);
                Self {
                    method: format!("these shapes of the heap are inductive, and over their measures {}", inner.method),
                    ..inner
                }
            }
        };
        let fact = |chora_shape::Fact { function, at, kind, cases }| Fact {
            function: program.function(function).name.clone(),
            kind,
            at: quotes.position(at),
            formula: shortened(&Vec::from_iter(cases).join(" || "), MAX_FORMULA),
        };
        let is_of_builder = |fact: &Fact| program.functions.iter().any(|f| f.is_builder() && f.name == fact.function);
        explanation.facts.retain(|fact| !is_of_builder(fact));
        explanation.facts.iter_mut().for_each(|fact| fact.formula = abstraction.readable(&fact.formula));
        explanation.facts.splice(..0, abstraction.facts(program).into_iter().map(fact));
        explanation.facts.sort_by_key(|fact| (fact.at.file.clone(), fact.at.line, fact.kind != "requires"));
        let notation = explanation.facts.iter().flat_map(|fact| chora_shape::notation(&fact.formula));
        explanation.notation.extend(notation.map(str::to_owned));
        explanation
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec![format!("Proof: {}.", self.method)];
        for facts in self.facts.chunk_by(|a, b| (&a.function, &a.at) == (&b.function, &b.at)) {
            let Fact { function, kind, at, .. } = &facts[0];
            lines.push(format!("  {}{function} ({at})", if kind.ends_with("variant") { "loop in " } else { "" }));
            lines.extend(facts.iter().map(|fact| format!("    {} {}", fact.kind, fact.formula)));
        }
        lines.extend(self.notation.iter().map(|meaning| format!("  Here {meaning}.")));
        lines
    }
}

fn describe_method(method: Method) -> String {
    match method {
        Method::Depth(depth) => {
            format!("unrolling calls and loops to depth {depth} covers every run, and finds no violation")
        }
        Method::Listing { states } => {
            format!("a list of {} at the heads of loops covers every run, and has no violation", count(states, "state"))
        }
        Method::Induction { depth, lemmas: 0 } => {
            format!("the property holds by induction over {} of the loops", count(depth as usize, "round"))
        }
        Method::Induction { lemmas, .. } => {
            format!("the property is inductive together with {} about the loops' states", count(lemmas, "lemma"))
        }
    }
}

fn describe_exploration(exploration: &Exploration) -> String {
    let mut method = if exploration.reads_inputs() {
        format!(
            "every input was covered by {}, and none violates the property",
            count(exploration.runs() as usize, "run")
        )
    } else {
        "the program reads no input, and running it shows no violation".to_owned()
    };
    method.extend(exploration.cycles().then_some("; a run that came back to an earlier state was followed no further"));
    method.extend(
        (!exploration.assumed_away().is_empty()).then_some("; runs that overflow, and there are some, were left out"),
    );
    method
}

fn decrease(measure: &Measure, model: &Model, program: &Program, quotes: &Quotes) -> Fact {
    let components: Vec<_> =
        measure.components.iter().map(|component| model.text_at(measure.place, component)).collect();
    Fact {
        function: program.function(measure.function).name.clone(),
        kind: if matches!(measure.place, Place::Loop(_)) { "variant" } else { "decreases" },
        at: quotes.position(measure.at),
        formula: shortened(&components.join(", "), MAX_FORMULA),
    }
}

fn facts_of(certificate: &Certificate, program: &Program, quotes: &Quotes) -> Vec<Fact> {
    let model = certificate.model();
    let fact = |place, formula| {
        let procedure = model.procedure(model.procedure_at(place));
        let (kind, source_loop) = match place {
            Place::Pre(_) => ("requires", None),
            Place::Post(_) => ("ensures", None),
            Place::Loop(id) => ("invariant", model.loop_(id).source),
        };
        let function = program.function(source_loop.map_or(procedure.function, |(function, _)| function));
        let at = quotes.position(source_loop.map_or(function.at, |(_, source)| source.at));
        Fact {
            function: function.name.clone(),
            kind,
            at,
            formula: shortened(&model.text_at(place, formula), MAX_FORMULA),
        }
    };
    let places = model.places().into_iter();
    let formulas = places.flat_map(|place| certificate.annotations().at(place).iter().map(move |f| (place, f)));
    let mut facts: Vec<_> = formulas.map(|(place, formula)| fact(place, formula)).collect();
    facts.sort_by_key(|fact| (fact.at.file.clone(), fact.at.line));
    facts
}

fn notation_of(certificate: &Certificate) -> BTreeSet<String> {
    let model = certificate.model();
    let meaning = |symbol| {
        let variable = model.variable(symbol);
        let meaning = match variable.role {
            Role::AtExit(_) => return Some("a name with ' is the value on return".to_owned()),
            Role::Height => "the height of the tree of recursive calls",
            Role::LeafDepth => "the least depth of a leaf in the tree of recursive calls",
            Role::Rounds => "the number of rounds that the loop has completed",
            Role::Function(Place::Loop(_)) => "the result of its function, from the values at the loop's head",
            Role::Function(_) => "the result of a call on these arguments",
            Role::Returns(_) => "0 unless such a call returns",
            // A part of memory has its name from the place.
            Role::AtEntry(own) if model.holder(own).is_some() => {
                return Some("old(x) is x on entry to the function".to_owned());
            }
            Role::AtLoopEntry(own) if model.holder(own).is_some() => {
                return Some("initial(x) is x on entry to the loop".to_owned());
            }
            Role::AtEntry(_) => "the value on entry to the function",
            Role::AtLoopEntry(_) => "the value on entry to the loop",
            _ => return None,
        };
        Some(format!("{} is {meaning}", variable.name))
    };
    let of_memory = |(place, formula): (Place, &Term)| {
        let mut speller = Speller::new(model, place, Style::TEXT);
        let spelled = speller.spelled(formula);
        speller.raw(&spelled).into_iter().flat_map(|symbol| model.notation(symbol)).map(str::to_owned)
    };
    let symbols = certificate.annotations().iter().flat_map(|(_, formula)| formula.symbols());
    symbols.filter_map(meaning).chain(certificate.annotations().iter().flat_map(of_memory)).collect()
}
