//! Reports in every format, the command line's manners, and bad input.

mod editor;
mod exhibits;
mod graphs;
mod harmless;
mod hostile;
#[cfg(unix)]
mod input;
mod interface;
mod latex;
mod reports;
mod support;
