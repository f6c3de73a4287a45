(setq *args* (list "14000"))
(load "../../examples/two-sorts.lsp")
