//! The first values of the objects with static storage.

use std::collections::{BTreeMap, BTreeSet};

use super::{Analyser, Outcome, unsupported};
use crate::libc;
use crate::text::parsed_name;
use crate::tree::{Action, Body, Content, Node, NodeKind, Slot, StepKind, Target};
use chora_program::{Access, Builtin, ExprKind, FunctionId, IntType, Linkage, Scalar, TypeId, VariableId};

/// What some nodes name.
#[derive(Default)]
struct Uses {
    /// The variables that are read, or whose address is taken.
    variables: BTreeSet<VariableId>,
    addressed: BTreeSet<VariableId>,
    functions: Vec<FunctionId>,
}

impl Uses {
    fn add(&mut self, node: &Node) {
        node.walk(&mut |part| match part.kind {
            NodeKind::Act(Action::Update { target: Target::Variable(variable), .. }, _) => {
                _ = self.variables.insert(variable)
            }
            NodeKind::Act(Action::Call { callee, .. }, _) => self.functions.extend(callee),
            _ => {}
        });
        node.walk_expressions(&mut |expr| match expr.kind {
            ExprKind::Read(variable) => _ = self.variables.insert(variable),
            ExprKind::AddressOf(variable) => {
                self.variables.insert(variable);
                self.addressed.insert(variable);
            }
            ExprKind::FunctionAddress(function) => self.functions.push(function),
            _ => {}
        });
    }
}

impl Analyser {
    pub(super) fn set_up_statics(&mut self, start: FunctionId) -> Outcome<()> {
        let mut uses = Uses::default();
        self.bodies.iter().flatten().flat_map(Body::nodes).chain(&self.initialisers).for_each(|node| uses.add(node));
        let unmodelled = self.in_each_file(|this| {
            this.note_renamed_definitions();
            this.note_weak_references();
            this.file.layout.unmodelled_everywhere.first().cloned()
        });
        // One is enough to stop every run, and a header may repeat it many times.
        if let Some((at, construct)) = unmodelled.into_iter().flatten().next() {
            self.evaluate(unsupported(at, construct), at)?;
        }
        let strings = self.set_up_strings(&uses.variables)?;
        self.in_each_file(|this| this.set_up_globals(&uses.variables)).into_iter().collect::<Outcome<()>>()?;
        let (reachable, changeable) = (self.uses_of_runs(start), self.changeable_variables());
        for node in std::mem::take(&mut self.initialisers) {
            let at = node.at;
            self.step(StepKind::Evaluate(node), at);
        }
        for variable in reachable.variables.iter().copied() {
            let declared = &self.variables[variable.index()];
            let (at, ty, name) = (declared.declared, declared.ty, declared.name.clone());
            let is_constant = self.types.qualifiers(ty).is_const || strings.contains(&variable);
            let on_object =
                |builtin| Node::act(Action::Builtin(builtin), vec![Node::address_of(variable, at)], None, at);
            let is_users = declared.linkage != Linkage::Imported && !libc::is_source(self.sources.file_of(at));
            let may_have_changed = declared.linkage == Linkage::External || changeable.contains(&variable);
            match name {
                _ if declared.frame.is_some() => {}
                _ if is_constant
                    && self.options.property.concerns_memory()
                    && reachable.addressed.contains(&variable) =>
                {
                    self.step(StepKind::Evaluate(on_object(Builtin::Freeze)), at);
                }
                Some(name) if self.options.globals_are_arbitrary && is_users && !is_constant && may_have_changed => {
                    let input = match self.ty(ty) {
                        ty if ty.scalar().is_some() => self.input(variable, &name, &ty, at)?,
                        _ => {
                            self.has_foreign_pointers |= self.types.has_pointer_part(ty);
                            on_object(Builtin::Forget)
                        }
                    };
                    self.step(StepKind::Evaluate(input), at);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Over-approximates what the program can change: all that it assigns, or whose address it uses other than to read.
    fn changeable_variables(&self) -> BTreeSet<VariableId> {
        let mut uses: BTreeMap<VariableId, isize> = BTreeMap::new();
        let bodies = self.bodies.iter().flatten().flat_map(Body::nodes).map(|node| (node, 1));
        let nodes = bodies.chain(self.initialisers.iter().map(|node| (node, 0)));
        for (node, weight) in nodes.filter(|_| self.options.globals_are_arbitrary) {
            node.walk(&mut |part| {
                if let NodeKind::Act(Action::Assign(target) | Action::Update { target, .. }, _) = part.kind
                    && let Target::Variable(variable) = target
                {
                    *uses.entry(variable).or_default() += weight;
                }
            });
            node.walk_expressions(&mut |expr| match &expr.kind {
                ExprKind::AddressOf(variable) => *uses.entry(*variable).or_default() += 1,
                ExprKind::Load(address, _) => {
                    let mut base = &**address;
                    while let ExprKind::Offset { pointer, .. } = &base.kind {
                        base = pointer;
                    }
                    if let ExprKind::AddressOf(variable) = base.kind {
                        *uses.entry(variable).or_default() -= 1;
                    }
                }
                _ => {}
            });
        }
        uses.into_iter().filter_map(|(variable, count)| (count > 0).then_some(variable)).collect()
    }

    /// Those of the initialisers, and of all that `start` may call.
    fn uses_of_runs(&self, start: FunctionId) -> Uses {
        let (mut uses, mut seen) = (Uses { functions: vec![start], ..Uses::default() }, BTreeSet::new());
        if self.options.globals_are_arbitrary || self.options.property.concerns_memory() {
            self.initialisers.iter().for_each(|node| uses.add(node));
            while let Some(function) = uses.functions.pop() {
                let body = self.bodies[function.index()].iter().filter(|_| seen.insert(function));
                body.flat_map(Body::nodes).for_each(|node| uses.add(node));
            }
        }
        uses
    }

    /// Returns the objects of the string literals.
    fn set_up_strings(&mut self, used: &BTreeSet<VariableId>) -> Outcome<BTreeSet<VariableId>> {
        let strings = std::mem::take(&mut self.strings);
        let objects = strings.values().copied().collect();
        for ((size, units), variable) in strings {
            let at = self.variables[variable.index()].declared;
            let ty = Scalar::Int(IntType { bits: 8 * size as u32, signed: true });
            let characters = (0..).zip(units).filter(|(_, unit)| *unit != 0 && used.contains(&variable));
            let access = Access::of(if size == 1 { TypeId::CHAR } else { TypeId::of(ty) });
            let slot = |index: u64| Slot { offset: index * size, size, access, content: Content::Scalar(None) };
            let (slots, values) = characters.map(|(index, unit)| (slot(index), Node::constant(unit, ty, at))).unzip();
            let fill = Action::Initialise { variable, declares: false, zero_first: false, slots };
            self.evaluate(Ok(Node::act(fill, values, None, at)), at)?;
        }
        Ok(objects)
    }

    /// Those that the present file owns. One that no file defines is an input.
    fn set_up_globals(&mut self, used: &BTreeSet<VariableId>) -> Outcome<()> {
        for (name, global) in self.file.globals.clone() {
            let is_own = self.owner_of_global(&name).is_some_and(|(owner, _)| owner == self.file.index);
            let Some(variable) = global.variable.filter(|_| is_own) else { continue };
            self.retype(variable, global.ty);
            let (ty, at) = (self.ty(global.ty), self.variables[variable.index()].declared);
            let problem = global.unsupported.or_else(|| self.size_of(&ty, at).is_err().then(|| self.unknown_size(&ty)));
            match problem {
                Some(construct) if used.contains(&variable) => self.evaluate(unsupported(at, construct), at)?,
                None if global.linkage == Linkage::Imported => {
                    if let Some(stream) = self.standard_stream(variable, &name, &ty, at) {
                        self.evaluate(Ok(stream), at)?;
                        continue;
                    }
                    let input = self.input(variable, &name, &ty, at);
                    self.evaluate(input, at)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A weak symbol that the file does not define has the address 0, unless another file defines it. Any mention
    /// counts, since a test of the address has been folded away by now.
    fn note_weak_references(&mut self) {
        for (at, written) in std::mem::take(&mut self.file.layout.weak_names) {
            let name = parsed_name(written.as_bytes());
            let function = self.file.known_functions.get(&*name).filter(|known| !known.is_defined);
            let global = self.file.globals.get(&*name).filter(|global| global.linkage == Linkage::Imported);
            if function.is_some_and(|known| known.id.is_some())
                || global.is_some_and(|global| global.variable.is_some())
            {
                self.unmodelled_everywhere(at, &format!("the weak symbol `{written}`, which may be absent"));
            }
        }
    }
}
