//! Operands that could violate the property before an earlier one runs forever, or overflows and is assumed away.
//!
//! They share no data with that one, so each is evaluated once more, alone and first, in a dead end. Only proofs
//! follow it: a run that gets through gcc's order has met every violation that another order would.

use super::Builder;
use super::effects::Effects;
use super::orders::{MOST_COPIES, MOST_NODES, TOO_MANY_ORDERS, gcc_order, node_count};
use super::values::Use;

use crate::tree::{Node, NodeKind};
use chora_program::{Expr, Halt, Terminator};

impl Builder<'_> {
    /// Lowers a node whose unsequenced operands do not conflict.
    pub fn with_overtakers(&mut self, node: &Node, usage: Use) -> Option<Expr> {
        let mut overtakers = Vec::new();
        self.find_overtakers(node, &mut overtakers);
        if overtakers.is_empty() {
            return self.in_gcc_order(node, usage);
        }
        if 2 * self.copies > MOST_COPIES || overtakers.iter().copied().map(node_count).sum::<usize>() > 8 * MOST_NODES {
            self.withhold_proof(node);
            return self.in_gcc_order(node, usage);
        }
        self.copies *= 2;
        for operand in overtakers {
            self.dead_end(|builder| {
                let value = builder.in_gcc_order(operand, Use::Nothing);
                builder.discard(value);
            });
        }
        let value = self.in_gcc_order(node, usage);
        self.copies /= 2;
        value
    }

    /// No proof may pass here unless it follows every run to its end.
    pub fn withhold_proof(&mut self, node: &Node) {
        self.dead_end(|builder| _ = builder.unsupported(TOO_MANY_ORDERS, node, Use::Nothing));
    }

    fn dead_end(&mut self, fill: impl FnOnce(&mut Self)) {
        let [next, aside] = [(); 2].map(|()| self.new_block());
        self.finish(Terminator::Overtaking { next, aside }, aside);
        fill(self);
        self.finish(Terminator::Halt(Halt::Abort), next);
    }

    /// Returns the effects of `node`.
    fn find_overtakers<'n>(&self, node: &'n Node, found: &mut Vec<&'n Node>) -> Effects {
        let NodeKind::Act(action, operands) = &node.kind else { return self.summaries.effects(self.program, node) };
        let mut earlier = Effects::default();
        for index in gcc_order(action, operands) {
            let effects = self.find_overtakers(&operands[index], found);
            found.extend(earlier.may_forestall(&effects, self.summaries.property).then_some(&operands[index]));
            earlier.add(&effects);
        }
        self.summaries.visit_own(self.program, node, &mut |own| earlier.add(own));
        earlier
    }
}
