"""The desk: a round in the browser. It is a front on the operations of the command line, with no rules."""
