//! Which rule mistakes the lemmas would miss.
