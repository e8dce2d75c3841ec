//! Lists and trees that come from outside the program.
//!
//! Each is made by a *builder*: an ordinary recursive function that reads the form of the tree and the data of its
//! nodes as inputs. So every engine gets them without knowing of them.

use std::sync::Arc;

use crate::edit::{self, binary, compare, integer};
use crate::{
    Access, BinaryOp, Block, BlockId, Builtin, Callee, Comparison, Expr, ExprKind, FieldId, Function, FunctionId,
    IntType, Linkage, Location, Nature, Part, Program, RecordId, Scalar, Signature, Statement, StatementKind,
    Terminator, Type, Types, VariableId,
};

/// No C function can have this name.
const BUILDER: &str = "<list or tree>";

/// Separate blocks of one struct type that the `links` join to a tree, which may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Structure {
    record: RecordId,
    /// One for a list, and two for a tree.
    links: Vec<FieldId>,
    /// It points at the node before, and is null in the first.
    back: Option<FieldId>,
}

impl Function {
    /// Whether it makes a [`Structure`] with as many nodes as its argument says.
    pub fn is_builder(&self) -> bool {
        self.name == BUILDER
    }
}

impl Types {
    /// The struct that a value of this type points at.
    pub fn pointed_struct(&self, ty: &Type) -> Option<RecordId> {
        let Type::Pointer(target) = ty else { return None };
        let Type::Record(record) = self[*target] else { return None };
        (!self.records[record.index()].is_union && self.layout(record).is_ok()).then_some(record)
    }

    pub fn field_ids(&self, record: RecordId) -> impl Iterator<Item = FieldId> + use<> {
        let count = self.layout(record).map_or(0, |layout| layout.fields.len() as u32);
        (0..count).map(move |index| FieldId { record, index })
    }

    /// The fields that point at the struct's own type.
    fn links(&self, record: RecordId) -> Vec<FieldId> {
        self.field_ids(record).filter(|id| self.pointed_struct(&self[self.field(*id).ty]) == Some(record)).collect()
    }
}

impl Structure {
    /// The type of a builder's argument.
    pub const COUNT: Scalar = Scalar::Int(IntType { bits: 64, signed: true });

    /// What a `pointer` of this type leads to, with so many links in each node. `names` has the links and perhaps the
    /// way back. It may be empty if the struct has no other pointer to its own type.
    pub fn new(types: &Types, pointer: &Type, arity: usize, names: &[String]) -> Result<Self, String> {
        let record = types.pointed_struct(pointer).ok_or("a pointer to a struct is needed here")?;
        let mut links = types.links(record);
        if !names.is_empty() {
            let named = |name: &String| {
                let link = links.iter().find(|id| types.field(**id).name.as_ref() == Some(name));
                link.copied().ok_or_else(|| format!("`{name}` is no field that points at the struct's own type"))
            };
            links = names.iter().map(named).collect::<Result<_, _>>()?;
        }
        let is_repeated = (1..links.len()).any(|index| links[..index].contains(&links[index]));
        let back = links.get(arity).copied().filter(|_| !names.is_empty());
        if is_repeated || links.len() != arity + usize::from(back.is_some()) {
            let fields = if arity == 1 { "the field that leads on" } else { "the two fields that lead down" };
            return Err(format!("name {fields} after the pointer, and then the one that leads back, if any"));
        }
        links.truncate(arity);
        Ok(Self { record, links, back })
    }

    /// The likeliest one for a type. A link leads back if it has one of the usual names for that.
    pub fn guess(types: &Types, pointer: &Type) -> Option<Self> {
        let record = types.pointed_struct(pointer)?;
        let leads_back = |id: &FieldId| {
            let name = types.field(*id).name.clone().unwrap_or_default().to_lowercase();
            name == "up" || ["prev", "pred", "parent", "back"].iter().any(|word| name.contains(word))
        };
        let (back, links): (Vec<_>, Vec<_>) = types.links(record).into_iter().partition(leads_back);
        match (links.len(), back.len()) {
            (0, 1) => Some(Self { record, links: back, back: None }),
            (1 | 2, 0 | 1) => Some(Self { record, links, back: back.first().copied() }),
            _ => None,
        }
    }

    /// As an annotation says it of `pointer`, such as `\list(l, next)`.
    pub fn text(&self, types: &Types, pointer: &str) -> String {
        let names = self.links.iter().chain(&self.back).filter_map(|id| types.field(*id).name.as_deref());
        let predicate = if self.links.len() == 1 { "list" } else { "tree" };
        format!("\\{predicate}({pointer}, {})", Vec::from_iter(names).join(", "))
    }

    /// A builder without a body, which [`Structure::define`] gives it.
    pub fn builder(at: Location) -> Function {
        let (result, parameters) = (Type::VOID_POINTER, vec![Type::of(Self::COUNT)]);
        Function {
            name: BUILDER.to_owned(),
            signature: Arc::new(Signature { result, parameters, is_prototype: true, is_variadic: false }),
            linkage: Linkage::None,
            nature: Nature::Library,
            parameters: Vec::new(),
            result: Some(Scalar::Pointer),
            locals: Vec::new(),
            blocks: Vec::new(),
            loops: Vec::new(),
            at,
        }
    }

    /// `name` is what the inputs call the structure.
    pub fn define(&self, program: &mut Program, builder: FunctionId, name: &str) {
        let at = program.function(builder).at;
        let (mut code, mut blocks) = (Writer::new(program, builder, at), Vec::new());
        let (parameter, count) = code.register(Self::COUNT);
        let is_empty = compare(Comparison::LessOrEqual, count.clone(), integer(0, Self::COUNT));
        code.only_if(&mut blocks, is_empty, Vec::new(), Some(Terminator::Return { value: Some(null()), at }));
        let is_link = |id: &FieldId| self.links.iter().chain(&self.back).any(|link| link == id);
        let node = code.new_struct(self.record, name, is_link);
        let mut left = binary(BinaryOp::Subtract, count, integer(1, Self::COUNT));
        for (index, link) in self.links.iter().enumerate() {
            let mut share = left.clone();
            if index + 1 < self.links.len() {
                share = code.input(Self::COUNT, format!("size of a left subtree of {name}"));
                code.assume_order(integer(0, Self::COUNT), share.clone());
                code.assume_order(share.clone(), left.clone());
                left = binary(BinaryOp::Subtract, left, share.clone());
            }
            let child = code.call(builder, share);
            code.store(&node, *link, child.clone());
            if let Some(back) = self.back {
                let points_back = vec![code.storing(&child, back, node.clone())];
                code.only_if(&mut blocks, edit::truth(child), points_back, None);
            }
        }
        self.back.into_iter().for_each(|back| code.store(&node, back, null()));
        blocks.push(Block { statements: code.statements, terminator: Terminator::Return { value: Some(node), at } });
        let function = &mut program.functions[builder.index()];
        (function.parameters, function.blocks) = (vec![parameter], blocks);
    }
}

fn null() -> Expr {
    Expr { kind: ExprKind::Null, ty: Scalar::Pointer, at: Location::default() }
}

/// Code that makes inputs, for one function.
pub struct Writer<'p> {
    pub program: &'p mut Program,
    function: FunctionId,
    at: Location,
    pub statements: Vec<Statement>,
}

impl<'p> Writer<'p> {
    pub fn new(program: &'p mut Program, function: FunctionId, at: Location) -> Self {
        Self { program, function, at, statements: Vec::new() }
    }

    pub fn run(&mut self, kind: StatementKind) {
        self.statements.push(Statement { kind, at: self.at, within: self.at });
    }

    /// Closes the present block with a branch. Without an `end`, the arm goes on like the other.
    fn only_if(&mut self, blocks: &mut Vec<Block>, condition: Expr, arm: Vec<Statement>, end: Option<Terminator>) {
        let [then, otherwise] = [1, 2].map(|ahead| BlockId::new(blocks.len() + ahead));
        let terminator = Terminator::Branch { condition, then, otherwise };
        blocks.push(Block { statements: std::mem::take(&mut self.statements), terminator });
        blocks.push(Block { statements: arm, terminator: end.unwrap_or(Terminator::Goto(otherwise)) });
    }

    fn register(&mut self, ty: Scalar) -> (VariableId, Expr) {
        let register = edit::add_register(self.program, None, ty, Some(self.function));
        (register, Expr { kind: ExprKind::Read(register), ty, at: self.at })
    }

    pub fn input(&mut self, ty: Scalar, source: String) -> Expr {
        let (target, value) = self.register(ty);
        self.run(StatementKind::Input { target, source, closing: None });
        value
    }

    fn assume_order(&mut self, small: Expr, large: Expr) {
        self.run(StatementKind::Assume { condition: compare(Comparison::LessOrEqual, small, large), blocks: false });
    }

    fn call(&mut self, builder: FunctionId, count: Expr) -> Expr {
        let ((result, value), callee) = (self.register(Scalar::Pointer), Callee::Direct(builder));
        self.run(StatementKind::Call { result: Some(result), callee, arguments: vec![count], closing: self.at });
        value
    }

    /// One of any size.
    pub fn new_structure(&mut self, structure: &Structure, name: &str) -> Expr {
        let builder = FunctionId::new(self.program.functions.len());
        self.program.functions.push(Structure::builder(self.at));
        structure.define(self.program, builder, name);
        let count = self.input(Structure::COUNT, format!("nodes of {name}"));
        self.call(builder, count)
    }

    pub fn new_block(&mut self, bytes: u64) -> Expr {
        let size_type = IntType { bits: self.program.data_model.word_bits(), signed: false };
        let ((result, block), arguments) =
            (self.register(Scalar::Pointer), vec![integer(bytes.into(), Scalar::Int(size_type))]);
        self.run(StatementKind::Builtin { result: Some(result), builtin: Builtin::Malloc, arguments });
        block
    }

    /// A block whose fields are inputs, but for those that the caller sets.
    pub fn new_struct(&mut self, record: RecordId, name: &str, is_set_later: impl Fn(&FieldId) -> bool) -> Expr {
        let block = self.new_block(self.program.types.layout(record).map_or(0, |layout| layout.size));
        for id in self.program.types.field_ids(record).filter(|id| !is_set_later(id)) {
            let field = self.program.types.field(id).clone();
            match self.program.types[field.ty].scalar().filter(|_| field.bits.is_none()) {
                Some(ty) => {
                    let value = self.input(ty, format!("{} in {name}", field.name.unwrap_or_default()));
                    self.store(&block, id, value);
                }
                // What is never set is an input when it is read.
                None => self.program.has_foreign_pointers |= self.program.types.has_pointer_part(field.ty),
            }
        }
        block
    }

    pub fn store(&mut self, block: &Expr, id: FieldId, value: Expr) {
        self.statements.push(self.storing(block, id, value));
    }

    fn storing(&self, block: &Expr, id: FieldId, value: Expr) -> Statement {
        let (field, mut address) = (self.program.types.field(id), block.clone());
        if field.offset > 0 {
            let index = integer(field.offset.into(), Structure::COUNT).into();
            address.kind = ExprKind::Offset { pointer: block.clone().into(), index, scale: 1, part: Part::Field(id) };
        }
        let kind = StatementKind::Store { address, value, access: Access { ty: field.ty, field: Some(id) } };
        Statement { kind, at: self.at, within: self.at }
    }
}
