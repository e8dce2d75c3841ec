//! The bounds that follow from one set of facts about a model.

use std::collections::BTreeSet;

use super::bound::Bound;
use super::cases::{Case, Reader, Unit, at};
use super::equations::System;
use super::lower::Lower;
use super::queries::Queries;
use super::text::Printer;
use super::upper::{Obstacle, Upper};
use super::{Bounds, reasons};
use chora_explore::Doubt;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, CheckKind, Clause, Goal, Place, ProcedureId};
use chora_program::Program;

pub struct Analysis<'a> {
    program: &'a Program,
    entry: ProcedureId,
    system: System<'a>,
    /// The start's call of the entry function.
    start: Case,
    queries: Queries,
}

impl<'a> Analysis<'a> {
    pub fn new(
        program: &'a Program,
        reader: &Reader<'a, '_>,
        clauses: &[Clause],
        entry: ProcedureId,
    ) -> Result<Self, Doubt> {
        let model = reader.model;
        let mut queries = Queries::new(model, clauses);
        for clause in clauses {
            if let Goal::Check(check, _) = &clause.goal
                && let check = &model.checks[check.index()]
                && let CheckKind::Unsupported(construct) = &check.kind
                && queries.may_hold(&reader.given(clause))
            {
                return Err(Doubt { at: Some(check.at), reason: format!("not supported: {construct}") });
            }
        }
        let cases = reader.cases(clauses, &mut queries);
        let system = System { model, cases, takes_deepest: reader.counter.is_none() };
        let starts: Vec<_> = clauses.iter().filter_map(|clause| reader.start(clause, entry)).collect();
        let function = program.function(program.entry);
        match <[Case; 1]>::try_from(starts) {
            Ok([start]) if !system.cases(Unit::Procedure(entry)).is_empty() => {
                Ok(Self { program, entry, system, start, queries })
            }
            Err(starts) if starts.len() > 1 => {
                Err(Doubt { at: None, reason: "not supported: globals whose initialisers branch".into() })
            }
            _ => Err(Doubt { at: Some(function.at), reason: format!("no run of {} ends normally", function.name) }),
        }
    }

    pub fn upper(&mut self) -> Result<Bound, Obstacle> {
        self.upper_of(self.start.clone())
    }

    pub fn lower(&mut self) -> Option<Bound> {
        Lower::new(&self.system, &mut self.queries).of_cases(std::slice::from_ref(&self.start))
    }

    /// What the entry function's postcondition among `facts` says of the counter.
    pub fn upper_from(&mut self, facts: &Annotations, counter: Symbol) -> Option<Bound> {
        let model = self.system.model;
        let output = model.procedure(self.entry).outputs.iter().find(|output| output.variable == counter)?;
        let mut values = self.start.calls[0].arguments.clone();
        for symbol in model.vocabulary(Place::Post(self.entry)) {
            values.entry(symbol).or_insert_with(|| self.queries.fresh().into());
        }
        let returned = facts.at(Place::Post(self.entry)).iter().map(|fact| at(&values, fact));
        let given = Term::and(returned.chain([self.start.given.clone()]));
        self.upper_of(Case { given, own: values[&output.at_exit].clone(), calls: vec![], ..self.start.clone() }).ok()
    }

    /// `relevant` are the variables that may flow into a condition.
    pub fn written(
        &mut self,
        upper: &Result<Bound, Obstacle>,
        lower: Option<&Bound>,
        relevant: &BTreeSet<Symbol>,
    ) -> Bounds {
        let model = self.system.model;
        let doubt = upper.as_ref().err().map(|obstacle| match self.queries.is_exhausted() {
            true => Doubt { at: None, reason: "the analysis ran out of its budget".into() },
            false => reasons::explain(*obstacle, self.program, model, relevant),
        });
        // Costs are integers.
        let upper = upper.as_ref().ok().map(|b| b.as_constant().map_or(b.clone(), |c| Bound::constant(c.floor())));
        let lower = lower.map(|b| b.as_constant().map_or(b.clone(), |c| Bound::constant(c.ceil())));
        let sizes: BTreeSet<_> = upper.iter().chain(&lower).flat_map(Bound::sizes).collect();
        let natural = sizes.into_iter().filter(|size| self.is_natural(size)).collect();
        let printer = Printer { term: &|term| model.text(term), natural };
        Bounds {
            upper: upper.as_ref().map(|bound| printer.bound(bound)),
            lower: lower.as_ref().map(|bound| printer.bound(bound)),
            class: upper.as_ref().map(|bound| printer.class(bound)),
            doubt,
            externals: model.externals.iter().copied().collect(),
        }
    }

    fn upper_of(&mut self, whole: Case) -> Result<Bound, Obstacle> {
        Upper::new(&self.system, &mut self.queries).of_cases(Unit::Procedure(self.entry), &[whole])
    }

    fn is_natural(&mut self, size: &Term) -> bool {
        let mut holds_in = |case: &Case| self.queries.entails(&case.given, &(-&at(&case.state, size)).at_most_zero());
        holds_in(&self.start) || self.system.cases(Unit::Procedure(self.entry)).iter().all(holds_in)
    }
}
