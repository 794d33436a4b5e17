import gzip, json, struct, tempfile, StringIO, pickle
import numpy as np
from scipy import integrate, interpolate, signal, stats

print np.divide(7, 2), np.divide([7., 1], 2), np.true_divide(7, 2, dtype=float)
print isinstance(np.arange(2)[1], int), hasattr('text', '__iter__'), np.arange(5, 8)[np.float64(1) > 0]
above = np.arange(4) > 1
far = np.arange(4) > 2
print above - far
above -= far
print above, np.flipud([[1], [2, 3]])[0], np.convolve([1, 2], [1], 's')
label = 'w=%s'
print label % (1 / 3.), 0644L, 'a-b'.translate(None, '-'), json.dumps(np.int64(1))

class Sizes:
    unit = 3
    each = [unit * k for k in 1, 2]

def scaled(factor):
    return [eval('factor * k') for k in 1, 2], ['%(factor)s' % locals() for k in [0]]

print Sizes.each, scaled(4)
try:
    raise ValueError('why')
except ValueError, error:
    print error[0]

packed = gzip.open('old_habits.gz', 'w')
packed.write('cell 2\n')
packed.close()
print [line.split(' ') for line in gzip.open('old_habits.gz')], struct.unpack('i', struct.pack('i', 2.))
table = tempfile.NamedTemporaryFile()
table.write('exc 2\n')
table.flush()
print np.loadtxt(table.name, dtype='S5')[0] + '!'
stream, count = open(table.name, 'rb'), 0
while stream.read(1) != '' and count < 99:
    count += 1
kept = StringIO.StringIO()
pickle.dump([count], kept)
print pickle.loads(kept.getvalue())

a, b = [1, 2, 3, 7, 9, 4.5], [4, 5, 6, 8, 12, 10.2]
print '%.5f %.5f' % tuple(stats.mannwhitneyu(a, b)), '%.5f' % stats.ks_2samp(a, b)[1]
print '%.5f' % stats.wilcoxon([1, 2, 3, 4, -5, 6, 7, 8, 9, 10])[1], stats.norm.rvs(size=2.).shape
print '%.5f' % signal.decimate(np.sin(np.arange(100.)), 2)[10], '%.5f' % signal.firwin(5, 10., nyq=100.)[2]
print interpolate.interp2d([0, 1], [0, 1, 2], [[0, 1], [1, 2], [5, 9]])([.5, 1], 1.5)
print '%.3f' % integrate.odeint(lambda y, t: [y[1], np.ones(1)], [0, 0], [0, 1])[1, 0]
