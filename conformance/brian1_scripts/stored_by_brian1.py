# Brian 1.4.4 wrote both files, after 6 ms of two neurons that rise at 210 and 430 thresholds a second.
import pickle
from brian import *

kept = pickle.load(open('stored_by_brian1.pkl'))
print kept['spikes'].nspikes, kept['spikes'][1], kept['trace'][1], kept['trace'].times
print kept['weights'].todense(), kept['settings'].tau, kept['fit'](1)
arrays = load('stored_by_brian1.npz')
print arrays['settings'].item()['tau'], arrays['names'][1] + '!', arrays['trains'][1]

open('from_windows.pkl', 'wb').write("(lp0\r\nS'rate'\r\np1\r\naF2.5\r\na.")
print pickle.load(open('from_windows.pkl', 'rU'))
writer = pickle.Pickler(open('again.pkl', 'w'))
writer.dump(1)
print len(vstack([[zeros(1), zeros(2)]] * 2)), ndarray(3.).shape, len(plot([ones(1), 2.], [1, 2]))
