//! A cost model under some facts: the cases of all its units, from which every derivation starts.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::cases::CaseReader;
use super::derivation::{Draft, Proved};
use super::{Case, Conclusion, CostModel, Derivation, Quantity, Sealed, State, Unit};
use chora_explore::Doubt;
use chora_logic::{Symbols, Term};
use chora_model::{Annotations, CheckKind, Clause, Goal};

/// The search's advice on how to split cases. Each answer that a derivation relies on becomes an obligation.
pub trait Oracle {
    fn may_hold(&mut self, formula: &Term) -> bool;
    /// The ways in which the guards can hold or fail together; `None` if there may be more than `limit`.
    fn combinations(&mut self, given: &Term, guards: &[Term], limit: usize) -> Option<Vec<Vec<bool>>>;
    /// Tells it that a copy of `formula` has been made, with these `values` for its symbols.
    fn copied(&mut self, formula: &Term, values: &State);
}

pub struct System<'a> {
    pub(super) reader: CaseReader<'a>,
    /// All facts, which must be inductive together.
    pub(super) facts: Rc<Annotations>,
    cases: BTreeMap<Unit, Vec<Case>>,
    start: Case,
    /// That the cases leave out no execution.
    pub(super) basis: Rc<Derivation>,
    pub(super) symbols: RefCell<Symbols>,
    pub(super) proved: RefCell<Proved>,
    pub(super) origin: Rc<()>,
}

impl<'a> System<'a> {
    /// The cases only assume those of the `facts` that are also among the `wanted` ones.
    pub fn new(
        subject: &'a Sealed<CostModel<'a>>,
        facts: &Annotations,
        wanted: &Annotations,
        oracle: &mut dyn Oracle,
    ) -> Result<Self, Doubt> {
        let CostModel { program, model, clauses, .. } = &**subject;
        let mut reader = CaseReader { subject, facts: Annotations::default() };
        for (place, fact) in wanted.iter().filter(|(place, fact)| facts.at(*place).contains(fact)) {
            reader.facts.add(place, fact);
        }
        for clause in clauses {
            if let Goal::Check(check, _) = &clause.goal
                && let check = &model.checks[check.index()]
                && let CheckKind::Unsupported(construct) = &check.kind
                && oracle.may_hold(&reader.given(clause))
            {
                return Err(Doubt { at: Some(check.at), reason: format!("not supported: {construct}") });
            }
        }
        let (mut draft, origin) = (Draft::default(), Rc::new(()));
        let cases = reader.cases(&mut draft, oracle);
        let function = program.function(program.entry);
        let start = match <[Case; 1]>::try_from(Vec::from_iter(clauses.iter().filter_map(|c| reader.start(c)))) {
            Ok([start]) if cases.contains_key(&Unit::Procedure(subject.entry)) => start,
            Err(starts) if starts.len() > 1 => {
                return Err(Doubt {
                    at: None,
                    reason: "not supported: initialisers or assumptions that branch".into(),
                });
            }
            _ => {
                return Err(Doubt {
                    at: Some(function.at),
                    reason: format!("no run of {} ends normally", function.name),
                });
            }
        };
        Ok(Self {
            basis: draft.conclude(&origin, "paths", Conclusion::Covers(Quantity::Run)),
            symbols: RefCell::new(model.fresh_symbols().beyond(clauses.iter().flat_map(Clause::terms))),
            facts: Rc::new(facts.clone()),
            proved: RefCell::default(),
            reader,
            cases,
            start,
            origin,
        })
    }

    pub fn subject(&self) -> &'a CostModel<'a> {
        self.reader.subject
    }

    /// The facts that the cases assume.
    pub fn assumed(&self) -> &Annotations {
        &self.reader.facts
    }

    pub fn cases(&self, unit: Unit) -> &[Case] {
        self.cases.get(&unit).map_or(&[], Vec::as_slice)
    }

    /// The start's call of the entry function, as a case over those of its inputs that are not constant.
    pub fn start(&self) -> &Case {
        &self.start
    }
}
