//! `chora export`.

use z3::SatResult;

use super::support::Folder;

/// Its names are SMT-LIB's own words.
fn counting(most: i32) -> String {
    format!(
        "int store(int let) {{ return let <= 0 ? 0 : store(let - 1) + 1; }}
        int main(void) {{ int and = 0; while (and < 3 && __VERIFIER_nondet_int()) and++;
            if (store(and) > {most}) reach_error(); }}"
    )
}

fn answer(code: &str, property: &str) -> SatResult {
    let folder = Folder::new();
    folder.task("t", code, true).chora(&["export", "t.c", "--chc", "t.smt2", "--property", property]).exits(0);
    let (solver, script) = (z3::Solver::new_for_logic("HORN").unwrap(), folder.read("t.smt2"));
    solver.from_string(script.strip_suffix("(check-sat)\n(exit)\n").unwrap());
    assert_eq!(solver.get_assertions().len(), script.matches("\n(assert ").count(), "{script}");
    solver.check()
}

#[test]
fn a_horn_solver_tells_a_safe_program_from_its_broken_twin() {
    assert_eq!(answer(&counting(3), "unreach-call"), SatResult::Sat);
    assert_eq!(answer(&counting(2), "unreach-call"), SatResult::Unsat);
    let adding =
        |most| format!("int main(void) {{ int x = __VERIFIER_nondet_int(); return x <= {most} ? x + 1 : 0; }}");
    assert_eq!(answer(&adding(i32::MAX - 1), "no-overflow"), SatResult::Sat);
    assert_eq!(answer(&adding(i32::MAX), "no-overflow"), SatResult::Unsat);
}

#[test]
fn what_is_not_modelled_is_named_and_never_safe() {
    let (folder, code) = (Folder::new(), "int main(void) { __asm__(\"ud2\"); }");
    folder.task("t", code, true).chora(&["export", "t.c", "--chc", "t.smt2"]).says("t.c:2 counts as a violation");
    assert_eq!(answer(code, "unreach-call"), SatResult::Unsat);
}

#[test]
fn termination_and_an_input_as_the_output_are_refused() {
    let folder = Folder::new();
    folder.task("t", &counting(3), true);
    folder
        .chora(&["export", "t.c", "--chc", "t.smt2", "--property", "termination"])
        .refuses("cannot state termination");
    for input in ["./t.c", "./t.yml"] {
        let before = folder.read(input);
        folder.chora(&["export", "t.yml", "--chc", input]).refuses("would overwrite");
        assert_eq!(folder.read(input), before);
    }
}
