"""The questions that can be asked. Each is a small file that states a cost and its constraints."""
