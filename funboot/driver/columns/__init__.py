"""The pool for engines that solve linear programs: its columns, pricing and coordinates."""
