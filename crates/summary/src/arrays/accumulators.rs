//! Integers that gather something from each round: sums, counts, extremes, folds of bits, and flags.

use num_bigint::BigInt;

use super::sweep::{Sweep, replaced, slope};
use chora_logic::{Fold, Kind, Operator, Term};

/// `next` is its value after a round, in terms of `previous` and the round's number.
pub struct Accumulator {
    pub previous: Term,
    pub next: Term,
    /// Before and after all rounds.
    pub first: Term,
    pub last: Term,
    /// Whether the rounds are gathered from the last to the first, as the results of a recursion are.
    pub is_backwards: bool,
}

#[derive(Default)]
pub struct Gathered {
    pub facts: Vec<Term>,
    /// Of the value after all rounds.
    pub form: Option<Term>,
}

impl Sweep<'_> {
    /// `known` writes the cells in a term as closed forms, where it can.
    pub fn gather(&self, accumulator: &Accumulator, known: &dyn Fn(&Term) -> Term) -> Gathered {
        let Accumulator { previous, next, first, last, .. } = accumulator;
        let mut gathered = Gathered::default();
        // An inner loop that keeps an extreme moves it one way only.
        if next.as_symbol().is_some_and(|symbol| self.is_open(symbol)) {
            gathered.facts.extend([first.at_most(last), last.at_most(first)]);
        }
        if !next.contains(previous) || !self.is_closed(&replaced(next, previous, &Term::int(0))) {
            return gathered;
        }
        let modulus = next.as_wrap().map(|(_, modulus)| modulus);
        let forms = [self.closed(accumulator, known), self.summed(accumulator), self.folded(accumulator)];
        if let Some((condition, form)) = forms.into_iter().flatten().next() {
            gathered.facts.push(condition.implies(&last.equals(&form)));
            gathered.facts.extend(modulus.map(|modulus| condition.implies(&last.equals(&form.modulo(modulus)))));
            gathered.form = Some(form);
        }
        gathered.facts.extend(self.selected(accumulator));
        let mut constants = Term::subterms([next]).into_iter().filter(|part| matches!(part.kind(), Kind::Ite(..)));
        if let Some(raised) =
            constants.find_map(|choice| choice.operands().into_iter().find(|arm| arm.as_int().is_some()))
        {
            // A flag that is not raised has been raised by no round.
            let stays_down = replaced(next, previous, &raised.plus(1)).equals(raised).negated();
            gathered.facts.extend(next.has_cells().then(|| self.always(&Term::or([last.equals(raised), stays_down]))));
            gathered.facts.push(Term::or([last.equals(raised), last.equals(first)]));
        }
        gathered
    }

    /// Each form comes with the condition under which it holds.
    fn closed(
        &self,
        Accumulator { previous, next, first, is_backwards, .. }: &Accumulator,
        known: &dyn Fn(&Term) -> Term,
    ) -> Option<(Term, Term)> {
        let next = known(&next.without_wrapping());
        (!next.has_cells() && (!is_backwards || slope(&next, previous)? == 1.into())).then_some(())?;
        let solved = self.solve(&next, previous, first)?;
        let is_valid = if solved.is_uniform { Term::bool(true) } else { Term::int(1).at_most(&self.end) };
        Some((
            is_valid,
            chora_logic::abstraction::Dimensions::expand(&self.at(&solved.value(), &self.count().plus(-1))),
        ))
    }

    /// `Σ (c x + y) = c Σ x + Σ y`, so that sums of the same cells are the same term.
    fn summed(&self, Accumulator { previous, next, first, .. }: &Accumulator) -> Option<(Term, Term)> {
        let step = increment(&next.without_wrapping(), previous).filter(Term::has_cells)?;
        let (constant, parts) = step.linear_parts();
        let sums = parts.into_iter().map(|(part, factor)| (self.fold(Fold::Sum, &part, 0), factor));
        Some((Term::bool(true), first + &Term::linear(BigInt::ZERO, sums) + self.count().scaled(constant)))
    }

    /// An accumulator that starts with the operand of one more round is the fold of the longer range.
    fn folded(&self, Accumulator { previous, next, first, is_backwards, .. }: &Accumulator) -> Option<(Term, Term)> {
        let (fold, operand) = operation(next, previous)?;
        let is_empty = self.end.at_most_zero();
        let whole = self.fold(fold, &operand, 0);
        let form = if !is_backwards && *first == self.at(&operand, &Term::int(-1)) {
            self.fold(fold, &operand, -1)
        } else if *is_backwards && *first == self.at(&operand, &self.count()) {
            Sweep {
                end: self.end.plus(self.pace.clone()),
                known: Default::default(),
                arrays: vec![],
                round: self.round.clone(),
                pace: self.pace.clone(),
                model: self.model,
            }
            .fold(fold, &operand, 0)
        } else if matches!(fold, Fold::Or | Fold::Xor) && *first == Term::int(0) {
            whole
        } else {
            Term::ite(&is_empty, first, &fold.combine(first, &whole))
        };
        Some((Term::bool(true), form))
    }

    /// If a round takes a new value only when that beats the old one, then no round beats the last.
    fn selected(&self, Accumulator { previous, next, first, last, .. }: &Accumulator) -> Vec<Term> {
        let Some((takes, _)) = selection(next, previous) else { return vec![] };
        let Kind::AtMostZero(margin) = takes.kind() else { return vec![] };
        let (constant, _) = margin.linear_parts();
        let holds_out = |margin: &Term| Term::int(0).at_most(&replaced(margin, previous, last));
        let bare = margin.plus(-constant);
        let mut facts = vec![
            self.always(&holds_out(&bare)),
            (&replaced(&bare, previous, first) - &replaced(&bare, previous, last)).at_most_zero(),
        ];
        facts.retain(|fact| self.is_closed(fact) && !fact.contains(&self.round) && takes.contains(previous));
        facts
    }
}

/// What a round adds.
fn increment(next: &Term, previous: &Term) -> Option<Term> {
    if let Kind::Ite(test, then, otherwise) = next.kind() {
        return (!test.contains(previous)).then_some(Term::ite(
            test,
            &increment(then, previous)?,
            &increment(otherwise, previous)?,
        ));
    }
    Some(next - previous).filter(|step| !step.contains(previous))
}

/// When a round replaces the value, and by what.
fn selection(next: &Term, previous: &Term) -> Option<(Term, Term)> {
    match next.kind() {
        Kind::Ite(test, taken, kept) if kept == previous => Some((test.clone(), taken.clone())),
        Kind::Ite(test, kept, taken) if kept == previous => Some((test.negated(), taken.clone())),
        _ => None,
    }
}

/// The operation by which a round takes in an operand, unless that is a sum.
pub fn operation(next: &Term, previous: &Term) -> Option<(Fold, Term)> {
    if let Some((takes, taken)) = selection(next, previous) {
        let is = |low: &Term, high: &Term| takes == low.less_than(high) || takes == low.at_most(high);
        let fold = if is(previous, &taken) { Fold::Maximum } else { is(&taken, previous).then_some(Fold::Minimum)? };
        return Some((fold, taken));
    }
    let common =
        Term::subterms([next]).into_iter().rfind(|part| matches!(part.kind(), Kind::Binary(Operator::BitAnd, ..)))?;
    let operand = common.operands().into_iter().find(|operand| *operand != previous)?;
    let fold = [Fold::And, Fold::Or, Fold::Xor].into_iter().find(|fold| fold.combine(previous, operand) == *next)?;
    Some((fold, operand.clone()))
}
