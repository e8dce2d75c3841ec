//! Linear forms over symbols, and bounds on them.
//!
//! A run stands for a family of runs. Each symbol is a distance from the run at hand, such as "the second input,
//! less its present value" or "how many rounds later", so all symbols are 0 here. An integer with a tag has its
//! present value plus the tag's form in every member of the family, and the members are the points that satisfy
//! all bounds. Adding a bound only makes the family smaller, so it is always sound.

use std::rc::Rc;

use num_integer::Integer;
use rustc_hash::FxHashMap;

use chora_program::interpreter::{Tag, Value};

/// Later symbols have larger numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(usize);

/// The integers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    /// Its ends are beyond every value, yet far from overflowing.
    pub const ALL: Self = Self { low: -(1 << 112), high: 1 << 112 };
    pub const ZERO: Self = Self { low: 0, high: 0 };

    pub fn at_least(low: i128) -> Self {
        Self { low, ..Self::ALL }
    }

    pub fn at_most(high: i128) -> Self {
        Self { high, ..Self::ALL }
    }

    pub fn shifted(self, by: i128) -> Self {
        Self { low: self.low + by, high: self.high + by }
    }

    pub fn meet(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// The integers whose product with `factor` lies in this interval, which holds 0.
    fn divided(self, factor: i128) -> Self {
        let (low, high) = if factor == 1 { (self.low, self.high) } else { (self.low / factor, self.high / factor) };
        Self { low: low.min(high), high: low.max(high) }
    }
}

/// Non-zero coefficients, by ascending symbol.
type Terms = [(Symbol, i128)];

#[derive(Debug)]
struct Form {
    terms: Rc<Terms>,
    /// This form is `factor` times `primitive`, whose coefficients are coprime and end in a positive one.
    primitive: Tag,
    factor: i128,
    /// Kept for primitive forms only.
    bounds: Interval,
}

/// These limits keep all arithmetic here within `i128`, and a run's forms within some tens of megabytes.
const LARGEST_COEFFICIENT: i128 = 1 << 40;
const MOST_TERMS: usize = 12;
const MOST_FORMS: usize = 1 << 18;

const STEPS_PER_LOOKUP: u64 = 8;

/// The number of rounds to skip: `constant` plus the form of `tag`.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub constant: i128,
    pub tag: Tag,
}

impl Count {
    pub const ZERO: Self = Self { constant: 0, tag: Tag::NONE };
}

#[derive(Debug, Default)]
pub struct Forms {
    /// Tag `n` is at index `n - 1`.
    forms: Vec<Form>,
    tags: FxHashMap<Rc<Terms>, Tag>,
    /// For each symbol, the tag of the symbol alone, and whether it has been retired. All forms that hold a symbol
    /// come after that tag. Only the newest live symbol is ever retired.
    symbols: Vec<(Tag, bool)>,
    /// What its work has cost since this was last taken, in steps.
    pub unpaid: u64,
}

impl Forms {
    pub fn is_full(&self) -> bool {
        self.forms.len() >= MOST_FORMS
    }

    pub fn new_symbol(&mut self) -> Symbol {
        let symbol = Symbol(self.symbols.len());
        let tag = self.intern(&[(symbol, 1)]);
        self.symbols.push((tag, false));
        symbol
    }

    pub fn tag_of(&self, symbol: Symbol) -> Tag {
        self.symbols[symbol.0].0
    }

    /// The same form without retired symbols, which count as 0; none if it is 0 throughout the family.
    #[inline]
    pub fn current(&mut self, mut tag: Tag) -> Tag {
        while let Some((newest, _)) = self.newest(tag) {
            if !self.symbols[newest.0].1 {
                let is_zero = self.form(self.form(tag).primitive).bounds == Interval::ZERO;
                return if is_zero { Tag::NONE } else { tag };
            }
            tag = self.without_newest(tag);
        }
        Tag::NONE
    }

    /// `value` without its tag, if it is the same throughout the family.
    #[inline]
    pub fn constant(&mut self, value: Value) -> Option<Value> {
        (!value.is_tagged() || self.current(value.tag()) == Tag::NONE).then(|| value.tagged(Tag::NONE))
    }

    /// Bounds the form of a current tag. The interval must hold 0.
    #[inline]
    pub fn require(&mut self, tag: Tag, interval: Interval) {
        if tag != Tag::NONE {
            debug_assert!(interval.low <= 0 && 0 <= interval.high);
            let Form { primitive, factor, .. } = *self.form(tag);
            let bounds = &mut self.forms[primitive.0 as usize - 1].bounds;
            *bounds = bounds.meet(interval.divided(factor));
        }
    }

    /// Keeps only the members in which an integer with this tag has its present value.
    pub fn fix(&mut self, tag: Tag) {
        let tag = self.current(tag);
        self.require(tag, Interval::ZERO);
    }

    /// Keeps only the members in which two forms are equal.
    pub fn equate(&mut self, left: Tag, right: Tag) {
        let (left, right) = (self.current(left), self.current(right));
        let difference = self.sum(left, -1, right);
        self.require(difference, Interval::ZERO);
    }

    /// `left + factor * right` for current tags. Where that is too large, both are fixed instead.
    #[inline]
    pub fn sum(&mut self, left: Tag, factor: i128, right: Tag) -> Tag {
        if right == Tag::NONE || factor == 0 {
            return left;
        }
        if left == Tag::NONE && factor == 1 {
            return right;
        }
        self.checked_sum(left, factor, right).unwrap_or_else(|| {
            self.require(left, Interval::ZERO);
            self.require(right, Interval::ZERO);
            Tag::NONE
        })
    }

    pub fn checked_sum(&mut self, left: Tag, factor: i128, right: Tag) -> Option<Tag> {
        if right == Tag::NONE {
            return Some(left);
        }
        if factor.abs() > LARGEST_COEFFICIENT || self.is_full() {
            return None;
        }
        let mut terms = self.terms(left).to_vec();
        for &(symbol, coefficient) in self.terms(right) {
            match terms.binary_search_by_key(&symbol, |term| term.0) {
                Ok(index) => terms[index].1 += factor * coefficient,
                Err(index) => terms.insert(index, (symbol, factor * coefficient)),
            }
        }
        terms.retain(|term| term.1 != 0);
        let fits = terms.len() <= MOST_TERMS && terms.iter().all(|term| term.1.abs() <= LARGEST_COEFFICIENT);
        fits.then(|| self.intern(&terms))
    }

    /// The form divided by `divisor`, if that divides every coefficient.
    pub fn quotient(&mut self, tag: Tag, divisor: i128) -> Option<Tag> {
        if tag != Tag::NONE && self.form(tag).factor % divisor != 0 {
            return None;
        }
        let terms: Vec<_> =
            self.terms(tag).iter().map(|&(symbol, coefficient)| (symbol, coefficient / divisor)).collect();
        Some(self.intern(&terms))
    }

    /// The largest value that the bounds allow the newest live symbol, as a form over the others if it is one.
    /// `None` if nothing bounds it. This is only a proposal: [`Self::retire`] makes any count sound.
    pub fn greatest(&mut self, symbol: Symbol) -> Option<Count> {
        let limits = self.bounds_on(symbol).into_iter().map(|(tag, step, bounds)| (bounds.high / step, tag, step));
        let (constant, tightest, step) = limits.min_by_key(|limit| limit.0).filter(|limit| limit.0 <= 1 << 64)?;
        let rest = self.without_newest(tightest);
        Some(Count { constant, tag: self.quotient(rest, -step).unwrap_or(Tag::NONE) })
    }

    /// Drops the newest live symbol, and keeps the members for which its bounds hold from 0 to `last`. The
    /// constant of `last` must be at most that of [`Self::greatest`].
    ///
    /// A linear form is within its bounds between two points where it is:
    ///
    /// ```text
    /// 0 ≤ last    low ≤ rest ≤ high    low ≤ rest + step·last ≤ high
    /// ──────────────────────────────────────────────────────────────
    ///           ∀k. 0 ≤ k ≤ last  ⇒  low ≤ rest + step·k ≤ high
    /// ```
    pub fn retire(&mut self, symbol: Symbol, last: Count) {
        self.require(last.tag, Interval::at_least(-last.constant));
        for (tag, step, bounds) in self.bounds_on(symbol) {
            let rest = self.without_newest(tag);
            self.require(rest, bounds);
            let at_last = self.sum(rest, step, last.tag);
            self.require(at_last, bounds.shifted(-step * last.constant));
        }
        self.symbols[symbol.0].1 = true;
    }

    /// The bounded forms whose newest symbol is `symbol`, each with that symbol's positive coefficient.
    fn bounds_on(&self, symbol: Symbol) -> Vec<(Tag, i128, Interval)> {
        let tags = (self.tag_of(symbol).0..=self.forms.len() as u32).map(Tag);
        tags.filter_map(|tag| {
            let (bounds, (newest, step)) = (self.form(tag).bounds, self.newest(tag)?);
            (newest == symbol && bounds != Interval::ALL).then_some((tag, step, bounds))
        })
        .collect()
    }

    /// Shrinks the ranges of the live symbols until every point of their product is a member. Each holds 0.
    pub fn inscribe(&self, ranges: &mut FxHashMap<Symbol, Interval>) {
        let is_live = |form: &&Form| form.terms.iter().all(|term| !self.symbols[term.0.0].1);
        let mut bounded: Vec<_> =
            self.forms.iter().filter(|form| form.bounds != Interval::ALL).filter(is_live).collect();
        bounded.sort_by_key(|form| form.terms.len());
        for form in bounded {
            let mut terms: Vec<_> = form.terms.iter().map(|term| (term.0, term.1, ranges[&term.0])).collect();
            terms.sort_by_key(|(_, _, range)| range.high - range.low);
            // Each symbol gets the slack that the narrower ones have left.
            let mut slack = form.bounds;
            for (symbol, coefficient, range) in terms {
                let range = range.meet(slack.divided(coefficient));
                let (from, to) = (coefficient * range.low, coefficient * range.high);
                slack = Interval { low: slack.low - from.min(to), high: slack.high - from.max(to) };
                ranges.insert(symbol, range);
            }
        }
    }

    pub fn coefficient(&self, tag: Tag, symbol: Symbol) -> i128 {
        self.terms(tag).iter().find(|term| term.0 == symbol).map_or(0, |term| term.1)
    }

    #[inline]
    fn form(&self, tag: Tag) -> &Form {
        &self.forms[tag.0 as usize - 1]
    }

    #[inline]
    fn terms(&self, tag: Tag) -> &Terms {
        if tag == Tag::NONE { &[] } else { &self.form(tag).terms }
    }

    #[inline]
    fn newest(&self, tag: Tag) -> Option<(Symbol, i128)> {
        self.terms(tag).last().copied()
    }

    fn without_newest(&mut self, tag: Tag) -> Tag {
        let terms = Rc::clone(&self.form(tag).terms);
        self.intern(&terms[..terms.len() - 1])
    }

    fn intern(&mut self, terms: &Terms) -> Tag {
        let Some(&(_, last)) = terms.last() else { return Tag::NONE };
        self.unpaid += STEPS_PER_LOOKUP;
        if let Some(tag) = self.tags.get(terms) {
            return *tag;
        }
        let factor = last.signum() * terms.iter().fold(0, |divisor, term| term.1.gcd(&divisor));
        let reduced = || terms.iter().map(|&(symbol, coefficient)| (symbol, coefficient / factor)).collect::<Vec<_>>();
        let primitive = (factor != 1).then(|| self.intern(&reduced()));
        let (tag, terms) = (Tag(self.forms.len() as u32 + 1), Rc::<Terms>::from(terms));
        self.tags.insert(Rc::clone(&terms), tag);
        self.forms.push(Form { terms, primitive: primitive.unwrap_or(tag), factor, bounds: Interval::ALL });
        tag
    }
}
