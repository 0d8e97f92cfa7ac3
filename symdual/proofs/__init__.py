"""The prover. It searches for steps, and can conclude nothing by itself: each step goes through `symdual.checker`."""
