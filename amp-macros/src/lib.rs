//! The procedural macros of amp.
