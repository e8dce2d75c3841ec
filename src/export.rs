//! `chora export`: the program as Horn clauses, for other solvers.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::json;

use crate::arguments::{InputArguments, PropertyArgument};
use crate::assumptions;
use crate::clauses::NamedClauses;
use crate::input::{Input, supervised};
use crate::report::{BadInput, Report, Status, count, printable};
use crate::supervisor::Supervisor;
use chora_checker::Question;
use chora_logic::horn::System;
use chora_logic::{Kind, Operator, Term, smtlib};
use chora_model::{Action, CheckKind, Place, Role};
use chora_svcomp::files::is_same_file;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// Write constrained Horn clauses in CHC-COMP's format to this file
    #[arg(long, value_name = "FILE")]
    chc: PathBuf,
    #[command(flatten)]
    property: PropertyArgument,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let stopped = Report::new(Status::Unknown, vec!["Wrote nothing.".to_owned()], json!({ "file": null }));
    let work = |input: &Input, supervisor: &Supervisor| export(arguments, input, supervisor);
    supervised(&arguments.input, Some(&arguments.property), stopped, work)
}

fn export(arguments: &Arguments, input: &Input, supervisor: &Supervisor) -> Result<Report, BadInput> {
    let (property, file) = (input.property().map_err(BadInput)?, arguments.chc.display());
    if property.concerns_memory() {
        return Err(BadInput(format!(
            "the Horn clauses do not cover all of {}; `verify --certificate` exports its proof",
            property.name()
        )));
    } else if property.forbids_divergence() {
        let name = property.name();
        return Err(BadInput(format!("Horn clauses cannot state {name}; `verify --certificate` exports its proof")));
    }
    let sources = input.program().sources.files.iter().map(PathBuf::from);
    let mut inputs = sources.chain(arguments.input.paths.iter().chain(&arguments.property.property).cloned());
    if inputs.any(|path| is_same_file(&path, &arguments.chc)) {
        return Err(BadInput(format!("{file}: the clauses would overwrite this input; choose another --chc")));
    }
    input.check_assumptions(supervisor)?;

    supervisor.doing("modelling the program");
    let model = Question::new(input.program(), property).model().unabridged();
    let named = NamedClauses::of(input.program(), &model);
    let (mut system, _) = model.horn_system(&named.clauses).transformed(&[&model.without_ghosts()]);
    for (rule, clause) in system.rules.iter_mut().zip(&named.clauses) {
        rule.label = format!("On one path, {}", named.claim(clause));
    }
    let (assumed, approximations) = (assumptions::of_verdict(input, property), approximations(&named, &system));
    let parts = Term::subterms(system.rules.iter().flat_map(|rule| rule.terms()));
    let is_linear = !parts.iter().any(|part| part.is_nonlinear_arithmetic());

    let mut notes = vec![format!("`sat` means that {} holds of {}.", property.name(), input.path.display())];
    notes.push("`unsat` only suggests a violation, since the clauses over-approximate the runs.".to_owned());
    notes.extend(approximations.iter().map(|approximation| format!("Over-approximated: {approximation}.")));
    notes.extend(assumed.iter().map(|assumption| format!("Assumed: {assumption}.")));
    if !is_linear {
        notes.push("The clauses have non-linear arithmetic, which not every Horn solver takes.".to_owned());
    }
    let legend = model.places().into_iter().zip(&system.predicates).map(|(place, predicate)| {
        let parameters = Vec::from_iter(predicate.parameters.iter().map(|parameter| model.text(parameter)));
        format!("{}({}) is {}.", predicate.name, parameters.join(", "), named.annotation(place))
    });
    let header: String = notes.iter().cloned().chain(legend).map(|note| smtlib::comment(&note) + "\n").collect();

    notes.insert(0, format!("Wrote {} to {file}.", count(named.clauses.len(), "clause")));
    let json = json!({
        "file": file.to_string(),
        "property": property.name(),
        "clauses": named.clauses.len(),
        "linear_arithmetic": is_linear,
        "over_approximated": approximations,
        "assumed": assumed,
    });
    let mut report = Report::new(Status::Success, notes.iter().map(|note| printable(note)).collect(), json);
    report.files.push((arguments.chc.clone(), header + &system.to_chc_comp(&|symbol| named.name(symbol))));
    Ok(report)
}

/// The main places where the clauses have runs that the program has not.
fn approximations(named: &NamedClauses, system: &System) -> Vec<String> {
    let (model, mut found) = (named.model, Vec::new());
    for id in model.procedure_ids() {
        let havocs = model.procedure(id).actions().filter_map(|action| match action {
            Action::Havoc(target) => Some(model.variable(*target)),
            _ => None,
        });
        let name = |variable: &chora_model::Variable| match variable.role {
            Role::Cell(_) | Role::Memory(_) => variable.name.clone(),
            _ => "what it reads from untracked memory, floats or functions without a body".to_owned(),
        };
        let names = Vec::from_iter(havocs.map(name).collect::<BTreeSet<_>>()).join("; ");
        if !names.is_empty() {
            found.push(format!(
                "in {} and the functions inlined there, these may be arbitrary: {names}",
                named.site(Place::Pre(id))
            ));
        }
    }
    for check in &model.checks {
        if let CheckKind::Unsupported(construct) = &check.kind {
            found.push(format!("reaching {} counts as a violation (not supported: {construct})", named.line(check.at)));
        }
    }
    let is_inexact =
        |term: &&Term| matches!(term.kind(), Kind::Binary(Operator::Pow | Operator::Log | Operator::BitAnd, ..));
    let inexact =
        system.rules.iter().zip(&named.clauses).filter(|(rule, _)| Term::subterms(rule.terms()).iter().any(is_inexact));
    let claims: BTreeSet<_> = inexact.map(|(_, clause)| named.claim(clause)).collect();
    found.extend(claims.iter().map(|claim| format!("a bit operation on variables is only bounded, where {claim}")));
    found
}
