//! The function with which every run begins.

use std::collections::BTreeSet;

use super::calls::{Site, Target};
use super::functions::{Definitions, parameter_names};
use super::statements::Frame;
use super::symbols::Symbol;

use super::{Analyser, Outcome, Problem, unsupported};
use crate::Error;
use crate::text::{parsed_name, written_names};
use crate::tree::{self, Action, Body, Content, Node, NodeKind, Outline, Slot, Step, StepKind};
use chora_program::{
    Access, Builtin, Comparison, ExprKind, FunctionId, IntType, Linkage, Location, Program, Scalar, Type, TypeId,
    Types, VariableId,
};

/// No C function can have this name.
const START: &str = "<start>";

impl Analyser {
    pub(super) fn find_entry(&mut self, definitions: &Definitions) -> Result<FunctionId, Error> {
        let entry = &self.options.entry.clone();
        let name = parsed_name(entry.as_bytes());
        if let Some(definition) = definitions.get(&*name) {
            return Ok(self.use_function(&name, self.at(definition)).0);
        }
        let names = self.functions.iter().map(|function| function.name.as_str());
        let names: Vec<_> = names.filter(|name| definitions.contains_key(&*parsed_name(name.as_bytes()))).collect();
        let choice = match names.is_empty() {
            true => "the file defines no function".to_owned(),
            false => format!("choose one of these with --function: {}", names.join(", ")),
        };
        Err(Error::in_file(&self.layout.sources.files[0], format!("there is no function `{entry}`; {choice}")))
    }

    pub(super) fn outline(&mut self, entry: FunctionId, definitions: &Definitions) -> Outcome<Outline> {
        self.analyse_pending(definitions)?;
        let at = self.functions[entry.index()].at;
        let start = self.new_function(START, at);
        self.frame = Frame::new(Some(start));
        let call = self.call_entry(entry, definitions, at);
        self.evaluate(call, at)?;
        self.step(StepKind::Return(None), at);
        self.bodies[start.index()] = Some(std::mem::take(&mut self.frame.body));

        // Only now is it known which statics the program uses.
        self.frame = Frame::new(Some(start));
        self.set_up_statics()?;
        if let Some(body) = &mut self.bodies[start.index()] {
            body.steps.splice(..0, std::mem::take(&mut self.frame.body.steps));
        }
        let program = Program {
            data_model: self.options.data_model,
            sources: self.layout.sources.clone(),
            types: std::mem::replace(&mut self.types, Types::new(self.options.data_model)),
            variables: std::mem::take(&mut self.variables),
            functions: std::mem::take(&mut self.functions),
            start,
            entry,
            claims: Vec::new(),
        };
        Ok(Outline { program, bodies: std::mem::take(&mut self.bodies) })
    }

    fn set_up_statics(&mut self) -> Outcome<()> {
        let mut used = BTreeSet::new();
        for node in self.bodies.iter().flatten().flat_map(Body::nodes).chain(&self.initialisers) {
            node.walk_expressions(&mut |expr| {
                if let ExprKind::AddressOf(variable) | ExprKind::Read(variable) = expr.kind {
                    used.insert(variable);
                }
            });
        }
        self.note_renamed_definitions();
        self.note_weak_references();
        // One is enough to stop every run, and a header may repeat it many times.
        if let Some((at, construct)) = self.layout.unmodelled_everywhere.first().cloned() {
            self.evaluate(unsupported(at, construct), at)?;
        }
        for ((size, units), variable) in std::mem::take(&mut self.strings) {
            let at = self.variables[variable.index()].declared;
            let ty = Scalar::Int(IntType { bits: 8 * size as u32, signed: true });
            let characters = (0..).zip(units).filter(|(_, unit)| *unit != 0 && used.contains(&variable));
            let access = Access::of(if size == 1 { TypeId::CHAR } else { TypeId::of(ty) });
            let slot = |index: u64| Slot { offset: index * size, size, access, content: Content::Scalar(None) };
            let (slots, values) = characters.map(|(index, unit)| (slot(index), Node::constant(unit, ty, at))).unzip();
            self.evaluate(
                Ok(Node::act(
                    Action::Initialise { variable, declares: false, zero_first: false, slots },
                    values,
                    None,
                    at,
                )),
                at,
            )?;
        }
        for (name, global) in self.globals.clone() {
            let Some(variable) = global.variable else { continue };
            self.retype(variable, global.ty);
            let ty = self.ty(global.ty);
            let at = self.variables[variable.index()].declared;
            let problem = global.unsupported.or_else(|| self.size_of(&ty, at).is_err().then(|| self.unknown_size(&ty)));
            match problem {
                Some(construct) if used.contains(&variable) => self.evaluate(unsupported(at, construct), at)?,
                None if global.linkage == Linkage::Imported => {
                    self.evaluate(self.input(variable, &name, &ty, at), at)?
                }
                _ => {}
            }
        }
        for node in std::mem::take(&mut self.initialisers) {
            let at = node.at;
            self.step(StepKind::Evaluate(node), at);
        }
        Ok(())
    }

    /// A weak symbol that the file does not define has the address 0, unless another file defines it. Any mention
    /// counts, since a test of the address has been folded away by now.
    fn note_weak_references(&mut self) {
        for (at, written) in std::mem::take(&mut self.layout.weak_names) {
            let name = parsed_name(written.as_bytes());
            let function = self.known_functions.get(&*name).filter(|known| !known.is_defined);
            let global = self.globals.get(&*name).filter(|global| global.linkage == Linkage::Imported);
            if function.is_some_and(|known| known.id.is_some())
                || global.is_some_and(|global| global.variable.is_some())
            {
                self.unmodelled_everywhere(at, &format!("the weak symbol `{written}`, which may be absent"));
            }
        }
    }

    /// Gives `variable` an arbitrary value.
    pub(super) fn input(&self, variable: VariableId, name: &str, ty: &Type, at: Location) -> Outcome<Node> {
        if ty.scalar().is_some() {
            let input = Action::Input { source: written_names(name), closing: None };
            return Ok(Node::assign(variable, Node::act(input, vec![], ty.scalar(), at)));
        }
        let operands = vec![Node::address_of(variable, at), self.size_node(ty, at)?];
        Ok(Node::act(Action::Builtin(Builtin::InputMemory), operands, None, at))
    }

    fn call_entry(&mut self, entry: FunctionId, definitions: &Definitions, at: Location) -> Outcome<Node> {
        let entry_name = parsed_name(self.options.entry.as_bytes()).into_owned();
        let signature = self.known_functions[&entry_name].signature.clone();
        let names = parameter_names(&definitions[&entry_name].node);
        let mut parameters = Vec::new();
        for (index, (name, ty)) in names.into_iter().zip(&signature.parameters).enumerate() {
            let variable = self.new_temporary(ty, name.map_or(at, |name| self.at(name)));
            let name = name.map_or_else(|| format!("parameter {}", index + 1), |name| name.node.name.clone());
            self.bind(&name, Symbol::Variable(variable), 0);
            parameters.push((variable, name));
        }
        let (assumptions, ()) = self.steps_of(|this| {
            this.options.assumptions.clone().iter().try_for_each(|text| {
                this.assume(text, at).map_err(|problem| {
                    Problem::Refused(at, format!("in the assumption `{text}`: {}", this.error(problem).cause))
                })
            })
        })?;

        let is_standard_main = entry_name == "main"
            && matches!(&signature.parameters[..], [Type::INT, argv, ..] if self.is_list_of_strings(argv));
        let mut arguments = Vec::new();
        for (index, ((variable, name), ty)) in parameters.iter().zip(&signature.parameters).enumerate() {
            let declared = self.variables[variable.index()].declared;
            let in_entry = self.functions[entry.index()].parameters[index];
            let is_read = || {
                mentions(&assumptions, *variable)
                    || self.bodies[entry.index()].as_ref().is_some_and(|body| mentions(&body.steps, in_entry))
            };
            // A list that nothing reads stays one arbitrary pointer, which costs the engines nothing.
            let node = if is_standard_main && self.is_list_of_strings(ty) && is_read() {
                self.list_of_strings(*variable, name, (index == 1).then_some(parameters[0].0), declared)
            } else {
                self.input(*variable, name, ty, declared)
            };
            self.evaluate(node, declared)?;
            if is_standard_main && index == 0 {
                let count = Node::read(*variable, Scalar::INT, at);
                self.evaluate(Ok(count.compare(Comparison::GreaterOrEqual, 1).assumed()), at)?;
            }
            arguments.push(self.variable(*variable, declared).read()?);
        }
        self.frame.body.steps.extend(assumptions);
        Ok(self.call_with(Target::Direct(entry), &signature, arguments, Site { at, closing: at })?.node)
    }
}

/// Whether the steps use the variable's value or address. `(void) x;` does not count.
fn mentions(steps: &[Step], variable: VariableId) -> bool {
    let mut found = false;
    for node in steps
        .iter()
        .filter(|step| !matches!(&step.kind, StepKind::Evaluate(node) if does_nothing(node)))
        .filter_map(Step::node)
    {
        node.walk(&mut |part| {
            found |= matches!(part.kind, NodeKind::Act(Action::Update { target: tree::Target::Variable(target), .. }, _) if target == variable);
        });
        node.walk_expressions(&mut |expr| {
            found |= matches!(expr.kind, ExprKind::Read(used) | ExprKind::AddressOf(used) if used == variable);
        });
    }
    found
}

fn does_nothing(node: &Node) -> bool {
    match &node.kind {
        NodeKind::Pure(expr) => matches!(expr.kind, ExprKind::Read(_)),
        NodeKind::Sequence(nodes) => nodes.iter().all(does_nothing),
        _ => false,
    }
}
