//! The function with which every run begins.

use std::collections::BTreeSet;

use super::calls::{Site, Target};
use super::functions::{Definitions, parameter_names};
use super::statements::Frame;
use super::symbols::Symbol;

use super::{Analyser, Outcome, Problem, invalid, unsupported};
use crate::Error;
use crate::text::Attribute;
use crate::tree::{Action, Body, Content, Node, Outline, Slot, StepKind};
use chora_program::{
    Access, Builtin, Comparison, ExprKind, FunctionId, IntType, Linkage, Location, Program, Scalar, Type, TypeId,
    Types, VariableId,
};

/// No C function can have this name.
const START: &str = "<start>";

impl Analyser {
    pub(super) fn find_entry(&mut self, definitions: &Definitions) -> Result<FunctionId, Error> {
        let entry = self.options.entry.clone();
        if let Some(definition) = definitions.get(&entry) {
            return Ok(self.use_function(&entry, self.at(definition)).0);
        }
        let names = self.functions.iter().map(|function| function.name.as_str());
        let names: Vec<_> = names.filter(|name| definitions.contains_key(*name)).collect();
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
        for (at, attribute) in self.layout.all_attributes().collect::<Vec<_>>() {
            if let Attribute::Implicit(construct) = attribute {
                self.evaluate(unsupported(at, construct), at)?;
            }
        }
        let mut used = BTreeSet::new();
        for node in self.bodies.iter().flatten().flat_map(Body::nodes).chain(&self.initialisers) {
            node.walk_expressions(&mut |expr| {
                if let ExprKind::AddressOf(variable) | ExprKind::Read(variable) = expr.kind {
                    used.insert(variable);
                }
            });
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

    /// Gives `variable` an arbitrary value.
    fn input(&self, variable: VariableId, name: &str, ty: &Type, at: Location) -> Outcome<Node> {
        if ty.scalar().is_some() {
            let input = Action::Input { source: name.to_owned(), closing: None };
            return Ok(Node::assign(variable, Node::act(input, vec![], ty.scalar(), at)));
        }
        let operands = vec![Node::address_of(variable, at), self.size_node(ty, at)?];
        Ok(Node::act(Action::Builtin(Builtin::InputMemory), operands, None, at))
    }

    fn is_list_of_strings(&self, ty: &Type) -> bool {
        matches!(self.layers(ty).collect::<Vec<_>>()[..], [Type::Pointer(_), Type::Pointer(_), &Type::CHAR])
    }

    fn call_entry(&mut self, entry: FunctionId, definitions: &Definitions, at: Location) -> Outcome<Node> {
        let entry_name = self.options.entry.clone();
        let definition = definitions[&entry_name];
        let signature = self.known_functions[&entry_name].signature.clone();
        let mut arguments = Vec::new();
        for (index, (name, ty)) in parameter_names(&definition.node).into_iter().zip(&signature.parameters).enumerate()
        {
            let at = name.map_or(at, |name| self.at(name));
            let name = name.map_or_else(|| format!("parameter {}", index + 1), |name| name.node.name.clone());
            let variable = self.new_temporary(ty, at);
            self.evaluate(self.input(variable, &name, ty, at), at)?;
            self.bind(&name, Symbol::Variable(variable), 0);
            arguments.push(self.variable(variable, at).read()?);
        }
        let mut conditions = Vec::new();
        if entry_name == "main"
            && matches!(&signature.parameters[..], [Type::INT, argv, ..] if self.is_list_of_strings(argv))
        {
            conditions.push(arguments[0].node.clone().compare(Comparison::GreaterOrEqual, 1));
        }
        for text in self.options.assumptions.clone() {
            // Every global can be named, even one that is declared after the entry.
            let value = self.foreign_clause(&text, usize::MAX - 1, at).and_then(|clause| match clause.old.is_empty() {
                true => Ok(Node::from(clause.expression).condition()),
                false => invalid(at, "`\\old` has no value here"),
            });
            conditions.push(value.map_err(|problem| {
                Problem::Refused(at, format!("in the assumption `{text}`: {}", self.error(problem).cause))
            })?);
        }
        for condition in conditions {
            self.step(StepKind::Evaluate(Node::act(Action::Assume { blocks: false }, vec![condition], None, at)), at);
        }
        Ok(self.call_with(Target::Direct(entry), &signature, arguments, Site { at, closing: at })?.node)
    }
}
