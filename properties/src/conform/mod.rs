//! Tests an implementation against the rules.
