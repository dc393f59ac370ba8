"""Engines: solvers of finite linear programs. They know no physics."""
