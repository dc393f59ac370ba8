"""The kinds of group: the names of their sectors, and where their tensors come from."""
