//! Cells, quantifiers and sums, which ACSL has. C cannot quantify, nor read a cell that may lie out of bounds.

use num_bigint::BigInt;

use super::code::{Integer, LONG_LONG, Level, Range, Text};
use super::{Dialect, Fidelity, Printed, Printer};
use chora_logic::{Fold, Term};

/// An index or a sum has no type. The printer takes it to have fewer bits than this, which no constant exceeds.
const UNBOUNDED_BITS: u32 = 1_024;

fn unbounded(text: String) -> Integer {
    let limit = BigInt::from(1) << UNBOUNDED_BITS;
    Integer { text: Text::atomic(text), ty: LONG_LONG, range: Range::new(-&limit, limit) }
}

impl Printer<'_> {
    /// The formula for all values of its bound indices.
    pub(super) fn quantified(&mut self, formula: &Term) -> Printed {
        let indices = Vec::from_iter(self.indices.0.values().cloned()).join(", ");
        if indices.is_empty() || self.dialect == Dialect::C {
            return self.formula(formula);
        }
        let (guard, body) = formula.guard_and_body();
        let (premise, conclusion) = (self.formula(&guard), self.assuming(&guard, |this| this.formula(&body)));
        // A weaker guard would make the whole stronger.
        if premise.fidelity != Fidelity::Exact {
            return self.constant(true, Fidelity::Weaker);
        } else if premise.value == Some(false) || conclusion.value == Some(true) {
            return self.constant(true, conclusion.fidelity);
        }
        let premise =
            if premise.value.is_some() { String::new() } else { format!("{} ==> ", premise.text.at(Level::Or)) };
        let text = format!("\\forall integer {indices}; {premise}{}", conclusion.text.at(Level::Or));
        Printed { text: Text { text, level: Level::Choice }, value: None, fidelity: conclusion.fidelity }
    }

    pub(super) fn about_cells(&mut self, term: &Term) -> Option<Integer> {
        if let Some(number) = term.as_bound() {
            return self.indices.0.get(&number).cloned().map(unbounded);
        } else if *term == Term::position() {
            return Some(unbounded(self.indices.1.clone()));
        } else if let Some((Fold::Sum, [body, first, end])) = term.as_fold() {
            // What is known of the position of an outer sum does not hold of this one.
            let known = std::mem::take(&mut self.known);
            let parts = [body, first, &end.plus(-1)].map(|part| self.integer(part).map(|own| own.text.text));
            self.known = known;
            let [body, first, last] = parts;
            return Some(unbounded(format!(
                "\\sum({}, {}, \\lambda integer {}; {})",
                first?, last?, self.indices.1, body?
            )));
        }
        let (array, indices) = term.as_read()?;
        let (mut text, ty) = self.names.get(&array.as_unknown()?)?.clone();
        // Inside `\at` or `\old`, a variable would have its earlier value.
        let is_earlier = text.starts_with('\\');
        for index in indices {
            let printed = self.integer(&index)?.text.text;
            let is_shielded = is_earlier && !index.symbols().is_empty();
            text = text.replacen(
                "[]",
                &if is_shielded { format!("[\\at({printed}, Here)]") } else { format!("[{printed}]") },
                1,
            );
        }
        Some(Integer { text: Text::atomic(text), ty, range: Range::of_type(ty) })
    }
}
