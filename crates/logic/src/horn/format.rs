//! CHC-COMP's fragment of SMT-LIB.

use super::{Atom, NameOperations, Normalise, System, Unguard};
use crate::smtlib::{self, Names, Printer};
use crate::{Sort, Term};

impl System {
    /// A script for Horn solvers, whose answer `sat` implies that the system has a solution. The converse holds
    /// unless [`NameOperations`] over-approximates.
    pub fn to_chc_comp(self, names: Names) -> String {
        let (system, _) = self.transformed(&[&NameOperations, &Unguard, &Normalise]);
        let mut lines = vec!["(set-logic HORN)".to_owned()];
        for predicate in &system.predicates {
            let domain: Vec<_> = predicate.parameters.iter().map(Term::sort).collect();
            lines.push(smtlib::declaration(&smtlib::symbol(&predicate.name), &domain, Sort::Bool));
        }
        for rule in &system.rules {
            let mut printer = Printer::default();
            let mut atom = |Atom { predicate, arguments }: &Atom| {
                printer.application(&smtlib::symbol(&system.predicates[*predicate].name), arguments, names)
            };
            let head = rule.head.as_ref().map_or("false".to_owned(), &mut atom);
            let mut tail: Vec<_> = rule.body.iter().map(|(_, premise)| atom(premise)).collect();
            tail.push(printer.term(&rule.constraint, names));
            let tail = if tail.len() == 1 { tail.remove(0) } else { format!("(and {})", tail.join("\n           ")) };
            let mut unknowns = printer.take_unknowns();
            if unknowns.is_empty() {
                unknowns.insert("unused".to_owned(), (vec![], Sort::Int));
            }
            let bound =
                Vec::from_iter(unknowns.iter().map(|(name, (_, sort))| format!("({name} {})", smtlib::sort(*sort))));
            lines.push(format!("\n{}", smtlib::comment(&rule.label)));
            lines.push(format!("(assert (forall ({})\n  (=> {tail}\n      {head})))", bound.join(" ")));
        }
        lines.join("\n") + "\n\n(check-sat)\n(exit)\n"
    }
}
