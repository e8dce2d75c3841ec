//! One obligation as SMT-LIB text, and the lemmas that obligations share.

use std::collections::HashMap;

use chora_logic::prover::Lemma;
use chora_logic::smtlib::{Names, Printer, comment};
use chora_logic::{Symbol, Term};

pub struct Script {
    pub name: String,
    pub title: String,
    pub text: String,
}

/// A script under way.
#[derive(Default)]
pub struct Draft {
    pub printer: Printer,
    /// Each with its name.
    definitions: Vec<(String, String)>,
    assertions: Vec<String>,
}

impl Draft {
    /// Defines `name`, unless the script has done so.
    pub fn define(&mut self, name: &str, meaning: &str, parameters: &[Term], body: &Term, names: Names) {
        if !self.definitions.iter().any(|(defined, _)| defined == name) {
            let definition = self.printer.definition(name, parameters, body, names);
            self.definitions.push((name.to_owned(), format!("{}\n{definition}", comment(meaning))));
        }
    }

    pub fn assume(&mut self, reason: &str, formula: &str) {
        let assertion = format!("(assert {formula}) {}", comment(reason));
        if !self.assertions.contains(&assertion) {
            self.assertions.push(assertion);
        }
    }

    /// Defines the statement of a lemma or an axiom as `name`, and returns its instance.
    fn instance(&mut self, name: &str, meaning: &str, lemma: &Lemma, names: Names) -> String {
        let own_names = |symbol| name_in(lemma, symbol, names);
        self.define(name, meaning, &lemma.in_general().arguments, &lemma.statement, &own_names);
        self.printer.application(name, &lemma.arguments, names)
    }

    pub fn concluding(mut self, name: String, title: String, goal: &str) -> Script {
        let preamble = self.printer.preamble(&|name| self.definitions.iter().any(|(defined, _)| defined == name));
        let sections = [
            format!("{}\n{}", comment(&title), comment("This holds if the answer is `unsat`.")),
            preamble.join("\n"),
            Vec::from_iter(self.definitions.into_iter().map(|(_, definition)| definition)).join("\n"),
            self.assertions.join("\n"),
            format!("(assert (not {goal}))\n(check-sat)\n"),
        ];
        Script { name, title, text: Vec::from_iter(sections.into_iter().filter(|text| !text.is_empty())).join("\n\n") }
    }
}

/// One obligation for each statement that the goals use as a lemma.
#[derive(Default)]
pub struct Lemmas {
    pub scripts: Vec<Script>,
    /// The name of each statement, by its text.
    names: HashMap<String, String>,
}

impl Lemmas {
    /// Asserts an instance in `draft`, and sees to it that the statement has its own obligation.
    pub fn assume(&mut self, draft: &mut Draft, lemma: &Lemma, names: Names) {
        let (general, own_names) = (lemma.in_general(), |symbol| name_in(lemma, symbol, names));
        let text = Printer::default().definition("", &general.arguments, &lemma.statement, &own_names);
        let name = self.names.entry(text).or_insert_with(|| {
            let name = format!("lemma-{:03}", self.scripts.len() + 1);
            self.scripts.push(obligation(&name, &general, &own_names));
            name
        });
        let instance = draft.instance(name, &format!("Proved for all arguments in {name}.smt2"), lemma, names);
        draft.assume(lemma.name, &instance);
    }
}

/// That a lemma holds whose arguments are its own parameters, and so arbitrary.
fn obligation(name: &str, lemma: &Lemma, names: Names) -> Script {
    let mut draft = Draft::default();
    for axiom in &lemma.axioms {
        let instance = draft.instance(&format!("axiom.{}", axiom.name), "An axiom, true of all integers", axiom, names);
        draft.assume("an axiom", &instance);
    }
    let goal = draft.instance(name, "The lemma", lemma, names);
    draft.concluding(name.to_owned(), format!("A lemma, for all integers: {}", lemma.name), &goal)
}

/// A function symbol is no parameter, and keeps its name from outside.
fn name_in(lemma: &Lemma, symbol: Symbol, outside: Names) -> String {
    let position = lemma.parameters.iter().position(|parameter| *parameter == symbol);
    position.map_or_else(|| outside(symbol), |position| format!("p{position}"))
}
