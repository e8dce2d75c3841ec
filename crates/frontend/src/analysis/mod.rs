//! Resolves the names and types of a syntax tree, and makes every conversion explicit.

mod argv;
mod assumptions;
mod calls;
mod ctype;
mod declarations;
mod enums;
mod expressions;
mod foreign;
mod functions;
mod initialisers;
mod library;
mod literals;
mod math;
mod operators;
mod records;
mod specifiers;
mod start;
mod statements;
mod switches;
mod symbols;
mod types;
mod values;
mod wide;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use lang_c::ast::{Expression, ExternalDeclaration, TranslationUnit};
use rustc_hash::FxHashMap;

use super::text::{Layout, written_names};
use super::tree::{Action, Body, Node, Outline};
use super::{Error, Options};
use chora_program::interpreter::Number;
use chora_program::{
    Expr, Function, FunctionId, Linkage, Location, Scalar, Scope, Storage, Type, TypeId, Types, Variable, VariableId,
};
use declarations::Global;
use foreign::Viewpoint;
pub use foreign::{Clause, Position};
use functions::KnownFunction;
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

#[derive(Clone, Debug)]
pub struct Analyser {
    options: Options,
    layout: Layout,
    symbols: Symbols,
    types: Types,
    member_names: MemberNames,
    /// How many enums have been defined.
    enum_count: u32,
    globals: BTreeMap<String, Global>,
    known_functions: FxHashMap<String, KnownFunction>,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    bodies: Vec<Option<Body>>,
    /// Functions that have an id but are not analysed yet.
    pending: VecDeque<FunctionId>,
    /// What sets up static storage, in order.
    initialisers: Vec<Node>,
    /// The first values of the static scalars, where they are numbers.
    static_values: FxHashMap<VariableId, Number>,
    /// The object of each string literal, by the size of a character and the characters.
    strings: BTreeMap<(u64, Vec<i128>), VariableId>,
    frame: Frame,
    /// For the offset of each `for`, that of its body.
    for_bodies: FxHashMap<usize, usize>,
    /// The offsets that each full expression spans.
    full_expressions: Vec<Range<usize>>,
    /// Set while an expression from outside the file is read.
    viewpoint: Option<Viewpoint>,
    /// Set while an assumption is read: the conditions under which the present part of it is evaluated.
    guards: Option<Vec<Expr>>,
    /// The pieces of the deep expression that is being read, by name.
    pieces: FxHashMap<String, Arc<Syntax<Expression>>>,
}

impl Analyser {
    pub fn new(layout: Layout, options: Options) -> Self {
        Self {
            types: Types::new(options.data_model),
            options,
            layout,
            symbols: Symbols::default(),
            member_names: MemberNames::default(),
            enum_count: 0,
            globals: BTreeMap::new(),
            known_functions: FxHashMap::default(),
            variables: Vec::new(),
            functions: Vec::new(),
            bodies: Vec::new(),
            pending: VecDeque::new(),
            initialisers: Vec::new(),
            static_values: FxHashMap::default(),
            strings: BTreeMap::new(),
            frame: Frame::new(None),
            for_bodies: FxHashMap::default(),
            full_expressions: Vec::new(),
            viewpoint: None,
            guards: None,
            pieces: FxHashMap::default(),
        }
    }

    /// Analyses the functions of the user's own files, and all that they and the entry refer to.
    pub fn analyse(&mut self, syntax: &TranslationUnit) -> Result<Outline, Error> {
        let mut definitions = functions::Definitions::default();
        for item in &syntax.0 {
            let outcome = match &item.node {
                ExternalDeclaration::Declaration(declaration) => self.declaration(declaration),
                ExternalDeclaration::StaticAssert(assertion) => self.static_assertion(assertion),
                ExternalDeclaration::FunctionDefinition(definition) => {
                    self.announce_definition(definition).map(|name| _ = definitions.insert(name, definition))
                }
            };
            outcome.map_err(|problem| self.error(problem))?;
        }
        let entry = self.find_entry(&definitions)?;
        self.outline(entry, &definitions).map_err(|problem| self.error(problem))
    }

    /// The start of the outermost full expression that holds the token at `at`.
    pub fn full_expression_around(&self, at: Location) -> Option<Location> {
        let offset = self.layout.offset(at)?;
        let starts = self.full_expressions.iter().filter(|span| span.contains(&offset)).map(|span| span.start);
        starts.min().map(|start| self.layout.location(start))
    }

    fn error(&self, problem: Problem) -> Error {
        match problem {
            Problem::Invalid(at, cause) => Error::not_c(&self.layout.sources, at, written_names(&cause)),
            Problem::Refused(at, cause) => Error::at(&self.layout.sources, at, cause),
            Problem::Unsupported(at, construct) => {
                Error::not_c(&self.layout.sources, at, format!("{construct} is not supported here"))
            }
        }
    }

    /// Notes a construct that may change a run without being reached.
    fn unmodelled_everywhere(&mut self, at: Location, construct: &str) {
        self.layout.unmodelled_everywhere.push((at, written_names(construct)));
    }

    fn at<T>(&self, syntax: &Syntax<T>) -> Location {
        self.location(syntax.span.start)
    }

    /// The place of the last token of `syntax`.
    fn end_of<T>(&self, syntax: &Syntax<T>) -> Location {
        self.location(syntax.span.end.saturating_sub(1))
    }

    fn location(&self, offset: usize) -> Location {
        self.viewpoint.as_ref().map_or_else(|| self.layout.location(offset), |viewpoint| viewpoint.at)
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
        (variable.ty, variable.storage) = (ty, storage);
    }

    fn name_variable(&mut self, variable: VariableId, name: &str, scope: Scope) {
        let variable = &mut self.variables[variable.index()];
        (variable.name, variable.scope) = (Some(written_names(name)), scope);
    }
}
