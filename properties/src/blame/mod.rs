//! Ranks the rules most likely at fault.
