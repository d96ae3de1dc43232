"""Reads Dynare .mod files: macros, statements, expressions and their derivatives."""
