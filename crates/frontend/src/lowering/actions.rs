//! Emits the statements of one action, once its operands are evaluated.

use super::values::{Use, read};
use super::{Builder, access_to, address_of, is_in_memory};
use crate::fold;
use crate::tree::{Action, Content, Node, Slot, Target};
use chora_program::{
    Access, BitField, Builtin, Callee, Expr, ExprKind, IntType, Location, Part, Scalar, StatementKind, Storage,
    Terminator, VariableId,
};

/// Where an assignment goes.
#[derive(Clone)]
enum Place {
    Register(VariableId, Scalar),
    Memory { address: Expr, access: Access, ty: Scalar, bits: Option<BitField> },
}

impl Place {
    fn value(&self, at: Location) -> Expr {
        match self.clone() {
            Self::Register(variable, ty) => Expr { kind: ExprKind::Read(variable), ty, at },
            Self::Memory { address, access, ty, bits: None } => fold::load(address, access, ty, at),
            Self::Memory { address, access, ty, bits: Some(bits) } => {
                fold::extract(bits, fold::load(address, access, Scalar::Int(bits.unit), at), ty)
            }
        }
    }
}

impl Builder<'_> {
    pub fn act(&mut self, node: &Node, action: &Action, mut operands: Vec<Expr>, usage: Use) -> Option<Expr> {
        let at = node.at;
        match action {
            Action::Operate(operator) => return Some(fold::apply(*operator, operands, node.ty?, at)),
            Action::Extract(bits) => return Some(fold::extract(*bits, operands.pop()?, node.ty?)),
            Action::Assign(target) => {
                let place = self.place(*target, &mut operands, node)?;
                return self.write(place, operands.pop()?, usage, at);
            }
            Action::Update { target, operator, within, yields_old } => {
                let place = self.place(*target, &mut operands, node)?;
                let wants_old = *yields_old && usage != Use::Nothing;
                let old = if wants_old { self.saved(place.value(at)) } else { place.value(at) };
                let new =
                    fold::apply(*operator, vec![fold::convert(old.clone(), *within), operands.pop()?], *within, at);
                let new =
                    self.write(place, fold::convert(new, old.ty), if wants_old { Use::Nothing } else { usage }, at);
                return if wants_old { Some(old) } else { new };
            }
            Action::Initialise { variable, declares, zero_first, slots } => {
                if *declares {
                    // A loop may evaluate a literal again, with values that it reads from the literal itself.
                    operands = operands.into_iter().map(|operand| self.saved(operand)).collect();
                    self.emit(StatementKind::Declare(*variable), at);
                }
                self.initialise(*variable, *zero_first, slots.iter().zip(operands), at);
            }
            Action::Call { callee, closing } => {
                let callee = callee.map_or_else(|| Callee::Indirect(operands.remove(0)), Callee::Direct);
                let result = self.destination(node.ty, usage);
                self.emit(StatementKind::Call { result, callee, arguments: operands, closing: *closing }, at);
                return read(result, node);
            }
            Action::Builtin(builtin) => {
                let result = self.destination(node.ty, usage);
                self.emit(StatementKind::Builtin { result, builtin: *builtin, arguments: operands }, at);
                return read(result, node);
            }
            Action::Input { source, closing } => {
                let target = self.destination(node.ty, if usage == Use::Nothing { Use::Value } else { usage })?;
                self.emit(StatementKind::Input { target, source: source.clone(), closing: *closing }, at);
                return read(Some(target), node);
            }
            Action::Assume { blocks } => {
                self.emit(StatementKind::Assume { condition: operands.pop()?, blocks: *blocks }, at);
            }
            Action::Error => self.stop(Terminator::Error { at, within: self.within }),
            Action::Break(claim) => {
                self.emit(StatementKind::Assert { claim: *claim, condition: fold::constant(0, Scalar::INT, at) }, at);
            }
            Action::Halt(halt) => self.stop(Terminator::Halt(*halt)),
            Action::Unsupported(construct) => return self.unsupported(construct, node, usage),
            Action::Discard => operands.into_iter().for_each(|operand| self.discard(Some(operand))),
        }
        None
    }

    pub fn unsupported(&mut self, construct: &str, node: &Node, usage: Use) -> Option<Expr> {
        self.emit(StatementKind::Unsupported(construct.to_owned()), node.at);
        read(self.destination(node.ty, usage), node)
    }

    /// Takes the address, if there is one, off the operands.
    fn place(&self, target: Target, operands: &mut Vec<Expr>, node: &Node) -> Option<Place> {
        Some(match target {
            Target::Variable(variable) if is_in_memory(self.program, variable) => {
                let access = access_to(self.program, variable);
                Place::Memory { address: address_of(variable, node.at), access, ty: node.ty?, bits: None }
            }
            Target::Variable(variable) => Place::Register(variable, node.ty?),
            Target::Memory { access, bits } => Place::Memory { address: operands.pop()?, access, ty: node.ty?, bits },
        })
    }

    /// Returns the value that the place then has, if it is wanted.
    fn write(&mut self, place: Place, value: Expr, usage: Use, at: Location) -> Option<Expr> {
        let wanted = usage != Use::Nothing;
        match place {
            Place::Register(variable, _) => {
                self.set_variable(variable, value, at);
                wanted.then(|| place.value(at))
            }
            Place::Memory { address, access, ty, bits } => {
                let value = match bits {
                    Some(bits) => {
                        fold::insert(bits, fold::load(address.clone(), access, Scalar::Int(bits.unit), at), value)
                    }
                    None => value,
                };
                // The store may change what both the value and the address depend on.
                let value = if wanted { self.saved(value) } else { value };
                let result =
                    wanted.then(|| bits.map_or_else(|| value.clone(), |bits| fold::extract(bits, value.clone(), ty)));
                self.emit(StatementKind::Store { address, value, access }, at);
                result
            }
        }
    }

    fn initialise<'s>(
        &mut self,
        variable: VariableId,
        zero_first: bool,
        slots: impl Iterator<Item = (&'s Slot, Expr)>,
        at: Location,
    ) {
        let size_type = Scalar::Int(IntType { bits: self.program.data_model.word_bits(), signed: false });
        let call = |builtin, address, source, size: u64| {
            let arguments = vec![address, source, fold::constant(size.into(), size_type, at)];
            StatementKind::Builtin { result: None, builtin, arguments }
        };
        if let (true, Storage::Memory { size, .. }) = (zero_first, self.program.variable(variable).storage) {
            self.emit(call(Builtin::MemSet, address_of(variable, at), fold::constant(0, Scalar::INT, at), size), at);
        }
        for (slot, value) in slots {
            let address = fold::displaced(address_of(variable, at), slot.offset, Part::Initialised(slot.access.ty));
            match slot.content {
                Content::Scalar(bits) => {
                    let place = Place::Memory { address, access: slot.access, ty: value.ty, bits };
                    self.write(place, value, Use::Nothing, at);
                }
                Content::Copy => self.emit(call(Builtin::MemMove(Some(slot.access.ty)), address, value, slot.size), at),
            }
        }
    }
}
