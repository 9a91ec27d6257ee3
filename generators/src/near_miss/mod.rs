//! Terms that fail exactly one premise of one typing rule.
