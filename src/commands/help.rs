//! What `--help` says of each command beyond its options: examples, and the formats it has.

use super::output::{Format, Target};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Command, ValueEnum};

const START: &[(&str, &str)] = &[
    ("new my.rules", "Write a small calculus to start from"),
    ("check my.rules", "Test its lemmas"),
    ("check lambda-i", "See the counterexamples to a built-in calculus"),
];

/// For each command, its arguments and what they do.
fn examples(command: &str) -> &'static [(&'static str, &'static str)] {
    match command {
        "check" => &[
            ("check my.rules", "Test every lemma"),
            ("check stlc+lazy --lemma progress --time 30s", "Test one lemma of a variant for longer"),
            ("check stlc --exhaustive 7", "Test every instance up to size 7"),
            ("check my.rules --also report.html --also junit.xml", "Write two reports beside the table"),
        ],
        "run" => &[
            (r"run stlc type '\x:Bool. x' --derivation", "Type a term, and show why"),
            (r"run stlc eval '(\x:Bool. x) true' --trace", "Show each step"),
            (r"run stlc type '\x:Bool. x' --derivation --format latex", "Typeset the derivation"),
            ("run l1 eval '(1 + 2) * 3' --graph --output graph.html", "Draw every reduction"),
            ("run stlc typing 'empty, x:Bool' x", "Ask any judgment, with its inputs in order"),
        ],
        "generate" => &[
            ("generate stlc --count 5 --type 'Bool -> Bool'", "Print five functions"),
            ("generate stlc --stats --count 1000", "See what the terms are like"),
        ],
        "conform" => {
            &[("conform my.rules -- python3 interpreter.py", "Test a program that speaks JSON Lines")]
        }
        "diff" => &[("diff stlc stlc+lazy", "Find the smallest terms on which they differ")],
        "mutate" => &[("mutate my.rules", "Plant mistakes, and see which the lemmas catch")],
        "replay" => &[("replay report.json", "See whether its failures are still there")],
        "merge" => &[("merge shard-1.json shard-2.json --also report.html", "Join two shards")],
        "list" => &[("list --format json", "List them for a script")],
        "show" => &[
            ("show stlc --output copy.rules", "Copy a built-in calculus, to change it"),
            ("show stlc --format latex --output stlc.tex", "Typeset it"),
        ],
        "new" => &[("new my.rules", "Write the file")],
        "schema" => &[("schema check", "Describe what `check --format json` writes")],
        "lsp" => &[("lsp --tests 1000", "What an editor runs, here with fewer tests")],
        "completions" => &[
            ("completions bash >> ~/.bash_completion", "For bash"),
            ("completions fish | source", "For fish"),
        ],
        _ => &[],
    }
}

fn formats(command: &str) -> &'static [Format] {
    use Format::{Dot, Github, Html, Json, Junit, Latex, Markdown, Table};
    match command {
        "run" => &[Table, Json, Latex, Dot, Html],
        "show" => &[Table, Json, Latex],
        "generate" | "list" => &[Table, Json],
        _ => &[Table, Json, Junit, Markdown, Html, Github],
    }
}

pub fn complete(interface: Command) -> Command {
    with_examples(interface, START).max_term_width(80).mut_subcommands(|command| {
        let (examples, formats) = (examples(command.get_name()), formats(command.get_name()));
        let streams = command.get_name() == "generate";
        with_examples(command, examples).mut_args(|argument| match argument.get_id().as_str() {
            "format" => argument.value_parser(
                PossibleValuesParser::new(formats.iter().filter_map(Format::to_possible_value))
                    .try_map(|name| Format::from_str(&name, false)),
            ),
            "also" if streams => argument
                .hide(true)
                .value_parser(|_: &str| Err::<Target, _>("this command writes one file: use --output")),
            "also" => argument.value_parser(move |text: &str| Target::parse(text, formats)),
            _ => argument,
        })
    })
}

fn with_examples(command: Command, examples: &[(&str, &str)]) -> Command {
    let heading = *command.get_styles().get_header();
    let lines = examples.iter().map(|(arguments, does)| format!("\n  # {does}\n  counterlemma {arguments}"));
    command.after_help(format!("{heading}Examples:{heading:#}{}", lines.collect::<String>()))
}
