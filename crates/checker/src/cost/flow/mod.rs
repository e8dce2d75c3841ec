//! Bounds on a transition system, in strata: how often transitions are taken, and how large values get.
//!
//! Each rule solves a recurrence `f' <= λ f + g` along a run, where the sizes `g` and the number of steps at which
//! they are added come from earlier strata. So counts bound sizes, and sizes bound further counts. All bounds are over
//! the variables at the start, and hold of every prefix of a run.

mod counts;
mod orbits;
mod region;
mod sizes;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub use counts::{Count, Scope};
pub use orbits::{ClosedForm, Doomed, Orbit};
pub use region::{Move, Region, Stop};
pub use sizes::{Ceiling, Inflow, Size};

use super::derivation::Draft;
use super::{Bound, Conclusion, Derivation, Estimate, Quantity, Sealed, Side, at, clamped, is_over, value_at};
use chora_algebra::Rational;
use chora_logic::Term;

/// A term over the variables of some nodes, and 0 at the others.
pub type Potential = BTreeMap<usize, Term>;

/// A stop in the states that satisfy a condition. Node 0 is the start.
#[derive(Clone, PartialEq)]
pub struct Node {
    pub stop: Stop,
    pub condition: Term,
}

/// The executions of a move from one node that satisfy a condition. They arrive at a node, or end.
#[derive(Clone)]
pub struct Transition {
    pub of: usize,
    pub from: usize,
    pub to: Option<usize>,
    pub condition: Term,
}

/// What one transition costs: a size for its own cost, and for each call a bound with a size for each of its sizes.
pub struct Toll {
    pub own: Size,
    pub calls: Vec<(Estimate, Vec<Size>)>,
}

pub struct Flow<'a> {
    region: &'a Region,
    nodes: Vec<Node>,
    transitions: Vec<Transition>,
    /// For each transition, all that holds when it is taken.
    givens: Vec<Term>,
    /// That the transitions leave out no execution. It also tells this flow from others.
    basis: Rc<Derivation>,
    counts: Vec<Count>,
    /// For each transition, the first count that covers it.
    counted: Vec<Option<usize>>,
}

impl<'a> Flow<'a> {
    /// Every execution of a move from a node must take a transition, and satisfy the condition of its target.
    pub fn new(region: &'a Sealed<Region>, nodes: Vec<Node>, transitions: Vec<Transition>) -> Option<Self> {
        let mut draft = Draft::from(&region.basis);
        (*nodes.first()? == Node { stop: Stop::Start, condition: Term::bool(true) }).then_some(())?;
        let entered = |node: &Node, step: &Move| {
            let is_here = node.stop == step.from && is_over(&step.before, &node.condition);
            is_here.then(|| Term::and([step.given.clone(), at(&step.before, &node.condition)]))
        };
        let (mut givens, mut options) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for Transition { of, from, to, condition } in &transitions {
            let step = region.moves.get(*of)?;
            let target = match to {
                Some(to) => nodes.get(*to).filter(|node| Some(node.stop) == step.to)?.condition.clone(),
                None => step.to.is_none().then(|| Term::bool(true))?,
            };
            is_over(&step.after, &target).then_some(())?;
            options.entry((*from, *of)).or_default().push(Term::and([condition.clone(), at(&step.after, &target)]));
            givens.push(Term::and([entered(nodes.get(*from)?, step)?, condition.clone()]));
        }
        for (from, node) in nodes.iter().enumerate() {
            for (of, step) in region.moves.iter().enumerate().filter(|(_, step)| step.from == node.stop) {
                let taken = Term::or(options.remove(&(from, of)).unwrap_or_default());
                draft.require("some transition is taken", &entered(node, step)?, taken);
            }
        }
        let basis = draft.conclude(&region.origin, "transitions", Conclusion::Covers(Quantity::Cost(region.unit)));
        let counted = vec![None; transitions.len()];
        let mut flow = Self { region, nodes, transitions, givens, basis, counts: vec![], counted };
        // No move arrives at the start.
        let first = (0..flow.transitions.len()).filter(|index| flow.transitions[*index].from == 0).collect();
        flow.record(flow.count(flow.draft(), "start", first, Bound::constant(1)));
        Some(flow)
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn transitions(&self) -> &[Transition] {
        &self.transitions
    }

    pub fn move_of(&self, transition: usize) -> &'a Move {
        &self.region.moves[self.transitions[transition].of]
    }

    /// How often the transition is taken at most, together with some others.
    pub fn count_of(&self, transition: usize) -> Option<&Bound> {
        Some(self.counts[self.counted[transition]?].bound())
    }

    /// Later rules use the count for those of its transitions that have none yet.
    pub fn record(&mut self, count: Count) {
        if Rc::ptr_eq(&count.flow, &self.basis) {
            count.transitions().iter().for_each(|index| _ = self.counted[*index].get_or_insert(self.counts.len()));
            self.counts.push(count);
        }
    }

    /// The values of a potential before and after a transition.
    pub fn across(&self, potential: &Potential, transition: usize) -> Option<(Term, Term)> {
        let (Transition { from, to, .. }, step) = (&self.transitions[transition], self.move_of(transition));
        let value = |node: Option<usize>, state| match node.and_then(|node| potential.get(&node)) {
            Some(term) => value_at(state, term),
            None => Some(Term::int(0)),
        };
        value(Some(*from), &step.before).zip(value(*to, &step.after)).filter(|_| !potential.contains_key(&0))
    }

    /// If every transition has a count, each loop of the region ends, unless a call in it does not.
    pub fn ends(&self) -> Option<Rc<Derivation>> {
        let mut draft = self.draft();
        self.total(&mut draft, (0..self.transitions.len()).map(|index| (index, Bound::constant(1))))?;
        Some(draft.conclude(&self.region.origin, "finite counts", Conclusion::Ends(self.region.loops.clone())))
    }

    /// A run costs at most each transition's toll times its count. If a recursion makes up to `w` nested calls, a run
    /// of the system is one branch of its tree. With at most `H` nested calls on a branch, that has fewer than
    /// `w^(H + 1)` nodes.
    pub fn cost(&self, tolls: &[Toll]) -> Option<Estimate> {
        let (mut draft, width) = (self.draft(), self.region.width?);
        let mut costs = Vec::new();
        for index in 0..self.transitions.len() {
            costs.push((index, self.toll(&mut draft, index, tolls.get(index)?)?));
        }
        let bound = if width <= 1 {
            self.total(&mut draft, costs)?
        } else {
            let nested = self.transitions.iter().enumerate().filter(|(_, step)| step.from != 0 && step.to.is_some());
            let height = self.total(&mut draft, nested.map(|(index, _)| (index, Bound::constant(1))))?;
            let dearest = costs.iter().fold(Bound::ZERO, |most, (_, cost)| most.covering(cost, Side::Upper));
            height.exponential(&width.into(), Side::Upper).scaled(&Rational::from(width)).times(&dearest)
        };
        let quantity = (Quantity::Cost(self.region.unit), Side::Upper);
        Some(draft.estimate(&self.region.origin, "counts times tolls", quantity, bound.with_one_logarithm()))
    }

    fn toll(&self, draft: &mut Draft, transition: usize, Toll { own, calls }: &Toll) -> Option<Bound> {
        let (step, given) = (self.move_of(transition), &self.givens[transition]);
        let most = self.size_at(draft, transition, own)?;
        draft.require("the toll bounds the own cost", given, step.own.at_most(&most));
        let mut total = own.bound().clone();
        for (index, call) in step.calls.iter().enumerate() {
            let (estimate, sizes) = calls.get(index)?;
            ((estimate.quantity, estimate.side) == (Quantity::Cost(call.unit), Side::Upper)).then_some(())?;
            draft.rely_on(estimate.derivation());
            let terms = estimate.bound().sizes();
            let applied = estimate.bound().try_map(Side::Upper, &mut |term| {
                let size = sizes.get(terms.iter().position(|other| other == term)?)?;
                let fits = value_at(&call.arguments, term)?.at_most(&self.size_at(draft, transition, size)?);
                draft.require("the toll bounds the size of an argument", given, fits);
                Some(size.bound().clone())
            })?;
            total = total + applied.raised();
        }
        Some(total)
    }

    /// The sum of the amounts over a run. Transitions that share a count share the greatest of their amounts.
    fn total(&self, draft: &mut Draft, amounts: impl IntoIterator<Item = (usize, Bound)>) -> Option<Bound> {
        let mut greatest = BTreeMap::<usize, Bound>::new();
        for (transition, amount) in amounts.into_iter().filter(|(_, amount)| !amount.is_zero()) {
            let most = greatest.entry(self.counted[transition]?).or_insert_with(|| amount.clone());
            *most = most.covering(&amount, Side::Upper);
        }
        greatest.keys().for_each(|count| draft.rely_on(&self.counts[*count].derivation));
        Some(greatest.iter().map(|(count, amount)| self.counts[*count].bound().times(amount)).sum())
    }

    /// The value that `size` bounds, which must be one of this transition.
    fn size_at(&self, draft: &mut Draft, transition: usize, size: &Size) -> Option<Term> {
        (Rc::ptr_eq(&size.flow, &self.basis) && size.transition == transition).then_some(())?;
        size.derivation.iter().for_each(|derivation| draft.rely_on(derivation));
        Some(clamped(&size.term))
    }

    fn draft(&self) -> Draft {
        Draft::from(&self.basis)
    }

    fn count(&self, draft: Draft, rule: &'static str, transitions: BTreeSet<usize>, bound: Bound) -> Count {
        let bound = bound.floored();
        let derivation = draft.conclude(&self.region.origin, rule, Conclusion::Count(self.region.unit, bound.clone()));
        Count { flow: self.basis.clone(), transitions, bound, derivation, stay: None }
    }
}
