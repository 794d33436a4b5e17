from pylab import *

sheet = figure()
print sheet.add_subplot(111, autoscale_on=True) is sheet.add_subplot(111, autoscale_on=True)
subplot(211), subplot(212), subplot(211)
print len(sheet.axes)
line, = plot([1, 2], lw=1, linewidth=2)
line.set_data(1, 2)
errorbar([1, 2], [1, 2], yerr=[-1, 1], fmt=None)
gca().set_aspect('normal')
print line.get_xdata() == [1] or line.get_xdata() == 1, len(subplots(2, 1, True)[1]), Rectangle((0, 0), 1, 2., 30.).get_height()
