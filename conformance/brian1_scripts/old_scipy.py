import scipy, scipy as sp
import scipy.io, scipy.sparse
from scipy import *
from scipy import stats, signal, integrate, weave, randn
from scipy.misc import factorial, comb, derivative
from scipy.integrate import cumtrapz, simps
from scipy.stats.stats import pearsonr
print sp.zeros(2.).tolist(), scipy.exp(0), scipy.rand(2).shape, randn(2.).shape, sp.random.rand() < 1, sqrt(-1.), Inf, scipy.pi
print abs(scipy.fft([1, 1])).tolist(), abs(ifft(fft([1, 2]))).tolist(), max(-1, 0), float(factorial(4)), comb(4, 2)
y = arange(6.) ** 3
print cumtrapz([1, 2, 3]).tolist(), integrate.trapz([1, 2]), simps(y), simps(y, even='first'), simps(y[:5], arange(5.) / 2)
print derivative(exp, 0., 0.1), derivative(exp, 0., 0.1, 2, order=5), '%.8f' % integrate.romberg(exp, 0, 1)
print signal.gaussian(3, 1).round(6).tolist(), signal.hanning(3).tolist(), signal.ricker(3, 2.).round(6).tolist()
print signal.cwt(y, signal.ricker, [1, 2]).round(6).tolist(), abs(signal.morlet(3, s=0.1)).round(6).tolist()
print stats.itemfreq([1, 1, 3]).tolist(), stats.mode([1, 1, 2])[0][0], stats.threshold([1, 2, 3], 2, 2, -1).tolist()
print stats.ss([1, 2]), float(stats.signaltonoise([1, 2, 3.])), stats.chisqprob(1., 2), stats.binom_test(3, 10)
print scipy.sparse.csr_matrix((2., 1.)).A.tolist()
scipy.io.savemat('rows.mat', {'rows': [arange(2), arange(3)]})
print scipy.io.loadmat('rows.mat')['rows'].shape
