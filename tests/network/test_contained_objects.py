import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, StateMonitor, ms


@pytest.mark.parametrize("early", [False, True])
def test_an_operation_brings_the_objects_that_it_assigns(early):
    class Drive(NetworkOperation):
        def __init__(self):
            self.cells = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler")
            self.trace = StateMonitor(self.cells, "v", record=True)
            if early:
                self.contained_objects = [self.cells]
            super().__init__(lambda: None)
            self.contained_objects += [self.trace] if early else [self.cells, self.trace]

    drive = Drive()
    Network(drive).run(1 * ms)
    assert (drive.cells.v[0], len(drive.trace.t)) == (pytest.approx(1), 10)
    with pytest.raises(TypeError, match="contained_objects takes"):
        drive.contained_objects = ["cells"]
    assert len(drive.contained_objects) == 2
