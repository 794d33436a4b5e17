import itertools, random

names = 'tau gl El Vt Vr Ee Ei we wi taue taui N dt C gNa gK ENa EK rate delay w0 eta mu sigma'.split()
for count in 2, 5, 6, 9, 22, 24:
    grown = {}
    for name in names[:count]:
        grown[name] = len(name)
    print ' '.join(grown), grown.values()
print {'ge': 1, 'gi': 2, 'v': 3, 'w': 4, 'u': 5, 'm': 6, 'h': 7, 'n': 8, 'I': 9}
print dict(low=1, high=2, mid=3), dict(a1=1, b2=2, c3=3, d4=4, e5=5, f6=6, g7=7, h8=8, i9=9)
print {100: 0, 20: 0, 3: 0, -1: 0}.keys(), {0.5: 0, 0.1: 0, 2.0: 0}.keys(), {(1, 'a'): 0, (0, 'b'): 0, (2, 2): 0}.keys()
print set(['exc', 'inh', 'input']), list(set([40, 3, 17]))

# Every way through a dict is the same way.
rates = {'slow': 1, 'fast': 50, 'burst': 200}
first, second, third = rates
ways = [list(rates), tuple(rates), [k for k in rates], [k for _, k in enumerate(rates)], ','.join(rates).split(','),
        [k for k, _ in itertools.izip(rates, rates)], (lambda *k: k)(*rates), [first, second, third],
        rates.iterkeys(), itertools.chain(rates), iter(rates), sorted(rates, key=lambda k: 0)]
print [list(way) == rates.keys() for way in ways], 'fast' in rates.keys(), len(rates.items())

for seed in 'trial', 1.5:
    random.seed(seed)
    print random.random()
