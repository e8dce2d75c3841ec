//! Conditions on the integer fields of one block. A fact about all nodes is that none meets its opposite.

use std::collections::BTreeMap;

use chora_program::Comparison::{self, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
use chora_program::edit::compare;
use chora_program::{Expr, IntType};

use crate::code::{conditional, integer};
use crate::measure::Datum;
use crate::names::KEY;
use crate::value::{Number, Value};

/// Both tests hold. A block that lacks one of the fields does not meet it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filter(pub(crate) [Test; 2]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test {
    pub datum: Datum,
    pub comparison: Comparison,
    pub operand: Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Constant(i128),
    Datum(Datum),
    /// See [`Key`](crate::Key).
    Key,
}

impl Filter {
    pub(crate) fn of(test: Test) -> Self {
        Self([test; 2])
    }

    pub fn is_key(datum: Datum) -> Self {
        Self::of(Test { datum, comparison: Equal, operand: Operand::Key })
    }

    pub fn uses_key(self) -> bool {
        self.0.iter().any(|test| test.operand == Operand::Key)
    }

    fn tests(&self) -> &[Test] {
        &self.0[usize::from(self.0[0] == self.0[1])..]
    }

    /// `None` if the block surely does not meet it.
    pub(crate) fn on(self, fields: &BTreeMap<i64, Value>, key: Option<Number>) -> Option<Expr> {
        let on = |test: &Test| {
            let operand = match test.operand {
                Operand::Constant(value) => Number::constant(value, test.datum.ty),
                Operand::Datum(datum) => datum.of(fields)?,
                Operand::Key => key?,
            };
            (operand.ty == test.datum.ty).then_some(compare(
                test.comparison,
                test.datum.of(fields)?.expr(),
                operand.expr(),
            ))
        };
        let conditions: Vec<_> = self.tests().iter().map(on).collect::<Option<_>>()?;
        conditions.into_iter().reduce(|first, second| conditional(first, second, integer(0, IntType::INT)))
    }

    pub(crate) fn text(self, name: impl Fn(Datum) -> String) -> String {
        let text = |test: &Test| {
            let operand = match test.operand {
                Operand::Constant(value) => value.to_string(),
                Operand::Datum(datum) => name(datum),
                Operand::Key => KEY.to_owned(),
            };
            let (_, symbol, _) = COMPARISONS.into_iter().find(|(comparison, ..)| *comparison == test.comparison)?;
            Some(format!("{} {symbol} {operand}", name(test.datum)))
        };
        Vec::from_iter(self.tests().iter().filter_map(text)).join(" && ")
    }
}

/// Each with its symbol and its opposite.
const COMPARISONS: [(Comparison, &str, Comparison); 6] = [
    (Equal, "==", NotEqual),
    (NotEqual, "!=", Equal),
    (Less, "<", GreaterOrEqual),
    (LessOrEqual, "<=", Greater),
    (Greater, ">", LessOrEqual),
    (GreaterOrEqual, ">=", Less),
];

impl Test {
    pub fn negated(self) -> Self {
        let found = COMPARISONS.into_iter().find(|(comparison, ..)| *comparison == self.comparison);
        Self { comparison: found.map_or(self.comparison, |(.., opposite)| opposite), ..self }
    }
}
