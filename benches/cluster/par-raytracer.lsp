(setq *args* (list "1600"))
(load "../../examples/raytracer.lsp")
