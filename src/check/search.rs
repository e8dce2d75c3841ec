//! Asks the engines again after each failure, with the failed check waived, until the others are proved or time is up.

use super::findings::Findings;
use super::{Arguments, TERMINATION};
use crate::arguments::Globals;
use crate::input::{Input, as_in_task, options_for, task_of};
use crate::quotes::Quotes;
use crate::report::{BadInput, Report};
use crate::supervisor::Supervisor;
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_frontend::Options;
use chora_program::{Category, Program, Property};
use chora_svcomp::{Goal, Specification};

pub fn check(arguments: &Arguments, function: Option<&String>, supervisor: &Supervisor) -> Result<Report, BadInput> {
    let property =
        Property::Checks(Category::ALL.into_iter().filter(|category| arguments.wants(category.name())).collect());
    let input = read(arguments, function, property, supervisor)?;
    let quotes = Quotes::of(&input.program().sources);
    let mut findings = Findings::about(&input, property, &quotes);
    supervisor.provisionally(findings.report());
    input.check_assumptions(supervisor)?;

    // Either question may take all the time, so termination first gets a try that ends.
    let ending = arguments
        .wants(TERMINATION)
        .then(|| read(arguments, function, Property::Termination, supervisor))
        .transpose()?;
    if let Some(input) = &ending {
        supervisor.doing("checking termination");
        findings.note_termination(input, &Verdict::Unknown(Vec::new()));
        supervisor.provisionally(findings.report());
        findings.note_termination(
            input,
            &chora_engine::verify(input.program(), Property::Termination, &EngineName::ALL, &mut |_| ()).verdict,
        );
    }

    let mut program = input.program().clone();
    loop {
        prove_by_shapes(&program, property, &mut findings, &quotes, supervisor);
        let outcome = chora_engine::verify_until_stopped(&program, property, &EngineName::ALL, &(), &mut |progress| {
            supervisor.doing(format!("running the engine `{}`", progress.working.name()));
            findings.note(&progress.so_far, &program, &quotes);
            supervisor.provisionally(findings.report());
        });
        findings.note(&outcome, &program, &quotes);
        let Verdict::False(run) = &outcome.verdict else { break };
        if !run.check().is_some_and(|check| program.waived.insert(check)) {
            break;
        }
    }

    if let Some(input) = ending.filter(|_| findings.is_termination_open()) {
        supervisor.doing("checking termination");
        supervisor.provisionally(findings.report());
        let outcome = chora_engine::verify_until_stopped(
            input.program(),
            Property::Termination,
            &EngineName::ALL,
            &(),
            &mut |_| (),
        );
        findings.note_termination(&input, &outcome.verdict);
    }
    Ok(findings.report())
}

/// A proof by shapes covers all checks or none. So where arithmetic or an assertion may fail, the other categories are
/// asked for alone. That waives the rest, which fits what a proved check means.
fn prove_by_shapes(
    program: &Program,
    property: Property,
    findings: &mut Findings,
    quotes: &Quotes,
    supervisor: &Supervisor,
) {
    use Category::{Annotation, Assertion, Leak, Memory};
    for categories in [&[Memory, Leak][..], &[Memory], &[Memory, Assertion, Annotation]] {
        let part = Property::Checks(categories.iter().copied().filter(|category| property.covers(*category)).collect());
        if part != property && findings.has_open(categories) && chora_shape::follows_links(program) {
            supervisor.doing("running the engine `shapes`");
            let outcome = chora_engine::verify_within(program, part, &[EngineName::Shapes], 2, &mut |_| ());
            findings.note_part(&outcome, program, quotes);
            supervisor.provisionally(findings.report());
        }
    }
}

fn read(
    arguments: &Arguments,
    function: Option<&String>,
    property: Property,
    supervisor: &Supervisor,
) -> Result<Input, BadInput> {
    supervisor.doing("reading the program");
    let (flags, task) = (&arguments.input, task_of(&arguments.input)?);
    let specification =
        Specification { error_function: None, ..as_in_task(Goal::Supported(property).into(), task.as_ref())? };
    let options = options_for(flags, task.as_ref(), &specification);
    let options = Options {
        entry: function.cloned().unwrap_or(options.entry),
        globals_are_arbitrary: flags.globals.map_or(function.is_some(), |globals| globals == Globals::Any),
        has_stubs: true,
        is_check: true,
        ..options
    };
    Input::read(flags, task, specification, options, supervisor)
}
