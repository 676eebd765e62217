"""Builds the corpus from the tables in spec/, without the Rust code."""
