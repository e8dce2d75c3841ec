//! The checker of shapes. What it accepts, it turns into an integer program.

use std::collections::{BTreeMap, BTreeSet};

use chora_program::{Category, FunctionId, Program, Property, VariableId};

use crate::annotation::{Annotations, Atlas, Guide, LabelId, Site};
use crate::executor::{Executor, Failure, Obstacle};
use crate::heap::Heap;
use crate::measure::Measure;
use crate::shape::Shape;
use crate::subject::Subject;

/// An integer program that has the property only if the original has it.
#[derive(Debug)]
pub struct Abstraction {
    /// The original, by its address.
    subject: (usize, Property),
    program: Program,
    sources: Vec<FunctionId>,
    measured: BTreeMap<VariableId, Measure>,
    obstacles: BTreeSet<Obstacle>,
    annotations: Annotations,
    /// The labels that a run may pass.
    used: BTreeSet<LabelId>,
}

struct Fixed<'a> {
    annotations: &'a Annotations,
    used: BTreeSet<LabelId>,
}

impl Atlas for Fixed<'_> {
    fn annotations(&self) -> &Annotations {
        self.annotations
    }

    fn cover(&mut self, site: Site, shape: Shape) -> Option<LabelId> {
        let label = self.annotations.covering(&site, &shape)?;
        self.used.insert(label);
        Some(label)
    }
}

/// The site and the shape with which every run begins.
pub(crate) fn beginning(subject: &Subject) -> (Site, Shape) {
    let (program, mut heap) = (subject.program, Heap::default());
    for variable in &subject.outline(program.start).statics {
        heap.declare(program, *variable);
    }
    (Site::Entry(program.start), Shape::of(heap).0)
}

impl Abstraction {
    /// Accepts annotations that hold at the start, and that every path from a label to the next keeps.
    pub(crate) fn check(
        subject: &Subject,
        guide: &dyn Guide,
        annotations: Annotations,
        budget: u64,
    ) -> Result<Self, Failure> {
        let (original, mut atlas) = (subject.program, Fixed { annotations: &annotations, used: BTreeSet::new() });
        let (site, shape) = beginning(subject);
        let first = atlas.cover(site, shape).ok_or(Failure::NotInductive(original.function(original.entry).at))?;
        let mut executor = Executor::new(subject, guide, &mut atlas, budget);
        executor.writer.place(&annotations.labels, first);
        while let Some(label) = executor.writer.pending.pop() {
            executor.explore(label)?;
        }
        let sources = executor.writer.code.routines.iter().map(|routine| routine.source).collect();
        let measured = std::mem::take(&mut executor.writer.measured);
        let (obstacles, program) = (executor.obstacles.into_iter().collect(), executor.writer.finish());
        let (subject, used) = ((std::ptr::from_ref(original).addr(), subject.property), atlas.used);
        Ok(Self { subject, program, sources, measured, obstacles, annotations, used })
    }

    pub fn answers(&self, program: &Program, property: Property) -> bool {
        self.subject == (std::ptr::from_ref(program).addr(), property)
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The original's function that a function of the integer program is a copy of. Its start has none.
    pub fn source_of(&self, function: FunctionId) -> Option<FunctionId> {
        self.sources.get(function.index()).copied()
    }

    /// The measure that a register of the integer program holds.
    pub fn measure_in(&self, register: VariableId) -> Option<Measure> {
        self.measured.get(&register).copied()
    }

    pub fn obstacles(&self) -> &BTreeSet<Obstacle> {
        &self.obstacles
    }

    /// Whether the shapes prove the property whatever the integers do.
    pub fn is_proof(&self) -> bool {
        let property = self.subject.1;
        let is_arithmetic = |category: &Category| match category {
            Category::Overflow | Category::Division | Category::Shift => true,
            Category::Assertion | Category::Annotation | Category::Memory | Category::Leak | Category::Conversion => {
                false
            }
        };
        let checks_arithmetic =
            Category::ALL.into_iter().filter(is_arithmetic).any(|category| property.covers(category));
        self.obstacles.is_empty() && !property.forbids_divergence() && !checks_arithmetic
    }

    /// The shapes that the proof rests on.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = (LabelId, &Site, &Shape)> {
        self.used.iter().map(|id| (*id, &self.annotations.labels[id.index()])).map(|(id, l)| (id, &l.site, &l.shape))
    }
}
