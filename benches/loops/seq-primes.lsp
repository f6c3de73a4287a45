(load "../../examples/primes.lsp")
