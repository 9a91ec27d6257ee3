//! What a typeset report shows beyond the verdicts.
