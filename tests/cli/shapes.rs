//! Lists and trees, through each command.

use crate::support::Folder;

const LIBRARY: &str = "#include <stdlib.h>
struct list { int value; struct list *next; };
struct tree { int key; struct tree *left, *right; };
int length(struct list *l) { return l ? 1 + length(l->next) : 0; }
int second(struct list *l) { return l->next->value; }
struct list *append(struct list *a, struct list *b) { if (!a) return b; a->next = append(a->next, b); return a; }
struct list *insert(struct list *l, struct list *n) {
  if (!l || n->value <= l->value) { n->next = l; return n; }
  l->next = insert(l->next, n);
  return l;
}
struct list *sort(struct list *l) { if (!l) return 0; struct list *r = sort(l->next); return insert(r, l); }
struct list *copy(struct list *l) {
  if (!l) return 0;
  struct list *c = malloc(sizeof *c);
  c->value = l->value;
  c->next = copy(l->next);
  return c;
}
int size(struct tree *t) { return t ? size(t->left) + 1 + size(t->right) : 0; }
int find(struct tree *t, int k) { while (t && t->key != k) t = k < t->key ? t->left : t->right; return t != 0; }
";

fn library() -> Folder {
    let folder = Folder::new();
    folder.write("lib.c", LIBRARY);
    folder
}

#[test]
fn a_summary_speaks_of_the_function_s_own_lists() {
    let folder = library();
    let summary = |name| folder.chora(&["summarize", "lib.c", "--only", name]);
    summary("append").exits(0).says("given list(a) * list(b)").says("length(result) == length(a) + length(b)");
    summary("copy").says("list(result) * list(l)").says("length(result) == length(l)");
    let sort = summary("sort");
    sort.says("sorted(result, value) >= 1");
    // The results of `insert` have the same names.
    assert_eq!(sort.stdout.matches("length(result)").count(), 1, "{}", sort.stdout);
}

#[test]
fn bounds_are_in_lengths_sizes_and_heights() {
    let folder = library();
    for (function, cost, class) in [
        ("size", "depth", "O(height(t))"),
        ("size", "steps", "O(size(t))"),
        ("find", "steps", "O(height(t))"),
        ("append", "calls", "O(length(a))"),
        ("sort", "steps", "O(length(l)^2)"),
    ] {
        let ran = folder.chora(&["bounds", "lib.c", "--function", function, "--cost", cost]);
        ran.exits(0).says(&format!("class: {class}")).says("with nodes of its own");
    }
    let described = ["bounds", "lib.c", "--function", "length", "--cost", "calls", "--assume", "\\list(l)"];
    folder.chora(&described).exits(0).says("upper: length(l) + 1").says("lower: length(l) + 1");
}

#[test]
fn a_parameter_is_checked_for_all_lists_that_its_description_allows() {
    let folder = library();
    let check = |function, assumption| {
        folder.chora(&["check", "lib.c", "--function", function, "--checks", "memory", "--assume", assumption])
    };
    check("second", "\\list(l) && \\length(l) >= 2").concludes(0, "PROVED").says("nothing else points at");
    check("second", "\\list(l) && \\length(l) >= 1").concludes(1, "FAILED");
    check("find", "\\tree(t, left, right)").concludes(0, "PROVED");
    check("find", "\\list(t)").refuses("name the field that leads on");
    check("find", "\\tree(t, left, key)").refuses("`key` is no field that points at the struct's own type");
    check("find", "\\list(k)").refuses("a pointer to a struct is needed here");
}

#[test]
fn a_proof_shows_shapes_and_measures() {
    let folder = library();
    let ends = ["verify", "lib.c", "--function", "size", "--assume", "\\tree(t)", "--property", "termination"];
    folder.chora(&ends).concludes(0, "TRUE").says("requires tree(t)").says("decreases size(t)");
}
