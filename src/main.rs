//! The command line.

mod commands;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use commands::{
    check, completions, conform, diff, generate, list, lsp, merge, mutate, new, replay, run, schema, show,
};
use counterlemma_properties::Outcome;
use std::process::ExitCode;

/// Tests the lemmas of a calculus from its rules, and prints the smallest counterexample.
///
/// CALCULUS is a built-in name or a path, followed by any variants: `my.rules+lazy`.
///
/// Exit status: 0, all as expected; 1, an unexpected verdict or no derivation; 2, bad usage or
/// input; 3, inconclusive.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Test the lemmas of some calculi, or of every built-in one
    Check(check::Arguments),
    /// Type or evaluate one term, draw its reductions, or ask any judgment
    Run(run::Arguments),
    /// Print random closed, well-typed terms
    Generate(generate::Arguments),
    /// Test an implementation against the rules
    Conform(Box<conform::Arguments>),
    /// Show what a change to the rules changes
    Diff(diff::Arguments),
    /// Show which mistakes in the rules the lemmas would miss
    Mutate(mutate::Arguments),
    /// Run a report's failures again
    Replay(replay::Arguments),
    /// Join the reports of shards
    Merge(merge::Arguments),
    /// List the built-in calculi, their variants and the fragments to extend
    List(list::Arguments),
    /// Print a calculus as one complete rule file
    Show(show::Arguments),
    /// Write a commented rule file to start from
    New(new::Arguments),
    /// Serve an editor: mistakes as you type, and verdicts on each save
    Lsp(lsp::Arguments),
    /// Print the JSON Schema of a command's report
    Schema(schema::Arguments),
    /// Print a script that completes commands in a shell
    Completions(completions::Arguments),
}

fn interface() -> clap::Command {
    commands::help::complete(Cli::command())
}

fn main() -> ExitCode {
    counterlemma::builtins::say_assumptions();
    let cli = Cli::from_arg_matches(&interface().get_matches());
    let result = match cli.unwrap_or_else(|error| error.exit()).command {
        Command::Check(arguments) => check::main(arguments),
        Command::Run(arguments) => run::main(arguments),
        Command::Generate(arguments) => generate::main(arguments),
        Command::Conform(arguments) => conform::main(*arguments),
        Command::Diff(arguments) => diff::main(arguments),
        Command::Mutate(arguments) => mutate::main(arguments),
        Command::Replay(arguments) => replay::main(arguments),
        Command::Merge(arguments) => merge::main(arguments),
        Command::List(arguments) => list::main(arguments),
        Command::Show(arguments) => show::main(arguments),
        Command::New(arguments) => new::main(arguments),
        Command::Lsp(arguments) => lsp::main(arguments),
        Command::Schema(arguments) => schema::main(arguments),
        Command::Completions(arguments) => completions::main(arguments, interface()),
    };
    ExitCode::from(match result {
        Ok(Outcome::AsExpected) => 0,
        Ok(Outcome::Unexpected) => 1,
        Ok(Outcome::Inconclusive) => 3,
        Err(failure) => {
            commands::output::complain(&failure);
            2
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interface_is_well_formed() {
        interface().debug_assert();
    }
}
