print 'results/' + __file__
