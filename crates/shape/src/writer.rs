//! Gives each contract a function of the integer program, each label a block, and each open integer a register.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chora_program::{
    Block, BlockId, Callee, Category, Check, Function, FunctionId, IntType, Linkage, Location, Nature, Program, Scalar,
    Scope, Signature, SourceLoop, Statement, StatementKind, Storage, Terminator, Type, Types, Variable, VariableId,
};

use crate::annotation::{Label, LabelId, Site};
use crate::code::{Code, Cursor, Register, Routine};
use crate::heap::Root;
use crate::measure::Measure;
use crate::names;
use crate::shape::Opening;
use crate::subject::loop_heads;

pub struct Writer<'a> {
    program: &'a Program,
    measures: &'a [Measure],
    pub code: Code,
    /// The labels that have a block without code.
    pub pending: Vec<LabelId>,
    /// The registers that hold measures.
    pub measured: BTreeMap<VariableId, Measure>,
    places: BTreeMap<LabelId, Place>,
    /// By routine, whether they are its outputs, name and type.
    named: BTreeMap<(usize, bool, String, IntType), VariableId>,
    /// The function and the loop of the source that a block of a routine is the head of.
    loops: BTreeMap<(usize, BlockId), (FunctionId, Location)>,
}

/// Where a label is in the integer program.
#[derive(Clone)]
pub struct Place {
    /// For an exit, the entry of its routine.
    pub cursor: Cursor,
    /// One for each opening. Those of an exit are globals, and it has none for an integer result.
    pub registers: Vec<(VariableId, IntType)>,
}

impl<'a> Writer<'a> {
    pub fn new(program: &'a Program, measures: &'a [Measure]) -> Self {
        let (measured, places, named, loops) = Default::default();
        Self { program, measures, code: Code::default(), pending: Vec::new(), measured, places, named, loops }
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
        let openings = shape.openings().into_iter().zip(names::of(self.program, self.measures, shape));
        let openings = openings.filter(|((opening, _), _)| *opening != Opening::Root(Root::Result));
        let registers = openings.map(|((opening, number), name)| {
            let register = self.register(cursor.routine, is_exit, name, number.ty);
            if let Opening::Measure(_, index) = opening {
                self.measured.insert(register, self.measures[index]);
            }
            (register, number.ty)
        });
        let place = Place { cursor, registers: registers.collect() };
        if let Site::Entry(_) = site {
            self.code.routines[cursor.routine].parameters = place.registers.iter().map(|(id, _)| *id).collect();
        }
        if !is_exit {
            self.pending.push(id);
        }
        self.places.insert(id, place.clone());
        place
    }

    /// The global in which a routine says which case of its postcondition holds.
    pub fn case_register(&mut self, routine: usize) -> VariableId {
        self.register(routine, true, "the case".to_owned(), IntType::INT)
    }

    fn register(&mut self, routine: usize, is_output: bool, name: String, ty: IntType) -> VariableId {
        *self.named.entry((routine, is_output, name.clone(), ty)).or_insert_with(|| {
            self.code.add_register(Register { name: Some(name), ty, routine: (!is_output).then_some(routine) })
        })
    }

    /// Each routine becomes the function with its index, and routine 0 is the entry.
    pub fn finish(self) -> Program {
        let (source, Code { registers, routines, .. }) = (self.program, self.code);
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
