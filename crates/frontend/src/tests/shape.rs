//! The provers read our output, so its shape is part of the contract.

use super::function;
use crate::program_of;
use chora_program::{ExprKind, Program, StatementKind, Storage, Terminator};

fn is_register(program: &Program, name: &str) -> bool {
    let variable = program.variables.iter().find(|variable| variable.name.as_deref() == Some(name)).unwrap();
    matches!(variable.storage, Storage::Register(_))
}

#[test]
fn a_scalar_is_a_register_unless_its_address_is_really_taken() {
    let program = program_of("int g, h; int main(int a, int b, int c) { *&a = sizeof &b; int *p = &c; p = &h; }");
    assert_eq!(
        ["a", "b", "c", "p", "g", "h"].map(|name| is_register(&program, name)),
        [true, true, false, true, true, false]
    );
}

#[test]
fn a_pure_condition_is_one_branch_and_calls_need_no_temporaries() {
    let program = program_of("int main(int a, int b) { if (a > 0 && (b || !a)) a = main(a ? b : 1, 2); return a; }");
    let main = function(&program, "main");
    assert_eq!((main.blocks.len(), main.locals.len(), main.statements().count()), (3, 2, 1));
}

#[test]
fn constants_are_folded_unless_they_overflow() {
    let returned = |expression: &str| {
        let program = program_of(&format!("int main() {{ return {expression}; }}"));
        function(&program, "main").blocks[0].terminator.expression().unwrap().kind.clone()
    };
    assert_eq!(returned("(char) 300 * 2 + (1u - 2 > 0) + (0 && main()) + (int) 2.5"), ExprKind::Int(91));
    for undefined in ["2147483647 + 1", "1 / 0", "1 << 31", "1 << 32", "(-2147483647 - 1) % -1"] {
        assert!(matches!(returned(undefined), ExprKind::Binary(..)), "{undefined}");
    }
}

#[test]
fn an_endless_loop_has_no_exit() {
    let program = program_of("int main() { do {} while (0); while (1) {} return 1; }");
    let main = function(&program, "main");
    assert!(main.blocks.iter().all(|block| matches!(block.terminator, Terminator::Goto(_))));
    assert_eq!(main.loops.iter().map(|source| source.at.column).collect::<Vec<_>>(), [31]);
}

#[test]
fn an_unused_value_is_kept_only_if_it_can_go_wrong() {
    let program = program_of("int main(int x) { x; x < 1; (void) (x + 1); }");
    let kinds: Vec<_> = function(&program, "main").statements().map(|statement| &statement.kind).collect();
    assert!(matches!(kinds[..], [StatementKind::Evaluate(_)]));
}

#[test]
fn headers_and_messages_leave_nothing_behind() {
    let text = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\nint main(int x) { assert(x); fputs(\"ok\", stderr); }";
    let program = program_of(text);
    assert_eq!((program.functions.len(), program.variables.len()), (2, 2));
}
