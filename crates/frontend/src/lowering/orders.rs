//! The orders in which unsequenced operands may be evaluated.
//!
//! A tree with a conflict is taken apart into tasks, each a single call or access that leaves its value in a
//! temporary. Two orders of the tasks are the same if they agree on every conflicting pair; one of each kind
//! is emitted.

use super::Builder;
use super::effects::{Effects, Stakes, Summaries};
use super::values::Use;

use crate::tree::{Action, Node, NodeKind};
use chora_program::{Expr, ExprKind, Program, Terminator, VariableId};

pub const TOO_MANY_ORDERS: &str = "an expression whose evaluation order matters in too many ways";

const MOST_ORDERS: usize = 24;
/// The most orders of conflicts that lie inside each other, multiplied.
pub const MOST_COPIES: usize = 128;
pub const MOST_NODES: usize = 512;
const MOST_TASKS: usize = 64;
/// The most partial orders that are tried in the search for all orders.
const SEARCH_BUDGET: usize = 20_000;

/// The order of the operands that gcc chooses on x86.
pub fn gcc_order(action: &Action, operands: &[Node]) -> Vec<usize> {
    let count = operands.len();
    let is_call = |node: &Node| matches!(node.kind, NodeKind::Act(Action::Call { .. } | Action::Input { .. }, _));
    match action {
        Action::Call { callee: None, .. } => [0].into_iter().chain((1..count).rev()).collect(),
        Action::Call { .. } | Action::Builtin(_) | Action::Discard => (0..count).rev().collect(),
        // The address comes first only if the value is a bare call.
        Action::Assign(_) if is_call(&operands[0]) => (0..count).rev().collect(),
        _ => (0..count).collect(),
    }
}

pub fn has_conflict(program: &Program, summaries: &Summaries, node: &Node) -> bool {
    let stakes = Stakes { property: summaries.property, forestalling: false, tallies: true };
    effects_unless_conflict(program, summaries, node, stakes).is_none()
}

fn effects_unless_conflict(program: &Program, summaries: &Summaries, node: &Node, stakes: Stakes) -> Option<Effects> {
    let NodeKind::Act(_, operands) = &node.kind else { return Some(summaries.effects(program, node)) };
    let mut all = Effects::default();
    for operand in operands {
        let effects = effects_unless_conflict(program, summaries, operand, stakes)?;
        if effects.conflicts_with(&all, stakes) {
            return None;
        }
        all.add(&effects);
    }
    summaries.visit_own(program, node, &mut |own| all.add(own));
    Some(all)
}

pub fn node_count(node: &Node) -> usize {
    let mut count = 0;
    node.walk(&mut |_| count += 1);
    count
}

struct Plan {
    tasks: Vec<Task>,
    orders: Vec<Vec<usize>>,
    /// What is left to evaluate after the tasks.
    rest: Node,
}

struct Task {
    node: Node,
    result: Option<VariableId>,
    /// The tasks from this index up to its own compute its operands.
    first_operand: usize,
    effects: Effects,
}

impl Builder<'_> {
    pub fn in_every_order(&mut self, node: &Node, usage: Use) -> Option<Expr> {
        let all = Stakes { property: self.summaries.property, forestalling: true, tallies: true };
        let of_a_run = Stakes { forestalling: false, tallies: false, ..all };
        let commutes = effects_unless_conflict(self.program, self.summaries, node, of_a_run).is_some();
        let plan = self.plan(node, all);
        if plan.is_none() && commutes {
            self.withhold_proof(node);
            return self.in_gcc_order(node, usage);
        }
        let plan = plan.or_else(|| {
            let plan = self.plan(node, Stakes { forestalling: false, ..all })?;
            self.withhold_proof(node);
            Some(plan)
        });
        let Some(Plan { tasks, orders, rest }) = plan else { return self.unsupported(TOO_MANY_ORDERS, node, usage) };
        let starts: Vec<_> = orders.iter().map(|_| self.new_block()).collect();
        let join = self.new_block();
        if commutes || starts.len() == 1 {
            for aside in starts[1..].iter().copied() {
                let next = self.new_block();
                self.finish(Terminator::Overtaking { next, aside }, next);
            }
            self.stop(Terminator::Goto(starts[0]));
        } else {
            self.stop(Terminator::AnyOrder { orders: starts.clone(), at: node.at });
        }
        let outer_copies = self.copies;
        self.copies *= orders.len();
        for (start, order) in starts.into_iter().zip(orders) {
            self.current = start;
            order.into_iter().for_each(|task| self.evaluate_into(&tasks[task].node, tasks[task].result));
            self.finish(Terminator::Goto(join), join);
        }
        self.copies = outer_copies;
        self.in_gcc_order(&rest, usage)
    }

    fn plan(&mut self, node: &Node, stakes: Stakes) -> Option<Plan> {
        let mut tasks = Vec::new();
        let rest = (node_count(node) <= MOST_NODES)
            .then(|| self.split_operands(node, &Effects::default(), stakes, &mut tasks))?;
        let orders = self.orders_of(&tasks, stakes).filter(|orders| orders.len() * self.copies <= MOST_COPIES)?;
        Some(Plan { tasks, orders, rest })
    }

    /// `node` with its operands replaced by what their tasks leave. `rivals` is what may run meanwhile.
    fn split_operands(&mut self, node: &Node, rivals: &Effects, stakes: Stakes, tasks: &mut Vec<Task>) -> Node {
        let NodeKind::Act(action, operands) = &node.kind else { return node.clone() };
        let effects: Vec<_> = operands.iter().map(|operand| self.summaries.effects(self.program, operand)).collect();
        let mut rest = operands.clone();
        for index in gcc_order(action, operands) {
            let mut rivals = rivals.clone();
            effects.iter().enumerate().filter(|(other, _)| *other != index).for_each(|(_, other)| rivals.add(other));
            rest[index] = self.split(&operands[index], &rivals, stakes, tasks);
        }
        Node::act(action.clone(), rest, node.ty, node.at)
    }

    fn split(&mut self, node: &Node, rivals: &Effects, stakes: Stakes, tasks: &mut Vec<Task>) -> Node {
        let first_operand = tasks.len();
        if let Some(expr) = node.pure() {
            let mut expr = expr.clone();
            self.split_accesses(&mut expr, rivals, stakes, tasks);
            return expr.into();
        }
        let rest = self.split_operands(node, rivals, stakes, tasks);
        let can_wait = matches!(rest.kind, NodeKind::Act(Action::Operate(_), _))
            && !self.summaries.effects(self.program, &rest).conflicts_with(rivals, stakes);
        if can_wait { rest } else { self.add_task(rest, first_operand, tasks) }
    }

    /// Makes a task of each operation in `expr` that conflicts with a rival.
    fn split_accesses(&mut self, expr: &mut Expr, rivals: &Effects, stakes: Stakes, tasks: &mut Vec<Task>) {
        let first_operand = tasks.len();
        let effects = if matches!(expr.kind, ExprKind::Conditional { .. }) {
            Some(self.summaries.effects(self.program, &expr.clone().into()))
        } else {
            expr.operands_mut().into_iter().for_each(|operand| self.split_accesses(operand, rivals, stakes, tasks));
            Effects::of_operation(self.program, expr)
        };
        if effects.is_some_and(|effects| effects.conflicts_with(rivals, stakes))
            && let Some(saved) = self.add_task(expr.clone().into(), first_operand, tasks).into_pure()
        {
            *expr = saved;
        }
    }

    fn add_task(&mut self, node: Node, first_operand: usize, tasks: &mut Vec<Task>) -> Node {
        let result = node.ty.map(|ty| self.temporary(ty));
        let value = result.zip(node.ty).map(|(result, ty)| Node::read(result, ty, node.at));
        let value = value.unwrap_or_else(|| Node::effects(vec![], node.at));
        tasks.push(Task { effects: self.summaries.effects(self.program, &node), node, result, first_operand });
        value
    }

    /// One order of each kind, gcc's first. `None` if there are too many, or a task would have to be interrupted.
    fn orders_of(&self, tasks: &[Task], stakes: Stakes) -> Option<Vec<Vec<usize>>> {
        if tasks.len() > MOST_TASKS {
            return None;
        }
        let mut rivals = vec![Effects::default(); tasks.len()];
        for (index, rivals) in rivals.iter_mut().enumerate() {
            let unsequenced = (0..tasks.len()).filter(|other| !are_sequenced(tasks, index, *other));
            unsequenced.for_each(|other| rivals.add(&tasks[other].effects));
        }
        if !tasks.iter().zip(&rivals).any(|(task, rivals)| task.effects.interferes_with(rivals, stakes)) {
            let racing = (0..tasks.len()).filter(|index| tasks[*index].effects.conflicts_with(&rivals[*index], stakes));
            return Some(each_first(tasks, racing)).filter(|orders| orders.len() <= MOST_ORDERS);
        }
        for (task, rivals) in tasks.iter().zip(&rivals) {
            let mut contested = 0;
            task.node.walk(&mut |part| {
                self.summaries.visit_own(self.program, part, &mut |own| {
                    contested += usize::from(own.conflicts_with(rivals, stakes));
                });
            });
            if contested > 1 {
                return None;
            }
        }
        let mut search = Search { tasks, stakes, budget: SEARCH_BUDGET, orders: Vec::new() };
        search.extend(&mut Vec::new())?;
        Some(search.orders)
    }
}

/// Tasks that share no data only race to end the run, and one that can win at all wins when it comes as early as
/// it can. So gcc's order is enough, with one more for each of the `racing` tasks.
fn each_first(tasks: &[Task], racing: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut starts: Vec<_> = racing.map(|task| tasks[task].first_operand).chain([0]).collect();
    starts.sort();
    starts.dedup();
    // A task comes right after its operands, so whole trees move to the front.
    let order_from = |start: usize| {
        let ends = (start..tasks.len()).take_while(|task| tasks[*task].first_operand >= start);
        let end = ends.last().map_or(start, |last| last + 1);
        (start..end).chain(0..start).chain(end..tasks.len()).collect()
    };
    starts.into_iter().map(order_from).collect()
}

fn are_sequenced(tasks: &[Task], a: usize, b: usize) -> bool {
    tasks[a.max(b)].first_operand <= a.min(b)
}

struct Search<'a> {
    tasks: &'a [Task],
    stakes: Stakes,
    budget: usize,
    orders: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// Finds the lexicographically least order of each kind: the one in which no task could move ahead of a
    /// greater one by passing only tasks that it is independent of.
    fn extend(&mut self, order: &mut Vec<usize>) -> Option<()> {
        self.budget = self.budget.checked_sub(1)?;
        let tasks = self.tasks;
        if order.len() == tasks.len() {
            self.orders.push(order.clone());
            return (self.orders.len() <= MOST_ORDERS).then_some(());
        }
        for (next, task) in tasks.iter().enumerate() {
            let is_ready = !order.contains(&next) && (task.first_operand..next).all(|operand| order.contains(&operand));
            let is_independent = |done: &&usize| {
                !are_sequenced(tasks, next, **done) && !task.effects.conflicts_with(&tasks[**done].effects, self.stakes)
            };
            if is_ready && order.iter().rev().take_while(is_independent).all(|done| *done < next) {
                order.push(next);
                self.extend(order)?;
                order.pop();
            }
        }
        Some(())
    }
}
