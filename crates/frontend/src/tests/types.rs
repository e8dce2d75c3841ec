//! What the program keeps of C's types, qualifiers and linkage.

use super::function;
use crate::program_of;
use chora_program::{Access, Builtin, ExprKind, Linkage, Part, Program, StatementKind, Variable};

fn variable<'a>(program: &'a Program, name: &str) -> &'a Variable {
    program.variables.iter().find(|variable| variable.name.as_deref() == Some(name)).expect(name)
}

#[test]
fn variables_keep_their_declared_types() {
    let program = program_of(
        "typedef int row[3]; const row a[2]; struct s *const volatile b; char (*c)(int); short d[] = {1, 2};
        int main(const unsigned long e, volatile char f[]) { typeof(e) g = 1; __auto_type h = e; }",
    );
    let expected = [
        ("a", "const int [2][3]"),
        ("b", "struct s *const volatile"),
        ("c", "char (*)()"),
        ("d", "short [2]"),
        ("e", "const unsigned long"),
        ("f", "volatile char *"),
        ("g", "const unsigned long"),
        ("h", "unsigned long"),
    ];
    for (name, ty) in expected {
        assert_eq!(program.types.spell(variable(&program, name).ty), ty);
    }
}

#[test]
fn linkage_follows_all_declarations() {
    let program = program_of(
        "static int a; extern int a; extern int b; int *p = &b; int b; extern int c; extern int d = 1;
        static void f(); void f() {} void g(); int main() { static int e; f(); g(); return a + c + e; }",
    );
    use Linkage::*;
    let linkages = ["a", "b", "c", "d", "e"].map(|name| variable(&program, name).linkage);
    assert_eq!(linkages, [Internal, External, Imported, External, None]);
    assert_eq!(["f", "g", "main"].map(|name| function(&program, name).linkage), [Internal, Imported, External]);
}

#[test]
fn accesses_and_addresses_name_their_fields() {
    let program = program_of(
        "struct pair { long first; union { short second[2]; unsigned flag : 1; }; };
        int main(struct pair *p, int i) { p[i].second[1] = p->first; p->flag = 1; p[1] = *p; }",
    );
    let types = &program.types;
    let field = |id| types.field(id).name.as_deref().unwrap_or("anonymous");
    let describe = |access: &Access| format!("{} {}", types.spell(access.ty), access.field.map_or("element", field));
    let mut seen = Vec::new();
    for statement in function(&program, "main").statements() {
        match &statement.kind {
            StatementKind::Store { access, .. } => seen.push(format!("store {}", describe(access))),
            StatementKind::Builtin { builtin: Builtin::MemMove(Some(ty)), .. } => {
                seen.push(format!("copy {}", types.spell(*ty)));
            }
            _ => {}
        }
        for root in statement.expressions() {
            root.walk(&mut |expr| match &expr.kind {
                ExprKind::Load(_, access) => seen.push(format!("load {}", describe(access))),
                ExprKind::Offset { part: Part::Field(id), .. } => seen.push(format!(".{}", field(*id))),
                ExprKind::Offset { part: Part::Element(ty), .. } => seen.push(format!("[{}]", types.spell(*ty))),
                _ => {}
            });
        }
    }
    assert_eq!(
        seen.join(", "),
        "store short element, [short], .anonymous, [struct pair], load long first, \
         load unsigned int flag, .anonymous, store unsigned int flag, .anonymous, copy struct pair, [struct pair]"
    );
}

#[test]
fn every_way_to_a_volatile_object_is_an_access() {
    let cases = [
        ("return ready;", Some((Some("ready"), true))),
        ("ready = 1;", Some((Some("ready"), false))),
        ("return device->status;", Some((Some("status"), true))),
        ("return whole->data;", Some((Some("data"), true))),
        ("return port[2];", Some((Some("*port"), true))),
        ("return *(volatile int *) 0x4000;", Some((None, true))),
        ("return *(volatile int *) &plain;", Some((Some("plain"), true))),
        ("struct regs copy = *device;", Some((Some("*device"), true))),
        ("struct box copy = *whole;", Some((Some("*whole"), true))),
        ("return sizeof ready + device->data + plain + !port + !&ready;", None),
    ];
    for (body, expected) in cases {
        let program = program_of(&format!(
            "typedef volatile int reg; reg ready, *port; int plain; struct regs {{ int data; reg status; }} *device;
            volatile struct box {{ int data; }} *whole; int main() {{\n{body} }}"
        ));
        let accesses = program.volatile_accesses(program.entry);
        assert_eq!(accesses.last().map(|access| (access.name.as_deref(), access.is_read)), expected, "{body}");
        assert!(accesses.iter().all(|access| access.at.line == 3));
    }
}
