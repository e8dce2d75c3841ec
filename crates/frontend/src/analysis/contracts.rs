//! Where ACSL clauses take effect. Each is a guess for the provers. Under `chora check` it is also tested where it
//! must hold, but for the entry's `requires` and the `ensures` of a function without a body, which are assumed.

use lang_c::ast::{Declaration, Declarator, Statement};

use super::annotations::Place;
use super::calls::{Site, Target};
use super::functions::{KnownFunction, parameter_names};
use super::specifiers::declared_name;
use super::values::Value;
use super::{Analyser, Outcome, Problem, Syntax, invalid};
use crate::fold::{self, Operator};
use crate::text::acsl::{Clause, Formula, Keyword};
use crate::text::written_names;
use crate::tree::{Action, Label, Node, NodeKind, ScopeId, Step, StepKind};
use chora_program::{
    Category, Claim, ClaimId, ClaimKind, Comparison, Expr, ExprKind, Function, FunctionId, Location, Nature, Property,
    Scalar, Signature, VariableId,
};

type Notes = Vec<(Location, String)>;
type Requirement = (Formula, Vec<(String, VariableId)>, Place);

/// The clauses before one declaration of a function.
#[derive(Clone, Debug)]
pub struct Contract {
    clauses: Vec<Clause>,
    offset: usize,
    /// What that declaration calls the parameters.
    names: Vec<Option<String>>,
}

/// What the clauses of the function that is being analysed need.
#[derive(Clone, Debug, Default)]
pub struct ContractState {
    /// Whether the start of the body is known, where `\old` is taken.
    pub is_open: bool,
    start: usize,
    pub saved_on_entry: Vec<(VariableId, Expr)>,
    /// Where every return goes to test the `ensures`, and the variable that holds the result there.
    exit: Option<(Label, Option<VariableId>)>,
    pub visible_result: Option<VariableId>,
    pub quantified: Vec<VariableId>,
    /// Each `decreases`, with its value on entry.
    measures: Vec<(Contract, Clause, Node)>,
}

impl ContractState {
    pub fn is_quantified(&self, expression: &Expr) -> bool {
        matches!(expression.kind, ExprKind::Read(variable) if self.quantified.contains(&variable))
    }
}

#[derive(Default)]
pub struct LoopClauses {
    clauses: Vec<Clause>,
    /// That of the body, where the variables of a `for` are visible.
    offset: usize,
}

fn with_keyword(contracts: &[Contract], keyword: Keyword) -> impl Iterator<Item = (&Contract, &Clause)> {
    let all = contracts.iter().flat_map(|contract| contract.clauses.iter().map(move |clause| (contract, clause)));
    all.filter(move |(_, clause)| clause.keyword == keyword)
}

/// `later < earlier`, and `earlier` is not negative.
fn decreases(earlier: Node, later: Node) -> Node {
    let (at, is_natural) = (earlier.at, earlier.clone().compare(Comparison::GreaterOrEqual, 0));
    let falls = Node::operate(Operator::Compare(Comparison::Less), vec![later, earlier], Scalar::INT, at);
    Node::conditional(is_natural, falls, Node::constant(0, Scalar::INT, at), at)
}

impl Analyser {
    /// The annotations that were not read and why, and those that are assumed.
    pub fn notes_on_annotations(&self) -> (Notes, Notes) {
        let (notes, mut met, mut warnings) =
            (&self.annotations, self.annotations.met.clone(), self.annotations.warnings.clone());
        for file in self.files() {
            met.extend(file.layout.annotations.values().flatten().map(|clause| clause.at));
            warnings.extend(file.layout.warnings.iter().cloned());
        }
        let unused = met.difference(&notes.used).filter(|_| self.options.is_check);
        warnings.extend(unused.map(|at| (*at, "it does not apply to what follows it".to_owned())));
        (Vec::from_iter(warnings), Vec::from_iter(notes.assumed.clone()))
    }

    fn take_clauses(&mut self, offset: usize, keywords: &[Keyword]) -> Vec<Clause> {
        let Some(clauses) = self.file.layout.annotations.get_mut(&offset) else { return Vec::new() };
        let taken: Vec<_> = clauses.extract_if(.., |clause| keywords.contains(&clause.keyword)).collect();
        self.annotations.met.extend(taken.iter().map(|clause| clause.at));
        taken
    }

    /// Keeps the steps that `read` makes for a clause, unless it fails.
    fn reading<T>(&mut self, clause: &Clause, read: impl FnOnce(&mut Self) -> Outcome<T>) -> Option<T> {
        let (steps, names) = (self.frame.body.steps.len(), self.annotations.names.len());
        let outcome = read(self);
        self.annotations.names.truncate(names);
        self.annotations.used.insert(clause.at);
        let (Problem::Invalid(_, cause) | Problem::Refused(_, cause) | Problem::Unsupported(_, cause)) = match outcome {
            Ok(result) => return Some(result),
            Err(problem) => problem,
        };
        self.frame.body.steps.truncate(steps);
        self.annotations.warnings.insert((clause.at, written_names(&cause)));
        None
    }

    fn tests_annotations(&self) -> bool {
        matches!(self.options.property, Property::Checks(chosen) if chosen.contains(Category::Annotation))
    }

    fn add_claim(&mut self, kind: ClaimKind, at: Location, clause: super::Clause) -> Outcome<ClaimId> {
        let Some(function) = self.frame.function else { return invalid(at, "it stands outside every function") };
        let super::Clause { expression, result, old } = clause;
        self.annotations.claims.push(Claim { kind, function, at, condition: fold::truth(expression), result, old });
        Ok(ClaimId::new(self.annotations.claims.len() - 1))
    }

    /// Offers the provers those conjuncts that C can state. `anchor` is the function or the loop.
    fn offer(&mut self, kind: ClaimKind, anchor: Location, formula: &Formula, place: Place) -> Outcome<()> {
        for text in formula.conjuncts().into_iter().filter_map(Formula::as_c) {
            let clause = self.foreign_clause(&text, place.offset, place.at)?;
            self.add_claim(kind, anchor, clause)?;
        }
        Ok(())
    }

    /// A run breaks the annotation at `at` if `test` goes to its label.
    fn require_of_runs(&mut self, at: Location, test: impl FnOnce(&mut Self, Label) -> Outcome<()>) -> Outcome<()> {
        if !self.tests_annotations() {
            return Ok(());
        }
        let clause = super::Clause { expression: fold::constant(1, Scalar::INT, at), result: None, old: Vec::new() };
        let claim = self.add_claim(ClaimKind::Assertion, at, clause)?;
        self.on_failure(Node::act(Action::Break(claim), vec![], None, at), test)
    }

    fn require_formula(&mut self, formula: &Formula, place: Place) -> Outcome<()> {
        self.require_of_runs(place.at, |this, failure| this.test(formula, place, failure))
    }

    pub(super) fn assertions_before(&mut self, offset: usize) {
        for clause in self.take_clauses(offset, &[Keyword::Assert]) {
            self.reading(&clause, |this| this.require_formula(&clause.formula, Place { offset, at: clause.at }));
        }
    }

    pub(super) fn loop_clauses(&mut self, statement: &Syntax<Statement>) -> LoopClauses {
        let body = match &statement.node {
            Statement::While(repeat) => &repeat.node.statement,
            Statement::For(repeat) => &repeat.node.statement,
            Statement::DoWhile(repeat) => &repeat.node.statement,
            _ => return LoopClauses::default(),
        };
        let clauses = self.take_clauses(statement.span.start, &[Keyword::LoopInvariant, Keyword::LoopVariant]);
        LoopClauses { clauses, offset: body.span.start }
    }

    pub(super) fn loop_invariants(&mut self, LoopClauses { clauses, offset }: &LoopClauses, keyword: Location) {
        for clause in clauses.iter().filter(|clause| clause.keyword == Keyword::LoopInvariant) {
            let place = Place { offset: *offset, at: clause.at };
            self.reading(clause, |this| {
                this.offer(ClaimKind::LoopInvariant, keyword, &clause.formula, place)?;
                this.require_formula(&clause.formula, place)
            });
        }
    }

    /// The value of a `loop variant` or a `decreases`, if it is to be tested.
    fn measure(&mut self, clause: &Clause, offset: usize) -> Outcome<Option<Node>> {
        let (Formula::Plain(text), place) = (&clause.formula, Place { offset, at: clause.at }) else {
            return invalid(clause.at, "an integer is needed here");
        };
        let mut value = None;
        self.require_of_runs(clause.at, |this, _| this.integer_term(text, place).map(|node| value = Some(node)))?;
        Ok(value)
    }

    fn require_decrease(&mut self, clause: &Clause, offset: usize, earlier: Node) -> Outcome<()> {
        let Some(later) = self.measure(clause, offset)? else { return Ok(()) };
        self.require_of_runs(clause.at, |this, failure| {
            this.go_on_if(decreases(earlier, later), failure, clause.at);
            Ok(())
        })
    }

    /// At the start of a round.
    pub(super) fn save_variants(&mut self, LoopClauses { clauses, offset }: &LoopClauses) -> Vec<(Clause, Node)> {
        let variants = clauses.iter().filter(|clause| clause.keyword == Keyword::LoopVariant);
        variants
            .filter_map(|clause| Some((clause.clone(), self.reading(clause, |this| this.measure(clause, *offset))??)))
            .collect()
    }

    /// At its end.
    pub(super) fn check_variants(&mut self, saved: Vec<(Clause, Node)>, clauses: &LoopClauses) {
        for (clause, earlier) in saved {
            self.reading(&clause, |this| this.require_decrease(&clause, clauses.offset, earlier));
        }
    }

    pub(super) fn note_declared_contract(&mut self, declaration: &Syntax<Declaration>) {
        if let [only] = &declaration.node.declarators[..] {
            self.note_contract(declaration.span.start, &only.node.declarator);
        }
    }

    /// For the function that `declarator` names, in a declaration that starts at `offset`.
    pub(super) fn note_contract(&mut self, offset: usize, declarator: &Syntax<Declarator>) {
        use Keyword::{AssignsNothing, Decreases, Ensures, Requires};
        let clauses = self.take_clauses(offset, &[Requires, Ensures, Decreases, AssignsNothing]);
        let known = declared_name(declarator).and_then(|name| self.file.known_functions.get_mut(&name.node.name));
        if let Some(known) = known.filter(|_| !clauses.is_empty()) {
            let names = parameter_names(declarator).into_iter().map(|name| Some(name?.node.name.clone())).collect();
            known.contracts.push(Contract { clauses, offset, names });
        }
    }

    /// As [`Self::reading`], with the contract's names for these variables.
    fn reading_in<T>(
        &mut self,
        (contract, clause): (&Contract, &Clause),
        parameters: &[Option<VariableId>],
        read: impl FnOnce(&mut Self, Place) -> Outcome<T>,
    ) -> Option<T> {
        self.reading(clause, |this| {
            let named =
                contract.names.iter().zip(parameters).filter_map(|(name, variable)| name.clone().zip(*variable));
            this.annotations.names.extend(named);
            read(this, Place { offset: contract.offset, at: clause.at })
        })
    }

    /// At the start of a body.
    pub(super) fn open_contracts(&mut self, contracts: &[Contract], parameters: &[Option<VariableId>]) {
        for pair @ (_, clause) in with_keyword(contracts, Keyword::Requires) {
            self.reading_in(pair, parameters, |this, place| {
                let conjuncts = clause.formula.conjuncts().into_iter().cloned();
                let (descriptions, testable): (Vec<_>, Vec<_>) = conjuncts.partition(Formula::describes_structure);
                if !descriptions.is_empty() {
                    this.note_untested(clause.at);
                }
                if testable.is_empty() {
                    return Ok(());
                }
                let formula = Formula::And(testable);
                this.offer(ClaimKind::Precondition, place.at, &formula, place)?;
                this.require_formula(&formula, place)
            });
        }
        for pair @ (contract, clause) in with_keyword(contracts, Keyword::Decreases) {
            let value = self.reading_in(pair, parameters, |this, place| this.measure(clause, place.offset)).flatten();
            if let Some(value) = value {
                // It counts as used once a recursive call has been checked.
                self.annotations.used.remove(&clause.at);
                self.frame.contract.measures.push((contract.clone(), clause.clone(), value));
            }
        }
        (self.frame.contract.is_open, self.frame.contract.start) = (true, self.frame.body.steps.len());
        if self.options.is_check && with_keyword(contracts, Keyword::Ensures).next().is_some() {
            let ty = self.frame.result.clone();
            let result = ty.scalar().map(|_| self.new_temporary(&ty, Location::default()));
            self.frame.contract.exit = Some((self.frame.new_label(), result));
        }
    }

    pub(super) fn leave_function(&mut self, value: Option<Node>, at: Location) {
        let Some((exit, result)) = self.frame.contract.exit else { return self.step(StepKind::Return(value), at) };
        if let Some((result, value)) = result.zip(value) {
            self.step(StepKind::Evaluate(Node::assign(result, value)), at);
        }
        self.step(StepKind::Goto(exit), at);
    }

    /// At the end of a body, which is at `end`.
    pub(super) fn close_contracts(&mut self, contracts: &[Contract], parameters: &[Option<VariableId>], end: Location) {
        for pair @ (_, clause) in with_keyword(contracts, Keyword::Ensures) {
            self.reading_in(pair, parameters, |this, place| {
                this.offer(ClaimKind::Postcondition, place.at, &clause.formula, place)
            });
        }
        self.close_with(contracts, parameters, end, Self::require_formula);
    }

    /// Has `treat` take each `ensures` at the exit, where a parameter means its value on entry.
    fn close_with(
        &mut self,
        contracts: &[Contract],
        parameters: &[Option<VariableId>],
        end: Location,
        treat: fn(&mut Self, &Formula, Place) -> Outcome<()>,
    ) {
        let mut saves = Vec::new();
        self.frame.scope = ScopeId(0);
        if let Some((exit, result)) = self.frame.contract.exit {
            let copy = |parameter: &Option<VariableId>| {
                let (save, copy) = self.variable((*parameter)?, end).read().and_then(|value| self.saved(value)).ok()?;
                saves.push(save);
                let (ExprKind::Read(variable) | ExprKind::AddressOf(variable)) = copy.node.pure()?.kind else {
                    return None;
                };
                Some(variable)
            };
            let copies: Vec<_> = parameters.iter().map(copy).collect();
            self.step(StepKind::Label(exit), end);
            self.frame.contract.visible_result = result;
            for pair @ (_, clause) in with_keyword(contracts, Keyword::Ensures) {
                self.reading_in(pair, &copies, |this, place| treat(this, &clause.formula, place));
            }
            let value = result.zip(self.frame.result.scalar()).map(|(result, ty)| Node::read(result, ty, end));
            self.step(StepKind::Return(value), end);
        }
        let ContractState { start, saved_on_entry, .. } = std::mem::take(&mut self.frame.contract);
        saves.extend(saved_on_entry.into_iter().map(|(register, value)| Node::assign(register, value.into())));
        let steps =
            saves.into_iter().map(|save| Step { at: save.at, kind: StepKind::Evaluate(save), scope: ScopeId(0) });
        self.frame.body.steps.splice(start..start, steps);
    }

    /// What must run before a call of `callee`, if that is the present function and has a `decreases`. It evaluates the
    /// arguments, whose `values` it leaves.
    pub(super) fn check_of_measure(
        &mut self,
        callee: FunctionId,
        signature: &Signature,
        values: &mut Vec<Value>,
    ) -> Outcome<Option<Node>> {
        let measures = &self.frame.contract.measures;
        let Some(at) = measures.first().map(|(_, clause, _)| clause.at).filter(|_| self.frame.function == Some(callee))
        else {
            return Ok(None);
        };
        let measures = measures.clone();
        for (value, ty) in values.iter_mut().zip(&signature.parameters) {
            *value = Value { node: self.converted(value.clone(), ty)?, ty: ty.clone() };
        }
        let saves;
        (saves, *values) = self.saved_arguments(std::mem::take(values), at)?;
        let variable = |value: &Value| match value.node.pure()?.kind {
            ExprKind::Read(variable) | ExprKind::AddressOf(variable) => Some(variable),
            _ => None,
        };
        let arguments: Vec<_> = values.iter().map(variable).collect();
        let (steps, ()) = self.steps_of(|this| {
            for (contract, clause, earlier) in measures {
                this.reading_in((&contract, &clause), &arguments, |this, place| {
                    this.require_decrease(&clause, place.offset, earlier)
                });
            }
            Ok(())
        })?;
        Ok(Some(Node { kind: NodeKind::Steps(steps), ty: None, at }.after([saves])))
    }

    /// Each `requires` of the entry that is assumed, with the names of the parameters in it.
    pub(super) fn requirements(&self, contracts: &[Contract], parameters: &[Option<VariableId>]) -> Vec<Requirement> {
        let requirement = |(contract, clause): (&Contract, &Clause)| {
            let named =
                contract.names.iter().zip(parameters).filter_map(|(name, variable)| name.clone().zip(*variable));
            (clause.formula.clone(), named.collect(), Place { offset: contract.offset, at: clause.at })
        };
        with_keyword(contracts, Keyword::Requires).filter(|_| self.options.is_check).map(requirement).collect()
    }

    /// The `requires` of the entry, for the start. Those that read no memory come first, as they bound the sizes.
    pub(super) fn assume_requirements(&mut self, contracts: &[Contract], parameters: &[Option<VariableId>]) {
        let reads_memory = |formula: &Formula| {
            let text =
                if let Formula::Structure { pointer, .. } = formula { Some(pointer.clone()) } else { formula.as_c() };
            text.is_none_or(|text| text.contains(['[', '*', '.']) || text.contains("->"))
        };
        for later in [false, true].into_iter().filter(|_| self.options.is_check).collect::<Vec<_>>() {
            for pair @ (_, clause) in with_keyword(contracts, Keyword::Requires) {
                for conjunct in
                    clause.formula.conjuncts().into_iter().filter(|conjunct| reads_memory(conjunct) == later)
                {
                    if self.reading_in(pair, parameters, |this, place| this.assume_of_entry(conjunct, place)).is_some()
                    {
                        self.annotations.assumed.insert((clause.at, "this `requires` of the entry".to_owned()));
                    }
                }
            }
        }
    }

    /// The indices of the parameters to which a `requires` of the entry gives an object in every run.
    pub(super) fn described_parameters(&self, contracts: &[Contract]) -> Vec<usize> {
        let clauses = with_keyword(contracts, Keyword::Requires).filter(|_| self.options.is_check);
        let conjuncts = clauses
            .flat_map(|(contract, clause)| clause.formula.conjuncts().into_iter().map(move |part| (contract, part)));
        let described = conjuncts.filter_map(|(contract, conjunct)| match conjunct {
            Formula::Valid { cells, .. } if cells.first == "0" => {
                contract.names.iter().position(|name| name.as_ref() == Some(&cells.pointer))
            }
            Formula::Structure { pointer, .. } => contract.names.iter().position(|name| name.as_ref() == Some(pointer)),
            _ => None,
        });
        described.collect()
    }

    /// Gives a function without a body one that tests its `requires`, does what it may do, and assumes its `ensures`.
    /// Returns whether it has.
    pub(super) fn define_by_contract(
        &mut self,
        function: FunctionId,
        known: &KnownFunction,
        parameters: &[VariableId],
    ) -> Outcome<bool> {
        let (signature, at) = (&*known.signature, known.at);
        let has_only_scalars =
            signature.parameters.iter().all(|ty| ty.scalar().is_some()) && self.frame.result_pointer.is_none();
        if !self.options.is_check
            || known.contracts.is_empty()
            || !has_only_scalars
            || signature.is_variadic
            || !signature.is_prototype
        {
            return Ok(false);
        }
        let variables: Vec<_> = parameters.iter().copied().map(Some).collect();
        self.open_contracts(&known.contracts, &variables);
        let name = self.functions[function.index()].name.clone();
        let changes_nothing =
            with_keyword(&known.contracts, Keyword::AssignsNothing).map(|(_, clause)| clause.at).last();
        let call = if let Some(clause) = changes_nothing {
            self.annotations.used.insert(clause);
            let ty = signature.result.clone();
            let input = ty
                .scalar()
                .map(|ty| Node::act(Action::Input { source: name.clone(), closing: None }, vec![], Some(ty), at));
            Value { node: input.unwrap_or(Node::effects(vec![], at)), ty }
        } else {
            let arguments =
                parameters.iter().map(|parameter| self.variable(*parameter, at).read()).collect::<Outcome<_>>()?;
            let unknown = self.copy_of_declaration(function);
            if signature.parameters.iter().any(|ty| self.leads_to_writable_memory(ty)) {
                self.linker.given_pointers.insert(unknown);
            }
            self.call_with(Target::Direct(unknown), signature, arguments, Site { at, closing: at })?
        };
        self.functions[function.index()].nature = Nature::Plain;
        self.return_value(Ok(call), at)?;
        self.close_with(&known.contracts, &variables, at, Self::assume_formula);
        self.annotations.assumed.insert((at, format!("the contract of `{name}`, which has no body")));
        Ok(true)
    }

    /// Another function without a body, with parameters of its own.
    fn copy_of_declaration(&mut self, original: FunctionId) -> FunctionId {
        let original = self.functions[original.index()].clone();
        let copy = self.new_function(&original.name, original.at);
        let caller = self.frame.function.replace(copy);
        let parameters: Vec<_> =
            original.signature.parameters.iter().map(|ty| self.new_temporary(ty, original.at)).collect();
        self.frame.function = caller;
        self.functions[copy.index()] = Function { locals: parameters.clone(), parameters, ..original };
        copy
    }
}
