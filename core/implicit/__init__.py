"""Implicit polynomial surfaces and curves (Helzer, Barzohar and Malah)."""
