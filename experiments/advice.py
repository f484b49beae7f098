"""`diagnose` and the estimator that it advises, as one method of a study."""

import cprsim
from cprsim.core.sample import Batch
from cprsim.inference.diagnosis import Questions, advised

REDRAWS = 79  # the fewest that give tests at both 2.5% and 5% with some power


class Advised(cprsim.Estimator):
    """It asks only the questions that decide the advice. Without one, it rejects nothing."""

    def estimate(self, sample):
        options = {"redraws": REDRAWS, "seed": int(sample.rng.integers(2**31))}
        answers = Questions(Batch.of([sample], sample.degree), options).long_run()
        name = advised({answer.topic: answer.answer for answer in answers})
        found = cprsim.method(name or "ecm").estimate(sample)
        shares = {each or "none": float(name == each) for each in (None, "ecm", "group_ecm")}
        pvalue = found.pvalue if name else lambda matrix, values: 1.0
        return cprsim.Estimate(*found, pvalue=pvalue, extras=shares)
