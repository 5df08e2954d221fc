"""Maintenance policies for equipment that wears out."""
