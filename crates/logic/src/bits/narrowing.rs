//! Small domains for words that are only moved and compared, as the keys of a sort or the contents of a queue are.
//!
//! Terms that meet in a choice, a comparison or a widening form a class. If a class consists of n variables, of
//! constants from `low` to `high`, and of choices among those, and no other gate reads it, then only the order of its
//! values matters:
//!
//! ```text
//!                the formula has a model
//! ───────────────────────────────────────────────────────
//! it has one with those variables in low - n ..= high + n
//! ```
//!
//! The values above `high` move down to `high + 1`, `high + 2`, …, in their order, and those below `low` move up.
//! No variable leaves its type, as `low ≤ 0 ≤ high` and each only moves towards 0. Without constants, the ranks 0 to
//! n - 1 will do.

use rustc_hash::FxHashMap;

use super::range::Range;
use super::{Bits, Circuit, Op, Sign};

/// The numbers that so many bits stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Domain {
    pub sign: Sign,
    pub bits: u32,
}

impl Domain {
    fn between(low: i128, high: i128) -> Self {
        let length = |number: i128| 128 - number.leading_zeros();
        if low < 0 {
            Self { sign: Sign::Signed, bits: 1 + length(!low).max(length(high.max(0))) }
        } else {
            Self { sign: Sign::Unsigned, bits: length(high).max(1) }
        }
    }

    pub fn holding(range: Range) -> Self {
        let [unsigned, signed] = [Sign::Unsigned, Sign::Signed].map(|sign| range.bounds(sign));
        let [unsigned, signed] = [unsigned, signed].map(|(low, high)| Self::between(low, high));
        if signed.bits < unsigned.bits { signed } else { unsigned }
    }
}

#[derive(Default)]
struct Class {
    variables: Vec<Bits>,
    constants: Vec<Bits>,
    /// Whether some gate reads a member as a signed number, and as an unsigned one.
    readings: [bool; 2],
    has_zero_extension: bool,
    is_computed_with: bool,
}

/// Domains for some variables that keep a formula satisfiable if it is. `cone` has its gates.
pub(super) fn domains(circuit: &Circuit, cone: &[usize]) -> FxHashMap<usize, Domain> {
    let position = |term: Bits| term.index().and_then(|index| cone.binary_search(&index).ok());
    let mut leaders: Vec<_> = (0..cone.len()).collect();
    let members = |index: usize| {
        let gate = &circuit.gates()[index];
        let (itself, operands) = ([circuit.term(index)], gate.operands());
        match gate.op {
            Op::Ite => [&itself, &operands[1..]].concat(),
            Op::Variable | Op::Extend(_) => [&itself, operands].concat(),
            Op::Equal | Op::Less(_) => operands.to_vec(),
            _ => Vec::new(),
        }
    };
    for &index in cone {
        let mut together = members(index).into_iter().filter_map(position);
        let Some(first) = together.next() else { continue };
        for other in together {
            let (a, b) = (leader(&mut leaders, first), leader(&mut leaders, other));
            leaders[a.max(b)] = a.min(b);
        }
    }

    let mut classes = FxHashMap::<usize, Class>::default();
    for &index in cone {
        let (gate, term, members) = (&circuit.gates()[index], circuit.term(index), members(index));
        // Truth values are left out: they are computed by comparisons, and read as conditions.
        let outsiders = gate.operands().iter().chain([&term]).filter(|term| term.width() == 1 || members.is_empty());
        for at in outsiders.filter_map(|&term| position(term)) {
            classes.entry(leader(&mut leaders, at)).or_default().is_computed_with = true;
        }
        let Some(at) = members.iter().find_map(|&member| position(member)) else { continue };
        let class = classes.entry(leader(&mut leaders, at)).or_default();
        class.constants.extend(members.iter().filter(|member| member.value().is_some()));
        match gate.op {
            Op::Variable => class.variables.push(term),
            Op::Extend(Sign::Unsigned) => class.has_zero_extension = true,
            Op::Less(_) if members.iter().all(|&member| circuit.range(member).bounds(Sign::Signed).0 >= 0) => {}
            Op::Less(sign) | Op::Extend(sign) => class.readings[usize::from(sign == Sign::Unsigned)] = true,
            _ => {}
        }
    }
    let narrowed = classes.values().filter_map(|class| Some((class, class.domain()?)));
    narrowed
        .flat_map(|(class, domain)| class.variables.iter().filter_map(move |v| Some((v.index()?, domain))))
        .collect()
}

fn leader(leaders: &mut [usize], mut member: usize) -> usize {
    while leaders[member] != member {
        leaders[member] = leaders[leaders[member]];
        member = leaders[member];
    }
    member
}

impl Class {
    fn domain(&self) -> Option<Domain> {
        let sign = match self.readings {
            _ if self.is_computed_with => return None,
            [true, unsigned] if unsigned || self.has_zero_extension => return None,
            [true, _] => Sign::Signed,
            [false, _] => Sign::Unsigned,
        };
        let (count, numbers) = (self.variables.len() as i128, self.constants.iter().filter_map(|c| c.number(sign)));
        let (low, high) = numbers.fold((0, 0), |(low, high), number| (number.min(low), number.max(high)));
        let domain = match sign {
            _ if self.constants.is_empty() => Domain::between(0, count - 1),
            Sign::Signed => Domain::between(low - count, high + count),
            Sign::Unsigned => Domain::between(0, high + count),
        };
        self.variables.iter().all(|variable| domain.bits < variable.width()).then_some(domain)
    }
}
