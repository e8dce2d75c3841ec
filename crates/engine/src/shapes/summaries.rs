//! What a function does to lists and trees, for people: shapes, and the facts about measures that are inductive.

use chora_logic::prover::{Effort, Prover};
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Model, Place, ProcedureId, Role, Shape};
use chora_program::{Program, Property};
use chora_shape::{Abstraction, Contract, Contracts, Filter, KEY, Measure, Strategy, Subject};
use chora_summary::readable::solved_for;

use super::{BUDGET, guesses};
use crate::contracts::{Breadth, Guesser};
use crate::{Context, inductive_subset};

/// The calls whose arguments have one shape.
#[derive(Debug)]
pub struct ShapeSummary {
    pub requires: String,
    /// The ways in which it returns.
    pub cases: Vec<ShapeCase>,
}

#[derive(Debug)]
pub struct ShapeCase {
    pub shape: String,
    pub facts: Vec<String>,
}

/// Of the calls of the entry that the start makes. Empty unless shapes cover every valid run.
pub fn summarize_shapes(program: &Program) -> Vec<ShapeSummary> {
    let subject = Subject::new(program, Property::UnreachCall);
    let found = chora_shape::plain_strategies(program).find_map(|strategy| {
        let abstraction = abstraction(&subject, &strategy)?;
        Some((summarize(&subject, &strategy, &abstraction)?, abstraction.has_tree(), strategy))
    });
    let Some((mut summaries, has_tree, base)) = found else { return Vec::new() };
    let with = |measures: &[Measure]| Strategy { measures: [&[Measure::Size], measures].concat(), ..base.clone() };
    let mut further = Vec::from_iter(has_tree.then(|| with(&[Measure::Height])));
    for datum in chora_shape::data(program).into_iter().take(super::strategies::MOST_DATA) {
        further.push(with(&[
            Measure::Least(datum),
            Measure::Greatest(datum),
            Measure::Sorted(datum),
            Measure::First(datum),
        ]));
        further.extend(chora_shape::is_added_up(program, datum).then(|| with(&[Measure::Sum(datum)])));
        let key = chora_shape::keys(&subject, datum).first().copied();
        further.extend(key.map(|_| Strategy { key, ..with(&[Measure::Occurrences(Filter::is_key(datum))]) }));
    }
    for more in further.iter().filter_map(|strategy| summarize(&subject, strategy, &abstraction(&subject, strategy)?)) {
        // Only measures differ, and they do not bear on shapes. So the cases come in the same order.
        for (summary, more) in summaries.iter_mut().zip(more).filter(|(a, b)| a.has_shapes_of(b)) {
            summary.cases.iter_mut().zip(more.cases).for_each(|(case, more)| case.facts.extend(more.facts));
        }
    }
    summaries.iter_mut().for_each(|summary| summary.cases.retain(|case| case.facts != [IMPOSSIBLE]));
    summaries
}

const IMPOSSIBLE: &str = "false";

impl ShapeSummary {
    fn has_shapes_of(&self, other: &Self) -> bool {
        self.requires == other.requires && self.cases.iter().map(|c| &c.shape).eq(other.cases.iter().map(|c| &c.shape))
    }
}

fn abstraction(subject: &Subject, strategy: &Strategy) -> Option<Abstraction> {
    let strategy = Strategy { contracts: Contracts::Entry, ..strategy.clone() };
    chora_shape::abstraction(subject, &strategy, BUDGET).ok().filter(|abstraction| abstraction.gap().is_none())
}

fn summarize(subject: &Subject, strategy: &Strategy, abstraction: &Abstraction) -> Option<Vec<ShapeSummary>> {
    let contracts = abstraction.contracts_of_entry(subject.program);
    let shape =
        Shape { never_inlined: contracts.iter().map(|contract| contract.routine).collect(), ..Shape::default() };
    let model = Model::build(abstraction.program(), Property::UnreachCall, &shape);
    let mut context = Context::with_model(abstraction.program(), model.into());
    let model = context.model();
    let mut candidates = guesses::about_measures(abstraction, &model);
    let has_only_sizes = strategy.measures.len() == 1;
    if has_only_sizes {
        candidates.extend(&Guesser::default().guess(&mut context, Breadth::Narrow));
    }
    let invariants = inductive_subset(&context.clauses(), &Annotations::default(), &candidates, Effort::Quick);
    let summary = |contract: &Contract| {
        let reader = Reader { abstraction, model: &model, id: model.procedure_of(contract.routine)? };
        let (requires, shapes) = abstraction.shapes_of(contract, subject.program);
        let mut cases = guesses::cases(abstraction, contract, &model, reader.id);
        for (index, case) in cases.iter_mut().enumerate() {
            let of_null = abstraction.measures_of_null(contract, index);
            let outputs = model.procedure(reader.id).outputs.iter().map(|output| output.at_exit);
            case.others
                .extend(outputs.filter(|id| guesses::register_of(&model, *id).is_some_and(|id| of_null.contains(&id))));
        }
        let cases = shapes.into_iter().zip(cases);
        let key = strategy.key.and_then(|key| key.name(subject.program)).unwrap_or(KEY);
        let facts =
            |case| reader.facts(&invariants, &case, has_only_sizes).iter().map(|f| f.replace(KEY, key)).collect();
        let cases = cases.map(|(shape, case)| ShapeCase { shape, facts: facts(case) });
        Some(ShapeSummary { requires, cases: cases.collect() })
    };
    contracts.iter().map(summary).collect()
}

struct Reader<'a> {
    abstraction: &'a Abstraction,
    model: &'a Model,
    id: ProcedureId,
}

impl Reader<'_> {
    fn measure(&self, symbol: Symbol) -> Option<Measure> {
        self.abstraction.measure_in(guesses::register_of(self.model, symbol)?)
    }

    /// The simplest facts of the case that imply the others. Those about sizes alone are left out unless `has_sizes`.
    fn facts(&self, invariants: &Annotations, case: &guesses::Case, has_sizes: bool) -> Vec<String> {
        let (place, mut prover) = (Place::Post(self.id), Prover::new(Effort::Quick));
        let known = [invariants.at(place), std::slice::from_ref(&case.condition)].concat();
        if prover.prove(&known, &Term::bool(false)).is_proved() {
            return Vec::from_iter(has_sizes.then(|| IMPOSSIBLE.to_owned()));
        }
        let is_meaningful = |symbol: &Symbol| match self.model.variable(*symbol).role {
            Role::AtExit(_) => !case.others.contains(symbol),
            Role::Cell(cell) => self.abstraction.program().variable(cell.variable()).frame.is_some(),
            _ => false,
        };
        let mut facts = guesses::plain_facts(self.abstraction, self.model, place, case);
        facts.extend(known.iter().cloned());
        facts.retain(|fact| fact.symbols().iter().all(is_meaningful));
        let mut holds = prover.prove_each(&known, &facts).into_iter();
        facts.retain(|_| holds.next().is_some_and(|outcome| outcome.is_proved()));
        let is_news = |fact: &Term| {
            has_sizes || fact.symbols().iter().any(|symbol| self.measure(*symbol).is_some_and(|m| m != Measure::Size))
        };
        let (mut facts, mut given): (Vec<_>, Vec<_>) = facts.into_iter().partition(is_news);
        given.extend(self.truisms(invariants));
        // What only speaks of the data of empty lists is of no interest.
        let sizes = self.model.procedure(self.id).inputs.iter().filter(|id| self.measure(**id) == Some(Measure::Size));
        let have_nodes = Vec::from_iter(sizes.map(|size| Term::int(1).at_most(&Term::from(*size))));
        let mut is_idle = prover.prove_each(&[&given[..], &have_nodes[..]].concat(), &facts).into_iter();
        facts.retain(|_| is_idle.next().is_some_and(|outcome| has_sizes || !outcome.is_proved()));
        facts.sort_by_cached_key(|fact| {
            let text = self.model.text(fact);
            (text.matches("||").count(), !text.contains(" == "), fact.symbols().len(), text.len())
        });
        let mut kept = Vec::new();
        for fact in facts {
            if !prover.prove(&[&given[..], &kept[..]].concat(), &fact).is_proved() {
                kept.push(fact);
            }
        }
        for index in (0..kept.len()).rev() {
            let rest = [&given[..], &kept[..index], &kept[index + 1..]].concat();
            if prover.prove(&rest, &kept[index]).is_proved() {
                kept.remove(index);
            }
        }
        let subjects = Vec::from_iter(self.model.procedure(self.id).outputs.iter().map(|output| output.at_exit));
        let text = |fact: &Term| self.abstraction.readable(&solved_for(fact, &subjects, |term| self.model.text(term)));
        kept.iter().map(text).collect()
    }

    /// What holds of every call, and of all lists and trees. It only serves to leave facts out.
    fn truisms(&self, invariants: &Annotations) -> Vec<Term> {
        let (vocabulary, zero) = (self.model.vocabulary(Place::Post(self.id)), Term::int(0));
        let mut truisms = invariants.at(Place::Pre(self.id)).to_vec();
        let is_final = |symbol| matches!(self.model.variable(symbol).role, Role::AtExit(_));
        let are_of_one_list = |a: Symbol, b: Symbol| {
            let registers = guesses::register_of(self.model, a).zip(guesses::register_of(self.model, b));
            is_final(a) == is_final(b) && registers.is_some_and(|(a, b)| self.abstraction.measure_the_same(a, b))
        };
        for &symbol in &vocabulary {
            let (Some(measure), value) = (self.measure(symbol), Term::from(symbol)) else { continue };
            let of_same_list = |wanted| {
                let found =
                    vocabulary.iter().find(|s| self.measure(**s) == Some(wanted) && are_of_one_list(**s, symbol));
                found.map(|symbol| Term::from(*symbol))
            };
            let Some(size) = of_same_list(Measure::Size) else { continue };
            let is_empty = size.at_most(&zero);
            let if_empty = |constant: i128| is_empty.implies(&value.equals(&Term::int(constant)));
            truisms.extend(match measure {
                Measure::Size | Measure::Occurrences(_) => vec![zero.at_most(&value), value.at_most(&size)],
                Measure::Height => {
                    vec![zero.at_most(&value), value.at_most(&size), value.at_most(&zero).implies(&is_empty)]
                }
                Measure::Sorted(_) => vec![value.within(0, 1), if_empty(1)],
                Measure::First(datum) => {
                    let [least, greatest] = [Measure::Least(datum), Measure::Greatest(datum)].map(of_same_list);
                    let is_between =
                        least.zip(greatest).map(|(a, b)| Term::and([a.at_most(&value), value.at_most(&b)]));
                    [if_empty(0)].into_iter().chain(is_between.map(|fact| is_empty.negated().implies(&fact))).collect()
                }
                Measure::Sum(_) => vec![if_empty(0)],
                Measure::Least(datum) => vec![if_empty(datum.ty.highest())],
                Measure::Greatest(datum) => {
                    let is_above = of_same_list(Measure::Least(datum)).map(|least| least.at_most(&value));
                    [if_empty(datum.ty.lowest())]
                        .into_iter()
                        .chain(is_above.map(|fact| is_empty.negated().implies(&fact)))
                        .collect()
                }
            });
        }
        truisms.extend(vocabulary.iter().filter_map(|symbol| {
            let ty =
                self.model.variable(*symbol).ty.filter(|_| !self.measure(*symbol).is_some_and(Measure::is_count))?;
            Some(Term::from(*symbol).within(ty.lowest(), ty.highest()))
        }));
        truisms
    }
}
