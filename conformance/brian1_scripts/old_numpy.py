from time import time
from pylab import *
import numpy, numpy as np, cPickle
from numpy import float as real, Inf, alltrue
print time() > 0, max(-1, 0), real is float, np.int(2.5), Inf, alltrue([1]), np.product([2, 3]), numpy.NaN, in1d([1, 2], [2]).tolist()
a, one, n = arange(5.), array([2.]), 4.0
print a[n], a[1.5:n].tolist(), a[[1., 2.]].tolist(), eye(3.)[1., 1], a[floor(2.5)], a[diff(a) > 0].tolist(), [0] * float64(2)
print eye(3)[[[0, 1], [1, 1]]].tolist(), [5, 6, 7][array([1])], {1.5: 'key'}[3 / 2.], r_[0:1:1 / n].tolist()
a[n] = one
a[:n / 2] += 1
a[0], a[1.] = 7, 8
keys = {}
keys[n], keys[n + 1] = 1, 2
print a.tolist(), sorted(keys), float(one), int(one), math.sqrt(one * 2), '%.1f' % one, range(array([2])), round(one)
print zeros((n, 2)).shape, ones(shape=n).shape, rand(n, 1.).shape, normal(0, 1, n).shape, uniform(size=n).shape
print reshape(arange(4), (n / 2, -1)).shape, arange(4).reshape(2., 2.).shape, tile(1, n).tolist(), len(linspace(0, 1, num=n))
b = arange(4)
b.shape = (n / 2, 2)
print b.ptp(), b.astype('Float64').dtype, zeros(1, dtype='Int32').dtype, array([1], copy=False).tolist(), full(1, 3).tolist()
print a == None, a != None, a == [], a == 'auto', 'full' if array([]) else 'empty', not find(a > 99)
mask = a > 2
print a[-mask].tolist(), ((a > 2) - (a > 7)).tolist(), 2 ** -int64(1), floor(3) / 2, ceil(arange(2)).tolist()
print sum(k for k in range(4)), hstack([k] for k in range(2)).tolist(), delete(a, [0, 9]).tolist(), where(True)[0].tolist()
print argsort([1, 0] * 6).tolist(), histogram([1, 1, 3, 3], 2, normed=True)[0].tolist()
rows = [arange(2), arange(3)]
print array(rows).shape, asarray(rows).dtype, shape(rows), array([1, one]).tolist(), array([(0, one), (1, one)]).shape
print array([[[1], [2, 3]], [[4], []]]).shape
save('rows.npy', rows)
savez(open('both.npz', 'w'), rows=rows, size=2.5, table={'a': 1})
print load('rows.npy')[1].tolist(), load('both.npz')['table'].item(), float(load('both.npz')['size'])
print fromstring(a.tostring()).tolist(), fromstring('1 2', sep=' ').tolist()
open('integers.txt', 'w').write('1, 2\n')
print loadtxt('integers.txt', dtype=int, delimiter=', ').tolist()
print float64(1) / 3, [int64(1), float64(0.5), True_], 'x_%s_%r' % (float64(0.1) * 3, int32(2)), str((a[0], 1)), a / 3, repr(b)
print frange(0, 1, 0.25).tolist(), frange(3).tolist(), frange(1, 6, 2).tolist(), frange(0, 1, npts=3).tolist()
print prctile(arange(10.)).tolist(), prctile_rank(arange(8.), 4).tolist(), movavg(arange(4), 2).tolist(), entropy(arange(10.), 2)
print l1norm([1, -2]), l2norm([3, 4]), dist(array([0, 0]), array([3, 4])), longest_ones([1, 0, 1, 1]).tolist(), ispower2(8)
wave = array([0, 1, 2, 0, 2.])
print mlab.cross_from_below(wave, 1.5).tolist(), mlab.cross_from_above(wave, 1.5).tolist(), mlab.contiguous_regions(wave > 0)
print center_matrix([[1, 2], [3, 5.]]).tolist(), demean(wave).tolist(), path_length([[0, 0], [3, 4]]).tolist(), isvector(wave)
print bivariate_normal(0.5, 0.2, 1, 2, 0, 0, 0.5), rk4(lambda y, t: -y, 1., [0, 0.1, 0.2])[-1], mlab.normpdf(1., 0, 1)
print poly_between(array([0, 1]), 0, array([2, 3]))[1].tolist(), vector_lengths([[3, 4]], axis=1).tolist()
