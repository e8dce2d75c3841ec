//! Random inputs that learn to pass a harness's assumptions.
//!
//! A harness wants a length, then that many values below a limit, then an index below the length. Values that are drawn
//! alike everywhere hardly ever get through. So each place that reads inputs has a range of its own, and the ranges
//! with which runs get furthest are kept and varied.

use std::collections::BTreeMap;

use super::dice::Dice;
use super::sampler::constants;
use chora_program::interpreter::{Ending, Number, Oracle, Request};
use chora_program::{IntType, Location, Program, Scalar};

const KEPT_PLANS: u32 = 16;
/// Of the powers of two that may end a range. Larger lengths make runs too long to try many.
const MOST_BITS: u32 = 10;

#[derive(Clone, Copy)]
enum Limit {
    Fixed(i128),
    /// The latest input of another place.
    Latest(Location),
}

/// From 0 or from `-limit`, up to `limit`.
#[derive(Clone, Copy)]
struct Range {
    limit: Limit,
    has_negatives: bool,
    /// Without them it leaves out 0 and the limit, as an assumption with `<` does.
    has_ends: bool,
}

/// A range for each place that reads inputs.
type Plan = BTreeMap<Location, Range>;

/// How many places a run read from, and whether it then returned.
type Reach = (usize, bool);

pub struct Ranges {
    dice: Dice,
    constants: Vec<i128>,
    plan: Plan,
    latest: BTreeMap<Location, i128>,
    furthest: Reach,
    kept: Vec<Plan>,
}

impl Ranges {
    pub fn new(program: &Program) -> Self {
        Self {
            dice: Dice::new(),
            constants: constants(program).iter().filter_map(|constant| constant.as_int()).filter(|c| *c > 1).collect(),
            plan: Plan::new(),
            latest: BTreeMap::new(),
            furthest: (0, false),
            kept: vec![Plan::new()],
        }
    }

    /// Takes a plan that got far, and forgets one of its ranges on average, which the run draws anew.
    pub fn start_run(&mut self) {
        self.plan = self.kept[self.dice.below(self.kept.len() as u32) as usize].clone();
        let count = self.plan.len() as u32;
        self.plan.retain(|_, _| !self.dice.one_in(count + 1));
        self.latest.clear();
    }

    pub fn learn(&mut self, ending: &Ending) {
        let reach = (self.latest.len(), matches!(ending, Ending::Returned(_)));
        if reach > self.furthest {
            (self.furthest, self.kept) = (reach, vec![self.plan.clone(); KEPT_PLANS as usize]);
        } else if reach == self.furthest {
            let replaced = self.dice.below(self.kept.len() as u32) as usize;
            self.kept[replaced] = self.plan.clone();
        }
    }

    fn new_range(&mut self) -> Range {
        let limit = match self.dice.below(3) {
            0 => self.dice.pick(&self.constants).map(Limit::Fixed),
            1 => self.dice.pick(&Vec::from_iter(self.latest.keys().copied())).map(Limit::Latest),
            _ => None,
        };
        let limit = limit.unwrap_or_else(|| Limit::Fixed(1 << self.dice.below(MOST_BITS + 1)));
        Range { limit, has_negatives: self.dice.one_in(4), has_ends: self.dice.one_in(2) }
    }

    fn draw(&mut self, range: Range) -> i128 {
        let limit = match range.limit {
            Limit::Fixed(limit) => limit,
            Limit::Latest(place) => self.latest.get(&place).map_or(1, |value| value.abs()),
        };
        let margin = i128::from(!range.has_ends && limit > 2);
        let magnitude = margin + i128::from(self.dice.word()) % (limit - 2 * margin).saturating_add(1);
        if range.has_negatives && self.dice.one_in(2) { -magnitude } else { magnitude }
    }
}

impl Oracle for Ranges {
    fn input(&mut self, request: &Request) -> Number {
        let range = self.plan.get(&request.at).copied().unwrap_or_else(|| self.new_range());
        let value = self.draw(range);
        self.plan.insert(request.at, range);
        self.latest.insert(request.at, value);
        let is_flag = matches!(request.ty, Scalar::Int(IntType::BOOL) | Scalar::Pointer);
        Number::Int(if is_flag { (value != 0).into() } else { value }).fitted(request.ty)
    }
}
