//! What a rule change changes.
