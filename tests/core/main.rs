//! Tests of the rule language, the engine, the generators and the core commands.

mod binders;
mod breaks;
mod cases;
mod collections;
mod command_line;
mod diagnostics;
mod enumeration;
mod examples;
mod guessing;
mod instructions;
mod language;
mod newcomer;
mod printing;
mod reference;
mod refutations;
mod renaming;
mod reordering;
mod running;
mod search;
mod shrinking;
mod support;
mod terms;
mod tutorial;
mod unknown;
mod verdicts;
mod warnings;
