"""Compiled kernels: arrays in, arrays out. Callers validate; nothing here checks bounds."""
