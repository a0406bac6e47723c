format: jb-book
root: book/index
parts:
  - caption: Common shocks
    numbered: 1
    chapters:
      - file: book/t_copula_asymptote
      - file: book/t_copula_sampling
      - file: book/frailty_asymptote
      - file: book/frailty_sampling
      - file: book/heavier_tail
  - caption: Tuning the proposal
    numbered: 1
    chapters:
      - file: book/large_loans
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/accuracy
      - file: book/performance
      - file: book/contributing
      - file: book/bibliography
