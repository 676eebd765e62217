"""Mutation testing with one build for a whole sample. `cargo mutants` only lists the mutants."""
