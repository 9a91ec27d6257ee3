//! Random programs, and smaller ones.

use crate::{Calculus, Error, Term};
use counterlemma_generators::source::Size;
use counterlemma_properties::Loaded;
use counterlemma_properties::programs::{ProgramsOf, Stream};
use counterlemma_rules::Term as Tree;
use std::ops::ControlFlow;
use std::sync::Arc;

/// How many programs are drawn in search of one whose numbers fit.
const DRAWS: usize = 1_000;
/// The most that one call of `shrink` offers.
const MOST_SMALLER: usize = 2_000;
const MAX_SIZE: u32 = 100_000;

/// Which programs to make. The default is every closed, well-typed term of up to about 50 nodes.
#[derive(Debug, Clone, Default)]
pub struct ProgramOptions {
    size: Option<u32>,
    of_type: Option<String>,
    ill_typed: bool,
    integer_bits: Option<u32>,
}

impl ProgramOptions {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// About how many nodes the largest have.
    pub fn size(mut self, size: u32) -> Self {
        self.size = Some(size.clamp(1, MAX_SIZE));
        self
    }

    /// Only programs of this type, written in the calculus's syntax.
    pub fn of_type(mut self, of_type: &str) -> Self {
        self.of_type = Some(of_type.to_owned());
        self
    }

    /// Near misses instead: terms that fail one premise of one typing rule.
    pub fn ill_typed(mut self) -> Self {
        self.ill_typed = true;
        self
    }

    /// Only programs whose literals fit in so many bits with their sign: 64 for an `i64`.
    pub fn integer_bits(mut self, bits: u32) -> Self {
        self.integer_bits = Some(bits);
        self
    }
}

/// A source of random programs, and a proptest `Strategy`. It is cheap to clone.
///
/// ```
/// use counterlemma::{Calculus, ProgramOptions};
/// use proptest::prelude::*;
///
/// let programs = Calculus::load("stlc")?.programs(&ProgramOptions::new().of_type("Bool"))?;
/// proptest!(|(term in programs)| {
///     prop_assert_eq!(term.run("type")?, ["Bool"]);
/// });
/// # Ok::<(), counterlemma::Error>(())
/// ```
#[derive(Clone)]
pub struct Programs {
    calculus: Calculus,
    inner: Arc<ProgramsOf<Arc<Loaded>>>,
    /// Whether the options set a size, which then caps quickcheck's.
    #[cfg(feature = "quickcheck")]
    has_own_size: bool,
    integer_bits: Option<u32>,
}

impl Calculus {
    /// Its closed, well-typed terms, or its closed ones if it has no types.
    pub fn programs(&self, options: &ProgramOptions) -> Result<Programs, Error> {
        let all = ProgramsOf::new(self.0.clone(), 0).map_err(Error::input)?;
        let mut inner = match (&options.of_type, options.ill_typed) {
            (Some(_), true) => {
                return Err(Error::Input("an ill-typed term has no type to ask for".to_owned()));
            }
            (Some(wanted), false) => all.of_type(wanted).map_err(Error::input)?,
            (None, true) => all.ill_typed().map_err(Error::input)?,
            (None, false) => all,
        };
        inner.size = options.size.map_or(inner.size, Size::UpTo);
        Ok(Programs {
            calculus: self.clone(),
            inner: Arc::new(inner),
            #[cfg(feature = "quickcheck")]
            has_own_size: options.size.is_some(),
            integer_bits: options.integer_bits,
        })
    }
}

impl Programs {
    /// A random program. One seed always gives one program, for the same rules and release.
    pub fn generate(&self, seed: u64) -> Result<Term, Error> {
        self.first_that_fits(&mut self.inner.stream(seed, true))
    }

    /// One of at most `size` nodes, or the smallest that turns up if there is none.
    #[cfg(feature = "quickcheck")]
    pub(crate) fn generate_within(&self, seed: u64, size: usize) -> Result<Term, Error> {
        const TRIES: usize = 30;
        let (Size::UpTo(own) | Size::About(own)) = self.inner.size;
        let most = if self.has_own_size { own } else { MAX_SIZE };
        let aim = Size::UpTo(u32::try_from(size).unwrap_or(most).clamp(1, most));
        let mut stream = self.inner.stream_of_size(seed, true, aim);
        let mut smallest = self.first_that_fits(&mut stream)?;
        for _ in 0..TRIES {
            if smallest.size() <= size {
                break;
            }
            smallest = std::cmp::min_by_key(smallest, self.first_that_fits(&mut stream)?, Term::size);
        }
        Ok(smallest)
    }

    fn first_that_fits(&self, stream: &mut Stream) -> Result<Term, Error> {
        for _ in 0..DRAWS {
            let tree = stream.draw_term().map_err(|error| Error::Unknown(error.message))?;
            if self.fits(&tree) {
                return Ok(self.term(tree));
            }
        }
        Err(Error::Unknown("found no program whose numbers fit".to_owned()))
    }

    /// Simpler programs of the same kind, the boldest changes first. There are none for a term
    /// of another calculus or sort.
    pub fn shrink(&self, term: &Term) -> Vec<Term> {
        let mut smaller = Vec::new();
        if term.sort == self.inner.sort() && term.calculus.is_same(&self.calculus) {
            self.inner.each_smaller(&term.tree, &mut |tree| {
                smaller.extend(self.fits(&tree).then(|| self.term(tree)));
                if smaller.len() < MOST_SMALLER { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        }
        smaller
    }

    fn fits(&self, tree: &Tree) -> bool {
        let is_wide =
            |part: &Tree, bits: u32| matches!(part, Tree::Int(number) if number.bits() >= bits.into());
        self.integer_bits.is_none_or(|bits| !tree.subterms().any(|part| is_wide(part, bits)))
    }

    fn term(&self, tree: Tree) -> Term {
        Term { calculus: self.calculus.clone(), sort: self.inner.sort(), tree }
    }
}

impl std::fmt::Debug for Programs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Programs").field(&self.calculus.name()).finish()
    }
}
