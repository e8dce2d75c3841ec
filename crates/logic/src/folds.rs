//! What is true of every fold. The solver knows folds only through these lemmas.

use crate::{Fold, Kind, Term};

/// So many folds of one question are compared in pairs.
const MOST_COMPARED: usize = 6;
/// So many written cells of one body are looked at.
const MOST_WRITTEN: usize = 3;

/// Lemmas about the folds in `terms`. Each holds for some value of the bound indices that `terms` do not have.
pub fn lemmas<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<Term> {
    let parts = Term::subterms(terms);
    let is_closed = |range: &[&Term]| !range.iter().any(|end| end.contains(&Term::position()));
    let folds = parts.iter().filter_map(|part| part.as_fold()).filter(|(_, operands)| is_closed(&operands[1..]));
    let folds: Vec<_> = folds.map(|(fold, [body, first, end])| Folded { fold, body, first, end }).collect();
    let mut unused = parts.iter().filter_map(|part| part.as_bound()).max().map_or(0, |number| number + 1)..;
    let mut found: Vec<_> = folds.iter().flat_map(Folded::unfoldings).collect();
    found.extend(folds.iter().flat_map(Folded::updates));
    let compared = &folds[folds.len().saturating_sub(MOST_COMPARED)..];
    found.extend(compared.iter().flat_map(|fold| fold.witnesses(&mut unused)));
    for (index, later) in compared.iter().enumerate() {
        for earlier in compared[..index].iter().filter(|other| other.fold == later.fold && other.body != later.body) {
            found.extend(later.permutations(earlier, &mut unused));
            found.extend(congruences(&parts, &earlier.whole(), &later.whole()));
        }
        for earlier in compared[..index].iter().filter(|other| other.fold == later.fold && other.body == later.body) {
            found.extend(
                [(earlier, later), (later, earlier)].into_iter().filter_map(|(front, back)| front.joined(back)),
            );
        }
    }
    found
}

/// `F = G ⊢ t(F) = t(G)`, for the divisions among `parts`. A solver would find that only after a long search.
fn congruences(parts: &[&Term], first: &Term, second: &Term) -> Vec<Term> {
    let divisions = parts.iter().filter(|part| matches!(part.kind(), Kind::Binary(..)) && part.contains(first));
    let twins = divisions.map(|part| (part, part.replace(&mut |own| (own == first).then(|| second.clone()))));
    twins
        .filter(|(_, twin)| parts.contains(&twin))
        .map(|(part, twin)| first.equals(second).implies(&part.equals(&twin)))
        .collect()
}

struct Folded<'a> {
    fold: Fold,
    body: &'a Term,
    first: &'a Term,
    end: &'a Term,
}

impl Folded<'_> {
    fn over(&self, first: &Term, end: &Term) -> Term {
        Term::fold(self.fold, self.body, first, end)
    }

    fn whole(&self) -> Term {
        self.over(self.first, self.end)
    }

    fn has(&self, position: &Term) -> Term {
        Term::and([self.first.at_most(position), position.less_than(self.end)])
    }

    /// ```text
    /// F(l, h) = 0 if h <= l        F(l, l + 1) = body(l)
    /// F(l, h) = F(l, h - 1) ∘ body(h - 1) = body(l) ∘ F(l + 1, h) if h > l + 1, and for sums if h > l
    /// ```
    fn unfoldings(&self) -> Vec<Term> {
        let (whole, last, second) = (self.whole(), self.end.plus(-1), self.first.plus(1));
        let is_long = if self.fold == Fold::Sum { self.first } else { &second }.less_than(self.end);
        let (front, back) = (self.over(self.first, &last), self.over(&second, self.end));
        vec![
            self.end.at_most(self.first).implies(&whole.equals_zero()),
            second.equals(self.end).implies(&whole.equals(&self.body.at_position(self.first))),
            is_long.implies(&whole.equals(&self.fold.combine(&front, &self.body.at_position(&last)))),
            is_long.implies(&whole.equals(&self.fold.combine(&self.body.at_position(self.first), &back))),
        ]
    }

    /// ```text
    /// Σ < 0 ⊢ body(d) < 0        Σ > 0 ⊢ body(d) > 0        l < h ⊢ max = body(d)        l < h ⊢ min = body(d)
    /// ```
    ///
    /// Each holds of some `d` in the range, for which a new index stands.
    fn witnesses(&self, unused: &mut impl Iterator<Item = u32>) -> Vec<Term> {
        let mut lemma = |premise: Term, conclusion: &dyn Fn(Term) -> Term| {
            let d = Term::bound(unused.next().unwrap_or(u32::MAX));
            premise.implies(&Term::and([self.has(&d), conclusion(self.body.at_position(&d))]))
        };
        let (whole, is_positive) = (self.whole(), |value: Term| value.at_most_zero().negated());
        match self.fold {
            Fold::Sum => [1, -1]
                .map(|sign| lemma(is_positive(whole.scaled(sign)), &|value| is_positive(value.scaled(sign))))
                .into(),
            Fold::Maximum | Fold::Minimum => vec![lemma(self.first.less_than(self.end), &|value| value.equals(&whole))],
            Fold::And | Fold::Or | Fold::Xor => vec![],
        }
    }

    /// `F(l, m) ∘ F(m, h) = F(l, h)` if `l < m < h`
    fn joined(&self, back: &Self) -> Option<Term> {
        let are_apart = Term::and([self.first.less_than(self.end), self.end.less_than(back.end)]);
        let combined = self.over(self.first, back.end).equals(&self.fold.combine(&self.whole(), &back.whole()));
        (self.end == back.first).then(|| are_apart.implies(&combined))
    }

    /// The comparisons by which the body tells written cells from the others, each with that cell's position.
    fn written(&self) -> Vec<(Term, Term)> {
        let position_of = |part: &Term| {
            let Kind::Zero(difference) = part.kind() else { return None };
            let position = difference.solved_for(&Term::position(), &Term::int(0))?;
            difference.at_position(&position).equals_zero().is_true().then(|| (part.clone(), position))
        };
        let parts = Term::subterms([self.body]);
        let is_flat = parts.iter().all(|part| part.as_fold().is_none());
        parts.into_iter().filter(|_| is_flat).filter_map(position_of).take(MOST_WRITTEN).collect()
    }

    /// ```text
    /// body and other differ at p at most
    /// ───────────────────────────────────────────────────────────
    /// Σ body = Σ other + (p is in the range ? body(p) - other(p) : 0)
    /// ```
    fn updates(&self) -> Vec<Term> {
        let (mut body, mut found) = (self.body.clone(), Vec::new());
        for (is_written, position) in self.written().into_iter().filter(|_| self.fold == Fold::Sum) {
            let other = body.replace(&mut |part| (*part == is_written).then(|| Term::bool(false)));
            let change = Term::ite(&self.has(&position), &(&body - &other).at_position(&position), &Term::int(0));
            let [after, before] = [&body, &other].map(|body| Term::fold(Fold::Sum, body, self.first, self.end));
            found.push(after.equals(&(before + change)));
            body = other;
        }
        found
    }

    /// ```text
    /// π maps the one range onto the other, one to one       body(d) = other(π(d)) for every d in the range
    /// ─────────────────────────────────────────────────────────────────────────────────────────────────────
    ///                                       the two folds are equal
    /// ```
    ///
    /// π is a shift, perhaps after a rotation, a reversal or a swap of written cells. A new index stands for a `d`
    /// at which the bodies differ, if there is one. Under a plain shift, they differ there as two sums do.
    fn permutations(&self, other: &Self, unused: &mut impl Iterator<Item = u32>) -> Vec<Term> {
        let (shift, last) = (other.first - self.first, self.end.plus(-1));
        let are_equally_long = (self.end + &shift).equals(other.end);
        let mut lemma = |applies: Term, map: &dyn Fn(&Term) -> Term| {
            let d = Term::bound(unused.next().unwrap_or(u32::MAX));
            let (own, image) = (self.body.at_position(&d), other.body.at_position(&(&map(&d) + &shift)));
            let differ = match self.fold {
                Fold::Sum if map(&d) == d => Term::or([
                    Term::and([self.whole().less_than(&other.whole()), own.less_than(&image)]),
                    Term::and([other.whole().less_than(&self.whole()), image.less_than(&own)]),
                ]),
                _ => own.equals(&image).negated(),
            };
            let outcome = Term::or([self.whole().equals(&other.whole()), Term::and([self.has(&d), differ])]);
            Term::and([are_equally_long.clone(), applies]).implies(&outcome)
        };
        let always = Term::bool(true);
        let mut found = vec![
            lemma(always.clone(), &Term::clone),
            lemma(always.clone(), &|d| Term::ite(&d.equals(&last), self.first, &d.plus(1))),
            lemma(always.clone(), &|d| Term::ite(&d.equals(self.first), &last, &d.plus(-1))),
            lemma(always, &|d| self.first + &last - d.clone()),
        ];
        for written in [self.written(), other.written()] {
            for (index, (_, s)) in written.iter().enumerate() {
                for (_, t) in &written[..index] {
                    let swap = |d: &Term| Term::ite(&d.equals(s), t, &Term::ite(&d.equals(t), s, d));
                    found.push(lemma(Term::and([self.has(s), self.has(t)]), &swap));
                }
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Concrete, Sort, Symbol};
    use chora_algebra::Random;

    /// The value of a formula about the array with these cells, with each fold written out.
    fn holds(formula: &Term, cells: &[i64]) -> bool {
        let written_out = formula.replace(&mut |part| {
            let (fold, [body, first, end]) = part.as_fold()?;
            let [first, end] = [first, end].map(|term| i64::try_from(term.as_int().unwrap()).unwrap());
            let values = (first..end).map(|position| body.at_position(&Term::int(position)));
            Some(values.reduce(|left, right| fold.combine(&left, &right)).unwrap_or(Term::int(0)))
        });
        let listed = (0..).zip(cells).filter(|(_, cell)| **cell != 0);
        let array =
            Concrete::Array(listed.map(|(at, cell): (i64, _)| (at.into(), Concrete::Int((*cell).into()))).collect());
        written_out.interpret(&|_, _| Some(array.clone())) == Some(Concrete::Int(1.into()))
    }

    #[test]
    fn every_lemma_is_true_of_concrete_arrays() {
        let (mut random, a) = (Random::new(3), Term::apply(Symbol(0), Sort::ARRAY, vec![]));
        for fold in Fold::ALL.repeat(25) {
            let cells: Vec<_> = (0..6).map(|_| random.between(-2, 3)).collect();
            let [s, t, first, end, other_first] = [0; 5].map(|_| Term::int(random.between(0, 4)));
            let swapped = a.store(&s, &a.select(&t)).store(&t, &a.select(&s).plus(random.between(0, 1)));
            let other_end = &end + &other_first - first.clone();
            let folds = [(&swapped, &first, &end), (&a, &other_first, &other_end), (&a, &other_end, &Term::int(6))]
                .map(|(array, first, end)| Term::fold(fold, &array.select(&Term::position()), first, end));
            let moved = Term::fold(fold, &a.select(&Term::position().plus(1)), &other_first, &other_end);
            for lemma in lemmas(folds.iter().chain([&moved])) {
                let at = |d: i64| lemma.replace(&mut |part| part.as_bound().map(|_| Term::int(d)));
                assert!((-4..9).any(|d| holds(&at(d), &cells)), "{lemma:?} of {cells:?}");
            }
        }
    }
}
