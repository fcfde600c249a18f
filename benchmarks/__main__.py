"""`python -m benchmarks` runs them all."""

from benchmarks import bound, decisions, explorer, fleet, ldpc, logs, network, simulator, sky, study

for module in (simulator, sky, study, bound, network, fleet, decisions, ldpc, logs, explorer):
    print(f"\n{module.__doc__.splitlines()[0]}")
    module.main()
