"""Write a kernel for one sample, and run it on many: docs/architecture.md has the rules.

`kernel` and `words` are what a kernel's author imports. The other modules teach Numba the types
behind them, and are loaded only to compile.
"""
