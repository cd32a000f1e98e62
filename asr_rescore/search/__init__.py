"""The first pass: a beam search that turns frame scores into a lattice."""
