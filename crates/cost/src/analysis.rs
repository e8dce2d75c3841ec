//! The bounds that follow from one set of facts about a model.

use std::collections::BTreeSet;

use super::bound::Bound;
use super::cases::{Case, CaseReader, Unit, at};
use super::equations::System;
use super::lower::Lower;
use super::model::CostModel;
use super::queries::Queries;
use super::text::Printer;
use super::upper::{Obstacle, Upper};
use super::{Bounds, ending, facts, reasons};
use chora_explore::Doubt;
use chora_logic::Term;
use chora_model::{Annotations, CheckKind, Goal, Place};
use chora_summary::names::Names;

pub struct Analysis<'a> {
    subject: &'a CostModel<'a>,
    system: System<'a>,
    /// The start's call of the entry function.
    start: Case,
    /// The loops and recursions that are not shown to end.
    pub unranked: Vec<Unit>,
    queries: Queries,
}

impl<'a> Analysis<'a> {
    pub fn new(subject: &'a CostModel, facts: &Annotations) -> Result<Self, Doubt> {
        let CostModel { program, model, clauses, .. } = subject;
        let reader = CaseReader { subject, facts: facts::linear(facts) };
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
        let system = System { model, cases: reader.cases(&mut queries), takes_deepest: subject.counter.is_none() };
        let starts: Vec<_> = clauses.iter().filter_map(|clause| reader.start(clause)).collect();
        let function = program.function(program.entry);
        match <[Case; 1]>::try_from(starts) {
            Ok([start]) if !system.cases(Unit::Procedure(subject.entry)).is_empty() => {
                let unranked = ending::unranked_cycles(&reader, &mut queries);
                Ok(Self { subject, system, start, unranked, queries })
            }
            Err(starts) if starts.len() > 1 => {
                Err(Doubt { at: None, reason: "not supported: initialisers or assumptions that branch".into() })
            }
            _ => Err(Doubt { at: Some(function.at), reason: format!("no run of {} ends normally", function.name) }),
        }
    }

    /// What the inputs must satisfy for a run to end normally, if that excludes any.
    pub fn necessary_condition(&mut self) -> Option<Term> {
        let returns = self.system.cases(Unit::Procedure(self.subject.entry));
        ending::necessary_condition(&self.start, returns, &mut self.queries)
    }

    pub fn upper(&mut self) -> Result<Bound, Obstacle> {
        self.upper_of(self.start.clone())
    }

    pub fn lower(&mut self) -> Option<Bound> {
        Lower::new(&self.system, &mut self.queries).of_cases(std::slice::from_ref(&self.start))
    }

    /// What the entry function's postcondition among `facts` says of the counter.
    pub fn upper_from(&mut self, facts: &Annotations) -> Option<Bound> {
        let (model, counter) = (self.system.model, self.subject.counter?);
        let output = model.procedure(self.subject.entry).outputs.iter().find(|output| output.variable == counter)?;
        let mut values = self.start.calls[0].arguments.clone();
        for symbol in model.vocabulary(Place::Post(self.subject.entry)) {
            values.entry(symbol).or_insert_with(|| self.queries.fresh().into());
        }
        let returned = facts.at(Place::Post(self.subject.entry)).iter().map(|fact| at(&values, fact));
        let given = Term::and(returned.chain([self.start.given.clone()]));
        self.upper_of(Case { given, own: values[&output.at_exit].clone(), calls: vec![], ..self.start.clone() }).ok()
    }

    pub fn report(&mut self, upper: &Result<Bound, Obstacle>, lower: Option<&Bound>) -> Bounds {
        let CostModel { program, model, condition, .. } = self.subject;
        let names = Names::of(program);
        let text = |term: &Term| names.text(model, program.entry, term);
        let doubt = upper.as_ref().err().map(|obstacle| match self.queries.is_exhausted() {
            true => Doubt { at: None, reason: "the analysis ran out of its budget".into() },
            false => reasons::explain(*obstacle, self.subject),
        });
        // Costs are integers.
        let upper = upper.as_ref().ok().map(|b| b.as_constant().map_or(b.clone(), |c| Bound::constant(c.floor())));
        let lower = lower.map(|b| b.as_constant().map_or(b.clone(), |c| Bound::constant(c.ceil())));
        let sizes: BTreeSet<_> = upper.iter().chain(&lower).flat_map(Bound::sizes).collect();
        let natural = sizes.into_iter().filter(|size| self.is_natural(size)).collect();
        let printer = Printer { term: &text, natural };
        Bounds {
            upper: upper.as_ref().map(|bound| printer.bound(bound)),
            lower: lower.as_ref().map(|bound| printer.bound(bound)),
            class: upper.as_ref().map(|bound| printer.class(bound)),
            condition: (!condition.is_true()).then(|| text(condition)),
            must_end: self.unranked.iter().map(|unit| reasons::describe(*unit, self.subject)).collect(),
            doubt,
            externals: model.externals.iter().copied().collect(),
        }
    }

    fn upper_of(&mut self, whole: Case) -> Result<Bound, Obstacle> {
        Upper::new(&self.system, &mut self.queries).of_cases(Unit::Procedure(self.subject.entry), &[whole])
    }

    fn is_natural(&mut self, size: &Term) -> bool {
        self.queries.entails(&self.start.given, &(-&at(&self.start.state, size)).at_most_zero())
    }
}
