"""The pieces of the outer approximation: a finite pool of columns, and the search for more."""
