"""Identifiers as words."""


def label_of(name: str) -> str:
    return name.lower().replace("hyperboloid_", "hyperboloid of ").replace("_", " ")
