//! `switch` statements, as tests that jump to the labels of their cases.

use std::collections::BTreeMap;

use lang_c::ast::SwitchStatement;

use super::values::Value;
use super::{Analyser, Outcome, Problem, invalid, or_unsupported};
use crate::tree::{Label, Node, StepKind};
use chora_program::{Comparison, IntType, Location, Mark, Rank, Scalar};

const MOST_CASES_IN_A_ROW: usize = 16;

#[derive(Clone, Debug)]
pub struct Switch {
    ty: IntType,
    /// By the lowest value of each: the highest, and the label.
    cases: BTreeMap<i128, (i128, Label)>,
    default: Option<Label>,
    /// The first case whose value we cannot compute.
    problem: Option<Problem>,
}

impl Analyser {
    pub(super) fn switch(&mut self, syntax: &SwitchStatement, at: Location) -> Outcome<()> {
        self.note_full_expression(&syntax.expression);
        let tested = match self.integer_value(&syntax.expression) {
            Ok(value) => value.promoted(),
            Err(problem) => {
                let ty = self.integer(Rank::LongLong, true);
                Value { node: or_unsupported(Err(problem), ty.scalar())?, ty }
            }
        };
        let ty = tested.node.ty.and_then(Scalar::as_int).unwrap_or(IntType::INT);
        let register = self.is_marked(at).then(|| self.new_temporary(&tested.ty, at));
        let (save, tested) = self.repeatable(tested);
        save.into_iter().for_each(|save| self.step(StepKind::Evaluate(save), at));
        if let Some(register) = register {
            self.step(StepKind::Evaluate(Node::assign(register, tested.clone())), at);
            self.mark(Mark::Switch(register), at, at);
        }

        let exit = self.frame.new_label();
        let empty = Switch { ty, cases: BTreeMap::new(), default: None, problem: None };
        let (outer_switch, outer_exit) = (self.frame.switch.replace(empty.clone()), self.frame.break_to.replace(exit));
        let (body, ()) = self.steps_of(|this| this.substatement(&syntax.statement))?;
        let switch = std::mem::replace(&mut self.frame.switch, outer_switch).unwrap_or(empty);
        self.frame.break_to = outer_exit;

        switch.problem.into_iter().try_for_each(|problem| self.evaluate(Err(problem), at))?;
        if switch.cases.is_empty() {
            // Nothing tests the value, but computing it may overflow.
            self.step(StepKind::Evaluate(tested.clone()), at);
        }
        let (mut cases, mut default) = (Vec::from_iter(switch.cases), switch.default.unwrap_or(exit));
        // Each marked edge gets a label of its own, since a run may also fall into a case.
        let mut edges = Vec::new();
        if self.is_marked(at) {
            for (label, matched) in cases.iter_mut().map(|(_, (_, label))| (label, true)).chain([(&mut default, false)])
            {
                let edge = self.frame.new_label();
                edges.push((edge, matched, std::mem::replace(label, edge)));
            }
        }
        self.dispatch(&tested, &cases, default, at);
        for (edge, matched, target) in edges {
            self.step(StepKind::Label(edge), at);
            self.mark(Mark::Matched(matched), at, at);
            self.step(StepKind::Goto(target), at);
        }
        self.frame.body.steps.extend(body);
        self.step(StepKind::Label(exit), at);
        Ok(())
    }

    /// Jumps to the case that holds `tested`. A long list is halved, so that no path passes many tests.
    fn dispatch(&mut self, tested: &Node, cases: &[(i128, (i128, Label))], default: Label, at: Location) {
        let is = |comparison, value| tested.clone().compare(comparison, value);
        if cases.len() > MOST_CASES_IN_A_ROW {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let [then, otherwise] = [(); 2].map(|()| self.frame.new_label());
            self.step(StepKind::Branch { condition: is(Comparison::Less, upper[0].0), then, otherwise }, at);
            for (label, half) in [(then, lower), (otherwise, upper)] {
                self.step(StepKind::Label(label), at);
                self.dispatch(tested, half, default, at);
            }
            return;
        }
        for &(low, (high, then)) in cases {
            let condition = if low == high {
                is(Comparison::Equal, low)
            } else {
                let no = Node::constant(0, Scalar::INT, at);
                Node::conditional(is(Comparison::GreaterOrEqual, low), is(Comparison::LessOrEqual, high), no, at)
            };
            let otherwise = self.frame.new_label();
            self.step(StepKind::Branch { condition, then, otherwise }, at);
            self.step(StepKind::Label(otherwise), at);
        }
        self.step(StepKind::Goto(default), at);
    }

    /// Adds the case for a range of values, or the default.
    pub(super) fn case(&mut self, range: Option<Outcome<(i128, i128)>>, at: Location) -> Outcome<Label> {
        let label = self.frame.new_label();
        let Some(switch) = &mut self.frame.switch else { return invalid(at, "the label is not inside a switch") };
        let is_repeated = match range {
            None => switch.default.replace(label).is_some(),
            Some(Ok((low, high))) => {
                let (low, high) = (switch.ty.wrap(low), switch.ty.wrap(high));
                let overlaps = switch.cases.range(..=high).next_back().is_some_and(|(_, (end, _))| *end >= low);
                low <= high && (switch.cases.insert(low, (high, label)).is_some() || overlaps)
            }
            Some(Err(problem @ Problem::Unsupported(..))) => {
                switch.problem.get_or_insert(problem);
                false
            }
            Some(Err(problem)) => return Err(problem),
        };
        if is_repeated { invalid(at, "the switch already has this case") } else { Ok(label) }
    }
}
