use crate::support::Folder;

const OURS: &str = "task,tool,expected,status,cputime_s,host,started
../c/rec/a.yml,chora,true,true,0.01,desk,2026-01-02
../c/rec/b.yml,chora,false,false(unreach-call),0.01,desk,2026-01-02
../c/rec/c.yml,chora,true,true,0.01,desk,2026-01-02
";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("ours.csv", OURS).write("peer.csv", "task;tool;status\nrec/a.yml;peer;true\nrec/b.yml;peer;unknown\n");
    folder
}

#[test]
fn tools_are_compared_on_their_common_tasks() {
    let folder = folder();
    let ran = folder.chora(&["compare", "ours.csv", "peer.csv"]);
    ran.exits(0).says("2 tasks in common").says("Only chora solves:\n  rec/b\n").says("not witness-confirmed");
    ran.says("on desk, 2026-01-02").says("machine not recorded, date not recorded");
    let peer = &folder.chora(&["compare", "ours.csv", "peer.csv", "--json"]).json()["tools"][1];
    assert!(peer["score"] == 2 && peer["cpu_s"].is_null() && peer["time_ratio"].is_null(), "{peer}");
}

#[test]
fn a_regression_is_listed_and_gives_status_1() {
    let folder = folder();
    folder.write("worse.csv", &OURS.replacen("true,true", "true,TIMEOUT", 1));
    folder
        .chora(&["compare", "worse.csv", "--baseline", "ours.csv"])
        .exits(1)
        .says("lost: rec/a (was true, now TIMEOUT)");
    folder.chora(&["compare", "ours.csv", "--baseline", "worse.csv"]).exits(0).says("gained: rec/a");
}

#[test]
fn a_file_that_cannot_be_compared_is_refused_by_name() {
    let folder = folder();
    folder
        .write("cut.csv", &OURS[..OURS.len() - 30])
        .write("other.csv", "task,status\nx.yml,true")
        .write("none.csv", "task,status");
    folder.chora(&["compare", "cut.csv"]).refuses("cut.csv:4: ");
    folder.chora(&["compare", "ours.csv", "other.csv"]).refuses("other.csv: no task in common");
    folder.chora(&["compare", "ours.csv", "--baseline", "other.csv"]).refuses("other.csv: no task in common");
    folder.chora(&["compare", "ours.csv", "--html", "./ours.csv"]).refuses("would overwrite");
    folder.chora(&["compare", "none.csv"]).refuses("none.csv: it holds no runs");
}

#[test]
fn the_wrong_part_of_a_property_scores_nothing() {
    let run = |name, status| {
        let attributes = format!("name='{name}' properties='valid-memsafety' expectedVerdict='false(valid-free)'");
        format!("<run {attributes}><column title='status' value='false({status})'/></run>")
    };
    let folder = Folder::new();
    folder.write("r.xml", &format!("<result tool='t'>{}{}</result>", run("a", "valid-free"), run("b", "valid-deref")));
    let tool = &folder.chora(&["compare", "r.xml", "--json"]).json()["tools"][0];
    assert!(tool["score"] == 1 && tool["unknown"] == 1 && tool["wrong"] == 0, "{tool}");
}
