//! The search for the shortest word.
