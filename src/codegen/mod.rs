//! The C that a proved controller becomes.
