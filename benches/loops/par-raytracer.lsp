(setq *args* (list "800"))
(load "../../examples/raytracer.lsp")
