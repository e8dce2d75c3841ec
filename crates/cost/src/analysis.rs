//! The bounds that follow from one set of facts about a model. Each is kept only once the checker has confirmed it.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::flow::Refinement;
use super::lower::Lower;
use super::queries::Queries;
use super::text::Printer;
use super::upper::{Known, Upper};
use super::{Bounds, condition, facts, reasons};
use chora_checker::cost::{
    Bound, Confirmed, CostModel, Derivation, Estimate, Quantity, Sealed, Side, System, Unit, at,
};
use chora_checker::termination::Cycle;
use chora_engine::{Synthesis, find_ranking};
use chora_explore::Doubt;
use chora_logic::Term;
use chora_logic::abstraction::is_type_limit;
use chora_model::Annotations;
use chora_summary::names::Names;

/// What has been confirmed of a model.
#[derive(Clone)]
pub struct Results {
    pub upper: Result<Confirmed, Doubt>,
    pub lower: Option<Confirmed>,
    /// That loops and recursions end, and that the model's condition leaves out no run that ends normally.
    pub support: Vec<Confirmed>,
}

pub struct Analysis<'a> {
    system: System<'a>,
    queries: Queries,
    known: Known,
    pub results: Results,
}

impl<'a> Analysis<'a> {
    pub fn new(subject: &'a Sealed<CostModel<'a>>, facts: &Annotations) -> Result<Self, Doubt> {
        let mut queries = Queries::new(&subject.clauses);
        let system = System::new(subject, facts, &facts::linear(facts), &mut queries)?;
        let upper = Err(Doubt { at: None, reason: "none was found in time".into() });
        Ok(Self { system, queries, known: Known::default(), results: Results { upper, lower: None, support: vec![] } })
    }

    /// A unit for each loop and recursion that is not shown to end. Of functions that call each other, one stands for
    /// all.
    pub fn unranked(&self) -> Vec<Unit> {
        let cycles = Cycle::places(&self.system.subject().model);
        let units = cycles.into_iter().map(|places| Unit::at(places[0]));
        units.filter(|unit| !self.results.support.iter().any(|proof| proof.shows_to_end(*unit))).collect()
    }

    pub fn rank_cycles(&mut self, synthesis: Synthesis) {
        let (model, open) = (&self.system.subject().model, self.unranked());
        // With the limits of a signed type, a loop would count as ending because it overflows. Those of `5 * m` are a
        // fifth as large for `m`.
        let is_limit = |conjunct: &Term| is_type_limit(conjunct) || self.queries.is_limit(conjunct);
        let is_signed_range = |hypothesis: &Term| hypothesis.conjuncts().iter().all(is_limit);
        let ranking = |mut cycle: Cycle| {
            cycle.steps.iter_mut().for_each(|step| step.hypotheses.retain(|known| !is_signed_range(known)));
            open.contains(&Unit::at(cycle.places[0])).then(|| find_ranking(model, &cycle, synthesis))?
        };
        let rankings: Vec<_> = self.system.cycles().into_iter().map(ranking).collect();
        if rankings.iter().any(Option::is_some) {
            self.results.support.extend(self.system.confirm(&self.system.ranked(&rankings)));
        }
    }

    /// What the inputs must satisfy for a run to end normally, if that excludes any.
    pub fn necessary_condition(&mut self) -> Option<(Term, Confirmed)> {
        let returns = self.system.cases(Unit::Procedure(self.system.subject().entry));
        let condition = condition::necessary_condition(self.system.start(), returns, &mut self.queries)?;
        let proof = self.system.confirm(&self.system.needs(&condition)?).ok()?;
        Some((condition, proof))
    }

    /// One more pass of the search from above.
    pub fn improve_upper(&mut self, refinement: Option<Refinement>) {
        let (subject, unranked) = (self.system.subject(), self.unranked());
        let mut pass = Upper::new(&self.system, &mut self.queries, &mut self.known, refinement);
        let found = pass.of_run();
        let owners = unranked.iter().filter_map(|unit| match unit {
            Unit::Loop(id) => refinement.map(|_| subject.model.loop_(*id).procedure),
            Unit::Procedure(_) => None,
        });
        owners.collect::<BTreeSet<_>>().into_iter().for_each(|owner| pass.count_rounds(Unit::Procedure(owner)));
        match found {
            Ok(estimates) => estimates.iter().for_each(|estimate| self.offer(estimate)),
            Err(_) if self.results.upper.is_ok() => {}
            Err(_) if self.queries.is_exhausted() => {
                self.results.upper = Err(Doubt { at: None, reason: "the analysis ran out of its budget".into() });
            }
            Err(obstacle) => self.results.upper = Err(reasons::explain(obstacle, subject)),
        }
        for ending in std::mem::take(&mut self.known.endings) {
            self.add_ending(&ending);
        }
    }

    /// Tries what the entry function's postcondition says of the counter.
    pub fn improve_upper_by_postcondition(&mut self) {
        if let Some(found) = Upper::new(&self.system, &mut self.queries, &mut Known::default(), None).of_postcondition()
        {
            self.offer(&found);
        }
    }

    pub fn find_lower(&mut self) {
        let mut search = Lower::new(&self.system, &mut self.queries);
        let found = search.bound(Quantity::Run);
        self.known.floors = search.classes();
        self.results.lower = found.and_then(|found| self.system.confirm(found.derivation()).ok());
    }

    pub fn bound(&self, side: Side) -> Option<&Bound> {
        if side == Side::Upper { self.results.upper.as_ref().ok() } else { self.results.lower.as_ref() }?.bound(side)
    }

    /// Whether both bounds are of one class, and every cycle is shown to end.
    pub fn is_settled(&self) -> bool {
        let least = self.bound(Side::Lower).map(Bound::growth).unwrap_or_default();
        self.bound(Side::Upper).is_some_and(|upper| upper.growth() <= least) && self.unranked().is_empty()
    }

    pub fn report(&mut self) -> Bounds {
        let subject @ CostModel { program, model, condition, .. } = self.system.subject();
        let names = Names::of(program);
        let text = |term: &Term| names.text(model, program.entry, term);
        let mut pins = Vec::new();
        let [upper, lower] = [Side::Upper, Side::Lower].map(|side| self.with_pinned_sizes(side, &mut pins));
        // Costs are integers.
        let upper = upper.as_ref().map(Bound::floored);
        let lower = lower.map(|b| b.as_constant().map_or(b.clone(), |c| Bound::constant(c.ceil())));
        let sizes: BTreeSet<_> = upper.iter().chain(&lower).flat_map(Bound::sizes).collect();
        let (natural, signs): (_, Vec<_>) = sizes.into_iter().filter_map(|size| self.natural(size)).unzip();
        let printer = Printer { term: &text, natural };
        let Results { upper: above, lower: below, support } = self.results.clone();
        Bounds {
            upper: upper.as_ref().map(|bound| printer.bound(bound)),
            lower: lower.as_ref().map(|bound| printer.bound(bound)),
            class: upper.as_ref().map(|bound| printer.class(bound)),
            degree: upper.as_ref().map(|bound| bound.growth().degree()),
            measured: None,
            condition: (!condition.is_true()).then(|| text(condition)),
            must_end: self.unranked().iter().map(|unit| reasons::describe(*unit, subject)).collect(),
            doubt: above.clone().err(),
            presumptions: model.presumptions.clone(),
            externals: model.externals.iter().map(|id| program.function(*id).name.clone()).collect(),
            proofs: above.into_iter().chain(below).chain(support).chain(signs).chain(pins).collect(),
        }
    }

    /// Takes a bound of a lower class than the one so far, if the checker confirms it.
    fn offer(&mut self, estimate: &Estimate) {
        if self.bound(Side::Upper).is_some_and(|known| known.growth() <= estimate.bound().growth()) {
            return;
        }
        match self.system.confirm(estimate.derivation()) {
            Ok(confirmed) => self.results.upper = Ok(confirmed),
            Err(_) if self.results.upper.is_ok() => {}
            Err(claim) => {
                let reason = format!("a bound was found, but the checker could not confirm that {claim}");
                self.results.upper = Err(Doubt { at: None, reason });
            }
        }
    }

    fn add_ending(&mut self, ending: &Rc<Derivation>) {
        let chora_checker::cost::Conclusion::Ends(units) = &ending.conclusion else { return };
        if self.unranked().iter().any(|unit| units.contains(unit)) {
            self.results.support.extend(self.system.confirm(ending));
        }
    }

    /// The bound with a number for each size that is the same on every run. The proofs of that go to `pins`.
    fn with_pinned_sizes(&mut self, side: Side, pins: &mut Vec<Confirmed>) -> Option<Bound> {
        let (bound, start) = (self.bound(side)?.clone(), self.system.start());
        let mut pinned = |size: &Term| {
            let number = Term::int(self.queries.maximum(&start.given, &at(&start.state, size))?);
            let claim = size.equals(&number);
            self.queries.entails(&start.given, &at(&start.state, &claim)).then_some(())?;
            pins.push(self.system.confirm(&self.system.starts_with(&claim)?).ok()?);
            Some(number)
        };
        Some(bound.map(side, |size| Bound::size(&pinned(size).unwrap_or_else(|| size.clone()))))
    }

    /// The size with the proof that it is negative on no run, and so needs no `max`.
    fn natural(&mut self, size: Term) -> Option<(Term, Confirmed)> {
        let (start, claim) = (self.system.start(), (-&size).at_most_zero());
        self.queries.entails(&start.given, &at(&start.state, &claim)).then_some(())?;
        Some((size, self.system.confirm(&self.system.starts_with(&claim)?).ok()?))
    }
}
