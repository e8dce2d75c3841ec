//! Terms that bind an index: formulas about all cells, and folds over a range of cells.

use std::collections::{BTreeMap, BTreeSet};

use super::{Function, Kind, Operator, Symbol, Term};

/// An associative and commutative operation. The fold of an empty range is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fold {
    Sum,
    Maximum,
    Minimum,
    And,
    Or,
    Xor,
}

impl Fold {
    pub const ALL: [Self; 6] = [Self::Sum, Self::Maximum, Self::Minimum, Self::And, Self::Or, Self::Xor];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Maximum => "max",
            Self::Minimum => "min",
            Self::And => "bit_and",
            Self::Or => "bit_or",
            Self::Xor => "bit_xor",
        }
    }

    pub fn combine(self, left: &Term, right: &Term) -> Term {
        let common = || Term::binary(Operator::BitAnd, left, right);
        match self {
            Self::Sum => left + right,
            Self::Maximum => left.maximum(right),
            Self::Minimum => left.minimum(right),
            Self::And => common(),
            Self::Or => left + right - common(),
            Self::Xor => left + right - common().scaled(2),
        }
    }
}

impl Term {
    pub fn bound(number: u32) -> Self {
        Self::new(Kind::Apply(Function::Bound(number), vec![]))
    }

    /// The first so many bound indices.
    pub fn bounds(count: usize) -> Vec<Self> {
        (0..count as u32).map(Self::bound).collect()
    }

    pub fn as_bound(&self) -> Option<u32> {
        if let Kind::Apply(Function::Bound(number), _) = self.kind() { Some(*number) } else { None }
    }

    /// The numbers of the indices that it is quantified over.
    pub fn bound_numbers(&self) -> BTreeSet<u32> {
        if self.is_linear() {
            BTreeSet::new()
        } else {
            Self::subterms([self]).into_iter().filter_map(Self::as_bound).collect()
        }
    }

    /// With `indices[n]` for the bound index `n`.
    pub fn at_indices(&self, indices: &[Term]) -> Self {
        self.replace(&mut |part| indices.get(part.as_bound()? as usize).cloned())
    }

    /// `guard → body`, where the guard is made of those parts of a disjunction that read no cell and apply no function.
    /// A formula without either is all body.
    pub fn guard_and_body(&self) -> (Self, Self) {
        let is_looked_up = |part: &&Term| matches!(part.kind(), Kind::Apply(Function::Uninterpreted(..), _));
        let reads = |part: &Term| Self::subterms([part]).iter().any(is_looked_up);
        match self.kind() {
            Kind::Or(parts) if reads(self) => {
                let (body, exempt): (Vec<_>, Vec<_>) = parts.iter().cloned().partition(reads);
                (Self::or(exempt).negated(), Self::or(body))
            }
            _ => (Self::bool(true), self.clone()),
        }
    }

    /// Names for its bound indices, by their numbers, and one for the position of its folds. None is part of the name
    /// of one of its symbols.
    pub fn index_names(&self, name_of: &dyn Fn(Symbol) -> String) -> (BTreeMap<u32, String>, String) {
        let names = Vec::from_iter(self.symbols().into_iter().map(name_of));
        let taken: BTreeSet<_> = names.iter().flat_map(|name| name.split(|c: char| !c.is_alphanumeric())).collect();
        let letters = ["j", "m", "t", "u", "v", "w"].map(String::from).into_iter();
        let mut unused = letters.chain((1..).map(|number| format!("j{number}"))).filter(|own| !taken.contains(&**own));
        (self.bound_numbers().into_iter().zip(&mut unused).collect(), unused.next().unwrap_or_default())
    }

    pub fn position() -> Self {
        Self::new(Kind::Apply(Function::Position, vec![]))
    }

    /// `body` speaks of [`Term::position`], which goes from `first` up to but not including `end`.
    pub fn fold(fold: Fold, body: &Term, first: &Term, end: &Term) -> Self {
        Self::new(Kind::Apply(Function::Fold(fold), [body, first, end].map(Self::as_integer).into()))
    }

    /// The operation, and the body, the first position and the end.
    pub fn as_fold(&self) -> Option<(Fold, [&Term; 3])> {
        let Kind::Apply(Function::Fold(fold), operands) = self.kind() else { return None };
        Some((*fold, [&operands[0], &operands[1], &operands[2]]))
    }

    /// A fold's body at one position. An inner fold has a position of its own.
    pub fn at_position(&self, position: &Term) -> Self {
        self.replace(&mut |part| match part.as_fold() {
            Some((fold, [body, first, end])) => {
                Some(Self::fold(fold, body, &first.at_position(position), &end.at_position(position)))
            }
            None => (*part == Self::position()).then(|| position.clone()),
        })
    }

    /// Whether `part` occurs in it.
    pub fn contains(&self, part: &Term) -> bool {
        Self::subterms([self]).contains(&part)
    }

    /// Whether it has an array, a function symbol, a bound index or a fold.
    pub fn has_cells(&self) -> bool {
        !self.is_linear() && Self::subterms([self]).iter().any(|part| matches!(part.kind(), Kind::Apply(..)))
    }

    /// The value of `unknown` at which this term equals `value`, if it is a multiple of `unknown` plus a rest without it.
    /// Where there is no such integer, the result is one that comes close.
    pub fn solved_for(&self, unknown: &Term, value: &Term) -> Option<Self> {
        let (_, factor) = self.linear_parts().1.into_iter().find(|(part, _)| part == unknown)?;
        let rest = self - &unknown.scaled(factor.clone());
        let (multiple, divisor) = if factor > 0.into() { (value - &rest, factor) } else { (&rest - value, -factor) };
        (!rest.contains(unknown)).then(|| multiple.div(&Self::int(divisor)))
    }
}
