//! Programs for quickcheck, which asks for them by type.

use crate::{Error, Programs, Term};
use quickcheck::{Arbitrary, Gen};
use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

/// A type that names some programs, so that [`Program`] can be `quickcheck::Arbitrary`.
///
/// ```
/// use counterlemma::{Calculus, Error, Language, Program, ProgramOptions, Programs};
///
/// struct Stlc;
///
/// impl Language for Stlc {
///     fn programs() -> Result<Programs, Error> {
///         Calculus::load("stlc")?.programs(&ProgramOptions::new())
///     }
/// }
///
/// fn has_one_type(program: Program<Stlc>) -> Result<bool, Error> {
///     Ok(program.run("type")?.len() == 1)
/// }
/// quickcheck::quickcheck(has_one_type as fn(_) -> _);
/// ```
pub trait Language: 'static {
    /// This is called once. An error in it panics, as quickcheck has no other way to report one.
    fn programs() -> Result<Programs, Error>;
}

/// A program of a [`Language`]. It dereferences to its [`Term`].
///
/// It has at most `Gen::size` nodes, unless no program is that small.
pub struct Program<L>(Term, PhantomData<fn() -> L>);

fn programs_of<L: Language>() -> Programs {
    static LOADED: Mutex<Vec<(TypeId, Programs)>> = Mutex::new(Vec::new());
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, programs)) = loaded.iter().find(|known| known.0 == TypeId::of::<L>()) {
        return programs.clone();
    }
    let programs = L::programs().unwrap_or_else(|error| panic!("{error}"));
    loaded.push((TypeId::of::<L>(), programs.clone()));
    programs
}

impl<L: Language> Arbitrary for Program<L> {
    fn arbitrary(random: &mut Gen) -> Self {
        // An arbitrary number is often 0, 1 or the largest, so one would repeat programs.
        let seed = (0..3).fold(0, |seed, _| counterlemma_generators::mix_seed(seed, u64::arbitrary(random)));
        let term = programs_of::<L>().generate_within(seed, random.size());
        Program(term.unwrap_or_else(|error| panic!("{error}")), PhantomData)
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        Box::new(programs_of::<L>().shrink(&self.0).into_iter().map(|term| Program(term, PhantomData)))
    }
}

impl<L> Clone for Program<L> {
    fn clone(&self) -> Self {
        Program(self.0.clone(), PhantomData)
    }
}

impl<L> std::ops::Deref for Program<L> {
    type Target = Term;

    fn deref(&self) -> &Term {
        &self.0
    }
}

impl<L> std::fmt::Debug for Program<L> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Calculus, ProgramOptions};

    struct Stlc;

    impl Language for Stlc {
        fn programs() -> Result<Programs, Error> {
            Calculus::load("stlc")?.programs(&ProgramOptions::new())
        }
    }

    #[test]
    fn programs_keep_within_the_size_that_is_asked_for_and_come_near_it() {
        for size in [4, 15, 200] {
            let mut random = Gen::from_size_and_seed(size, 1);
            let largest = (0..100).map(|_| Program::<Stlc>::arbitrary(&mut random).size()).max().unwrap();
            assert!((size / 2..=size).contains(&largest), "{largest} nodes for the size {size}");
        }
    }
}
