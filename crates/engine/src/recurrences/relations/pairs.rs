//! Contracts of two calls. One is the call whose postcondition it is, and the other has bound indices as its arguments.
//! Unfolding that other call steps the two together.

use super::{calls, is_small, precondition};
use chora_logic::abstraction::Abstractor;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Clause, Definition, Goal, Model, Premise};

const QUERIES: u64 = 600;
/// So many of the last calls before a check are compared.
const MOST_CALLS: usize = 3;

type Call<'a> = (&'a Premise, &'a Definition);

/// The contracts that would exclude the failures of these `checks`.
pub fn guesses(model: &Model, checks: &[&Clause], known: &Annotations) -> Annotations {
    let (mut guesses, mut abstractor) = (Annotations::default(), Abstractor::new(QUERIES));
    for clause in checks {
        let Goal::Check(_, condition) = &clause.goal else { continue };
        let path = clause.ranges.iter().chain(&clause.constraints).cloned().chain([condition.negated()]);
        let fails = Term::and(path.flat_map(|fact| fact.conjuncts()).filter(|fact| !fact.has_cells()));
        let mut symbols = model.fresh_symbols().beyond(clause.terms());
        let others = Vec::from_iter((0..super::MOST_PARAMETERS).map(|_| symbols.fresh()));
        let mut failure = Failure { model, known, fails, others, abstractor: &mut abstractor };
        let calls: Vec<_> = calls(model, clause).rev().filter(|(_, f)| is_small(f)).take(MOST_CALLS).collect();
        for (index, own) in calls.iter().enumerate() {
            let others = calls.iter().enumerate().filter(|(other, _)| *other != index);
            let mut contracts: Vec<_> = others.flat_map(|(_, other)| failure.against_call(*own, *other)).collect();
            contracts.extend((calls.len() == 1).then(|| failure.against_corner(*own)).flatten().into_iter().flatten());
            contracts.iter().for_each(|contract| guesses.add(own.1.place, contract));
        }
    }
    guesses
}

/// One way for a check to fail.
struct Failure<'a> {
    model: &'a Model,
    known: &'a Annotations,
    fails: Term,
    /// These stand for the arguments of the other call until they become bound indices.
    others: Vec<Symbol>,
    abstractor: &'a mut Abstractor,
}

impl Failure<'_> {
    /// Wherever the arguments are ordered as they are in the failure, the results are not.
    fn against_call(&mut self, own: Call, other: Call) -> Vec<Term> {
        let theirs = Vec::from_iter(self.others[..other.1.parameters.len()].iter().map(|symbol| Term::from(*symbol)));
        let given = Term::and([self.passed(own, &own.1.parameters), self.passed(other, &theirs)]);
        let all = [&own.1.parameters[..], &theirs].concat();
        let differences = all.iter().enumerate().flat_map(|(index, a)| all[..index].iter().map(move |b| a - b));
        let orders = self.signs(&given, differences);
        let hull = self.abstractor.hull(&given, &Vec::from_iter(Term::symbols_of(&all))).linear();
        let related = Term::and(hull.equations().into_iter().chain([orders]));
        let signs = self.signs(&given, own.1.parameters.iter().cloned());

        let bound = Term::bounds(theirs.len());
        let mut conclusions = Vec::new();
        for (ours, _) in &own.1.results {
            for ((at_exit, _), value) in other.1.results.iter().zip(other.1.values(&bound)) {
                let gap = &other.0.instance.values[at_exit] - &own.0.instance.values[ours];
                let shapes = |gap: &Term| {
                    [
                        gap.plus(1).at_most_zero(),
                        (-gap).plus(1).at_most_zero(),
                        gap.at_most_zero(),
                        (-gap).at_most_zero(),
                        gap.equals_zero().negated(),
                    ]
                };
                let failing = self.abstractor.implied(&given, shapes(&gap).into());
                let mut pairs = shapes(&gap).into_iter().zip(shapes(&(value - Term::from(*ours))));
                conclusions.extend(pairs.find(|(shape, _)| failing.contains(shape)).map(|(_, shape)| shape.negated()));
            }
        }
        let guards = [related.clone(), Term::and([related, signs])];
        let as_bound = |guard: &Term| {
            guard.substitute(|symbol| bound.get(self.others.iter().position(|x| *x == symbol)?).cloned())
        };
        let contracts = guards.iter().flat_map(|guard| conclusions.iter().map(move |conclusion| (guard, conclusion)));
        contracts.map(|(guard, conclusion)| self.contract(other.1, &as_bound(guard), conclusion)).collect()
    }

    /// The results on the least arguments of the failure, and that they do not fall when the arguments grow.
    fn against_corner(&mut self, own: Call) -> Option<Vec<Term>> {
        let (parameters, given) = (&own.1.parameters, self.passed(own, &own.1.parameters));
        let hull = self.abstractor.hull(&given, &Vec::from_iter(Term::symbols_of(parameters))).linear();
        let least =
            parameters.iter().map(|parameter| Some(Term::int((-hull.maximum(&-parameter)?).ceil().numerator())));
        let (corner, bound) = (least.collect::<Option<Vec<_>>>()?, Term::bounds(parameters.len()));
        let mut contracts = vec![self.model.functions.value_of(own.1, &corner)?];
        if !parameters.iter().zip(&corner).all(|(parameter, least)| hull.entails(&parameter.at_most(least))) {
            let below = Term::and(bound.iter().zip(parameters).map(|(theirs, ours)| theirs.at_most(ours)));
            for ((at_exit, _), value) in own.1.results.iter().zip(own.1.values(&bound)) {
                let conclusions = [value.at_most(&(*at_exit).into()), Term::int(0).at_most(&value)];
                contracts.extend(conclusions.iter().map(|conclusion| self.contract(own.1, &below, conclusion)));
            }
        }
        Some(contracts)
    }

    /// The failure, with these names for the arguments of a call that is made.
    fn passed(&self, (premise, definition): Call, names: &[Term]) -> Term {
        let passed =
            definition.arguments(&premise.instance).into_iter().zip(names).map(|(value, name)| name.equals(&value));
        Term::and(passed.chain([premise.guard.clone(), self.fails.clone()]))
    }

    /// What `given` implies of the signs of the terms.
    fn signs(&mut self, given: &Term, terms: impl Iterator<Item = Term>) -> Term {
        let sides = terms.flat_map(|term| [-&term, term]);
        let options = Vec::from_iter(sides.map(|side| [side.plus(1).at_most_zero(), side.at_most_zero()]));
        let implied = self.abstractor.implied(given, options.concat());
        Term::and(options.into_iter().filter_map(|pair| pair.into_iter().find(|sign| implied.contains(sign))))
    }

    fn contract(&self, other: &Definition, guard: &Term, conclusion: &Term) -> Term {
        let bound = Term::bounds(other.parameters.len());
        let is_like_a_call = precondition(self.model, other.place, self.known, &bound);
        Term::and([other.returns(&bound), is_like_a_call, guard.clone()]).implies(conclusion)
    }
}
