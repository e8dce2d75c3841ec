//! Where a function reads or writes a `volatile` object.

use super::{Access, Builtin, Expr, ExprKind, FunctionId, Location, Part, Program, StatementKind, VariableId};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VolatileAccess {
    pub at: Location,
    /// The field, the variable, or `*p` for what the variable `p` points into.
    pub name: Option<String>,
    /// `false` for a store. The copy of a struct counts as a read.
    pub is_read: bool,
}

impl Program {
    /// In the order of the source.
    pub fn volatile_accesses(&self, function: FunctionId) -> Vec<VolatileAccess> {
        let mut found = Vec::new();
        let mut note = |access: Access, name: &dyn Fn() -> Option<String>, at, is_read| {
            if self.types.has_volatile_part(access.ty) {
                let field = access.field.and_then(|field| self.types.field(field).name.clone());
                found.push(VolatileAccess { at, name: field.or_else(name), is_read });
            }
        };
        let whole = |variable: VariableId| Access::of(self.variable(variable).ty);
        let name = |variable: VariableId| self.variable(variable).name.clone();
        for root in self.function(function).expressions() {
            root.walk(&mut |expr| match &expr.kind {
                ExprKind::Read(variable) => note(whole(*variable), &|| name(*variable), expr.at, true),
                ExprKind::Load(address, access) => note(*access, &|| self.name_at(address), expr.at, true),
                _ => {}
            });
        }
        for statement in self.function(function).statements() {
            if let Some(target) = statement.target() {
                note(whole(target), &|| name(target), statement.at, false);
            }
            match &statement.kind {
                StatementKind::Store { address, access, .. } => {
                    note(*access, &|| self.name_at(address), statement.at, false);
                }
                StatementKind::Builtin { builtin: Builtin::MemMove(Some(ty)), arguments, .. } => {
                    let name = || arguments.iter().rev().find_map(|address| self.name_at(address));
                    note(Access::of(*ty), &name, statement.at, true);
                }
                _ => {}
            }
        }
        found.sort();
        found.dedup();
        found
    }

    fn name_at(&self, address: &Expr) -> Option<String> {
        match &address.kind {
            ExprKind::AddressOf(variable) => self.variable(*variable).name.clone(),
            ExprKind::Read(pointer) => self.variable(*pointer).name.as_ref().map(|name| format!("*{name}")),
            ExprKind::Offset { part: Part::Field(field), .. } => self.types.field(*field).name.clone(),
            ExprKind::Offset { pointer, .. } => self.name_at(pointer),
            _ => None,
        }
    }
}
