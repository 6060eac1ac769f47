"""The questions that every surface answers, the shapes that answer them, and where they meet."""
