"""The digester of microalgae of Rajyaguru et al. (2015). Three populations of bacteria are known to 1% at the start.

Nine balances are differential. The charges fix the acidity h, and the gas flows the pressure of carbon dioxide.
"""

from dacsp import Problem, der


def balances(s1, s2, s3, x1, x2, x3, nitrogen, carbon, alkalinity, h, co2):
    """The nine rates, and the two expressions that must be zero."""
    ammonia = 0.0011 / (0.0011 + h) * nitrogen
    sugars, proteins = 0.3 * s1 / (2.11 + s1) * x1, 0.053 * s2 / (0.056 + s2) * x2
    methane = 0.14 * s3 / (0.02 + s3 + s3**2 / 16.4) * 1.8 / (1.8 + ammonia) * x3
    degassing = 5 * (h / (0.49 + h) * carbon - 27 * co2)
    rates = [
        0.1 * (3 - s1) - 12.5 * sugars,
        0.1 * (4 - s2) - 9.1 * proteins,
        -0.1 * s3 + 11.5 * sugars + 8.1 * proteins - 20 * methane,
        sugars - 0.1 * x1,
        proteins - 0.1 * x2,
        methane - 0.1 * x3,
        0.1 * (11 - nitrogen) - 6.2 * sugars + 54 * proteins - 6.2 * methane,
        0.1 * (19 - carbon) + 30 * sugars + 30 * proteins + 200 * methane - degassing,
        0.1 * (17 - alkalinity),
    ]
    anions = 0.49 / (0.49 + h) * carbon + 17 / (17 + h) * s3 / 0.064 + 21 / h
    return rates, alkalinity + 1000 * h + nitrogen - ammonia - anions, degassing * (1 - co2) - 300 * methane * co2


problem = Problem(time=(0, 10))
states = [problem.trajectory(name) for name in ["s1", "s2", "s3", "x1", "x2", "x3", "nitrogen", "carbon", "alkalinity"]]
s1, s2, s3, x1, x2, x3, nitrogen, carbon, alkalinity = states
h, co2 = problem.trajectory("h"), problem.trajectory("co2")
rates, charge, gas = balances(*states, h, co2)
problem.add([der(state) == rate for state, rate in zip(states, rates, strict=True)], charge == 0, gas == 0)
problem.add(s1(0) == 5, s2(0) == 5, s3(0) == 0.2, nitrogen(0) == 11, carbon(0) == 19, alkalinity(0) == 17)
problem.add([x(0).within(0.99, 1.01) for x in (x1, x2, x3)], h(0).within(0.01, 10), co2(0).within(0.1, 0.3))
