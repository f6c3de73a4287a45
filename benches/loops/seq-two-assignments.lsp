(load "../../examples/two-assignments.lsp")
