//! A C program lowered to typed control-flow graphs over scalars and byte-addressed memory.
//!
//! Every conversion is explicit, and expressions have no side effects. Structs and arrays lie in memory as bytes;
//! each variable, access and step of an address also keeps the C type that the source gave it.
//! The interpreter defines what all of it means.

mod c_type;
mod call_graph;
pub mod cfg;
mod checks;
mod claim;
pub mod edit;
mod expression;
mod fault;
mod function;
pub mod interpreter;
mod property;
mod source;
pub mod structure;
mod type_table;
mod types;
mod volatile;

use std::collections::BTreeSet;

pub use c_type::{
    BitField, Field, FieldId, Integer, Length, Qualifiers, Rank, Record, RecordId, RecordLayout, Signature, Type,
    TypeId,
};
pub use call_graph::CallGraph;
pub use checks::{Categories, Category, Check, NamedAddress};
pub use claim::{Claim, ClaimId, ClaimKind, assert_claims};
pub use expression::{Access, BinaryOp, Comparison, Expr, ExprKind, Part, UnaryOp};
pub use fault::{Fault, InvalidAccess, Unmodelled};
pub use function::{
    Block, Builtin, Callee, Function, Halt, Mark, Nature, SourceLoop, Statement, StatementKind, Terminator,
};
pub use property::{Property, Treatment};
pub use source::{Location, Sources};
pub use type_table::{NoSize, Types};
pub use types::{DataModel, FloatType, IntType, Scalar};
pub use volatile::VolatileAccess;

/// Declares a copyable index into one kind of table.
#[macro_export]
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(
    /// A variable of [`Program::variables`].
    VariableId
);
index_type!(
    /// A function of [`Program::functions`].
    FunctionId
);
index_type!(
    /// A block of [`Function::blocks`].
    BlockId
);

#[derive(Clone, Debug)]
pub struct Program {
    pub data_model: DataModel,
    pub sources: Sources,
    pub types: Types,
    /// Globals, static locals, string literals, and the locals and temporaries of every function.
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    /// Where every run begins: a function of our own without parameters. It runs the initialisers of the
    /// globals, reads the arguments of `entry` as inputs, assumes what the user asked for and calls `entry`.
    pub start: FunctionId,
    /// The user's entry function.
    pub entry: FunctionId,
    pub claims: Vec<Claim>,
    /// Checks that are known to fail. They are not checked again, so that the search finds the other failures.
    pub waived: BTreeSet<Check>,
    /// Whether memory whose contents come from outside may hold pointers.
    pub has_foreign_pointers: bool,
    /// Registers that hold what has no limit, such as the sum of a list. No proof may rest on the range of their type.
    pub unlimited: BTreeSet<VariableId>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The name in the source; `None` for temporaries and literals.
    pub name: Option<String>,
    /// A temporary that holds a pointer may be a `void *`.
    pub ty: TypeId,
    pub linkage: Linkage,
    pub storage: Storage,
    /// The function whose frames hold it. `None` is static storage, which starts as all zeros.
    pub frame: Option<FunctionId>,
    pub scope: Scope,
    pub declared: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A scalar whose address is never taken: read by [`ExprKind::Read`], written by [`StatementKind::Assign`].
    Register(Scalar),
    /// An object in memory, reached through [`ExprKind::AddressOf`] only. `scalar` is its type if it is one.
    Memory { size: u64, scalar: Option<Scalar> },
}

/// Whether other files can name a variable or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    /// A local, even a `static` one, or something without a name in the source.
    None,
    /// `static` at file scope.
    Internal,
    /// Defined here, and visible to other files.
    External,
    /// Only declared here.
    Imported,
}

/// Where a variable's name can be written, unless an inner declaration hides it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// From its declaration to the end of the file.
    File,
    /// From its declaration to the closing brace at `end`.
    Block { end: Location },
    /// Nowhere: the source has no name for it.
    Hidden,
}

impl Program {
    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.index()]
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.index()]
    }

    /// A power of two that divides the variable's address. The x86-64 ABI aligns arrays of 16 bytes or more to 16.
    pub fn alignment(&self, id: VariableId) -> u64 {
        let variable = self.variable(id);
        let is_long_array = matches!(self.types[variable.ty], Type::Array(..))
            && matches!(variable.storage, Storage::Memory { size: 16.., .. });
        let least = if is_long_array && variable.name.is_some() && self.data_model == DataModel::Lp64 { 16 } else { 1 };
        self.types.alignment_of(variable.ty).unwrap_or(1).max(least)
    }

    /// Whether the variable's value keeps a block from being lost: the source names it, or the entry's caller has it.
    pub fn is_root(&self, id: VariableId) -> bool {
        let variable = self.variable(id);
        variable.name.is_some() || variable.frame.is_none_or(|function| function == self.start)
    }

    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len()).map(FunctionId::new)
    }

    pub fn function_named(&self, name: &str) -> Option<FunctionId> {
        self.functions.iter().position(|function| function.name == name).map(FunctionId::new)
    }
}
