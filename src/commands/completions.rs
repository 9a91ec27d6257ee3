//! `counterlemma completions`

use super::Ending;
use super::output::print;
use clap_complete::Shell;
use counterlemma_properties::Outcome;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell to write it for
    shell: Shell,
}

pub fn main(arguments: Arguments, mut interface: clap::Command) -> Ending {
    let (name, mut script) = (interface.get_name().to_owned(), Vec::new());
    clap_complete::generate(arguments.shell, &mut interface, name, &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(Outcome::AsExpected)
}
