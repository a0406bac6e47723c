"""The method ``"auto"``: exact where that is cheap, and otherwise a sampler tuned to the case.

This is optional reading. It has no idea that the papers lack, only more of each: the factors come
from a defensive mixture on every dominating point, fitted by pilots and drawn at Sobol points, and
the default step is the cheapest that does the job. The package is private, but for `Tuned`.

- `_choice`: exact or sampled, by the predicted work.
- `_tuned`: putting the sampler together.
- `_adapting`: moving the mixture towards what a pilot saw.
- `_cheaper_defaults`: default steps that compute part of the tail, or share one draw of factors.
- `_large_loans`: the one that lists the outcomes of the largest loans.
- `_aiming`: a first guess at a quantile, for any sampler to aim at.
"""
