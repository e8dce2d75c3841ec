//! Symbolic execution from one label to the next ones, which writes the integer program as it goes.
//!
//! Over-approximate: every run of the program is matched, step by step, by a run of the integer program. Where a run
//! may fault or do what shapes do not cover, the integer program has an `Unsupported`, which no proof may reach.

mod arrays;
mod calls;
mod expression;
mod labels;
mod memory;
mod statement;

use std::{fmt, ptr};

use chora_program::{BlockId, Expr, Fault, Halt, Location, Property, StatementKind, Terminator, Treatment};

use crate::annotation::{Atlas, Guide, LabelId, Site};
use crate::code::Cursor;
use crate::heap::{Heap, Node, Root};
use crate::subject::{Point, Subject};
use crate::value::{Atom, End, NodeId, Number};
use crate::writer::Writer;
pub use arrays::MOST_ELEMENTS;

pub struct Executor<'a, 'p> {
    subject: &'a Subject<'p>,
    guide: &'a dyn Guide,
    atlas: &'a mut dyn Atlas,
    pub writer: Writer<'a>,
    /// Each statement costs one, and one for each node of its heap.
    pub budget: u64,
    /// What the integer program must be shown not to reach.
    pub obstacles: Vec<Obstacle>,
    /// The contracts that calls have relied on.
    pub relied_on: Vec<LabelId>,
    contract: LabelId,
    paths: Vec<Path<'p>>,
}

/// A place where the shapes alone do not rule out a violation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Obstacle {
    pub at: Location,
    pub fault: Fault,
}

impl fmt::Display for Obstacle {
    /// Why there is no proof.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.fault {
            Fault::Unmodelled(what) => write!(formatter, "shapes do not cover {what}"),
            fault => write!(formatter, "no shapes and measures were found that exclude {fault}"),
        }
    }
}

/// Whether a run that follows the path surely meets the fault, and so ends. A leak is only suspected, and an access that
/// shapes cannot follow may well be valid.
pub fn is_certain(fault: &Fault) -> bool {
    matches!(fault, Fault::Error | Fault::Claim(_) | Fault::InvalidAccess(Some(_)))
}

/// Why there are no checked shapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    OutOfBudget,
    /// A heap at this place has none of the shapes that are annotated there.
    NotInductive(Location),
}

#[derive(Clone)]
struct Path<'p> {
    heap: Heap,
    /// The inlined calls that are open, and then the next statement.
    stack: Vec<Point>,
    cursor: Cursor,
    /// The values that have been chosen for conditions and indices of the next statement.
    choices: Vec<(&'p Expr, i128)>,
    /// The operations on registers since the last label, with their results.
    computed: Vec<(Expr, Number)>,
}

/// Why a statement cannot be completed on a path. After a split into cases, each starts the statement again.
enum Stop<'p> {
    Unfold(NodeId, End),
    /// The outcome of a condition of the source is that of this integer.
    Decide(&'p Expr, Expr),
    /// An index of the source is this integer, and may be at most so large.
    Enumerate(&'p Expr, Number, i64),
    Fault(Fault, Location),
    Failed(Failure),
}

type Outcome<'p, T> = Result<T, Stop<'p>>;

/// Whether a path goes on.
#[derive(PartialEq)]
enum Flow {
    Continue,
    Ended,
}

impl Path<'_> {
    fn point(&self) -> Point {
        self.stack[self.stack.len() - 1]
    }

    fn go_to(&mut self, block: BlockId, index: usize) {
        let top = self.stack.len() - 1;
        (self.stack[top].block, self.stack[top].index) = (block, index);
        self.choices.clear();
    }

    fn advance(&mut self) {
        let Point { block, index, .. } = self.point();
        self.go_to(block, index + 1);
    }

    fn choice(&self, condition: &Expr) -> Option<i128> {
        self.choices.iter().find(|(chosen, _)| ptr::eq(*chosen, condition)).map(|(_, outcome)| *outcome)
    }
}

impl<'a, 'p> Executor<'a, 'p> {
    pub fn new(subject: &'a Subject<'p>, guide: &'a dyn Guide, atlas: &'a mut dyn Atlas, budget: u64) -> Self {
        let writer = Writer::new(subject, guide.measures(), guide.key());
        let (obstacles, relied_on, paths) = Default::default();
        Self { subject, guide, atlas, writer, budget, obstacles, relied_on, contract: LabelId(0), paths }
    }

    /// Follows every path from the label to the labels that come next.
    pub fn explore(&mut self, id: LabelId) -> Result<(), Failure> {
        let labels = &self.atlas.annotations().labels;
        let (label, place) = (&labels[id.index()], self.writer.place(labels, id));
        let stack;
        (self.contract, stack) = match &label.site {
            Site::Entry(function) => (id, vec![Point { function: *function, block: BlockId(0), index: 0 }]),
            Site::Inside { contract, stack } => (*contract, stack.clone()),
            Site::Exit { .. } => return Ok(()),
        };
        let heap = label.shape.filled(place.registers.iter().map(|(register, _)| Atom::Register(*register)));
        self.paths = vec![Path { heap, stack, cursor: place.cursor, choices: Vec::new(), computed: Vec::new() }];
        while let Some(path) = self.paths.pop() {
            self.follow(path)?;
        }
        Ok(())
    }

    fn follow(&mut self, mut path: Path<'p>) -> Result<(), Failure> {
        self.writer.code.cursor = path.cursor;
        let stop = loop {
            self.budget = self.budget.checked_sub(1 + path.heap.nodes.len() as u64).ok_or(Failure::OutOfBudget)?;
            let Point { function, block, index } = path.point();
            let block = self.subject.program.function(function).block(block);
            let flow = match block.statements.get(index) {
                Some(statement) => self.statement(&mut path, statement),
                None => self.terminator(&mut path, &block.terminator),
            };
            match flow {
                Ok(Flow::Continue) => {}
                Ok(Flow::Ended) => return Ok(()),
                Err(stop) => break stop,
            }
        };
        match stop {
            Stop::Unfold(node, end) => {
                let cases = path.heap.unfold(node, end, self.guide.measures(), &mut self.writer.code);
                for (heap, cursor) in cases.ok_or(Failure::NotInductive(self.writer.code.at))? {
                    self.paths.push(Path { heap, cursor, ..path.clone() });
                }
            }
            Stop::Decide(condition, value) => {
                let arms = self.writer.code.branch(value.clone());
                for (cursor, holds) in arms.into_iter().zip([true, false]) {
                    let mut case = Path { cursor, ..path.clone() };
                    case.choices.push((condition, holds.into()));
                    case.learn(&value, holds);
                    self.paths.push(case);
                }
            }
            Stop::Enumerate(index, value, most) => self.enumerate(&path, index, value, most),
            Stop::Fault(fault, at) => self.fault(&path, fault, at),
            Stop::Failed(failure) => return Err(failure),
        }
        Ok(())
    }

    fn terminator(&mut self, path: &mut Path<'p>, terminator: &'p Terminator) -> Outcome<'p, Flow> {
        match terminator {
            Terminator::Goto(target) => self.jump(path, *target),
            Terminator::Branch { condition, then, otherwise } => {
                self.writer.code.at = self.blamed(path, condition.at);
                let holds = self.decide(path, condition)?;
                self.jump(path, if holds { *then } else { *otherwise })
            }
            Terminator::AnyOrder { .. } | Terminator::Overtaking { .. } => {
                let targets = terminator.successors();
                for (cursor, target) in self.writer.code.choices(targets.len()).into_iter().zip(targets) {
                    let mut case = Path { cursor, ..path.clone() };
                    self.writer.code.cursor = cursor;
                    if self.jump(&mut case, target)? == Flow::Continue {
                        self.paths.push(case);
                    }
                }
                Ok(Flow::Ended)
            }
            Terminator::Return { value, at } => self.leave(path, value.as_ref(), *at),
            Terminator::Halt(halt) => {
                self.halt(path, *halt);
                Ok(Flow::Ended)
            }
            Terminator::Error { at, .. } => Err(Stop::Fault(Fault::Error, *at)),
        }
    }

    /// Where something at `at` is reported: in a wrapper or in the library, that is the user's call.
    fn blamed(&self, path: &Path, at: Location) -> Location {
        let program = self.subject.program;
        let hidden =
            path.stack.iter().rev().take_while(|point| program.function(point.function).blames_caller()).count();
        match path.stack.iter().rev().nth(hidden) {
            Some(call) if hidden > 0 => program.function(call.function).block(call.block).statements[call.index].at,
            _ => at,
        }
    }

    /// Ends a path on which a fault may happen.
    fn fault(&mut self, path: &Path, fault: Fault, at: Location) {
        let at = self.blamed(path, at);
        match self.subject.program.treats(self.subject.property, &fault, at) {
            Treatment::EndsRun if is_certain(&fault) => self.halt(path, Halt::Abort),
            Treatment::EndsRun | Treatment::Violation | Treatment::AssumedAway | Treatment::Blocks => {
                self.obstacle(fault, at);
            }
        }
    }

    fn obstacle(&mut self, fault: Fault, at: Location) {
        self.writer.code.at = at;
        if fault == Fault::Error
            && self.subject.program.treats(self.subject.property, &fault, at) == Treatment::Violation
        {
            self.writer.code.end(Terminator::Error { at, within: at });
        } else {
            self.writer.code.emit(StatementKind::Unsupported(fault.to_string()));
        }
        self.obstacles.push(Obstacle { at, fault });
    }

    fn halt(&mut self, path: &Path, halt: Halt) {
        if self.may_leak_at_end(path) {
            self.obstacle(Fault::Leak, self.writer.code.at);
        } else {
            self.writer.code.end(Terminator::Halt(halt));
        }
    }

    /// If the run ends here. Under a contract, the callers may hold blocks that are out of sight.
    fn may_leak_at_end(&self, path: &Path) -> bool {
        let has_blocks =
            path.stack[0].function != self.subject.program.start || path.heap.nodes.values().any(Node::may_leak);
        self.subject.property == Property::MemoryCleanup && has_blocks || self.may_have_leaked(path, |_| true)
    }

    /// Over-approximate. Of the temporaries, those count as roots whose values are still needed.
    fn may_have_leaked(&self, path: &Path, counts: impl Fn(Root) -> bool) -> bool {
        if !self.tracks_leaks(path) {
            return false;
        }
        let live = self.live(path);
        path.heap.may_have_lost_block(|root| counts(root) && !self.is_spent(root, &live))
    }

    /// A function that only reads loses nothing, as its caller holds all that it reaches.
    fn tracks_leaks(&self, path: &Path) -> bool {
        self.subject.forbids_leaks() && !self.subject.outline(path.stack[0].function).only_reads
    }
}
