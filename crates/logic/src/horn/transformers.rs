//! Rewrites of a system, each with the way back from a solution of the new system to one of the old.

use rustc_hash::FxHashMap;

use super::{Atom, Predicate, Rule, Solution, System};
use crate::{Kind, Operator, Sort, Symbols, Term, lemmas};

pub type TranslateBack = Box<dyn FnOnce(Solution) -> Solution>;

/// The new system may have no solution where the old one has, but never the other way round.
pub trait Transformer {
    fn apply(&self, system: &mut System) -> TranslateBack;
}

/// Keeps only the parameters for which this holds, given their predicate's index.
pub struct Project<F>(pub F);

impl<F: Fn(usize, &Term) -> bool> Transformer for Project<F> {
    fn apply(&self, system: &mut System) -> TranslateBack {
        for atom in system.rules.iter_mut().flat_map(Rule::atoms_mut) {
            let mut parameters = system.predicates[atom.predicate].parameters.iter();
            atom.arguments.retain(|_| parameters.next().is_some_and(|parameter| self.0(atom.predicate, parameter)));
        }
        for (index, predicate) in system.predicates.iter_mut().enumerate() {
            predicate.parameters.retain(|parameter| self.0(index, parameter));
        }
        Box::new(|solution| solution)
    }
}

/// Assumes known facts wherever their predicate is a premise, so that a solver need not find them again. They must
/// be inductive: they alone make every rule valid that has a head.
pub struct Strengthen(pub Solution);

impl Transformer for Strengthen {
    fn apply(&self, system: &mut System) -> TranslateBack {
        for rule in &mut system.rules {
            let facts = rule.body.iter().flat_map(|(guard, Atom { predicate, arguments })| {
                let (facts, predicate) = (self.0[*predicate].conjuncts(), &system.predicates[*predicate]);
                facts.into_iter().map(|fact| guard.implies(&predicate.instantiate(&fact, arguments)))
            });
            rule.constraint = Term::and([rule.constraint.clone()].into_iter().chain(facts));
        }
        let known = self.0.clone();
        Box::new(|solution| known.into_iter().zip(solution).map(|(known, found)| Term::and([known, found])).collect())
    }
}

/// Leaves no guard but `true`. `guard → P(x)` becomes `Q(x, guard ? 1 : 0)`, with `Q(x, 0)` and `P(x) → Q(x, 1)`.
pub struct Unguard;

impl Transformer for Unguard {
    fn apply(&self, system: &mut System) -> TranslateBack {
        let (original, mut optional, mut added) = (system.predicates.len(), FxHashMap::default(), Vec::new());
        for (guard, atom) in
            system.rules.iter_mut().flat_map(|rule| &mut rule.body).filter(|(guard, _)| !guard.is_true())
        {
            atom.predicate = *optional.entry(atom.predicate).or_insert_with(|| {
                let Predicate { name, parameters } = system.predicates[atom.predicate].clone();
                let with = |last: Term| [&parameters[..], &[last]].concat();
                let rule = |body, flag: u8| Rule {
                    label: format!("{name} on one of several merged paths: the last argument is 1 on that path"),
                    constraint: Term::bool(true),
                    body,
                    head: Some(Atom { predicate: system.predicates.len(), arguments: with(Term::int(flag)) }),
                };
                let premise = (Term::bool(true), Atom { predicate: atom.predicate, arguments: parameters.clone() });
                added.extend([rule(vec![], 0), rule(vec![premise], 1)]);
                let parameters = with(Symbols::default().beyond(&parameters).fresh().into());
                system.predicates.push(Predicate { name: format!("{name}.if"), parameters });
                system.predicates.len() - 1
            });
            atom.arguments.push(Term::ite(guard, &Term::int(1), &Term::int(0)));
            *guard = Term::bool(true);
        }
        system.rules.splice(..0, added);
        truncating(original)
    }
}

/// Replaces each non-linear operation but a product by a new symbol, with the lemmas about it. That is exact for a
/// division. It over-approximates a power, a logarithm, a bitwise and, and a function symbol.
pub struct NameOperations;

impl Transformer for NameOperations {
    fn apply(&self, system: &mut System) -> TranslateBack {
        let symbols = unused_symbols(system);
        for rule in &mut system.rules {
            let mut names = Names { symbols: symbols.clone(), given: FxHashMap::default(), facts: vec![] };
            rule.atoms_mut().flat_map(|atom| &mut atom.arguments).for_each(|term| *term = names.within(term));
            rule.body.iter_mut().for_each(|(guard, _)| *guard = names.within(guard));
            rule.constraint = Term::and([names.within(&rule.constraint)].into_iter().chain(names.facts));
        }
        Box::new(|solution| solution)
    }
}

struct Names {
    symbols: Symbols,
    given: FxHashMap<Term, Term>,
    facts: Vec<Term>,
}

impl Names {
    fn within(&mut self, term: &Term) -> Term {
        term.replace(&mut |part| {
            let is_named = match part.kind() {
                Kind::Binary(Operator::Pow | Operator::Log | Operator::BitAnd, ..) => true,
                Kind::Binary(_, _, divisor) => divisor.as_int().is_none(),
                _ => part.head_symbol().is_some() && part.as_unknown().is_none(),
            };
            is_named.then(|| self.name(part))
        })
    }

    fn name(&mut self, operation: &Term) -> Term {
        if let Some(name) = self.given.get(operation) {
            return name.clone();
        }
        let name = Term::apply(self.symbols.fresh(), operation.sort(), vec![]);
        self.given.insert(operation.clone(), name.clone());
        for lemma in lemmas::about(operation) {
            let fact = self.within(&lemma);
            self.facts.push(fact);
        }
        name
    }
}

/// The shape that CHC-COMP asks for: each atom is said of distinct unknowns, and one query comes last.
pub struct Normalise;

impl Transformer for Normalise {
    fn apply(&self, system: &mut System) -> TranslateBack {
        let (original, unused) = (system.predicates.len(), unused_symbols(system));
        let violation = Atom { predicate: original, arguments: vec![] };
        for rule in &mut system.rules {
            let (mut symbols, mut facts) = (unused.clone(), vec![rule.constraint.clone()]);
            for Atom { arguments, .. } in rule.atoms_mut() {
                for position in 0..arguments.len() {
                    let argument = &arguments[position];
                    if argument.as_unknown().is_none() || arguments[..position].contains(argument) {
                        let sort = if argument.is_formula() { Sort::Int } else { argument.sort() };
                        let name = Term::apply(symbols.fresh(), sort, vec![]);
                        facts.push(name.equals(argument));
                        arguments[position] = name;
                    }
                }
            }
            rule.constraint = Term::and(facts);
            rule.head.get_or_insert_with(|| violation.clone());
        }
        system.predicates.push(Predicate { name: "violation".to_owned(), parameters: vec![] });
        let (label, body) = ("No violation is reached".to_owned(), vec![(Term::bool(true), violation)]);
        system.rules.push(Rule { label, constraint: Term::bool(true), body, head: None });
        truncating(original)
    }
}

/// Beyond those of every rule, so that a symbol's name means the same throughout the system.
fn unused_symbols(system: &System) -> Symbols {
    Symbols::default().beyond(system.rules.iter().flat_map(Rule::terms))
}

/// Forgets the predicates that a transformer has added after the `original` ones.
fn truncating(original: usize) -> TranslateBack {
    Box::new(move |solution| solution.into_iter().take(original).collect())
}
