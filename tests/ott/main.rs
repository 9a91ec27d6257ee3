//! Ott files, from the command line. `.ci/steps/ott.sh` confirms that Ott accepts those in `files/`.

mod binding;
mod companions;
mod habits;
mod mistakes;
mod safety;
mod support;
mod translation;
