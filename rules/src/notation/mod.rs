//! Templates that print terms in another language.
