//! Bounds in fields, in distances of pointers, and in the lengths of strings.

use super::{Bounds, Problem};
use chora_checker::cost::CostModel;
use chora_explore::Doubt;
use chora_model::Tracking;

impl Problem {
    /// A model with more of memory is slower and may presume more, so it is tried only while a bound is missing.
    pub(super) fn derive_with_fields(&self, report: &mut dyn FnMut(&Bounds)) -> Result<Bounds, Doubt> {
        let (program, counter) = (&self.instrumented.program, self.instrumented.counter);
        let mut best = self.derive(CostModel::build(program, counter)?, report)?;
        for separates_inputs in [false, true] {
            if best.upper.is_some() && best.must_end.is_empty() {
                break;
            }
            let subject = CostModel::with_memory(program, counter, Tracking::Fields, separates_inputs)?;
            if subject.model.has_memory() && subject.model.presumptions.separate.is_empty() != separates_inputs {
                report(&best);
                let improves =
                    |found: &Bounds| found.upper.is_some() && (best.upper.is_none() || found.must_end.is_empty());
                best = self.derive(subject, &mut |_| ()).ok().filter(improves).unwrap_or(best);
            }
        }
        Ok(best)
    }
}
