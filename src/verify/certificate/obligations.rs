//! The goals of an inductive or ranking proof, each with the hypotheses and the lemmas that it needs.
//!
//! Annotations and rankings are defined as functions, the same in every file, and the goals apply them. So a reader
//! can see that what one file assumes is what another proves.

use super::script::{Draft, Lemmas, Script};
use crate::clauses::NamedClauses;
use crate::report::shortened;
use chora_checker::termination::{Cycle, Measure, Ranking, Step};
use chora_logic::prover::{Effort, Explanation, Lemma, Prover};
use chora_logic::{Sort, Symbol, Term, smtlib};
use chora_model::{Annotations, Clause, Goal, Instance, Origin, Place};

/// A formula in a comment is cut after so many characters.
const MAX_FORMULA: usize = 200;

/// The goals in the order of the clauses, then those of the ranking if there is one, then the lemmas.
pub fn of(named: &NamedClauses, annotations: &Annotations, measures: Option<&[Measure]>) -> Vec<Script> {
    let prover = Prover::new(Effort::Thorough);
    let mut writer = Writer { named, annotations, prover, goals: vec![], lemmas: Lemmas::default() };
    named.clauses.iter().for_each(|clause| writer.clause(clause));
    if let Some(measures) = measures {
        let cycles = Cycle::all(named.model, &named.clauses, annotations);
        cycles.iter().flat_map(|cycle| &cycle.steps).for_each(|step| writer.descent(step, measures));
    }
    writer.goals.into_iter().chain(writer.lemmas.scripts).collect()
}

pub struct Writer<'a> {
    pub named: &'a NamedClauses<'a>,
    pub annotations: &'a Annotations,
    pub prover: Prover,
    pub goals: Vec<Script>,
    pub lemmas: Lemmas,
}

impl Writer<'_> {
    pub fn clause(&mut self, clause: &Clause) {
        let goals = clause.goals(self.annotations);
        let plain: Vec<_> = goals.iter().filter(|goal| !goal.has_cells()).cloned().collect();
        let mut explanations =
            self.prover.explain(&clause.hypotheses_for(self.annotations, &plain), &plain).into_iter();
        for (conjunct, goal) in goals.iter().enumerate() {
            // As in the checker, a goal about cells has its own instances.
            let asked = if goal.has_cells() { std::slice::from_ref(goal) } else { &plain };
            let explanation = match goal.has_cells() {
                true => self.prover.explain(&clause.hypotheses_for(self.annotations, asked), asked).remove(0),
                false => explanations.next().flatten(),
            };
            let (mut draft, mut title) = (self.assuming(clause, asked, explanation), self.named.claim(clause));
            let goal = match &clause.goal {
                Goal::Check(_, condition) => draft.printer.term(condition, &|symbol| self.named.name(symbol)),
                Goal::Establish(instance) => {
                    title += &format!(": {}", self.text(&self.annotations.at(instance.place)[conjunct]));
                    self.annotation(&mut draft, instance, conjunct, &[])
                }
            };
            self.conclude(draft, &title, &goal);
        }
    }

    /// That some component of the ranking falls along the step, and none before it rises.
    fn descent(&mut self, step: &Step, measures: &[Measure]) {
        let components =
            |place: Place| measures.iter().filter(move |measure| measure.place == place).flat_map(|m| &m.components);
        let values = |at: &Instance| Vec::from_iter(components(at.place).map(|component| at.of(component)));
        let descends = Ranking::descent(values(&step.from).into_iter().zip(values(&step.to)));
        let explanation = self.prover.explain(&step.hypotheses, &[descends]).remove(0);
        let mut draft = self.assuming(&step.clause, &step.clause.goals(self.annotations), explanation);

        let mut symbols = self.named.model.fresh_symbols().beyond(step.clause.terms().chain(step.from.values.values()));
        let mut functions = Vec::<(Symbol, String)>::new();
        let [before, after] = [&step.from, &step.to].map(|at| {
            let apply = |(component, level): (&Term, usize)| {
                let name = smtlib::symbol(&format!("{}.rank.{level}", self.named.model.place_name(at.place)));
                let meaning = format!("Component {level} of the ranking at {}", self.named.site(at.place));
                let (function, arguments) = (symbols.fresh(), self.define(&mut draft, &name, &meaning, component, at));
                functions.push((function, name));
                Term::apply(function, Sort::Int, arguments)
            };
            Vec::from_iter(components(at.place).zip(1..).map(apply))
        });
        let names = |symbol| {
            let function = functions.iter().find(|(function, _)| *function == symbol);
            function.map_or_else(|| self.named.name(symbol), |(_, name)| name.clone())
        };
        let goal = draft.printer.term(&Ranking::descent(before.into_iter().zip(after)), &names);
        let [from, to] = [&step.from, &step.to].map(|at| self.named.site(at.place));
        self.conclude(draft, &format!("the ranking falls from {from} to {to}"), &goal);
    }

    /// A script with the hypotheses and lemmas of `explanation`; without one, with all hypotheses of the clause.
    fn assuming(&mut self, clause: &Clause, goals: &[Term], explanation: Option<Explanation>) -> Draft {
        let (mut draft, named) = (Draft::default(), self.named);
        let names = |symbol| named.name(symbol);
        for (index, (hypothesis, origin)) in
            clause.hypotheses_with_origins(self.annotations, goals).into_iter().enumerate()
        {
            if explanation.as_ref().is_some_and(|explanation| !explanation.hypotheses.contains(&index)) {
                continue;
            }
            let (reason, formula) = match origin {
                Origin::Range => ("the range of a value".to_owned(), draft.printer.term(&hypothesis, &names)),
                Origin::Constraint => ("on the path".to_owned(), draft.printer.term(&hypothesis, &names)),
                Origin::Function => {
                    ("by the definition of a function".to_owned(), draft.printer.term(&hypothesis, &names))
                }
                Origin::Fold => ("an axiom of folds".to_owned(), draft.printer.term(&hypothesis, &names)),
                Origin::Premise(premise, conjunct, indices) => {
                    let mut holds = self.annotation(&mut draft, &premise.instance, conjunct, &indices);
                    if !premise.guard.is_true() {
                        holds = format!("(=> {} {holds})", draft.printer.term(&premise.guard, &names));
                    }
                    (named.annotation(premise.instance.place), holds)
                }
            };
            draft.assume(&reason, &formula);
        }
        for lemma in explanation.iter().flat_map(|explanation| &explanation.lemmas) {
            self.lemmas.assume(&mut draft, lemma, &names);
        }
        draft
    }

    /// One conjunct of a place's annotation, said of the instance. Without `indices`, its bound ones are arbitrary.
    fn annotation(&mut self, draft: &mut Draft, instance: &Instance, conjunct: usize, indices: &[Term]) -> String {
        let (place, formula) = (instance.place, &self.annotations.at(instance.place)[conjunct]);
        // The function that stands for a fold depends on the arrays in it, so it cannot be part of a definition.
        if Term::subterms([formula]).iter().any(|part| part.as_fold().is_some()) {
            return draft.printer.term(&instance.of(formula).at_indices(indices), &|symbol| self.named.name(symbol));
        }
        let name = smtlib::symbol(&format!("{}.{}", self.named.model.place_name(place), conjunct + 1));
        let meaning = format!("Part of {}", self.named.annotation(place));
        let arguments = self.define(draft, &name, &meaning, formula, instance);
        let arguments = Vec::from_iter(arguments.iter().map(|argument| argument.at_indices(indices)));
        draft.printer.application(&name, &arguments, &|symbol| self.named.name(symbol))
    }

    /// Defines `name` as a function of the variables of `body`, and returns their values in the instance.
    fn define(&mut self, draft: &mut Draft, name: &str, meaning: &str, body: &Term, instance: &Instance) -> Vec<Term> {
        let (mut parameters, named) = (body.unknowns(), self.named);
        parameters.extend(body.bound_numbers().into_iter().map(Term::bound));
        let names = |symbol| named.name(symbol);
        draft.define(name, &format!("{meaning}: {}", self.text(body)), &parameters, body, &names);
        for lemma in Lemma::for_substitution(body, &|part| instance.of(part)) {
            self.lemmas.assume(draft, &lemma, &names);
        }
        parameters.iter().map(|parameter| instance.of(parameter)).collect()
    }

    fn text(&self, term: &Term) -> String {
        shortened(&self.named.model.text(term), MAX_FORMULA)
    }

    pub fn conclude(&mut self, draft: Draft, claim: &str, goal: &str) {
        let name = format!("goal-{:03}", self.goals.len() + 1);
        self.goals.push(draft.concluding(name, format!("On one path, {claim}"), goal));
    }
}
