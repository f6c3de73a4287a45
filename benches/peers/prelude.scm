;;; What Chez Scheme needs to run a core benchmark's source as it stands. Each name costs nothing at run time.
(import (rename (except (chezscheme) / mod) (quotient /) (modulo mod) (eq? eq) (set! setq)))
(define T #t)
(define (print x) (display x) (newline))
(define-syntax defun (syntax-rules () ((_ name parameters body ...) (define (name . parameters) body ...))))
(define-syntax while (syntax-rules () ((_ test body ...) (let next () (when test body ... (next))))))
