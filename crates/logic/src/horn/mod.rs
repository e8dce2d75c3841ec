//! Constrained Horn clauses as a system of their own: predicates, rules and solutions, with no program behind them.

mod format;
#[cfg(test)]
mod tests;
mod transformers;

pub use transformers::{NameOperations, Normalise, Project, Strengthen, Transformer, TranslateBack, Unguard};

use crate::Term;

#[derive(Clone, Debug, Default)]
pub struct System {
    pub predicates: Vec<Predicate>,
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug)]
pub struct Predicate {
    /// Distinct from the others' names.
    pub name: String,
    /// Distinct unknowns, integers or arrays, in which a solution speaks of the arguments.
    pub parameters: Vec<Term>,
}

/// A predicate, by its index, said of some terms.
#[derive(Clone, Debug)]
pub struct Atom {
    pub predicate: usize,
    pub arguments: Vec<Term>,
}

/// `constraint ∧ (guard → atom)… → head`, for all values of its symbols. Without a head it is a query, whose body
/// must be unsatisfiable.
#[derive(Clone, Debug)]
pub struct Rule {
    /// What it stands for, for people.
    pub label: String,
    pub constraint: Term,
    pub body: Vec<(Term, Atom)>,
    pub head: Option<Atom>,
}

/// For each predicate, a formula over its parameters. It solves the system if it makes every rule valid.
pub type Solution = Vec<Term>;

impl Rule {
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().map(|(_, atom)| atom).chain(&self.head)
    }

    /// Every term that the rule is made of.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let guards = self.body.iter().map(|(guard, _)| guard);
        self.atoms().flat_map(|atom| &atom.arguments).chain(guards).chain([&self.constraint])
    }

    fn atoms_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        self.body.iter_mut().map(|(_, atom)| atom).chain(&mut self.head)
    }
}

impl Predicate {
    /// A formula over the parameters, said of `arguments`.
    fn instantiate(&self, formula: &Term, arguments: &[Term]) -> Term {
        formula.replace(&mut |part| Some(arguments[self.parameters.iter().position(|own| own == part)?].clone()))
    }
}

impl System {
    /// Applies the transformers in order. A solution of the result translates back to one of this system.
    pub fn transformed(mut self, transformers: &[&dyn Transformer]) -> (Self, TranslateBack) {
        let steps: Vec<_> = transformers.iter().map(|transformer| transformer.apply(&mut self)).collect();
        (self, Box::new(|solution| steps.into_iter().rfold(solution, |solution, back| back(solution))))
    }
}
