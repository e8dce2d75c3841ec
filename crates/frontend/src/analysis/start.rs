//! The function with which every run begins.

use super::annotations::Place;
use super::calls::{Site, Target};
use super::functions::parameter_names;
use super::statements::Frame;
use super::symbols::Symbol;
use super::{Analyser, Outcome, Problem, unsupported};
use crate::Error;
use crate::text::{RESERVED, parsed_name, written_names};
use crate::tree::{self, Action, Node, NodeKind, Outline, Step, StepKind};
use chora_program::{
    Builtin, Comparison, ExprKind, FunctionId, Location, Nature, Program, Scalar, Type, Types, VariableId,
};

/// No C function can have this name.
const START: &str = "<start>";

impl Analyser {
    /// The entry function, and the file that defines it. One with external linkage goes before a `static` one.
    pub(super) fn find_entry(&mut self) -> Result<Option<(FunctionId, usize)>, Error> {
        let entry = &self.options.entry.clone();
        let name = parsed_name(entry.as_bytes());
        let users_files = || self.files().filter(|file| !file.is_library);
        let definitions = users_files().filter_map(|file| Some((file.known_functions.get(&*name)?, file.index)));
        let found = definitions.filter(|(known, _)| known.is_defined).min_by_key(|(known, _)| known.traits.is_static);
        if let Some((at, file)) = found.map(|(known, file)| (known.at, file)) {
            self.switch_to(file);
            return Ok(Some((self.use_function(&name, at).0, file)));
        } else if !self.options.needs_entry {
            return Ok(None);
        }
        let known = users_files().flat_map(|file| file.known_functions.values());
        let mut defined: Vec<_> = known.filter_map(|known| known.id.filter(|_| known.is_defined)).collect();
        defined.sort();
        let names: Vec<_> = defined.into_iter().map(|id| self.functions[id.index()].name.as_str()).collect();
        let choice = match names.is_empty() {
            true => "the file defines no function".to_owned(),
            false => format!("choose one of these with --function: {}", names.join(", ")),
        };
        Err(Error::in_file(&self.sources.files[0], format!("there is no function `{entry}`; {choice}")))
    }

    pub(super) fn outline(&mut self, entry: Option<(FunctionId, usize)>) -> Outcome<Outline> {
        self.analyse_pending()?;
        let at = entry.map_or(Location::default(), |(entry, _)| self.functions[entry.index()].at);
        let start = self.new_function(START, at);
        self.frame = Frame::new(Some(start));
        if let Some((entry, file)) = entry {
            self.switch_to(file);
            let call = self.call_entry(entry, at);
            self.evaluate(call, at)?;
        }
        self.step(StepKind::Return(None), at);
        self.bodies[start.index()] = Some(std::mem::take(&mut self.frame.body));
        self.analyse_pending()?;

        // Only now is it known which statics the program uses.
        self.frame = Frame::new(Some(start));
        self.set_up_statics(start)?;
        if let Some(body) = &mut self.bodies[start.index()] {
            body.steps.splice(..0, std::mem::take(&mut self.frame.body.steps));
        }
        for (index, function) in self.functions.iter_mut().enumerate() {
            if function.nature == Nature::Stub && self.linker.given_pointers.contains(&FunctionId::new(index)) {
                function.nature = Nature::Plain;
            }
            if let Some(words) = function.name.strip_prefix(RESERVED) {
                function.name = format!("<{}>", words.replace('_', " "));
            }
        }
        let program = Program {
            data_model: self.options.data_model,
            sources: self.sources.clone(),
            types: std::mem::replace(&mut self.types, Types::new(self.options.data_model)),
            variables: std::mem::take(&mut self.variables),
            functions: std::mem::take(&mut self.functions),
            start,
            entry: entry.map_or(start, |(entry, _)| entry),
            claims: std::mem::take(&mut self.annotations.claims),
            waived: Default::default(),
            has_foreign_pointers: self.has_foreign_pointers,
            unlimited: Default::default(),
        };
        Ok(Outline { program, bodies: std::mem::take(&mut self.bodies) })
    }

    /// Gives `variable` an arbitrary value.
    pub(super) fn input(&mut self, variable: VariableId, name: &str, ty: &Type, at: Location) -> Outcome<Node> {
        if ty.scalar().is_some() {
            let input = Action::Input { source: written_names(name), closing: None };
            return Ok(Node::assign(variable, Node::act(input, vec![], ty.scalar(), at)));
        }
        self.has_foreign_pointers |= self.types.has_pointer_part(self.variables[variable.index()].ty);
        let operands = vec![Node::address_of(variable, at), self.size_node(ty, at)?];
        Ok(Node::act(Action::Builtin(Builtin::InputMemory), operands, None, at))
    }

    fn call_entry(&mut self, entry: FunctionId, at: Location) -> Outcome<Node> {
        let entry_name = parsed_name(self.options.entry.as_bytes()).into_owned();
        let known = self.file.known_functions[&entry_name].clone();
        let (signature, Some(definition), false) = (&known.signature, &known.definition, known.signature.is_variadic)
        else {
            return unsupported(at, "an entry function with a variable number of arguments");
        };
        let names = parameter_names(&definition.node.declarator);
        let mut parameters = Vec::new();
        for (index, (name, ty)) in names.into_iter().zip(&signature.parameters).enumerate() {
            let variable = self.new_temporary(ty, name.map_or(at, |name| self.at(name)));
            let name = name.map_or_else(|| format!("parameter {}", index + 1), |name| name.node.name.clone());
            self.bind(&name, Symbol::Variable(variable), 0);
            parameters.push((variable, name));
        }
        let (assumptions, ()) = self.steps_of(|this| {
            let variables: Vec<_> = parameters.iter().map(|(variable, _)| Some(*variable)).collect();
            this.prepare_structures(&known.contracts, &variables, Place { offset: usize::MAX - 1, at });
            this.assume_requirements(&known.contracts, &variables);
            this.options.assumptions.clone().iter().try_for_each(|text| {
                this.assume(text, at).map_err(|problem| {
                    Problem::Refused(at, format!("in the assumption `{text}`: {}", this.error(problem).cause))
                })
            })
        })?;
        self.forget_counts();

        let is_standard_main = entry_name == "main"
            && matches!(&signature.parameters[..], [Type::INT, argv, ..] if self.is_list_of_strings(argv));
        let (mut arguments, described) = (Vec::new(), self.described_parameters(&known.contracts));
        let first = usize::from(matches!(signature.result, Type::Record(_)));
        for (index, ((variable, name), ty)) in parameters.iter().zip(&signature.parameters).enumerate() {
            let declared = self.variables[variable.index()].declared;
            let in_entry = self.functions[entry.index()].parameters[first + index];
            let is_read = || {
                mentions(&assumptions, *variable)
                    || self.bodies[entry.index()].as_ref().is_some_and(|body| mentions(&body.steps, in_entry))
            };
            // A list that nothing reads stays one arbitrary pointer, which costs the engines nothing.
            let node = if is_standard_main && self.is_list_of_strings(ty) && is_read() {
                self.list_of_strings(*variable, name, (index == 1).then_some(parameters[0].0), declared)
            } else if (described.contains(&index) || self.is_structure(name) || self.is_assumed_valid(name))
                && sets_first(&assumptions, *variable)
            {
                Ok(Node::effects(vec![], declared))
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
        let call = self.call_with(Target::Direct(entry), signature, arguments, Site { at, closing: at })?;
        // The caller keeps what the entry returns from being lost.
        let keeps = self.options.property.concerns_memory() && call.ty.scalar().is_some() && entry_name != "main";
        let call = if keeps { self.saved(call)?.0 } else { call.node };
        let handlers =
            if entry_name == "main" && self.calls_atexit() { Some(self.run_exit_handlers(at)?) } else { None };
        Ok(handlers.map_or(call.clone(), |handlers| handlers.after([call])))
    }
}

/// Whether the steps set the variable before they use it.
fn sets_first(steps: &[Step], variable: VariableId) -> bool {
    let sets = |step: &Step| matches!(step.node(), Some(Node { kind: NodeKind::Act(Action::Assign(tree::Target::Variable(target)), _), .. }) if *target == variable);
    steps.iter().position(sets).is_some_and(|first| !mentions(&steps[..first], variable))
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
