//! The checker of shapes. What it accepts, it turns into an integer program.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use chora_program::{Category, FunctionId, Program, Property, VariableId};

use crate::annotation::{Annotations, Atlas, Guide, LabelId, Site};
use crate::executor::{Executor, Failure, Obstacle};
use crate::heap::Heap;
use crate::measure::{COUNT, Measure};
use crate::shape::Shape;
use crate::subject::Subject;
use crate::value::Number;
use crate::writer::{Place, Writer};

/// An integer program that has the property only if the original has it.
#[derive(Debug)]
pub struct Abstraction {
    /// The original, by its address.
    subject: (usize, Property),
    program: Program,
    sources: Vec<FunctionId>,
    measured: BTreeMap<VariableId, (Measure, VariableId)>,
    key: Option<VariableId>,
    mirrors: BTreeMap<VariableId, VariableId>,
    places: BTreeMap<LabelId, Place>,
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

/// A measure of data stays within its type, which leaves out the runs that overflow. A sum must not wrap its
/// summands, and a key has but one value.
fn are_measures_sound(subject: &Subject, guide: &dyn Guide) -> bool {
    let is_sound = |measure: &Measure| match measure {
        Measure::Sum(datum) if datum.ty.bits >= COUNT.bits => false,
        _ => measure.is_count() || subject.can_measure_data(),
    };
    guide.measures().iter().all(is_sound) && guide.key().is_none_or(|key| subject.is_passed_once(key.point))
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
        let ((site, shape), refusal) =
            (beginning(subject), Failure::NotInductive(original.function(original.entry).at));
        let first = atlas.cover(site, shape).filter(|_| are_measures_sound(subject, guide)).ok_or(refusal)?;
        let mut executor = Executor::new(subject, guide, &mut atlas, budget);
        executor.writer.code.cursor = executor.writer.place(&annotations.labels, first).cursor;
        executor.writer.code.guess_key();
        while let Some(label) = executor.writer.pending.pop() {
            executor.explore(label)?;
        }
        let sources = executor.writer.code.routines.iter().map(|routine| routine.source).collect();
        let Writer { measured, mirrors, places, .. } = &mut executor.writer;
        let (measured, mirrors, places) = (take(measured), take(mirrors), take(places));
        let key = executor.writer.code.key.and_then(Number::in_register);
        let (obstacles, program) = (executor.obstacles.into_iter().collect(), executor.writer.finish());
        let (subject, used) = ((std::ptr::from_ref(original).addr(), subject.property), atlas.used);
        Ok(Self { subject, program, sources, measured, key, mirrors, places, obstacles, annotations, used })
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
        self.measured.get(&register).map(|(measure, _)| *measure)
    }

    /// Whether two registers hold measures of one list or tree.
    pub fn measure_the_same(&self, a: VariableId, b: VariableId) -> bool {
        self.measured.get(&a).zip(self.measured.get(&b)).is_some_and(|((_, a), (_, b))| a == b)
    }

    /// The register that holds the guess of the [`Key`](crate::Key).
    pub fn key(&self) -> Option<VariableId> {
        self.key
    }

    /// Whether the register is a global in which a function returns a part of its result.
    pub fn is_output(&self, register: VariableId) -> bool {
        let is_shared = self.key == Some(register) || self.mirrors.values().any(|mirror| *mirror == register);
        self.program.variable(register).frame.is_none() && !is_shared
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

    /// The labels that the proof rests on.
    pub(crate) fn labels(&self) -> impl Iterator<Item = (LabelId, &Site)> {
        self.used.iter().map(|id| (*id, &self.annotations.labels[id.index()].site))
    }

    pub(crate) fn annotations(&self) -> &Annotations {
        &self.annotations
    }

    pub(crate) fn place(&self, label: LabelId) -> Option<&Place> {
        self.places.get(&label)
    }

    /// The global of the integer program that stands for a static of the original. See [`Subject::with_globals`].
    pub fn mirror_of(&self, variable: VariableId) -> Option<VariableId> {
        self.mirrors.get(&variable).copied()
    }
}
