;; Fails unless Guile's collector is Roost.
(dynamic-func "roost_get_stats" (dynamic-link))
(gc)
(display "guile is on Roost\n")
