//! Constructors of formulas, which keep them in negation normal form with tightened atoms.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Kind, Sort, Term};

impl Term {
    pub fn bool(value: bool) -> Self {
        Self::new(Kind::Bool(value))
    }

    pub fn is_true(&self) -> bool {
        matches!(self.kind(), Kind::Bool(true))
    }

    pub fn is_false(&self) -> bool {
        matches!(self.kind(), Kind::Bool(false))
    }

    /// `self <= 0`.
    pub fn at_most_zero(&self) -> Self {
        if let Some(lifted) = self.decided_by_choice(Self::at_most_zero) {
            return lifted;
        }
        let (constant, parts) = self.linear_parts();
        let divisor = common_divisor(&parts);
        if divisor.is_zero() {
            return Self::bool(!constant.is_positive());
        }
        let parts = parts.into_iter().map(|(part, coefficient)| (part, coefficient / &divisor));
        Self::new(Kind::AtMostZero(Self::linear(constant.div_ceil(&divisor), parts)))
    }

    /// `self == 0`.
    pub fn equals_zero(&self) -> Self {
        if let Some(lifted) = self.decided_by_choice(Self::equals_zero) {
            return lifted;
        }
        let (constant, parts) = self.linear_parts();
        let Some((_, last)) = parts.last() else { return Self::bool(constant.is_zero()) };
        let divisor = common_divisor(&parts) * last.signum();
        if !constant.is_multiple_of(&divisor) {
            return Self::bool(false);
        }
        let parts = parts.into_iter().map(|(part, coefficient)| (part, coefficient / &divisor));
        Self::new(Kind::Zero(Self::linear(constant / &divisor, parts)))
    }

    pub fn at_most(&self, other: &Term) -> Self {
        (self - other).at_most_zero()
    }

    pub fn less_than(&self, other: &Term) -> Self {
        (self - other).plus(1).at_most_zero()
    }

    pub fn equals(&self, other: &Term) -> Self {
        if matches!(self.sort(), Sort::Array(_)) { self.differs(other) } else { self - other }.equals_zero()
    }

    /// `lowest <= self <= highest`.
    pub fn within(&self, lowest: impl Into<BigInt>, highest: impl Into<BigInt>) -> Self {
        Self::and([Self::int(lowest).at_most(self), self.at_most(&Self::int(highest))])
    }

    pub fn and(formulas: impl IntoIterator<Item = Term>) -> Self {
        Self::connect(true, formulas)
    }

    pub fn or(formulas: impl IntoIterator<Item = Term>) -> Self {
        Self::connect(false, formulas)
    }

    pub fn implies(&self, consequence: &Term) -> Self {
        Self::or([self.negated(), consequence.clone()])
    }

    /// The formula `then` where `self` holds, and `otherwise` elsewhere.
    pub fn choose(&self, then: &Term, otherwise: &Term) -> Self {
        match (then.kind(), otherwise.kind()) {
            _ if then == otherwise => then.as_formula(),
            (Kind::Bool(true), _) => Self::or([self.clone(), otherwise.clone()]),
            (_, Kind::Bool(true)) => self.implies(then),
            _ => Self::or([Self::and([self.clone(), then.clone()]), Self::and([self.negated(), otherwise.clone()])]),
        }
    }

    pub fn negated(&self) -> Self {
        self.negated_shared(&mut FxHashMap::default())
    }

    /// The formulas whose conjunction this is.
    pub fn conjuncts(&self) -> Vec<Term> {
        match self.kind() {
            Kind::And(conjuncts) => conjuncts.clone(),
            Kind::Bool(true) => vec![],
            _ => vec![self.as_formula()],
        }
    }

    fn negated_shared(&self, done: &mut FxHashMap<Term, Term>) -> Self {
        match self.kind() {
            Kind::Bool(value) => Self::bool(!value),
            Kind::AtMostZero(term) => (-term).plus(1).at_most_zero(),
            Kind::Zero(term) => Self::new(Kind::NonZero(term.clone())),
            Kind::NonZero(term) => Self::new(Kind::Zero(term.clone())),
            Kind::And(parts) | Kind::Or(parts) => {
                if let Some(negated) = done.get(self) {
                    return negated.clone();
                }
                let parts: Vec<_> = parts.iter().map(|part| part.negated_shared(done)).collect();
                let negated = Self::connect(matches!(self.kind(), Kind::Or(_)), parts);
                done.insert(self.clone(), negated.clone());
                negated
            }
            _ => self.equals_zero(),
        }
    }

    /// A conjunction if `neutral` is true, else a disjunction. Keeps the order of its operands.
    fn connect(neutral: bool, formulas: impl IntoIterator<Item = Term>) -> Self {
        let mut seen = FxHashSet::default();
        let mut parts = Vec::new();
        for formula in formulas {
            let formula = if formula.is_formula() { formula } else { formula.as_formula() };
            let operands = match (formula.kind(), neutral) {
                (Kind::Bool(value), _) if *value == neutral => continue,
                (Kind::Bool(_), _) => return formula,
                (Kind::And(inner), true) | (Kind::Or(inner), false) => inner.as_slice(),
                _ => std::slice::from_ref(&formula),
            };
            parts.extend(operands.iter().filter(|operand| seen.insert((*operand).clone())).cloned());
        }
        match parts.len() {
            0 => Self::bool(neutral),
            1 => parts.remove(0),
            _ => Self::new(if neutral { Kind::And(parts) } else { Kind::Or(parts) }),
        }
    }

    /// Tests a choice between constants arm by arm, which turns C's truth values back into formulas.
    fn decided_by_choice(&self, test: fn(&Term) -> Term) -> Option<Self> {
        let (choice, coefficient, constant) = match self.kind() {
            Kind::Ite(..) => (self, 1.into(), BigInt::zero()),
            Kind::Sum(constant, parts) if parts.len() == 1 => (&parts[0].0, parts[0].1.clone(), constant.clone()),
            _ => return None,
        };
        let Kind::Ite(condition, then, otherwise) = choice.kind() else { return None };
        let arm = |value: &Term| test(&Self::linear(constant.clone(), [(value.clone(), coefficient.clone())]));
        (then.as_int().is_some() && otherwise.as_int().is_some()).then(|| condition.choose(&arm(then), &arm(otherwise)))
    }
}

fn common_divisor(parts: &[(Term, BigInt)]) -> BigInt {
    parts.iter().fold(BigInt::zero(), |divisor, (_, coefficient)| divisor.gcd(coefficient))
}
