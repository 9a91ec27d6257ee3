//! Help, completions, colour, width and the editor grammar.

use crate::support::{BINARY, Folder, MIXED, ran, repository};
use counterlemma::builtins::LIBRARY;

fn commands() -> Vec<String> {
    let help = Folder::new().run("--help").out;
    let lines =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names =
        lines.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    names.filter(|name| *name != "help").map(str::to_owned).collect()
}

#[test]
fn every_command_has_examples_that_use_only_its_options() {
    let commands = commands();
    assert!(commands.len() > 10, "{commands:?}");
    for command in commands {
        let help = Folder::new().run(&format!("{command} --help")).out;
        let (options, examples) = help.split_once("Examples:").unwrap();
        assert!(examples.contains(&format!("  counterlemma {command} ")), "{command} has no example");
        let lines = examples.lines().filter(|line| line.starts_with("  counterlemma"));
        for option in lines.flat_map(|line| line.split(' ')).filter(|word| word.starts_with("--")) {
            assert!(options.contains(option), "{command} has no {option}");
        }
    }
}

#[test]
fn completions_know_every_command() {
    let commands = commands();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::new().run(&format!("completions {shell}")).out;
        assert!(
            script.contains("exhaustive") && commands.iter().all(|name| script.contains(name)),
            "{shell}"
        );
    }
}

#[test]
fn colour_is_only_for_those_who_want_it() {
    let folder = Folder::with("m.rules", MIXED);
    for arguments in ["check m.rules --tests 50 --lemma progress", "check missing.rules", "--help"] {
        let printed = |variables: &[&str]| {
            let result = ran(folder
                .command(BINARY)
                .args(arguments.split(' '))
                .envs(variables.iter().map(|name| (name, "1"))));
            result.out + &result.err
        };
        assert!(!printed(&[]).contains('\x1b'), "{arguments}");
        assert!(printed(&["CLICOLOR_FORCE"]).contains('\x1b'), "{arguments}");
        assert!(!printed(&["CLICOLOR_FORCE", "NO_COLOR"]).contains('\x1b'), "{arguments}");
    }
}

#[test]
fn tables_and_help_fit_80_columns() {
    let folder =
        Folder::with("m.rules", MIXED.replace("lemma holds", &format!("lemma {}", "holds".repeat(30))));
    let verdicts = folder.run("check m.rules --tests 50").out;
    let table = verdicts
        .lines()
        .skip_while(|line| !line.contains("verdict"))
        .take_while(|line| !line.contains("expected"));
    let mut texts = vec![table.collect::<Vec<_>>().join("\n")];
    texts.extend(
        ["list", "generate stlc --stats --count 20", "--help"].map(|arguments| folder.run(arguments).out),
    );
    texts.extend(commands().iter().map(|command| folder.run(&format!("{command} --help")).out));
    for text in texts {
        assert!(text.lines().count() > 3 && text.lines().all(|line| line.chars().count() <= 80), "{text}");
    }
}

#[test]
fn the_editor_grammar_knows_every_block_and_attribute() {
    let text = std::fs::read_to_string(repository("editors/vscode/rules.tmLanguage.json")).unwrap();
    let grammar: serde_json::Value = serde_json::from_str(&text).unwrap();
    let rules = grammar["repository"].to_string().replace("judge?ment", "judgment");
    let lines = LIBRARY.files.iter().flat_map(|(_, text)| text.lines());
    let blocks =
        lines.filter(|line| line.starts_with(char::is_alphabetic)).filter_map(|line| line.split(' ').next());
    for word in blocks.chain(["theorem"]).chain(counterlemma_rules::sheet::declaration::ATTRIBUTES) {
        assert!(rules.contains(&format!("|{word}")) || rules.contains(&format!("{word}|")), "{word}");
    }
}
