//! Follows docs/tutorial.md: it saves the files, runs the commands, and looks for the lines that are shown.

use crate::support::{Folder, in_project};

#[test]
fn the_tutorial_shows_what_happens() {
    let tutorial = std::fs::read_to_string(in_project("docs/tutorial.md")).unwrap();
    let (folder, mut commands) = (Folder::new(), 0);
    for block in tutorial.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        let (first, rest) = text.split_once('\n').unwrap();
        if language == "c" {
            folder.write(first.trim_matches(['/', '*', ' ']), text);
        } else if let Some(command) = first.strip_prefix("$ chora ") {
            let ran = folder.chora(&command.split(' ').collect::<Vec<_>>());
            rest.lines().filter(|line| *line != "...").for_each(|line| _ = ran.says(line));
            assert_eq!(ran.stdout.lines().last(), rest.lines().last(), "{command}");
            commands += 1;
        }
    }
    assert_eq!(commands, tutorial.matches("$ chora").count());
    assert!(commands >= 5);
}
