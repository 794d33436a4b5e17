import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def python(tmp_path):
    """Runs text under plain Python, in a folder that has a stand-in for an installed Brian."""
    (tmp_path / "brian2.py").write_text("")

    def run(source):
        (tmp_path / "program.py").write_text(textwrap.dedent(source))
        return subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)

    return run


def test_brians_names_give_the_faces_also_in_a_worker(python):
    done = python("""
        import multiprocessing, brianrs
        def name():
            import brian2.units
            return brian2.__name__
        if __name__ == "__main__":
            brianrs.replace_brian()
            import brian
            brianrs.replace_brian()
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(brian.__name__, name(), pool.apply(name))
    """)
    assert done.stdout == "brianrs.brian1 brianrs.brian2 brianrs.brian2\n", done.stderr


def test_it_says_what_to_do_if_brian_is_imported_already(python):
    assert "Restart Python" in python("import brian2, brianrs; brianrs.replace_brian()").stderr


def test_a_model_in_python_2_is_converted_when_it_is_imported(python, tmp_path):
    (tmp_path / "model.py").write_text("import brian\nhalf = 7/2")
    assert python("import brianrs; brianrs.replace_brian(); import model; print(model.half, 7/2)").stdout == "3 3.5\n"


def test_what_is_out_of_scope_can_be_imported_and_raises_when_it_is_used(python):
    done = python("""
        import brianrs; brianrs.replace_brian()
        from brian.hears import *
        from brian.library.electrophysiology import *
        from brian.experimental import model_documentation
        from brian.utils.dynamicarray import DynamicArray
        import brian.library.modelfitting as fitting
        class Own(Filterbank): pass
        print(len(voltage_clamp()))
        for use in ["Own()", "Sound.tone", "60 * dB", "DCC()", "fitting.modelfitting()", "DynamicArray(1)",
                    "model_documentation.document_network()"]:
            try:
                eval(use)
            except NotImplementedError as error:
                print(str(error).split()[0].rpartition(".")[2])
        import brian.misspelt
    """)
    assert done.stdout.split() == "1 Filterbank Sound dB DCC modelfitting DynamicArray document_network".split()
    assert "No module named 'brian.misspelt'" in done.stderr
