//! Walking, rewriting and evaluating terms, in time linear in their shared size.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Kind, Symbol, TREE_WALK_LIMIT, Term};

impl Term {
    /// The distinct subterms of `roots`, each after its operands.
    pub fn subterms<'a>(roots: impl IntoIterator<Item = &'a Term>) -> Vec<&'a Term> {
        fn visit<'a>(term: &'a Term, seen: &mut FxHashSet<&'a Term>, found: &mut Vec<&'a Term>) {
            if seen.insert(term) {
                term.kind().operands().for_each(|operand| visit(operand, seen, found));
                found.push(term);
            }
        }
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        roots.into_iter().for_each(|root| visit(root, &mut seen, &mut found));
        found
    }

    /// The symbols of all `roots`, those of arrays and functions included.
    pub fn symbols_of<'a>(roots: impl IntoIterator<Item = &'a Term>) -> BTreeSet<Symbol> {
        Self::subterms(roots).into_iter().filter_map(Term::head_symbol).collect()
    }

    /// The unknown integers and arrays, in the order of their symbols.
    pub fn unknowns(&self) -> Vec<Term> {
        let unknowns = Self::subterms([self]).into_iter().filter(|part| part.as_unknown().is_some());
        let mut unknowns: Vec<_> = unknowns.cloned().collect();
        unknowns.sort_by_key(Term::as_unknown);
        unknowns
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        fn visit(term: &Term, found: &mut BTreeSet<Symbol>) {
            found.extend(term.head_symbol());
            term.kind().operands().for_each(|operand| visit(operand, found));
        }
        if self.size() > TREE_WALK_LIMIT {
            return Self::symbols_of([self]);
        }
        let mut found = BTreeSet::new();
        visit(self, &mut found);
        found
    }

    /// Whether any of its symbols is wanted.
    pub fn mentions(&self, is_wanted: &impl Fn(Symbol) -> bool) -> bool {
        if self.size() > TREE_WALK_LIMIT {
            return self.symbols().into_iter().any(is_wanted);
        }
        self.head_symbol().is_some_and(is_wanted) || self.kind().operands().any(|operand| operand.mentions(is_wanted))
    }

    /// The comparisons that a formula connects, not counting those inside integer terms.
    pub fn atoms(&self) -> Vec<Term> {
        let (mut seen, mut found, mut pending) = (FxHashSet::default(), Vec::new(), vec![self]);
        while let Some(formula) = pending.pop() {
            match formula.kind() {
                _ if !seen.insert(formula) => {}
                Kind::And(parts) | Kind::Or(parts) => pending.extend(parts.iter().rev()),
                Kind::Bool(_) => {}
                _ => found.push(formula.clone()),
            }
        }
        found
    }

    /// The same operation on other operands, given in the order of [`Term::operands`].
    pub fn with_operands(&self, operands: Vec<Term>) -> Self {
        match self.kind() {
            _ if self.kind().operands().eq(&operands) => self.clone(),
            Kind::Int(_) | Kind::Symbol(_) | Kind::Bool(_) => self.clone(),
            Kind::Sum(constant, parts) => {
                Self::linear(constant.clone(), operands.into_iter().zip(parts.iter().map(|part| part.1.clone())))
            }
            Kind::Product(_) => Self::product(operands),
            Kind::Binary(operator, ..) => Self::binary(*operator, &operands[0], &operands[1]),
            Kind::Ite(..) => Self::ite(&operands[0], &operands[1], &operands[2]),
            Kind::AtMostZero(_) => operands[0].at_most_zero(),
            Kind::Zero(_) => operands[0].equals_zero(),
            Kind::NonZero(_) => operands[0].equals_zero().negated(),
            Kind::And(_) => Self::and(operands),
            Kind::Or(_) => Self::or(operands),
            Kind::Apply(function, _) => Self::applied(*function, operands),
        }
    }

    /// Replaces the outermost subterms for which `replacement` gives one.
    pub fn replace(&self, replacement: &mut impl FnMut(&Term) -> Option<Term>) -> Self {
        self.replace_shared(replacement, &mut FxHashMap::default())
    }

    fn replace_shared(
        &self,
        replacement: &mut impl FnMut(&Term) -> Option<Term>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Self {
        if self.size() == 1 {
            return replacement(self).unwrap_or_else(|| self.clone());
        }
        if let Some(result) = done.get(self) {
            return result.clone();
        }
        let result = replacement(self).unwrap_or_else(|| {
            let operands = self.operands().into_iter().map(|operand| operand.replace_shared(replacement, done));
            self.with_operands(operands.collect())
        });
        done.insert(self.clone(), result.clone());
        result
    }

    /// Replaces unknown integers and arrays simultaneously; those without a value stay, and so do functions.
    pub fn substitute(&self, mut value_of: impl FnMut(Symbol) -> Option<Term>) -> Self {
        self.replace(&mut |term| value_of(term.as_unknown()?))
    }

    /// Applies `rule` to every subterm, innermost first.
    pub fn rewrite(&self, mut rule: impl FnMut(Term) -> Term) -> Self {
        let mut done = FxHashMap::<&Term, Term>::default();
        for term in Self::subterms([self]) {
            let operands = term.operands().into_iter().map(|operand| done[operand].clone()).collect();
            done.insert(term, rule(term.with_operands(operands)));
        }
        done[self].clone()
    }

    /// The value, with 1 and 0 for formulas; `None` if a needed symbol has none or a power is too large.
    /// Arrays and functions have none here: see [`Term::interpret`].
    pub fn evaluate(&self, value_of: &impl Fn(Symbol) -> Option<BigInt>) -> Option<BigInt> {
        self.evaluate_with(&|term| match term.kind() {
            Kind::Symbol(symbol) => value_of(*symbol),
            _ => None,
        })
    }

    /// As [`Term::evaluate`], but `given` may fix the value of any subterm.
    pub fn evaluate_with(&self, given: &impl Fn(&Term) -> Option<BigInt>) -> Option<BigInt> {
        self.evaluate_shared(given, &mut FxHashMap::default())
    }

    pub fn holds(&self, value_of: &impl Fn(Symbol) -> Option<BigInt>) -> Option<bool> {
        self.evaluate(value_of).map(|value| !value.is_zero())
    }

    fn evaluate_shared<'a>(
        &'a self,
        given: &impl Fn(&Term) -> Option<BigInt>,
        done: &mut FxHashMap<&'a Term, BigInt>,
    ) -> Option<BigInt> {
        let shared = self.size() > TREE_WALK_LIMIT;
        if let Some(value) = given(self).or_else(|| shared.then(|| done.get(self).cloned())?) {
            return Some(value);
        }
        let mut of = |term: &'a Term| term.evaluate_shared(given, done);
        let value = match self.kind() {
            Kind::Int(value) => value.clone(),
            Kind::Symbol(_) | Kind::Apply(..) => return None,
            Kind::Sum(constant, parts) => {
                parts.iter().try_fold(constant.clone(), |sum, (part, c)| Some(sum + of(part)? * c))?
            }
            Kind::Product(factors) => factors.iter().try_fold(BigInt::one(), |product, f| Some(product * of(f)?))?,
            Kind::Binary(operator, left, right) => operator.apply(&of(left)?, &of(right)?)?,
            Kind::Ite(condition, then, otherwise) => {
                let arm = if of(condition)?.is_zero() { otherwise } else { then };
                of(arm)?
            }
            Kind::Bool(value) => (*value).into(),
            Kind::AtMostZero(term) => (!of(term)?.is_positive()).into(),
            Kind::Zero(term) => of(term)?.is_zero().into(),
            Kind::NonZero(term) => (!of(term)?.is_zero()).into(),
            Kind::And(parts) => parts.iter().try_fold(true, |all, p| Some(all && !of(p)?.is_zero()))?.into(),
            Kind::Or(parts) => parts.iter().try_fold(false, |any, p| Some(any || !of(p)?.is_zero()))?.into(),
        };
        if shared {
            done.insert(self, value.clone());
        }
        Some(value)
    }
}
