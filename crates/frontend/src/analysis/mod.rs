//! Resolves the names and types of a syntax tree, and makes every conversion explicit.

mod annotations;
mod argv;
mod assumptions;
mod builtins;
mod calls;
mod computed_goto;
mod contracts;
mod ctype;
mod declarations;
mod devices;
mod enums;
mod expressions;
mod foreign;
mod functions;
mod initialisers;
mod int128;
mod layouts;
mod library;
mod linking;
mod literals;
mod math;
mod operators;
mod records;
mod specifiers;
mod start;
mod statements;
mod statics;
mod streams;
mod structures;
mod switches;
mod symbols;
mod types;
mod values;
mod varargs;
mod wide;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use lang_c::ast::Expression;
use rustc_hash::FxHashMap;

use super::text::{Layout, written_names};
use super::tree::{Action, Body, Node, Outline};
use super::{Error, Options};
use annotations::Annotations;
use chora_program::interpreter::Number;
use chora_program::{
    Expr, Function, FunctionId, Linkage, Location, RecordId, Scalar, Scope, Sources, Storage, Type, TypeId, Types,
    Variable, VariableId,
};
use declarations::Global;
use foreign::Viewpoint;
pub use foreign::{Clause, Position};
use functions::KnownFunction;
use linking::Linker;
use records::MemberNames;
use statements::Frame;
use symbols::Symbols;

/// A node of lang-c's tree.
type Syntax<T> = lang_c::span::Node<T>;

#[derive(Clone, Debug)]
enum Problem {
    /// The text is not C.
    Invalid(Location, String),
    /// It is beyond a limit, or it does not come from the file.
    Refused(Location, String),
    /// It is C, but this construct is not modelled. The enclosing statement takes note of that.
    Unsupported(Location, String),
}

type Outcome<T> = Result<T, Problem>;

fn invalid<T>(at: Location, cause: impl Into<String>) -> Outcome<T> {
    Err(Problem::Invalid(at, cause.into()))
}

fn unsupported<T>(at: Location, construct: impl Into<String>) -> Outcome<T> {
    Err(Problem::Unsupported(at, construct.into()))
}

/// Replaces a computation that is not modelled by a node of type `ty` that says so.
fn or_unsupported(outcome: Outcome<Node>, ty: Option<Scalar>) -> Outcome<Node> {
    match outcome {
        Err(Problem::Unsupported(at, construct)) => Ok(Node::act(Action::Unsupported(construct), vec![], ty, at)),
        other => other,
    }
}

/// What belongs to one translation unit. Offsets count in its parsed text.
#[derive(Clone, Debug, Default)]
struct File {
    /// Its place in the order of reading.
    index: usize,
    is_library: bool,
    layout: Layout,
    symbols: Symbols,
    globals: BTreeMap<String, Global>,
    known_functions: FxHashMap<String, KnownFunction>,
    /// For the offset of each `for`, that of its body.
    for_bodies: FxHashMap<usize, usize>,
    /// The offsets that each full expression spans.
    full_expressions: Vec<Range<usize>>,
    /// For the offset of each attribute that a struct or an enum has taken, the start of that type.
    taken_attributes: FxHashMap<usize, usize>,
}

#[derive(Clone, Debug)]
pub struct Analyser {
    options: Options,
    sources: Sources,
    /// The file that is being read. The linker keeps the others.
    file: File,
    linker: Linker,
    types: Types,
    member_names: MemberNames,
    /// The records that stand for `unsigned __int128` and `__int128`.
    int128: [Option<RecordId>; 2],
    /// How many enums have been defined.
    enum_count: u32,
    annotations: Annotations,
    structures: structures::Structures,
    has_foreign_pointers: bool,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    bodies: Vec<Option<Body>>,
    /// Functions that have an id but are not analysed yet, each with the file that first named it.
    pending: VecDeque<(FunctionId, usize)>,
    /// What sets up static storage, in order.
    initialisers: Vec<Node>,
    /// The first values of the static scalars, where they are numbers.
    static_values: FxHashMap<VariableId, Number>,
    /// The object of each string literal, by the size of a character and the characters.
    strings: BTreeMap<(u64, Vec<i128>), VariableId>,
    frame: Frame,
    /// Set while an expression from outside the file is read.
    viewpoint: Option<Viewpoint>,
    /// Set while an assumption is read: the conditions under which the present part of it is evaluated.
    guards: Option<Vec<Expr>>,
    /// The pieces of the deep expression that is being read, by name.
    pieces: FxHashMap<String, Arc<Syntax<Expression>>>,
}

impl Analyser {
    pub fn new(options: Options) -> Self {
        Self {
            types: Types::new(options.data_model),
            options,
            sources: Sources::default(),
            file: File::default(),
            linker: Linker::default(),
            member_names: MemberNames::default(),
            int128: [None; 2],
            enum_count: 0,
            annotations: Annotations::default(),
            structures: Default::default(),
            has_foreign_pointers: false,
            variables: Vec::new(),
            functions: Vec::new(),
            bodies: Vec::new(),
            pending: VecDeque::new(),
            initialisers: Vec::new(),
            static_values: FxHashMap::default(),
            strings: BTreeMap::new(),
            frame: Frame::new(None),

            viewpoint: None,
            guards: None,
            pieces: FxHashMap::default(),
        }
    }

    /// Analyses the functions of the user's own files, and all that they and the entry refer to.
    pub fn analyse(&mut self) -> Result<Outline, Error> {
        let entry = self.find_entry()?;
        let outline = self.outline(entry).map_err(|problem| self.error(problem))?;
        // The syntax may be too deep to be dropped on the caller's stack.
        self.in_each_file(|this| this.file.known_functions.values_mut().for_each(|known| known.definition = None));
        self.switch_to(0);
        Ok(outline)
    }

    /// The start of the outermost full expression that holds the token at `at`.
    pub fn full_expression_around(&self, at: Location) -> Option<Location> {
        let offset = self.file.layout.offset(at)?;
        let starts = self.file.full_expressions.iter().filter(|span| span.contains(&offset)).map(|span| span.start);
        starts.min().map(|start| self.file.layout.location(start))
    }

    fn error(&self, problem: Problem) -> Error {
        match problem {
            Problem::Invalid(at, cause) => Error::not_c(&self.sources, at, written_names(&cause)),
            Problem::Refused(at, cause) => Error::at(&self.sources, at, cause),
            Problem::Unsupported(at, construct) => {
                Error::not_c(&self.sources, at, format!("{construct} is not supported here"))
            }
        }
    }

    /// Notes a construct that may change a run without being reached.
    fn unmodelled_everywhere(&mut self, at: Location, construct: &str) {
        self.file.layout.unmodelled_everywhere.push((at, written_names(construct)));
    }

    fn at<T>(&self, syntax: &Syntax<T>) -> Location {
        self.location(syntax.span.start)
    }

    /// The place of the last token of `syntax`.
    fn end_of<T>(&self, syntax: &Syntax<T>) -> Location {
        self.location(syntax.span.end.saturating_sub(1))
    }

    fn location(&self, offset: usize) -> Location {
        self.viewpoint.as_ref().map_or_else(|| self.file.layout.location(offset), |viewpoint| viewpoint.at)
    }

    /// A variable of the function being analysed, or in static storage. It has no name yet.
    fn new_variable(&mut self, ty: TypeId, is_static: bool, at: Location) -> VariableId {
        let id = VariableId::new(self.variables.len());
        let frame = self.frame.function.filter(|_| !is_static);
        let (storage, linkage) = (self.storage(&self.types[ty]), Linkage::None);
        self.variables.push(Variable { name: None, ty, linkage, storage, frame, scope: Scope::Hidden, declared: at });
        if let Some(function) = frame.and_then(|function| self.functions.get_mut(function.index())) {
            function.locals.push(id);
        }
        id
    }

    /// A nameless local for a value of type `ty`.
    fn new_temporary(&mut self, ty: &Type, at: Location) -> VariableId {
        let ty = self.types.intern(ty.clone());
        self.new_variable(ty, false, at)
    }

    fn storage(&self, ty: &Type) -> Storage {
        match ty.scalar() {
            Some(scalar) => Storage::Register(scalar),
            None => Storage::Memory { size: self.types.size_of(ty).unwrap_or(0), scalar: None },
        }
    }

    /// Gives a variable the type that a later declaration or its initialiser has completed.
    fn retype(&mut self, variable: VariableId, ty: TypeId) {
        let storage = self.storage(&self.types[ty]);
        let variable = &mut self.variables[variable.index()];
        // An initialiser may have filled a flexible array member.
        let is_longer = matches!((variable.storage, storage), (Storage::Memory { size: old, .. }, Storage::Memory { size, .. }) if old > size);
        if variable.ty != ty || !is_longer {
            (variable.ty, variable.storage) = (ty, storage);
        }
    }

    fn name_variable(&mut self, variable: VariableId, name: &str, scope: Scope) {
        let variable = &mut self.variables[variable.index()];
        (variable.name, variable.scope) = (Some(written_names(name)), scope);
    }
}
