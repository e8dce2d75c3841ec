//! The contracts of an abstraction, for those who ask what a function does or costs.

use chora_program::{Block, Callee, FunctionId, Halt, Program, StatementKind, Terminator, VariableId};

use crate::abstraction::Abstraction;
use crate::annotation::{LabelId, Site};
use crate::code::Code;
use crate::executor::{Obstacle, is_certain};
use crate::heap::{Node, Root};
use crate::measure;
use crate::names::branches;
use crate::shape::Opening;
use crate::value::Number;

/// What a function of the integer program stands for.
pub struct Contract {
    pub routine: FunctionId,
    label: LabelId,
    /// The global that holds the index of the case on return, if there are several.
    pub selector: Option<VariableId>,
    /// For each case of the postcondition, the globals that hold its integers.
    pub cases: Vec<Vec<VariableId>>,
}

impl Abstraction {
    pub fn contracts(&self) -> Vec<Contract> {
        let contract = |(label, site): (LabelId, &Site)| {
            let entry = self.place(label).filter(|_| matches!(site, Site::Entry(_)))?;
            let outputs = |exit: &LabelId| {
                self.place(*exit).iter().flat_map(|place| &place.registers).map(|(register, _)| *register).collect()
            };
            let cases = self.annotations().at(&Site::Exit { contract: label }).iter().map(outputs).collect();
            Some(Contract { routine: FunctionId::new(entry.cursor.routine), label, selector: entry.case, cases })
        };
        self.labels().filter_map(contract).collect()
    }

    /// The shapes of its precondition and of each case. `original` is the program that was abstracted.
    pub fn shapes_of(&self, contract: &Contract, original: &Program) -> (String, Vec<String>) {
        let exits = self.annotations().at(&Site::Exit { contract: contract.label });
        (self.text(original, contract.label), exits.iter().map(|exit| self.text(original, *exit)).collect())
    }

    /// The outputs that hold the measures of a null pointer in that case.
    pub fn measures_of_null(&self, contract: &Contract, case: usize) -> Vec<VariableId> {
        let exit = self.annotations().at(&Site::Exit { contract: contract.label })[case];
        let shape = &self.annotations().labels[exit.index()].shape;
        let openings = shape.openings().into_iter().map(|(opening, _)| opening);
        let is_null = |node| shape.heap().summary(node).is_some_and(|tree| tree.grammar.is_null());
        let outputs = openings.filter(|opening| *opening != Opening::Root(Root::Result)).zip(&contract.cases[case]);
        outputs
            .filter(|(opening, _)| matches!(opening, Opening::Measure(node, _) if is_null(*node)))
            .map(|(_, id)| *id)
            .collect()
    }

    /// Those under which the start calls the entry function.
    pub fn contracts_of_entry(&self, original: &Program) -> Vec<Contract> {
        let is_called = |routine| {
            let mut statements = self.program().function(FunctionId(0)).statements();
            statements
                .any(|s| matches!(s.kind, StatementKind::Call { callee: Callee::Direct(id), .. } if id == routine))
        };
        let mut contracts = self.contracts();
        contracts
            .retain(|contract| self.source_of(contract.routine) == Some(original.entry) && is_called(contract.routine));
        contracts
    }

    /// Whether some shape has a tree that is no list, so that heights differ from sizes.
    pub fn has_tree(&self) -> bool {
        let heaps = self.labels().map(|(id, _)| self.annotations().labels[id.index()].shape.heap());
        heaps.flat_map(|heap| heap.nodes.values()).any(|node| matches!(node, Node::Summary(s) if branches(&s.grammar)))
    }

    /// An obstacle at which a valid run may go on. If there is none, the integer program covers every run that has no
    /// invalid access and fails no assertion.
    pub fn gap(&self) -> Option<&Obstacle> {
        self.obstacles().iter().find(|obstacle| !is_certain(&obstacle.fault))
    }

    /// The integer program with the same start and entry as the original, and with builders that do no work.
    /// `None` if it has a gap, or the entry has not just one precondition.
    pub fn with_entry(&self, original: &Program) -> Option<Program> {
        let ([contract], None) = (&self.contracts_of_entry(original)[..], self.gap()) else { return None };
        let mut program = self.program().clone();
        let wrapper = program.functions.pop()?;
        (program.start, program.entry, program.functions[0].name) = (FunctionId(0), contract.routine, wrapper.name);
        for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
            if block.statements.pop_if(|last| matches!(last.kind, StatementKind::Unsupported(_))).is_some() {
                block.terminator = Terminator::Halt(Halt::Abort);
            }
        }
        for contract in self.contracts() {
            if program.function(contract.routine).is_builder() {
                let block = self.any_results(&contract, &program);
                let builder = &mut program.functions[contract.routine.index()];
                (builder.blocks, builder.loops) = (vec![block], Vec::new());
            }
        }
        Some(program)
    }

    /// A body that gives the outputs of the contract any values that they can have.
    fn any_results(&self, contract: &Contract, program: &Program) -> Block {
        let (mut code, at) = (Code::of_one_block(contract.routine), program.function(contract.routine).at);
        for &target in contract.cases.iter().flatten().chain(&contract.selector) {
            code.emit(StatementKind::Input { target, source: "a measure".to_owned(), closing: None });
            if let Some(measure) = self.measure_in(target) {
                measure::assume_possible(&mut code, measure, Number::register(target, measure.ty()), true);
            }
        }
        code.end(Terminator::Return { value: None, at });
        code.routines.remove(0).blocks.remove(0)
    }
}
