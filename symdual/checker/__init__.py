"""The rules of proof and their arithmetic: all that must be trusted. It imports nothing else of symdual.

Read `graph`, `regions` and `kernel` first, then `rules` and `statements`. docs/proofs.md gives the source of each rule.
"""
