"""Fitted models of a 2D material, and our variants of the NCE in `learning.paper`."""
