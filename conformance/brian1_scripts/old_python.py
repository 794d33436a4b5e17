# -*- coding: utf-8 -*-
import sys, math, random, string, itertools, operator, types, time, struct, csv, hashlib, os.path
import cPickle, StringIO, Queue
from sets import Set
tau = 5
from math import *
from time import time as now
print tau, floor(7) / 2, math.ceil(2.5), round(2.5), round(-0.5), round(2.675, 2), round(7) / 2, map(round, [0.5, 1.5])
print 0.1 + 0.2, 1 / 3., 1e11, 1e16, 123456789012.5, [0.1 + 0.2], str(2 / 3.), '%s %r' % (1.1 * 3, 1.1 * 3), `1.5`
print '{0} {1:.2f} {x:>6}'.format(1 / 3., 2 / 3., x=0.5), '%(a)s %(b)d' % {'a': 1 / 7., 'b': 2.5}, '%s' % [1, 2], 10L, 010
print (1, 2), ('a'), ur'\d', 'C:\Users\New'
print None < 0, max(None, 3), min([2, None]), sorted([2, None, 'a', 1.5]), sorted([(1, None), (1, 0)]), cmp(None, 1), 1 <> 2
best = None
print best > -1e9, 3 >= best, best <= best
print map(None, [1, 2], [3]), map(lambda a, b: (a, b), [1], [2, 3]), filter(str.isalpha, 'a1b'), filter(None, (0, 1))
print zip([1], [2]) + [3], range(3) * 2, len(xrange(4)), reduce(operator.add, range(4)), apply(max, (1, 2))
d = {3: 'c', 1: 'a', 2: 'b'}
print d, d.keys(), d.values()[0], [k for k in d], d.has_key(1), list(d.iteritems()), d.itervalues().next()
for k in d.keys():
    del d[k]
values = [3, 1, 2]
values.sort(lambda a, b: b - a)
print values, sorted(values, cmp=cmp, reverse=True), sorted(['b', 'A'], key=string.lower)
i = 'before'
squares = [i * j for i in range(3) for j in range(2)]
print i, j, squares

def leaks():
    total = [(a, b) for a, b in [(1, 2), (3, 4)]]
    return a + b, list(a for a in range(2)), a
print leaks()

def executes(n):
    exec 'm = n / 2; n = 7'
    from os.path import *
    return m, n, basename('a/b'), [m + k for k in range(2)], eval('m / 2')
print executes(5), eval('7 / 2'), eval('x / 2', {'x': 3})

def late_global():
    counter = 1
    global counter
late_global()
print counter

def pair((a, b), c=1):
    return a + b + c
print pair((1, 2)), (lambda (a, b): a - b)((5, 3)), pair.func_name
try:
    raise ValueError, 'text'
except StandardError, error:
    pass
print error.message

def stops():
    yield 1
    raise StopIteration
print list(stops())

class Meta(type):
    pass
class Old(object):
    __metaclass__ = Meta
    def __init__(self, n): self.n = n
    def __cmp__(self, other): return cmp(self.n, other.n)
    def __nonzero__(self): return self.n
    def __div__(self, other): return 'divided'
    def __iter__(self): return self
    def next(self):
        if not self.n: raise StopIteration
        self.n -= 1
        return self.n
    def iteritems(self): return 'own'
    def values(self): return 'own'
class Equal(object):
    def __eq__(self, other): return True
print type(Old).__name__, Old(1) < Old(2), Old(1) == Old(1), bool(Old(0)), Old(1) / 2, Old(1) / 2., list(Old(2))
print Old(1).iteritems(), Old(1).values(), len({Equal(): 1})

random.seed(7)
cards = range(10)
random.shuffle(cards)
print random.randint(0, 99), random.randrange(5, 50, 5), random.choice('abcdef'), cards, random.sample(cards, 3)
print random.sample(xrange(1000), 3), random.Random(1).randint(1, 1e3), random.gauss(0, 1), random.expovariate(2)
print string.join(['a', 'b'], '-'), string.atof('1.5'), string.split('a b'), list(itertools.izip([1], [2])), sys.maxint > 1
print isinstance(1, types.IntType), isinstance('a', basestring), operator.div(7, 2), len(Set([1, 1])), now() > 0

cPickle.dump({'a': [1.5]}, open('kept.pickle', 'w'))
print cPickle.load(file('kept.pickle')), cPickle.loads(open('kept.pickle', 'rb').read())
with open('table.csv', 'wb') as f:
    csv.writer(f).writerow([1, 'x'])
    f.write('2,y\n')
    print >>f, '3,z'
print list(csv.reader(open('table.csv', 'rb'))), open('table.csv', 'rb').readline().strip(), isinstance(f, file)
print open('table.csv', 'rb').read().split(), [line[0] for line in open('table.csv', 'rU').readlines()]
with open('numbers.bin', 'w', 0) as f:
    f.write(struct.pack('>I', 2**31 + 200))
print struct.unpack('>I', open('numbers.bin', 'rb').read(4))[0], hashlib.md5('a').hexdigest()[:6]
with open('two.pickle', 'w') as f:
    f.write('header\n')
    cPickle.dump(1, f)
    cPickle.dump(2, f)
with open('two.pickle') as f:
    print f.readline().strip(), cPickle.load(f), cPickle.load(f)
async = 2
print async + 1
