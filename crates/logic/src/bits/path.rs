//! Path conditions as a tree of assumptions, with the ranges of values that they imply.

use rustc_hash::FxHashMap;

use super::operation::limits;
use super::range::Range;
use super::{Bits, Circuit, Op};

/// How far below a term its range is recomputed from what a path assumes.
const RANGE_DEPTH: u32 = 3;
/// How far into an assumption its consequences are followed.
const LEARNING_DEPTH: u32 = 8;
/// Beyond this many assumptions since two paths parted, a join names the whole condition, which is shared.
const LONGEST_BRANCH: usize = 12;

/// A conjunction of assumptions in one [`Paths`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Path(usize);

impl Path {
    /// The path that assumes nothing.
    pub const ROOT: Self = Self(0);
}

/// A formula, and a consequence of it without hard arithmetic.
#[derive(Clone, Copy)]
struct Condition {
    exact: Bits,
    relaxed: Bits,
}

impl Condition {
    const TRUE: Self = Self { exact: Bits::TRUE, relaxed: Bits::TRUE };

    fn combine(self, op: Op, other: Self, circuit: &mut Circuit) -> Self {
        let exact = circuit.binary(op, self.exact, other.exact);
        let relaxed = if circuit.is_hard(exact) { circuit.binary(op, self.relaxed, other.relaxed) } else { exact };
        Self { exact, relaxed }
    }
}

#[derive(Clone, Copy)]
struct Step {
    parent: Path,
    last: Condition,
    whole: Condition,
}

pub struct Paths {
    /// A step comes after its parent.
    steps: Vec<Step>,
    /// The ranges that hold on the path in focus.
    ranges: FxHashMap<Bits, Range>,
    /// The steps of the path in focus, each with the length of `replaced` before it.
    focus: Vec<(Path, usize)>,
    replaced: Vec<(Bits, Option<Range>)>,
}

impl Default for Paths {
    fn default() -> Self {
        let root = Step { parent: Path::ROOT, last: Condition::TRUE, whole: Condition::TRUE };
        Self { steps: vec![root], ranges: FxHashMap::default(), focus: Vec::new(), replaced: Vec::new() }
    }
}

impl Paths {
    pub fn condition(&self, path: Path) -> Bits {
        self.steps[path.0].whole.exact
    }

    /// A consequence of the path's condition that is cheap to decide.
    pub fn relaxed_condition(&self, path: Path) -> Bits {
        self.steps[path.0].whole.relaxed
    }

    pub fn extend(&mut self, circuit: &mut Circuit, path: Path, assumption: Bits) -> Path {
        let relaxed = if circuit.is_hard(assumption) { Bits::TRUE } else { assumption };
        self.push(circuit, path, Condition { exact: assumption, relaxed })
    }

    fn push(&mut self, circuit: &mut Circuit, parent: Path, last: Condition) -> Path {
        if last.exact == Bits::TRUE {
            return parent;
        }
        let whole = self.steps[parent.0].whole.combine(Op::And, last, circuit);
        self.steps.push(Step { parent, last, whole });
        Path(self.steps.len() - 1)
    }

    /// The union of two paths that exclude each other, and a condition that holds on the first but not the second.
    pub fn join(&mut self, circuit: &mut Circuit, first: Path, second: Path) -> (Path, Bits) {
        let mut ends = [first, second];
        let mut branches = [Vec::new(), Vec::new()];
        while ends[0] != ends[1] {
            let later = usize::from(ends[1] > ends[0]);
            branches[later].push(self.steps[ends[later].0].last);
            ends[later] = self.steps[ends[later].0].parent;
        }
        let [a, b] = [(first, &branches[0]), (second, &branches[1])].map(|(path, branch)| match branch.len() {
            ..=LONGEST_BRANCH => branch.iter().rfold(Condition::TRUE, |all, &next| all.combine(Op::And, next, circuit)),
            _ => self.steps[path.0].whole,
        });
        let selector = match (branches[0].last(), branches[1].last()) {
            (Some(one), Some(other)) if circuit.are_opposite(one.exact, other.exact) => one.exact,
            _ => a.exact,
        };
        let either = a.combine(Op::Or, b, circuit);
        (self.push(circuit, ends[0], either), selector)
    }

    /// A term with the same value on `path`: a constant, if the ranges on that path leave one value.
    pub fn simplify(&mut self, circuit: &Circuit, path: Path, term: Bits) -> Bits {
        if term.value().is_some() {
            return term;
        }
        self.focus_on(circuit, path);
        self.range(circuit, term, RANGE_DEPTH).value().map_or(term, |word| term.like(word))
    }

    fn focus_on(&mut self, circuit: &Circuit, mut path: Path) {
        let mut entered = Vec::new();
        loop {
            let (current, mark) = self.focus.last().copied().unwrap_or((Path::ROOT, 0));
            if current == path {
                break;
            } else if current < path {
                entered.push(path);
                path = self.steps[path.0].parent;
                continue;
            }
            self.focus.pop();
            for (term, range) in self.replaced.drain(mark..).rev() {
                match range {
                    Some(range) => self.ranges.insert(term, range),
                    None => self.ranges.remove(&term),
                };
            }
        }
        for path in entered.into_iter().rev() {
            self.focus.push((path, self.replaced.len()));
            self.learn(circuit, self.steps[path.0].last.exact, Range::only(1, 1), LEARNING_DEPTH);
        }
    }

    fn range(&self, circuit: &Circuit, term: Bits, depth: u32) -> Range {
        let Some(gate) = circuit.gate(term) else { return circuit.range(term) };
        let known = self.ranges.get(&term).copied().unwrap_or_else(|| circuit.range(term));
        if depth == 0 || known.value().is_some() {
            return known;
        }
        // Gates that only re-label their operand do not count towards the depth.
        let depth = depth - u32::from(!matches!(gate.op, Op::Not | Op::Extend(_)));
        let mut operands = [known; 3];
        for (range, &operand) in operands.iter_mut().zip(gate.operands()) {
            *range = self.range(circuit, operand, depth);
        }
        known.meet(Range::of(gate.op, gate.width, &operands[..gate.operands().len()])).unwrap_or(known)
    }

    /// Records that `term` lies in `range`, and what follows for its operands. A contradiction is not recorded.
    fn learn(&mut self, circuit: &Circuit, term: Bits, range: Range, depth: u32) {
        let (Some(gate), Some(range)) = (circuit.gate(term), self.range(circuit, term, 1).meet(range)) else { return };
        self.replaced.push((term, self.ranges.insert(term, range)));
        let Some(depth) = depth.checked_sub(1) else { return };
        let range_of = |operand| self.range(circuit, operand, RANGE_DEPTH);
        let consequences = match (gate.op, gate.operands(), range.value()) {
            (Op::Not, &[a], _) => vec![(a, Range::of(Op::Not, gate.width, &[range]))],
            (Op::And, &[a, b], Some(1)) | (Op::Or, &[a, b], Some(0)) if gate.width == 1 => vec![(a, range), (b, range)],
            (Op::Add, &[a, b], _) => Vec::from_iter(b.value().map(|word| (a, range.shifted(word.wrapping_neg())))),
            (Op::Extend(_), &[a], _) => vec![(a, Range::of(Op::Extract(0), a.width(), &[range]))],
            (Op::Equal, &[a, b], Some(1)) => vec![(a, range_of(b)), (b, range_of(a))],
            (Op::Equal, &[a, b], Some(0)) => {
                let others = |word: u64| {
                    Range::between(a.width(), i128::from(word) + 1, i128::from(word) - 1 + (1 << a.width()))
                };
                Vec::from_iter(b.value().map(|word| (a, others(word))))
            }
            (Op::Less(sign), &[a, b], Some(holds)) => {
                let (lower, upper, gap) = if holds == 1 { (a, b, 1) } else { (b, a, 0) };
                let (least, greatest) = limits(a.width(), sign);
                vec![
                    (lower, Range::between(a.width(), least, range_of(upper).bounds(sign).1 - gap)),
                    (upper, Range::between(a.width(), range_of(lower).bounds(sign).0 + gap, greatest)),
                ]
            }
            _ => vec![],
        };
        for (operand, range) in consequences {
            self.learn(circuit, operand, range, depth);
        }
    }
}
