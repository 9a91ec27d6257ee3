//! `docs/tutorial.md` works as it stands.
//!
//! A block after "Add to `FILE`:" is appended to that file, and one after "Save as `FILE`:" is the
//! file. A `diff` block edits the file that the line above it names. In a `console` block, the lines
//! under a command must come in its output, in order, with `...` for any text.

use crate::support::*;

fn file_named_in(line: &str) -> &str {
    line.split('`').rfind(|part| part.ends_with(".rules")).unwrap_or_else(|| panic!("no file in: {line}"))
}

fn apply_diff(text: &str, diff: &str) -> String {
    let side = |other: char| -> String {
        diff.lines().filter(|line| !line.starts_with(other)).map(|line| format!("{}\n", &line[1..])).collect()
    };
    assert_eq!(text.matches(&side('+')).count(), 1, "{diff}");
    text.replace(&side('+'), &side('-'))
}

/// Splits at spaces, except within single quotes.
fn words(command: &str) -> Vec<&str> {
    let parts = command.split('\'').enumerate();
    parts
        .flat_map(|(at, part)| if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

fn matches(shown: &str, printed: &str) -> bool {
    let [shown, printed] = [shown, printed].map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    match shown.split_once("...") {
        Some((start, end)) => printed.starts_with(start) && printed.ends_with(end),
        None => shown == printed,
    }
}

/// Gives the number of commands that it ran.
fn run_session(scratch: &Scratch, session: &str) -> usize {
    let (mut status, mut count) = (0, 0);
    for step in format!("\n{session}").split("\n$ ").skip(1) {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        let output = match words(command).split_first() {
            Some((&"counterlemma", arguments)) => {
                assert_eq!(status, 0, "the page does not show that the command before `{command}` fails");
                let ran = scratch.run(arguments);
                (status, count) = (ran.status, count + 1);
                ran.stdout + &ran.stderr
            }
            Some((&"echo", ["$?"])) => std::mem::take(&mut status).to_string(),
            _ => panic!("cannot run `{command}`"),
        };
        let mut printed = output.lines();
        for line in shown.lines().filter(|line| !["", "..."].contains(&line.trim())) {
            assert!(
                printed.any(|own| matches(line, own)),
                "`{command}` does not print\n{line}\nbut\n{output}"
            );
        }
    }
    assert_eq!(status, 0, "the page does not show that this fails:\n{session}");
    count
}

#[test]
fn its_files_and_commands_do_what_it_says() {
    let (page, scratch, mut commands) = (read("docs/tutorial.md"), Scratch::new(), 0);
    for (lead, language, text) in fenced_blocks(&page) {
        if language == "console" {
            commands += run_session(&scratch, text);
            continue;
        }
        let file = file_named_in(lead);
        match language {
            "diff" => scratch.write(file, apply_diff(&scratch.read(file), text)),
            _ if lead.contains("Save as") => scratch.write(file, text),
            _ if lead.contains("Add to") => scratch.write(file, format!("{}\n{text}", scratch.read(file))),
            _ => panic!("nothing says what to do with the block after: {lead}"),
        }
    }
    assert!(commands >= 10, "{commands}");
}
