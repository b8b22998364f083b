import pytest

from hil_tests.planted import FAULTS


@pytest.mark.parametrize("name", FAULTS)
def test_the_fault_still_fits_the_firmware(name, tmp_path):
    fault = FAULTS[name]
    fault.plant(tmp_path)
    text = (tmp_path / "polewatch_node" / fault.module).read_text()
    compile(text, fault.module, "exec")
    assert fault.faulty in text
