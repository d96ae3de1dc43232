"""How large a model file may be. Past these limits it is refused before much time or memory is spent."""

CHARACTERS = 2_000_000  # in a file, and in the text after macro expansion
EXPRESSION = 200_000  # characters in one
STATEMENTS = 100_000
VARIABLES = 1_500  # auxiliaries included; also the most shocks
PARAMETERS = 20_000
SHIFT = 400  # the longest lead or lag
BRACKETS = 200  # nested in one statement
OPERATORS = 150_000  # written in the model blocks
OPERATIONS = 400_000  # distinct ones, in the equations and their derivatives
VISITS = 5_000_000  # to those operations, while transforming and differentiating
ELEMENTS = 2_000_000  # in one matrix of a MATLAB file
SAVED_BYTES = 100_000_000  # in a .mat file
MACRO_DEPTH = 50  # nested includes, conditions and loops; also nested macro values and function calls
MACRO_STEPS = 1_000_000  # lines, operations and array elements
