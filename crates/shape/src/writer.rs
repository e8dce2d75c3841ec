//! Gives each contract a function of the integer program, each label a block, and each open integer a register.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chora_program::{
    Block, BlockId, Callee, Category, Check, Function, FunctionId, IntType, Linkage, Location, Nature, Program, Scalar,
    Scope, Signature, SourceLoop, Statement, StatementKind, Storage, Terminator, Type, Types, Variable, VariableId,
};

use crate::annotation::{Label, LabelId, Site};
use crate::code::{Code, Cursor, Register, Routine};
use crate::heap::{Heap, Root};
use crate::measure::{COUNT, Key, Measure};
use crate::names::{self, Names};
use crate::shape::Opening;
use crate::subject::{Subject, loop_heads};
use crate::value::{Number, Value};

pub struct Writer<'a> {
    subject: &'a Subject<'a>,
    program: &'a Program,
    measures: &'a [Measure],
    pub code: Code,
    /// The labels that have a block without code.
    pub pending: Vec<LabelId>,
    /// The registers that hold measures, each with the register of the first measure of the same summary.
    pub measured: BTreeMap<VariableId, (Measure, VariableId)>,
    /// The global of the integer program for each static that it mirrors.
    pub mirrors: BTreeMap<VariableId, VariableId>,
    pub places: BTreeMap<LabelId, Place>,
    /// By routine, whether they are its outputs, name and type.
    named: BTreeMap<(usize, bool, String, IntType), VariableId>,
    /// The function and the loop of the source that a block of a routine is the head of.
    loops: BTreeMap<(usize, BlockId), (FunctionId, Location)>,
}

/// Where a label is in the integer program.
#[derive(Clone, Debug)]
pub struct Place {
    /// For an exit, the entry of its routine.
    pub cursor: Cursor,
    /// One for each opening. Those of an exit are globals, and it has none for an integer result.
    pub registers: Vec<(VariableId, IntType)>,
    /// For an entry whose postcondition has several cases, the global that says which one holds.
    pub case: Option<VariableId>,
}

impl<'a> Writer<'a> {
    pub fn new(subject: &'a Subject, measures: &'a [Measure], key: Option<Key>) -> Self {
        let (mut code, pending, measured, mirrors, places, named, loops): (Code, _, _, _, _, _, _) = Default::default();
        code.key = key.map(|Key { ty, .. }| {
            Number::register(code.add_register(Register { name: Some(names::KEY.to_owned()), ty, routine: None }), ty)
        });
        Self { subject, program: subject.program, measures, code, pending, measured, mirrors, places, named, loops }
    }

    pub fn mirror_of(&mut self, variable: VariableId) -> Option<(VariableId, IntType)> {
        let (ty, name) = (self.subject.mirrored_type(variable)?, self.program.variable(variable).name.clone());
        let add = || self.code.add_register(Register { name, ty, routine: None });
        Some((*self.mirrors.entry(variable).or_insert_with(add), ty))
    }

    /// Sets a register of the source. Without a value it becomes arbitrary.
    pub fn set(&mut self, heap: &mut Heap, register: Option<VariableId>, value: Option<Value>) {
        let Some(register) = register else { return };
        if let Some((global, ty)) = self.mirror_of(register) {
            let number = if let Some(Value::Number(number)) = value { number } else { self.code.arbitrary(ty) };
            self.code.emit(StatementKind::Assign(global, number.expr()));
        } else if let Some(value) = value {
            heap.roots.insert(Root::Variable(register), value);
        } else {
            heap.roots.remove(&Root::Variable(register));
        }
    }

    pub fn place(&mut self, labels: &[Label], id: LabelId) -> Place {
        if let Some(place) = self.places.get(&id) {
            return place.clone();
        }
        let Label { site, shape } = &labels[id.index()];
        let is_exit = matches!(site, Site::Exit { .. });
        let cursor = match site {
            Site::Entry(source) => {
                self.code.routines.push(Routine { source: *source, parameters: Vec::new(), blocks: Vec::new() });
                self.code.add_block(self.code.routines.len() - 1)
            }
            Site::Inside { contract, stack } => {
                let routine = self.place(labels, *contract).cursor.routine;
                let cursor = self.code.add_block(routine);
                let source = stack.last().and_then(|point| {
                    let function = self.program.function(point.function);
                    Some((point.function, function.loops.iter().find(|source| source.head == point.block)?.at))
                });
                self.loops.extend(source.map(|source| ((routine, BlockId::new(cursor.block)), source)));
                cursor
            }
            Site::Exit { contract } => self.place(labels, *contract).cursor,
        };
        let openings = shape.openings().into_iter().zip(Names::at(self.program, labels, id).of_openings(self.measures));
        let openings = openings.filter(|((opening, _), _)| *opening != Opening::Root(Root::Result));
        let mut firsts = BTreeMap::new();
        let registers = openings.map(|((opening, number), name)| {
            let register = self.register(cursor.routine, is_exit, name, number.ty);
            if let Opening::Measure(node, index) = opening {
                self.measured.insert(register, (self.measures[index], *firsts.entry(node).or_insert(register)));
            }
            (register, number.ty)
        });
        let place = Place { cursor, registers: registers.collect(), case: None };
        if let Site::Entry(_) = site {
            self.code.routines[cursor.routine].parameters = place.registers.iter().map(|(id, _)| *id).collect();
        }
        if !is_exit {
            self.pending.push(id);
        }
        self.places.insert(id, place.clone());
        place
    }

    /// The global in which the routine of a contract says which case of its postcondition holds.
    pub fn case_register(&mut self, labels: &[Label], contract: LabelId) -> VariableId {
        let place = self.place(labels, contract);
        let case = self.register(place.cursor.routine, true, names::CASE.to_owned(), IntType::INT);
        self.places.insert(contract, Place { case: Some(case), ..place });
        case
    }

    fn register(&mut self, routine: usize, is_output: bool, name: String, ty: IntType) -> VariableId {
        *self.named.entry((routine, is_output, name.clone(), ty)).or_insert_with(|| {
            self.code.add_register(Register { name: Some(name), ty, routine: (!is_output).then_some(routine) })
        })
    }

    /// Each routine becomes the function with its index. Routine 0 is the entry, and stands for the source's start.
    pub fn finish(self) -> Program {
        let (source, Code { registers, routines, counts, .. }) = (self.program, self.code);
        let mut types = Types::new(source.data_model);
        let variable = |Register { name, ty, routine }: Register| Variable {
            name,
            ty: types.intern(Type::of(Scalar::Int(ty))),
            linkage: Linkage::None,
            storage: Storage::Register(Scalar::Int(ty)),
            frame: routine.map(FunctionId::new),
            scope: Scope::Hidden,
            declared: Location::default(),
        };
        let variables: Vec<_> = registers.into_iter().map(variable).collect();
        let mut unlimited = if self.subject.property.forbids_divergence() { counts } else { BTreeSet::new() };
        // A sum may be copied to any register of its type. Knowing fewer ranges only adds runs.
        if !self.measures.iter().all(|measure| measure.fits_its_type()) {
            let is_wide = |id: &VariableId| variables[id.index()].storage == Storage::Register(Scalar::Int(COUNT));
            unlimited.extend((0..variables.len()).map(VariableId::new).filter(is_wide));
        }
        let mut functions = Vec::new();
        for (index, Routine { source: id, parameters, blocks }) in routines.into_iter().enumerate() {
            let original = source.function(if id == source.start { source.entry } else { id });
            let result = source.function(id).result.filter(|ty| ty.as_int().is_some());
            let mut function = function(&original.name, original.at, result, blocks);
            function.signature = Arc::new(Signature {
                parameters: parameters.iter().map(|id| types[variables[id.index()].ty].clone()).collect(),
                ..(*function.signature).clone()
            });
            function.parameters = parameters;
            // A cycle may be entered at a join, which is then a loop head of the integer program alone.
            let nearest = |head| self.loops.range((index, head)..(index + 1, BlockId(0))).next();
            let at = |head| nearest(head).map_or(original.at, |(_, (_, at))| *at);
            let heads = loop_heads(&function).into_iter();
            function.loops = heads.map(|head| SourceLoop { head, test: head, body: None, at: at(head) }).collect();
            functions.push(function);
        }
        for (index, variable) in variables.iter().enumerate() {
            variable.frame.iter().for_each(|frame| functions[frame.index()].locals.push(VariableId::new(index)));
        }
        let (entry, start, at) = (FunctionId(0), FunctionId::new(functions.len()), functions[0].at);
        let kind = StatementKind::Call { result: None, callee: Callee::Direct(entry), arguments: vec![], closing: at };
        let body = Block {
            statements: vec![Statement { kind, at, within: at }],
            terminator: Terminator::Return { value: None, at },
        };
        functions.push(function(&source.function(source.start).name, at, None, vec![body]));
        // The arithmetic of measures has no place in the source, and is exact.
        let waived = BTreeSet::from([Check { at: Location::default(), category: Category::Overflow }]);
        Program {
            data_model: source.data_model,
            sources: source.sources.clone(),
            types,
            variables,
            functions,
            start,
            entry,
            claims: Vec::new(),
            waived: &source.waived | &waived,
            has_foreign_pointers: false,
            unlimited,
        }
    }
}

/// One without parameters or locals.
pub fn function(name: &str, at: Location, result: Option<Scalar>, blocks: Vec<Block>) -> Function {
    let result_type = result.map_or(Type::Void, Type::of);
    Function {
        name: name.to_owned(),
        signature: Arc::new(Signature {
            result: result_type,
            parameters: vec![],
            is_prototype: true,
            is_variadic: false,
        }),
        linkage: Linkage::None,
        nature: Nature::Plain,
        parameters: Vec::new(),
        result,
        locals: Vec::new(),
        blocks,
        loops: Vec::new(),
        at,
    }
}
