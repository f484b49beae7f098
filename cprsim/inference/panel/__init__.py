"""Tests on a whole panel. docs/tests.md describes them."""
