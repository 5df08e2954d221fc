"""Layer 1: wear, lifetimes, uncertain variables and numerical methods. No files or plots."""
