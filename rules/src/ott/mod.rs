//! The Ott front end.
