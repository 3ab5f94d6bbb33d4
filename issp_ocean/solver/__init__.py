"""Solving with a sampler. Each call takes five stages, for `solve`, `submit` and `fetch` alike:

choose   the whole problem, or a core of a few moves     Chooser.next_request
build    its model                                       requests.for_whole, requests.for_core
sample   it, with the user's sampler                     Adapter.sample
judge    every row in exact integers                     requests.judge
keep     the best answer                                 Credit.keep
"""
