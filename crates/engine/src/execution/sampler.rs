//! Seeded random inputs that favour the values at which programs go wrong.

use std::collections::{BTreeMap, BTreeSet};

use super::dice::Dice;
use chora_program::interpreter::{Number, Oracle, Request};
use chora_program::{ExprKind, IntType, Location, Program, Scalar};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Bit,
    Small,
    Medium,
    /// Near a constant of the program.
    Constant,
    /// Near an earlier input.
    Echo,
    /// Near a limit of the type.
    Boundary,
    PowerOfTwo,
    /// Of any length.
    Any,
    /// Of the type's full width.
    Uniform,
}

const KINDS: [Kind; 12] = {
    use Kind::*;
    [Bit, Small, Small, Medium, Constant, Constant, Echo, Boundary, PowerOfTwo, Any, Uniform, Uniform]
};

/// Inputs that tend to make a long run, in which values grow furthest.
#[derive(Clone, Debug)]
pub enum Corner {
    /// Each place that reads inputs gives its own small number every time; these are the places so far.
    Distinct(Vec<Location>),
    /// The largest value of the signed type of the input's width, which no conversion makes negative.
    LargestSigned,
    Largest,
}

impl Corner {
    pub const ALL: [Self; 3] = [Self::LargestSigned, Self::Largest, Self::Distinct(Vec::new())];
}

impl Oracle for Corner {
    fn input(&mut self, request: &Request) -> Number {
        Number::Int(match (self, request.ty.as_int()) {
            (Self::Distinct(places), _) => {
                let index = places.iter().position(|place| *place == request.at).unwrap_or(places.len());
                places.extend((index == places.len()).then_some(request.at));
                index as i128 + 1
            }
            (Self::LargestSigned, Some(ty)) => IntType { signed: true, ..ty }.highest(),
            (Self::Largest, Some(ty)) => ty.highest(),
            (_, None) => 1,
        })
    }
}

/// Gives every input the same number.
pub struct Level(pub i128);

impl Oracle for Level {
    fn input(&mut self, _: &Request) -> Number {
        Number::Int(self.0)
    }
}

/// Those that the program's expressions have.
pub fn constants(program: &Program) -> Vec<Number> {
    let (mut integers, mut floats) = (BTreeSet::new(), Vec::new());
    for expression in program.functions.iter().flat_map(|function| function.expressions()) {
        expression.walk(&mut |part| match part.kind {
            ExprKind::Int(value) => integers.extend([value]),
            ExprKind::Float(value) => floats.push(Number::Float(value)),
            _ => {}
        });
    }
    integers.into_iter().map(Number::Int).chain(floats).collect()
}

const REMEMBERED_INPUTS: usize = 16;

pub struct Sampler {
    random: Dice,
    constants: Vec<Number>,
    /// The kinds of value that this run draws.
    kinds: Vec<Kind>,
    /// A place that reads inputs keeps its value for up to 2 to this power of reads, to drive loops far.
    persistence: u32,
    held: BTreeMap<Location, (Number, i128)>,
    earlier: Vec<i128>,
}

impl Sampler {
    pub fn new(program: &Program) -> Self {
        Self {
            random: Dice::new(),
            constants: constants(program),
            kinds: vec![],
            persistence: 0,
            held: BTreeMap::new(),
            earlier: vec![],
        }
    }

    /// Chooses the habits of the next run.
    pub fn start_run(&mut self) {
        let random = &mut self.random;
        let count = 1 + random.below(4);
        self.kinds = (0..count).filter_map(|_| random.pick(&KINDS)).collect();
        self.persistence = random.pick(&[0, 0, 0, 4, 12, 64]).unwrap_or(0);
        self.held.clear();
        self.earlier.clear();
    }

    fn draw(&mut self, ty: Scalar) -> Number {
        let kind = self.random.pick(&self.kinds).unwrap_or(Kind::Small);
        match ty {
            Scalar::Int(IntType::BOOL) => Number::Int(self.random.below(2).into()),
            Scalar::Int(ty) => Number::Int(self.integer(kind, ty)),
            Scalar::Pointer => Number::Int(self.random.below(4).into()),
            Scalar::Float(_) => Number::Float(self.float(kind)),
        }
    }

    fn integer(&mut self, kind: Kind, ty: IntType) -> i128 {
        let random = &mut self.random;
        let sign = if ty.signed && random.one_in(5) { -1 } else { 1 };
        match kind {
            Kind::Bit => random.below(2).into(),
            Kind::Small => sign * random.magnitude(4),
            Kind::Medium => sign * random.magnitude(ty.bits.min(18)),
            Kind::Constant => {
                let constant =
                    random.pick(&self.constants).and_then(|constant| constant.fitted(Scalar::Int(ty)).as_int());
                sign * constant.unwrap_or(0) + random.offset()
            }
            Kind::Echo => random.pick(&self.earlier).unwrap_or(1) + random.offset(),
            Kind::Boundary if sign < 0 => ty.lowest() + random.offset().abs(),
            Kind::Boundary => ty.highest() - random.offset().abs(),
            Kind::PowerOfTwo => sign * (1 << random.below(ty.bits)) + random.offset(),
            Kind::Any => sign * random.magnitude(ty.bits),
            Kind::Uniform => ty.wrap(random.word().into()),
        }
    }

    fn float(&mut self, kind: Kind) -> f64 {
        let fraction = f64::from(self.random.below(1 << 24)) / f64::from(1 << 23) - 1.0;
        match (kind, self.random.pick(&self.constants)) {
            (Kind::Constant, Some(Number::Float(constant))) => {
                constant * if self.random.one_in(2) { 1.0 } else { fraction }
            }
            (Kind::Boundary, _) => {
                let extremes =
                    [f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -0.0, f64::from(f32::MAX), f64::MIN_POSITIVE];
                self.random.pick(&extremes).unwrap_or(0.0)
            }
            (Kind::Bit | Kind::Echo, _) => fraction,
            _ => self.integer(kind, IntType::INT) as f64 + if self.random.one_in(2) { 0.0 } else { fraction },
        }
    }
}

impl Oracle for Sampler {
    fn input(&mut self, request: &Request) -> Number {
        if let Some((value, reads_left @ 1..)) = self.held.get_mut(&request.at) {
            *reads_left -= 1;
            return *value;
        }
        let value = self.draw(request.ty).fitted(request.ty);
        if self.persistence > 0 {
            self.held.insert(request.at, (value, self.random.magnitude(self.persistence)));
        }
        if self.earlier.len() < REMEMBERED_INPUTS {
            self.earlier.extend(value.as_int());
        }
        value
    }
}
